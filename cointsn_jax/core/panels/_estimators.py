"""Group-mean and pooled FM-OLS and D-OLS, with the conventions of RATS and Stata's xtgmcoint."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..estimators import (
    MAX_ORDER,
    LongRun,
    check_kernel,
    condition_on_regressors,
    long_run_covariance,
)
from ..model import Settings, as_restriction, changed, traceable, trend_terms, warn_ignored
from ..numerics import (
    Status,
    check_choice,
    check_flag,
    check_integer,
    cholesky,
    demean,
    diagonal,
    differences,
    dot,
    first_failure,
    flag,
    keep_rows,
    lagged,
    least_squares,
    nan_unless_ok,
    qr,
    solve_lower,
    solve_positive,
)
from ..statistics import chi_square_pvalue, wald_form
from ._panel import Unit, as_panel, finite_status, first_of, unit_of


class PanelEstimate(NamedTuple):
    """A classic panel estimate, with a test that takes the units to be independent.

    Attributes:
        bse: ``(m,)``: the standard errors.
        unit_beta, unit_bse: ``(N, m)``: each unit's slopes and their standard errors.
        center: ``(m,)``: the t-ratio against b is (center - b) / bse. If pooled, this is beta..
        resid: ``(N, T)``: y less x beta and each unit's trend; zero at the dates that it lacks.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> core.panel_estimate(ys, xs, R=1.0, r=1.0, estimator="dols").bse.shape
        (1,)
    """

    beta: Array
    bse: Array
    center: Array
    statistic: Array
    pvalue: Array
    unit_beta: Array
    unit_bse: Array
    resid: Array
    unit_status: Array
    status: Array


class PanelEstimator(Settings, built_in=True):
    estimator: str = "fmols"
    slopes: str = "mean"
    trend: str | int = "c"
    time_dummies: bool = False
    bandwidth: Any = None
    leads: int = 2
    lags: int = 2

    traced_numbers = ("bandwidth",)

    def check(self) -> None:
        check_choice("estimator", self.estimator, ("fmols", "dols"))
        check_choice("slopes", self.slopes, ("mean", "common"))
        trend_terms(self.trend)
        check_flag("time_dummies", self.time_dummies)
        check_kernel("bartlett", 0 if self.bandwidth is None else self.bandwidth)
        shifts = {"leads": self.leads, "lags": self.lags}
        for name, count in shifts.items():
            check_integer(name, count, 0, MAX_ORDER)
        if self.estimator == "fmols":
            warn_ignored(changed(shifts, self.defaults()), "by estimator='fmols'")

    def long_run(self, w: Array, n: Array, unit: Unit) -> LongRun:
        bandwidth = self.bandwidth
        if bandwidth is None:  # Newey and West's number of lags, rounded, plus one
            bandwidth = jnp.round(4 * (unit.nobs.astype(w.dtype) / 100) ** (2 / 9)) + 1
        return long_run_covariance(w, bandwidth=bandwidth, nobs=n)


class Regression(NamedTuple):
    """One unit's regression of ``y`` on ``x``, both net of its other columns."""

    x: Array
    y: Array
    v: Array  # the differences of x, centred; FM-OLS's alone
    long_run: LongRun  # of [residual, v]; for D-OLS, of its residual
    n: Array
    status: Array


def net_regression(
    unit: Unit, others: Array, first: int, n: Array
) -> tuple[Array, Array, Array, Array]:
    """``x``, ``y`` and the residual, net of ``others`` on ``n`` rows from ``first``; and a
    status."""
    others, series = (
        keep_rows(jnp.roll(columns, -first, axis=0), 0, n)
        for columns in (others, jnp.column_stack([unit.x, unit.y]))
    )
    fit = least_squares(jnp.hstack([others, series[:, :-1]]), series[:, -1])
    basis = fit.basis[:, : others.shape[1]]
    net = series - dot(basis, dot(basis.T, series))
    status = first_failure(
        flag(~jnp.isfinite(jnp.column_stack([unit.x, unit.y])).all(), Status.NOT_FINITE),
        flag(n < len(fit.coef) + unit.x.shape[1] + 2, Status.TOO_SHORT),
        fit.status,
    )
    return net[:, :-1], net[:, -1], fit.resid, status


def unit_regression(unit: Unit, method: PanelEstimator) -> Regression:
    d, v = unit.sample(method.trend).d, differences(unit.x, unit.nobs)
    if method.estimator == "fmols":  # both stages drop the first row
        n = unit.nobs - 1
        x, y, resid, status = net_regression(unit, d, 1, n)
        v = demean(jnp.roll(v, -1, axis=0), n)
        long_run = method.long_run(jnp.column_stack([resid, v]), n, unit)
        return Regression(x, y, v, long_run, n.astype(v.dtype), status)
    others = jnp.hstack([d, lagged(v, range(-method.leads, method.lags + 1))])
    n = unit.nobs - 1 - method.leads - method.lags
    x, y, resid, status = net_regression(unit, others, 1 + method.lags, n)
    # Pedroni divides by the number of differences, and not by the rows that the regression keeps.
    return Regression(x, y, v, method.long_run(resid, unit.nobs - 1, unit), n, status)


def normal_equations(one: Regression, long_run: LongRun) -> tuple[Array, Array, Array]:
    """``Q``, ``Q b``, and the long-run variance that scales ``Q^-1``."""
    Q, omega, delta = dot(one.x.T, one.x), long_run.two_sided, long_run.one_sided
    if len(omega) == 1:
        return Q, dot(one.y, one.x), omega[0, 0]
    variance, g = condition_on_regressors(omega)
    bias = one.n * (delta[1:, 0] - dot(delta[1:, 1:], g))
    return Q, dot(one.y - dot(one.v, g), one.x) - bias, variance


def solved(Q: Array, moments: Array, meat: Array) -> tuple[Array, Array]:
    """The slopes, and their covariance matrix ``Q^-1 meat Q^-1``."""
    return solve_positive(Q, moments[:, None])[:, 0], solve_positive(Q, solve_positive(Q, meat).T)


def standardized(beta: Array, cov: Array, R: Array, r: Array) -> Array:
    return solve_lower(cholesky(dot(dot(R, cov), R.T)), (dot(R, beta) - r)[:, None])[:, 0]


def residuals(unit: Unit, beta: Array, trend: str | int) -> Array:
    d, u = unit.sample(trend).d, unit.y - dot(unit.x, beta)
    basis = qr(d)[0] if d.size else d
    return unit.on_dates(u - dot(basis, dot(u, basis)))


@jax.jit
def panel_estimate_of(
    y: ArrayLike, x: ArrayLike, R: ArrayLike, r: ArrayLike, method: PanelEstimator
) -> PanelEstimate:
    y, x = as_panel(y, x)
    (R, r), N = as_restriction(R, r, x), len(y)
    if method.time_dummies:  # a date that some unit lacks becomes NaN, and so is left out for all
        y, x = y - y.mean(0, keepdims=True), x - x.mean(0, keepdims=True)
    units = jax.vmap(unit_of)(y, x)
    regressions = jax.vmap(unit_regression, (0, None))(units, method)
    Q, moments, variances = jax.vmap(normal_equations)(regressions, regressions.long_run)
    slopes, covs = jax.vmap(solved)(Q, moments, variances[:, None, None] * Q)
    errors = jnp.sqrt(jax.vmap(diagonal)(covs))

    if method.slopes == "mean":  # Pedroni's t is the sum of the units' t-ratios, over sqrt(N)
        beta, precision = slopes.mean(0), (1 / errors).sum(0)
        center, bse = (slopes / errors).sum(0) / precision, N**0.5 / precision
        t_ratios = jax.vmap(standardized, (0, 0, None, None))(slopes, covs, R, r)
        statistic, fitted = (t_ratios.sum(0) ** 2).sum() / N, slopes
    else:
        if method.estimator == "fmols":
            average = jax.tree.map(lambda a: a.mean(0), regressions.long_run)
            Q, moments, variances = jax.vmap(normal_equations, (0, None))(regressions, average)
        beta, cov = solved(Q.sum(0), moments.sum(0), (variances[:, None, None] * Q).sum(0))
        center, bse, statistic = beta, jnp.sqrt(diagonal(cov)), wald_form(beta, cov, R, r)
        fitted = jnp.broadcast_to(beta, slopes.shape)

    singular = flag(~jnp.isfinite(errors).all(1), Status.SINGULAR_ERRORS)
    statuses = first_failure(regressions.status, singular)
    status = finite_status(first_of(statuses), statistic)
    resid = jax.vmap(lambda unit, b: residuals(unit, b, method.trend))(units, fitted)
    pvalue = chi_square_pvalue(statistic, len(R))
    overall = nan_unless_ok(status, (beta, bse, center, statistic, pvalue))
    return PanelEstimate(*overall, slopes, errors, resid, statuses, status)


@traceable()
def panel_estimate(
    y: ArrayLike,
    x: ArrayLike,
    R: ArrayLike,
    r: ArrayLike,
    *,
    estimator: str = "fmols",
    slopes: str = "mean",
    trend: str | int = "c",
    time_dummies: bool = False,
    bandwidth: ArrayLike | None = None,
    leads: int = 2,
    lags: int = 2,
) -> PanelEstimate:
    """Estimate a panel's slopes by FM-OLS or D-OLS, and test ``R beta = r`` by chi-square values.

    That test rejects a true hypothesis far too often; :func:`panel_test` holds its level.

    Args:
        y, x, R, r, trend: As in :func:`panel_test`.
        estimator: ``"fmols"`` or ``"dols"``.
        slopes: ``"mean"`` averages the units' slopes, and sums their t-ratios over ``sqrt(N)``.
            ``"common"`` pools the units' moments.
        time_dummies: Whether to subtract each date's average from ``y`` and ``x`` first. Only the
            dates that every unit has are then used.
        bandwidth: Of the Bartlett kernel: one more than its number of lags. By default that number
            is ``round(4 (T / 100)^(2/9))``, for each unit's own ``T``.
        leads, lags: Of ``diff(x)``, for D-OLS.

    Returns:
        The estimate and its test; NaN with a ``status`` if a unit is degenerate.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> core.panel_estimate(ys, xs, R=1.0, r=1.0, estimator="dols").unit_beta.shape
        (4, 1)

    Reference:
        Pedroni (2001) for the group means; Phillips and Moon (1999) for pooled FM-OLS; Mark and
        Sul (2003) for pooled D-OLS.
    """
    method = PanelEstimator(estimator, slopes, trend, time_dummies, bandwidth, leads, lags)
    return panel_estimate_of(y, x, R, r, method)  # type: ignore[no-any-return]
