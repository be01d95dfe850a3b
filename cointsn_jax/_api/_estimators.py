"""The estimators on one data set."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from jax import Array

from .. import core
from .._execution import call, capacity_for, pad, require_memory
from .._input import (
    COPIES,
    SMALLER,
    Data,
    Model,
    check_data,
    column_names,
    dummy_notes,
    level_notes,
    power_notes,
    require_estimator,
    require_var,
    to_columns,
    usable_rows,
)
from .._results import (
    EstimateResult,
    curves_of,
    fit_fields,
    johansen_fields,
    kernel_fields,
    normal_fields,
)
from ..core.estimators import (
    ESTIMATORS,
    Estimate,
    Johansen,
    LongRun,
    estimate,
    johansen_with_errors,
)
from ..core.model import Options, make_model, make_sample
from ..core.numerics import warn
from ._running import arrays_of, fit, options_of, succeeded


def estimators() -> dict[str, str]:
    """The choices of ``estimator`` in :func:`wald_test`, with their titles."""
    return {name: estimator.title for name, estimator in ESTIMATORS.items()}


def estimate_arrays(
    y: Any, x: Any, nobs: Any, deterministic: Any = None, **method: Any
) -> Estimate:
    return estimate(make_model(y, x, deterministic, nobs, Options(method)), Options(method))


def johansen_arrays(
    y: Any, x: Any, nobs: Any, deterministic: Any = None, **method: Any
) -> tuple[Johansen, Array]:
    return johansen_with_errors(
        make_sample(y, x, method["trend"], deterministic, nobs), Options(method)
    )


def data_of(arguments: Mapping[str, Any]) -> Data:
    y, x, trend, missing = (arguments[name] for name in ("y", "x", "trend", "missing"))
    return check_data(y, x, trend, arguments.get("deterministic"), missing)


def kernel_estimate(estimator: str, arguments: Mapping[str, Any]) -> EstimateResult:
    given, data = options_of(arguments), data_of(arguments)
    model, chosen = Model.of(arguments, data.x_names), ESTIMATORS[estimator]
    data = model.applied(data)
    options = Options(chosen.screen(given) | model.core_options(data.breaks), estimator=estimator)
    settings = given | model.settings(data.x_names) | require_estimator(data, options)
    result, notes = fit(estimate_arrays, data, options), []
    if "origin" in options:
        notes = level_notes(data, options.origin) + power_notes(data.x, data.x_names)
    warn(*notes)
    cov = result.long_run_variance * result.V_beta
    return EstimateResult(
        method=chosen.title,
        settings=settings,
        notes=(*data.notes, *notes),
        _curves=curves_of(options, len(data.x_names), result.beta, cov, None),
        **fit_fields(data, result) | kernel_fields(result, chosen.reports),
    )


def ols(
    y: Any, x: Any, *, trend: str | int = "c", deterministic: Any = None, missing: str = "raise"
) -> EstimateResult:
    """OLS in levels: consistent, but without valid standard errors. See :func:`sn_test`."""
    options, data = options_of(locals()), data_of(locals())
    fields = fit_fields(data, fit(core.ols, data, options))
    return EstimateResult(method="OLS", settings=dict(options), notes=data.notes, **fields)


def imols(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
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
    prewhiten: bool = False,
    df_adjust: bool = False,
    x_trend: str | int | None = None,
    diff: bool = False,
    bias_scale: str = "T",
    missing: str = "raise",
) -> EstimateResult:
    """Fully modified OLS. The defaults are those of R's cointReg.

    Args:
        y, x, trend, deterministic, missing: As in :func:`sn_test`.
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
    prewhiten: bool = False,
    df_adjust: bool = False,
    x_trend: str | int | None = None,
    diff: bool = False,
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
    prewhiten: bool = False,
    df_adjust: bool = False,
    x_trend: str | int | None = None,
    diff: bool = False,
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
    result, bse = call(johansen_arrays, arrays_of(data), options)
    fields, notes = johansen_fields(data, succeeded(result)), dummy_notes(data, options)
    warn(*notes)
    return EstimateResult(
        method="Johansen, rank one",
        settings=settings,
        notes=(*data.notes, *notes),
        **fields | normal_fields(bse, len(data.x_names)),
    )


def long_run_covariance(
    w: Any,
    *,
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    prewhiten: bool = False,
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
    rows, _, notes = usable_rows({"w": columns}, columns.values, names, missing)
    values = columns.values[rows]
    warn(*notes)
    if len(values) < 3 or not 0 < values.shape[1] <= len(values):
        raise ValueError(
            f"w has shape {values.shape}. Pass at least three rows, and more rows than columns."
        )
    require_memory(2 * COPIES * capacity_for(len(values)) * values.shape[1], "This method", SMALLER)
    result: LongRun = call(
        core.long_run_covariance, {"w": pad(values), "nobs": len(values)}, options
    )
    if not np.isfinite(result.two_sided).all():
        raise ValueError("w has a constant column, which no bandwidth rule can fit. Drop it.")
    return result
