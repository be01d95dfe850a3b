"""The estimators on one data set."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._input import (
    Data,
    NamedTerms,
    check_data,
    require_estimator,
)
from .._results import (
    ChiSquare,
    EstimateResult,
    common_notes,
    fit_fields,
    kernel_fields,
    term_fields,
)
from ..core.estimators import (
    ESTIMATORS,
    CanonicalRegression,
    DynamicOLS,
    Estimator,
    FullyModifiedOLS,
    IntegratedModifiedOLS,
    LongRunSettings,
    estimate,
    ols_of,
)
from ..core.model import Model, as_static
from ._running import concrete, fit, padded


def estimators() -> dict[str, str]:
    """The choices of ``estimator`` in :func:`wald_test`, with their titles.

    Returns:
        A dictionary from each name to its title.

    Example:
        >>> cs.estimators()["fmols"]
        'FM-OLS'
    """
    return {name: estimator.title for name, estimator in ESTIMATORS.items()}


def kernel_estimate(
    data: Data, model: Model, terms: NamedTerms, estimator: Estimator, long_run: LongRunSettings
) -> EstimateResult:
    """``model`` has the trend and the origin, and ``terms`` the rest."""
    data = terms.applied(data)
    model = Model(model.trend, None, model.origin, *terms.for_core(data.breaks))
    settings: dict[str, Any] = {"trend": model.trend}
    if isinstance(estimator, IntegratedModifiedOLS):
        settings["origin"] = model.origin
    settings |= concrete(estimator).fields() | concrete(long_run).fields()
    settings |= terms.settings(data.x_names) | require_estimator(data, estimator)
    result = fit(estimate, data, *padded(data, model), estimator, long_run)
    return EstimateResult(
        method=estimator.title,
        settings=settings,
        notes=common_notes(data, model, estimator),
        **fit_fields(data, result) | kernel_fields(data, result, estimator._reports),
        **term_fields(data, model, result, ChiSquare(1)),
    )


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
    data = check_data(y, x, trend, missing, deterministic, stationary)
    fields = fit_fields(data, fit(ols_of, data, *padded(data, Model(trend))))
    settings = {"trend": as_static(trend)}
    return EstimateResult(method="OLS", settings=settings, notes=common_notes(data), **fields)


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
    long_run = LongRunSettings(
        kernel, bandwidth, center, first_difference, prewhiten, df_adjust, x_trend, diff
    )
    data = check_data(y, x, trend, missing, deterministic, stationary)
    terms = NamedTerms.of(data.x_names, powers, break_at, break_in)
    model = Model(trend, origin=origin)
    return kernel_estimate(data, model, terms, IntegratedModifiedOLS(), long_run)


def fmols(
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
    bias_scale: str = "T",
    missing: str = "raise",
) -> EstimateResult:
    """Fully modified OLS. The defaults are those of R's cointReg.

    With ``v = diff(x)``, ``g = Omega_vv^-1 Omega_vu`` and ``Z = [d, x]``, the estimate is
    ``(Z'Z)^-1 (Z'(y - v g) - T [0, Delta_vu - Delta_vv g])``.

    Args:
        y, x, trend, deterministic, stationary, break_at, break_in, missing: As in :func:`sn_test`.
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
        Phillips and Hansen (1990).
    """
    estimator = FullyModifiedOLS(
        kernel, bandwidth, center, first_difference, prewhiten, df_adjust, x_trend, diff, bias_scale
    )
    data = check_data(y, x, trend, missing, deterministic, stationary)
    terms = NamedTerms.of(data.x_names, None, break_at, break_in)
    return kernel_estimate(data, Model(trend), terms, estimator, estimator)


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
    estimator = CanonicalRegression(
        kernel, bandwidth, center, first_difference, prewhiten, df_adjust, x_trend, diff
    )
    data = check_data(y, x, trend, missing, deterministic, stationary)
    terms = NamedTerms.of(data.x_names, None, break_at, break_in)
    return kernel_estimate(data, Model(trend), terms, estimator, estimator)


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
    estimator = DynamicOLS(leads, lags, criterion, max_lead_lag)
    long_run = LongRunSettings(
        kernel, bandwidth, center, first_difference, prewhiten, df_adjust, x_trend, diff
    )
    data = check_data(y, x, trend, missing, deterministic, stationary)
    terms = NamedTerms.of(data.x_names, None, break_at, break_in)
    return kernel_estimate(data, Model(trend), terms, estimator, long_run)
