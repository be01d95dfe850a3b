"""The estimators on one data set."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._execution import call, capacity_for, pad, require_memory
from .._input import COPIES, SMALLER, column_names, to_columns, usable_rows
from .._results import EstimateResult
from ..core.estimators import (
    ESTIMATORS,
    JohansenEstimation,
    LeastSquaresInLevels,
    LongRun,
    LongRunSettings,
    VECMSettings,
    covariance_of,
)
from ..core.numerics import warn
from ..core.tests import as_estimation
from ._pipeline import refuse_arrays, result_of_estimate, settings_among


def estimators() -> dict[str, str]:
    """The choices of ``estimator`` in :func:`wald_test`, with their titles.

    Returns:
        A dictionary from each name to its title.

    Example:
        >>> cs.estimators()["fmols"]
        'FM-OLS'
    """
    return {name: estimator.title for name, estimator in ESTIMATORS.items()}


def estimate_by(name: str, options: Mapping[str, Any]) -> EstimateResult:
    return result_of_estimate(as_estimation(name, settings_among(options)), options)


def ols(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    missing: str = "raise",
) -> EstimateResult:
    """OLS of ``y`` on the deterministic terms and ``x``, in levels.

    It is consistent, but its usual standard errors are not valid, so it has none.

    Returns:
        The estimate.

    Example:
        >>> print(cs.ols(y, x).beta.round(3))
        [0.534]

    Reference:
        Engle and Granger (1987).
    """
    return result_of_estimate(LeastSquaresInLevels(), locals())


def imols(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    origin: str = "zero",
    powers: Mapping[str, int] | int | None = None,
    break_at: Any = None,
    break_in: str | Sequence[str] | None = None,
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    prewhiten: bool = False,
    df_adjust: bool = False,
    x_trend: str | int | None = None,
    diff: bool = False,
    missing: str = "raise",
) -> EstimateResult:
    """Integrated modified OLS: regress ``cumsum(y)`` on ``[cumsum(d), cumsum(x), x]``.

    The estimate has no tuning parameter. Only its standard errors use the kernel's options.

    Returns:
        The estimate, with standard errors.

    Example:
        >>> print(cs.imols(y, x).beta.round(3))
        [0.838]

    Reference:
        Vogelsang and Wagner (2014).
    """
    return estimate_by("imols", locals())


def fmols(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    powers: Any = None,
    break_at: Any = None,
    break_in: str | Sequence[str] | None = None,
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    prewhiten: bool = False,
    df_adjust: bool = False,
    x_trend: str | int | None = None,
    diff: bool = False,
    bias_scale: str = "T",
    missing: str = "raise",
) -> EstimateResult:
    """Fully modified OLS. The defaults are those of R's cointReg.

    With ``v = diff(x)``, ``g = Omega_vv^-1 Omega_vu`` and ``Z = [d, x]``, the estimate is
    ``(Z'Z)^-1 (Z'(y - v g) - T [0, Delta_vu - Delta_vv g])``.

    Args:
        y, x, trend, deterministic, stationary, break_at, break_in, missing: As in :func:`sn_test`.
        powers: Likewise. Each power gets Wagner and Hong's correction.
        kernel: ``"bartlett"``, ``"parzen"`` or ``"qs"``.
        bandwidth: ``"andrews"``, ``"newey-west"``, ``"newey-west-fixed"``, or a number ``b``; lag
            ``j`` has weight ``k(j / b)``. The first two depend on the relative units of ``y`` and
            ``x``.
        center: Whether to demean the residuals and differences. Use it if ``x`` drifts.
        first_difference: ``"drop"`` leaves out the first row; ``"level"`` sets ``v_1 = x_1``.
            ``"trim"`` leaves it out of the first stage's OLS too, as gretl does.
        df_adjust: Whether to multiply the long-run variance by ``n / (n - k)``, as EViews does.
        x_trend: The trend of drifting regressors, such as ``"ct"``. It is removed from ``v``.
        diff: Whether to fit that trend to the differences of ``x``, and not to its levels.
        prewhiten: Whether to filter the errors by a VAR(1) before the kernel is applied.
        bias_scale: What multiplies the bias term: ``"T"``, or ``"T-1"`` as in arch.

    Returns:
        The estimate, with standard errors.

    Example:
        >>> cs.fmols(y, x).conf_int().shape
        (1, 2)

    Reference:
        Phillips and Hansen (1990); Wagner and Hong (2016).
    """
    return estimate_by("fmols", locals())


def ccr(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    break_at: Any = None,
    break_in: str | Sequence[str] | None = None,
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    prewhiten: bool = False,
    df_adjust: bool = False,
    x_trend: str | int | None = None,
    diff: bool = False,
    missing: str = "raise",
) -> EstimateResult:
    """Canonical cointegrating regression: OLS on series that are cleared of endogeneity.

    With ``a_t = Delta_v Gamma_0^-1 w_t``, they are ``x_t - a_t`` and
    ``y_t - beta_ols' a_t - Omega_uv Omega_vv^-1 v_t``.

    Returns:
        The estimate, with standard errors.

    Example:
        >>> cs.ccr(y, x).param_names
        ('const', 'x1')

    Reference:
        Park (1992).
    """
    return estimate_by("ccr", locals())


def dols(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    break_at: Any = None,
    break_in: str | Sequence[str] | None = None,
    leads: int | None = None,
    lags: int | None = None,
    criterion: str = "bic",
    max_lead_lag: int | None = None,
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    prewhiten: bool = False,
    df_adjust: bool = False,
    x_trend: str | int | None = None,
    diff: bool = False,
    missing: str = "raise",
) -> EstimateResult:
    """Dynamic OLS: regress ``y`` on ``x`` and on leads and lags of ``diff(x)``.

    Only its standard errors use the kernel's options.

    Args:
        leads, lags: Of ``diff(x)``: fixed numbers, or ``None`` to choose each separately.
        criterion: ``"bic"`` or ``"aic"``, on a common sample.
        max_lead_lag: The largest choice; by default ``floor(4 (T / 100)^(1/4))``.

    Returns:
        The estimate, with standard errors.

    Example:
        >>> fit = cs.dols(y, x)
        >>> fit.leads <= 4 and fit.lags <= 4
        True

    Reference:
        Saikkonen (1991); Stock and Watson (1993).
    """
    return estimate_by("dols", locals())


def taols(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    break_at: Any = None,
    break_in: str | Sequence[str] | None = None,
    K: str | int = "auto",
    basis: str = "fourier",
    missing: str = "raise",
) -> EstimateResult:
    """Transformed and augmented OLS, with t intervals. ``wald_test`` has its F test.

    Each series of ``y``, ``x``, ``diff(x)`` and the deterministic terms becomes
    ``W_j = n^(-1/2) sum_t w_t f_j(t / n)``, for ``j = 1..K``, and the first is regressed on the
    others. A small ``K`` holds the level better, and a large one has more power.

    Args:
        K: The number of averages; or ``"auto"``, which minimizes the mean squared error of the
            long-run variance of a fitted VAR(1).
        basis: ``"fourier"``, pairs of a cosine and a sine, for which ``K`` is even; or ``"sine"``,
            ``sqrt(2) sin((j - 1/2) pi r)``.

    Returns:
        The estimate. Its ``settings`` have the ``K`` that was used, and the ``degrees`` of freedom.

    Example:
        >>> fit = cs.taols(y, x, K=12)
        >>> print(fit.beta.round(4), fit.bse[1:].round(4))
        [0.7583] [0.1799]

    Reference:
        Hwang and Sun (2018).
    """
    return estimate_by("taols", locals())


def johansen(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    drift: bool = False,
    order: str | int = "aic",
    max_order: int | None = None,
    missing: str = "raise",
) -> EstimateResult:
    """Johansen's estimate of one cointegrating relation, normalized on ``y``.

    Args:
        y, x, max_order, missing: As in :func:`sn_test`.
        trend: Its highest term is restricted to the relation, and the others are free.
        deterministic, stationary: Further free columns.
        drift: Whether to free the highest term too.
        order: Lags in levels, so 1 has no lagged differences; or ``"aic"`` or ``"bic"``.

    Returns:
        The estimate, with standard errors.

    Example:
        >>> print(cs.johansen(y, x, order=4).beta.round(3))
        [1.739]

    Reference:
        Johansen (1995).
    """
    return result_of_estimate(JohansenEstimation(VECMSettings(order, max_order, drift)), locals())


def long_run_covariance(
    w: Any,
    *,
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    prewhiten: bool = False,
    missing: str = "raise",
) -> LongRun:
    """The kernel estimate of a long-run covariance, ``Omega = sum_j k(j / b) Gamma_j``.

    Args:
        w: ``(T,)`` or ``(T, k)`` stationary series.

    Returns:
        NumPy values ``two_sided``, ``one_sided``, ``short_run`` and ``bandwidth``. The one-sided
        sum is over ``w_t w_{t+j}'`` for ``j >= 0``.

    Example:
        >>> float(cs.long_run_covariance(y - x, bandwidth=5).bandwidth)
        5.0

    Reference:
        Newey and West (1987); Andrews (1991).
    """
    settings = LongRunSettings(kernel, bandwidth, center, prewhiten=prewhiten)
    refuse_arrays(settings)
    columns = to_columns("w", w)
    names = [f"w column {name!r}" for name in column_names("w", columns)]
    rows, _, notes = usable_rows({"w": columns}, columns.values, names, missing)
    values = columns.values[rows]
    warn(*notes)
    if len(values) < 3 or not 0 < values.shape[1] <= len(values):
        raise ValueError(
            f"w has shape {values.shape}. Pass at least three rows, and more rows than columns."
        )
    require_memory(2 * COPIES * capacity_for(len(values)) * values.shape[1], "This method", SMALLER)
    result: LongRun = call(covariance_of, pad(values), len(values), settings)
    if not np.isfinite(result.two_sided).all():
        raise ValueError("w has a constant column, which no bandwidth rule can fit. Drop it.")
    return result
