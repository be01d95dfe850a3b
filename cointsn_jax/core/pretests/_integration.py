"""Tests of a unit root in one series, and of the null of cointegration."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..estimators import IMOLS, OLS, LongRunSettings, first_stage, fit_imols, fit_ols
from ..limits import Law, tabulated
from ..model import Model, jit, make_sample, traceable, trend_terms
from ..numerics import Status, column_scale, first_failure, flag, nan_unless_ok, units_status
from ..statistics import self_normalizer
from ._residual_statistics import variance_ratio


class VarianceRatioResult(NamedTuple):
    """A test of the null of a unit root. Small values reject.

    Attributes:
        fit: Of the trend.

    Example:
        >>> core.variance_ratio_test(y).statistic.shape
        ()
    """

    statistic: Array
    pvalue: Array
    fit: OLS
    status: Array


class ShinResult(NamedTuple):
    """A test of the null of cointegration. Large values reject.

    Example:
        >>> core.shin_test(y, x).fit.beta.shape
        (1,)
    """

    statistic: Array
    pvalue: Array
    bandwidth: Array
    fit: IMOLS
    status: Array


def tabulated_pvalue(statistic: Array, law: Law, *, lower: bool) -> Array:
    quantiles = tabulated(law)
    if quantiles is None:
        return jnp.full_like(statistic, jnp.nan)
    return jnp.asarray(quantiles.pvalue(statistic, lower=lower))


@jit()
def variance_ratio_test(
    series: ArrayLike, *, trend: str | int = "c", nobs: ArrayLike | None = None
) -> VarianceRatioResult:
    """Test for a unit root with ``sum(cumsum(u)^2) / (T^2 sum(u^2))``. Small values reject.

    Args:
        series: ``(T,)``; ``u`` is its residual on the trend.
        trend, nobs: As in :func:`imols`.

    Returns:
        The test. Past a cubic trend, where the table ends, the p-value is NaN.

    Example:
        >>> bool(core.variance_ratio_test(y).pvalue > 0.05)
        True

    Reference:
        Breitung (2002).
    """
    sample = make_sample(series, series, trend, nobs=nobs)
    fit = fit_ols(sample.replace(x=sample.x[:, :0]))
    u = fit.resid / column_scale(fit.resid)
    status = first_failure(sample.status(min_rows=sample.d.shape[1] + 3), fit.status)
    statistic = nan_unless_ok(status, variance_ratio(u, sample.nobs))
    law = Law("variance_ratio", 0, 0, trend_terms(trend))
    return VarianceRatioResult(statistic, tabulated_pvalue(statistic, law, lower=True), fit, status)


def shin_origin(trend: str | int) -> str:
    return "first" if trend_terms(trend) else "zero"


@traceable()
def shin_test(
    y: ArrayLike,
    x: ArrayLike,
    *,
    trend: str | int = "c",
    origin: str | None = None,
    kernel: str = "bartlett",
    bandwidth: str | ArrayLike = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    prewhiten: bool = False,
    df_adjust: bool = False,
    x_trend: str | int | None = None,
    diff: bool = False,
    nobs: ArrayLike | None = None,
) -> ShinResult:
    """Test the null of cointegration with ``eta / Omega_{u.v}``. Large values reject.

    Its limit is the denominator of the self-normalized limit, so Shin's own table does not apply.

    Args:
        y, x, trend, nobs: As in :func:`imols`.
        origin: Likewise; by default ``"first"`` if there is an intercept. With ``"zero"`` the test
            rejects far too often unless ``x`` starts at zero.
        kernel, bandwidth, center, first_difference, prewhiten, df_adjust, x_trend, diff: As in
            :func:`fmols`.

    Returns:
        The test. Past 12 regressors or a cubic trend, where the table ends, the p-value is NaN.

    Example:
        >>> bool(core.shin_test(y, x).pvalue > 0.05)
        True

    Reference:
        Reichold and Jentsch, section 6.
    """
    model = Model(trend, origin=origin or shin_origin(trend))
    settings = LongRunSettings(
        kernel, bandwidth, center, first_difference, prewhiten, df_adjust, x_trend, diff
    )
    return shin_test_of(y, x, nobs, model, settings)  # type: ignore[no-any-return]


@jax.jit
def shin_test_of(
    y: ArrayLike, x: ArrayLike, nobs: ArrayLike | None, model: Model, settings: LongRunSettings
) -> ShinResult:
    sample = model.sample(y, x, nobs)
    fit, first = fit_imols(sample), first_stage(sample, settings)
    eta = self_normalizer(fit)
    units = units_status(len(sample.y), eta, first.variance)
    statistic = nan_unless_ok(units, eta / first.variance)
    status = first_failure(
        fit.status, first.ols.status, units, flag(~jnp.isfinite(statistic), Status.SINGULAR_ERRORS)
    )
    law = Law("shin", len(fit.beta), 0, sample.n_trend)
    pvalue = tabulated_pvalue(statistic, law, lower=False)
    return ShinResult(statistic, pvalue, first.long_run.bandwidth, fit, status)
