"""The estimators on one data set."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import core
from .._execution import call, pad
from .._input import (
    Data,
    check_data,
    column_names,
    common_index,
    complete_rows,
    level_notes,
    require_estimator,
    require_var,
    to_columns,
)
from .._results import EstimateResult, fit_fields, johansen_fields, kernel_fields
from ..core.estimators import ESTIMATORS, Estimate, LongRun, estimate
from ..core.model import Options, make_sample
from ..core.numerics import warn
from ._running import fit, options_of


def estimators() -> dict[str, str]:
    """The choices of ``estimator`` in :func:`wald_test`, with their titles."""
    return {name: estimator.title for name, estimator in ESTIMATORS.items()}


def estimate_arrays(
    y: Any, x: Any, nobs: Any, deterministic: Any = None, **method: Any
) -> Estimate:
    return estimate(make_sample(y, x, method["trend"], deterministic, nobs), Options(method))


def data_of(arguments: Mapping[str, Any]) -> Data:
    return check_data(*(arguments.get(n) for n in ("y", "x", "trend", "deterministic", "missing")))


def kernel_estimate(estimator: str, arguments: Mapping[str, Any]) -> EstimateResult:
    given, data = options_of(arguments), data_of(arguments)
    options = Options(given, estimator=estimator)
    settings = given | require_estimator(data, options)
    result = fit(estimate_arrays, data, options)
    notes = level_notes(data, options.origin) if "origin" in options else []
    warn(*notes)
    fields = fit_fields(data, result) | kernel_fields(result, ESTIMATORS[estimator].reports)
    return EstimateResult(
        method=ESTIMATORS[estimator].title, settings=settings, notes=tuple(notes), **fields
    )


def ols(
    y: Any, x: Any, *, trend: str | int = "c", deterministic: Any = None, missing: str = "raise"
) -> EstimateResult:
    """OLS in levels: consistent, but without valid standard errors. See :func:`sn_test`."""
    options, data = options_of(locals()), data_of(locals())
    fields = fit_fields(data, fit(core.ols, data, options))
    return EstimateResult(method="OLS", settings=dict(options), **fields)


def imols(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    origin: str = "zero",
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    missing: str = "raise",
) -> EstimateResult:
    """Integrated modified OLS. Only its standard errors use the kernel options of :func:`fmols`.

    The other arguments are as in :func:`sn_test`.
    """
    return kernel_estimate("imols", locals())


def fmols(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    bias_scale: str = "T",
    missing: str = "raise",
) -> EstimateResult:
    """Fully modified OLS. The defaults are those of R's cointReg.

    Args:
        y, x, trend, deterministic, missing: As in :func:`sn_test`.
        kernel: ``"bartlett"``, ``"parzen"`` or ``"qs"``.
        bandwidth: ``"andrews"``, ``"newey-west"``, or a number ``b``; lag ``j`` has weight
            ``k(j / b)``. The two rules depend on the relative units of ``y`` and ``x``.
        center: Whether to demean the residuals and differences. Use it if ``x`` drifts.
        first_difference: ``"drop"`` leaves out the first row; ``"level"`` sets ``v_1 = x_1``.
        bias_scale: What multiplies the bias term: ``"T"``, or ``"T-1"`` as in arch.

    Returns:
        The estimate, with standard errors.
    """
    return kernel_estimate("fmols", locals())


def ccr(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    missing: str = "raise",
) -> EstimateResult:
    """Park's canonical cointegrating regression. The arguments are as in :func:`fmols`."""
    return kernel_estimate("ccr", locals())


def dols(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    leads: int | None = None,
    lags: int | None = None,
    criterion: str = "bic",
    max_lead_lag: int | None = None,
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    missing: str = "raise",
) -> EstimateResult:
    """Dynamic OLS. Only its standard errors use the kernel options of :func:`fmols`.

    Args:
        leads, lags: Of ``diff(x)``: fixed numbers, or ``None`` to choose each separately.
        criterion: ``"bic"`` or ``"aic"``, on a common sample.
        max_lead_lag: The largest choice; by default ``floor(4 (T / 100)^(1/4))``.
    """
    return kernel_estimate("dols", locals())


def johansen(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    drift: bool = False,
    order: str | int = "aic",
    max_order: int | None = None,
    missing: str = "raise",
) -> EstimateResult:
    """Johansen's estimate of one cointegrating relation, normalized on ``y``.

    Args:
        y, x, max_order, missing: As in :func:`sn_test`.
        trend: Its highest term is restricted to the relation, and the others are free.
        deterministic: Further free columns.
        drift: Whether to free the highest term too.
        order: Lags in levels, so 1 has no lagged differences; or ``"aic"`` or ``"bic"``.
    """
    options, data = options_of(locals()), data_of(locals())
    settings = options | require_var(data, options, in_levels=True)
    fields = johansen_fields(data, fit(core.johansen, data, options))
    return EstimateResult(method="Johansen, rank one", settings=settings, **fields)


def long_run_covariance(
    w: Any,
    *,
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    missing: str = "raise",
) -> LongRun:
    """The kernel estimate for ``(T,)`` or ``(T, k)`` stationary series; see :func:`fmols`.

    Returns:
        NumPy values ``two_sided``, ``one_sided``, ``short_run`` and ``bandwidth``. The one-sided
        sum is over ``w_t w_{t+j}'`` for ``j >= 0``.
    """
    options = options_of(locals())
    columns = to_columns("w", w)
    names = [f"w column {name!r}" for name in column_names("w", columns)]
    values = columns.values[
        complete_rows(columns.values, names, common_index({"w": columns}), missing)
    ]
    if len(values) < 3 or not 0 < values.shape[1] <= len(values):
        raise ValueError(
            f"w has shape {values.shape}. Pass at least three rows, and more rows than columns."
        )
    result: LongRun = call(
        core.long_run_covariance, {"w": pad(values), "nobs": len(values)}, options
    )
    if not np.isfinite(result.two_sided).all():
        raise ValueError("w has a constant column, which no bandwidth rule can fit. Drop it.")
    return result
