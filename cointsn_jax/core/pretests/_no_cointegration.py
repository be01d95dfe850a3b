"""Tests of the null of no cointegration, on the residuals of OLS in levels."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..estimators import OLS
from ..limits import (
    MOST_REGRESSORS,
    MOST_TERMS,
    interpolate,
    log_odds,
    residual_probabilities,
    residual_quantiles,
    tail_shift,
    trend_like,
)
from ..model import jit, make_sample, traceable, trend_terms
from ..numerics import Status, check_flag, first_failure, flag, nan_unless_ok
from ._residual_statistics import sweep
from ._residual_tests import ResidualTest, as_residual_test


class CointegrationResult(NamedTuple):
    """A test of no cointegration. Small values reject, which is evidence of cointegration.

    Attributes:
        lags: Engle-Granger's lagged differences; otherwise 0.
        bandwidth: Phillips-Ouliaris's; otherwise 0.
        drift: Whether the law is that of drifting regressors.
        quantiles: Of that law.

    Example:
        >>> int(core.cointegration_test(y, x, method="engle_granger", lags=2).lags)
        2
    """

    statistic: Array
    pvalue: Array
    critical_value: Array
    reject: Array
    lags: Array
    bandwidth: Array
    drift: Array
    quantiles: Array
    fit: OLS
    status: Array


@traceable()
def cointegration_test(
    y: ArrayLike,
    x: ArrayLike,
    *,
    method: str = "variance_ratio",
    trend: str | int = "c",
    lags: str | ArrayLike = "bic",
    max_lags: int | None = None,
    bandwidth: str | ArrayLike = "andrews",
    drift: bool | None = None,
    alpha: ArrayLike = 0.05,
    nobs: ArrayLike | None = None,
) -> CointegrationResult:
    """Test the null of no cointegration. ``reject`` is evidence of cointegration.

    Args:
        y, x, trend, nobs: As in :func:`imols`, with at most 12 regressors and a cubic trend.
        method: ``"variance_ratio"``, which has no tuning parameter; ``"engle_granger"``; or
            ``"phillips_ouliaris"``.
        lags: Engle-Granger's lagged differences: a number, which may be traced, ``"bic"`` or
            ``"aic"``.
        max_lags: For a criterion or a traced number; by default ``ceil(12 (T / 100)^(1/4))``.
        bandwidth: Of Phillips-Ouliaris's Bartlett kernel, as in :func:`long_run_covariance`.
        drift: Whether ``x`` drifts, which with ``trend="c"`` changes the law to that of a trend and
            one regressor fewer. By default, whether ``x`` follows a line more closely than 95% of
            driftless walks do.
        alpha: The level.

    Returns:
        The test. A p-value at 0.0001 is a bound.

    Example:
        >>> print(core.cointegration_test(y, x, method="engle_granger", lags=2).statistic.round(2))
        -2.21

    Reference:
        Engle and Granger (1987); Phillips and Ouliaris (1990); Reichold, arXiv:2211.06288.
    """
    test = as_residual_test(method, lags=lags, max_lags=max_lags, bandwidth=bandwidth)
    return tabulated_test(y, x, nobs, alpha, test, trend=trend, drift=drift)


def residual_law(
    variant: tuple[str, Array | None] | None, m: int, p: int, T: Array, drifts: Array
) -> Array:
    """The quantiles at the table's probabilities. A drift turns one regressor into a trend."""

    def law(m: int, p: int) -> Array:
        if variant is None:
            return lax.cummax(jnp.exp(residual_quantiles("variance_ratio", m, p, T)))
        return lax.cummax(residual_quantiles("t_ratio", m, p, T) + tail_shift(*variant, m, p, T))

    return jnp.where(drifts, law(m - 1, 2), law(m, p)) if p == 1 else law(m, p)


@jit()
def tabulated_test(
    y: ArrayLike,
    x: ArrayLike,
    nobs: ArrayLike | None,
    alpha: ArrayLike,
    test: ResidualTest,
    *,
    trend: str | int,
    drift: bool | None,
) -> CointegrationResult:
    check_flag("drift", drift)
    sample = make_sample(y, x, trend, nobs=nobs)
    m, p, nobs = sample.x.shape[1], trend_terms(trend), sample.nobs
    if not 1 <= m <= MOST_REGRESSORS or p > MOST_TERMS:
        raise ValueError(
            f"The table ends at {MOST_REGRESSORS} regressors and a cubic trend. Use a "
            "smaller model."
        )
    if drift and p == 0:
        raise ValueError("drift=True needs a constant, but trend='n' has none. Use trend='c'.")
    fit, unexplained = sweep(sample)
    found, T = test.statistic(fit.resid, nobs), nobs.astype(fit.resid.dtype)
    (statistic, n_lags, width), variant = found, test.variant(found)
    drifts = jnp.asarray(p == 1 and (unexplained < trend_like(m) if drift is None else bool(drift)))
    quantiles = residual_law(variant, m, p, T, drifts)
    scale, unscale = (jnp.log, jnp.exp) if variant is None else (jnp.positive, jnp.positive)
    grid, level = (
        jnp.asarray(log_odds(residual_probabilities()), T.dtype),
        jnp.asarray(alpha).astype(T.dtype),
    )
    critical = unscale(interpolate(log_odds(level), grid, scale(quantiles)))
    invalid = ~jnp.isfinite(statistic) | ~(abs(log_odds(level)) <= grid[-1] + 1e-5)
    status = first_failure(fit.status, flag(invalid, Status.BAD_VALUE))
    pvalue = jax.nn.sigmoid(interpolate(scale(statistic), scale(quantiles), grid))
    statistic, pvalue, critical = nan_unless_ok(status, (statistic, pvalue, critical))
    return CointegrationResult(
        statistic, pvalue, critical, pvalue <= level, n_lags, width, drifts, quantiles, fit, status
    )
