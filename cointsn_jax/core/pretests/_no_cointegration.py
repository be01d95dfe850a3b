"""Tests of the null of no cointegration, on the residuals of OLS in levels."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..estimators import CRITERIA, MAX_ORDER, OLS, optional_count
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
from ..model import is_array, jit, make_sample, trend_terms
from ..numerics import (
    Status,
    check_choice,
    check_choice_or_integer,
    check_flag,
    first_failure,
    flag,
    is_integer,
    nan_unless_ok,
    warn,
)
from ._residual_statistics import engle_granger, phillips_ouliaris, sweep, variance_ratio

# Each method's title, and the options that it takes.
RESIDUAL_TESTS = {
    "variance_ratio": ("Variance ratio", ()),
    "engle_granger": ("Engle-Granger", ("lags", "max_lags")),
    "phillips_ouliaris": ("Phillips-Ouliaris Z_t", ("bandwidth",)),
}
RESIDUAL_DEFAULTS = {"lags": "bic", "max_lags": None, "bandwidth": "andrews"}


class CointegrationResult(NamedTuple):
    """A test of no cointegration. Small values reject, which is evidence of cointegration."""

    statistic: Array
    pvalue: Array
    critical_value: Array
    reject: Array
    lags: Array  # Engle-Granger's lagged differences; otherwise 0
    bandwidth: Array  # Phillips-Ouliaris's; otherwise 0
    drift: Array  # whether the law is that of drifting regressors
    quantiles: Array  # of that law
    fit: OLS
    status: Array


def screen_residual_test(keywords: dict[str, Any]) -> dict[str, Any]:
    method, lags = keywords.get("method", "variance_ratio"), keywords.get("lags", "bic")
    check_choice("method", method, RESIDUAL_TESTS)
    unused = RESIDUAL_DEFAULTS.keys() - RESIDUAL_TESTS[method][1] | (
        {"max_lags"} if is_integer(lags) else set()
    )
    for name in sorted(unused & keywords.keys()):
        if is_array(keywords[name]) or keywords[name] != RESIDUAL_DEFAULTS[name]:
            fixed = " with fixed lags" * (name == "max_lags" and is_integer(lags))
            warn(f"{name}={keywords[name]!r}: ignored by method={method!r}{fixed}.")
    if "lags" not in unused and not is_array(lags):
        check_choice_or_integer("lags", lags, CRITERIA, 0, MAX_ORDER)
    optional_count(0)("max_lags", keywords.get("max_lags"))
    check_flag("drift", keywords.get("drift"))
    return {name: value for name, value in keywords.items() if name not in unused}


@jit("method", "max_lags", screen=screen_residual_test)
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
    u, T = fit.resid, nobs.astype(fit.resid.dtype)
    n_lags, width = jnp.int32(0), jnp.zeros_like(T)
    variant: tuple[str, Array | None] | None = None
    if method == "variance_ratio":
        statistic = variance_ratio(u, nobs)
    elif method == "engle_granger":
        statistic, n_lags = engle_granger(u, nobs, lags, max_lags)
        variant = (lags, None) if isinstance(lags, str) else ("lags", n_lags)
    else:
        statistic, width = phillips_ouliaris(u, nobs, bandwidth)
        variant = (
            ("andrews", None)
            if isinstance(bandwidth, str) and bandwidth == "andrews"
            else ("bandwidth", lax.stop_gradient(width))
        )

    def law(m: int, p: int) -> Array:
        if variant is None:
            return lax.cummax(jnp.exp(residual_quantiles(method, m, p, T)))
        return lax.cummax(residual_quantiles("t_ratio", m, p, T) + tail_shift(*variant, m, p, T))

    drifts = jnp.asarray(p == 1 and (unexplained < trend_like(m) if drift is None else bool(drift)))
    quantiles = jnp.where(drifts, law(m - 1, 2), law(m, p)) if p == 1 else law(m, p)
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
