"""The estimators on one data set."""

from typing import Any

import numpy as np

from .. import core
from .._execution._call import call, pad, request, submit
from .._input._arrays import column_names, common_index, to_columns
from .._input._data import Data, check_data, complete_rows, level_notes, warn
from .._input._requirements import (
    Settings,
    check_dols_rows,
    check_kernel_options,
    check_options,
    check_var_rows,
)
from .._results._fields import NAMES, fit_fields, johansen_fields, kernel_fields
from .._results._single import EstimateResult
from ..core.estimators._long_run import LongRun
from ..core.estimators._ols import Estimate
from ..core.model._sample import make_sample
from ..core.statistics._wald_test import Method


def estimate(
    y: Any, x: Any, nobs: Any, trend: str | int, deterministic: Any = None, **method: Any
) -> Estimate:
    return Method(**method).estimate(make_sample(y, x, trend, deterministic, nobs))


def kernel_estimate(estimator: str, data: Data, options: Settings) -> EstimateResult:
    resolved = check_dols_rows(data, options) if estimator == "dols" else {}
    fit = call(estimate, data, estimator=estimator, **options)
    return EstimateResult(
        method=NAMES[estimator],
        settings=options | resolved,
        gamma=fit.gamma if estimator == "imols" else None,
        notes=tuple(level_notes(data, options["origin"]) if estimator == "imols" else ()),
        **fit_fields(data, fit),
        **kernel_fields(fit, estimator),
    )


def ols(
    y: Any, x: Any, *, trend: str | int = "c", deterministic: Any = None, missing: str = "raise"
) -> EstimateResult:
    """OLS in levels: consistent, but without valid standard errors. See :func:`sn_test`."""
    options = check_options(trend=trend)
    data = check_data(y, x, trend, deterministic, missing)
    fields = fit_fields(data, call(core.ols, data, **options))
    return EstimateResult(method="OLS", settings=options, **fields)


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
    kernel_options = check_kernel_options(kernel, bandwidth, center, first_difference)
    options = check_options(trend=trend, origin=origin) | kernel_options
    result = kernel_estimate("imols", check_data(y, x, trend, deterministic, missing), options)
    warn(list(result.notes))
    return result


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
    kernel_options = check_kernel_options(kernel, bandwidth, center, first_difference)
    options = check_options(trend=trend, bias_scale=bias_scale) | kernel_options
    return kernel_estimate("fmols", check_data(y, x, trend, deterministic, missing), options)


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
    kernel_options = check_kernel_options(kernel, bandwidth, center, first_difference)
    options = check_options(trend=trend) | kernel_options
    return kernel_estimate("ccr", check_data(y, x, trend, deterministic, missing), options)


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
    options = check_options(
        trend=trend, leads=leads, lags=lags, criterion=criterion, max_lead_lag=max_lead_lag
    ) | check_kernel_options(kernel, bandwidth, center, first_difference)
    return kernel_estimate("dols", check_data(y, x, trend, deterministic, missing), options)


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
    options = check_options(trend=trend, drift=drift, order=order, max_order=max_order)
    data = check_data(y, x, trend, deterministic, missing)
    settings = options | check_var_rows(data, options, in_levels=True)
    fields = johansen_fields(data, call(core.johansen, data, **options))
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
    options = check_options(kernel=kernel, bandwidth=bandwidth, center=center)
    columns = to_columns("w", w)
    names = [f"w column {name!r}" for name in column_names("w", columns)]
    values = columns.values[
        complete_rows(columns.values, names, common_index({"w": columns}), missing)
    ]
    if len(values) < 3 or not 0 < values.shape[1] <= len(values):
        raise ValueError(
            f"w has shape {values.shape}. Pass at least three rows, and more rows than columns."
        )
    result: LongRun = submit(
        core.long_run_covariance, request(w=pad(values), nobs=len(values), **options)
    )
    if not np.isfinite(result.two_sided).all():
        raise ValueError("w has a constant column, which no bandwidth rule can fit. Drop it.")
    return result
