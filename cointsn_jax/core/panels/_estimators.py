"""Group-mean and pooled FM-OLS and D-OLS, with the conventions of RATS and Stata's xtgmcoint."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple, Self, cast

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..._wording import OptionError
from ..estimators import (
    ESTIMATORS,
    MAX_ORDER,
    DynamicOLS,
    FirstStage,
    FullyModifiedOLS,
    check_kernel,
    condition_on_regressors,
    first_stage,
    in_raw_terms,
    long_run_covariance,
)
from ..model import (
    ChiSquare,
    Coefficients,
    Model,
    Observed,
    Problem,
    Sample,
    changed,
    traceable,
    warn_ignored,
)
from ..numerics import (
    Status,
    basis_of,
    check_choice,
    check_flag,
    check_integer,
    cholesky,
    diagonal,
    dot,
    first_failure,
    flag,
    keep_rows,
    lagged,
    least_squares,
    nan_unless_ok,
    net_of,
    solve_lower,
    solve_positive,
)
from ..statistics import wald_form
from ..tests import Test
from ._common_effects import CommonCorrelatedEffects
from ._units import Unit, as_panel, finite_status, first_of, restrictions_of, unit_of

INTERVALS = {
    "mean": "The standard error and the interval are those of the plain mean, so they may disagree "
    "with that test.",
    "t_ratios": "The interval holds the values that it accepts, so it leans towards the precise "
    "units, and may leave out the plain mean.",
}


class PanelEstimate(NamedTuple):
    """A classic panel estimate, with a test that takes the units to be independent.

    Attributes:
        bse: ``(m,)``: the standard errors.
        unit_beta, unit_bse: ``(N, m)``: each unit's slopes and their standard errors.
        center: ``(m,)``: of the intervals. It is ``beta``, unless ``std_error="t_ratios"``.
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


class UnitEstimate(NamedTuple):
    """One unit's slopes, whose covariance matrix is ``variance * V``."""

    beta: Array
    V: Array
    variance: Array
    status: Array


def fmols_of_units(samples: Sample, bandwidths: Array) -> tuple[UnitEstimate, UnitEstimate]:
    """Each with its own long-run covariance, and each with the average of all."""

    def estimator(bandwidth: Array) -> FullyModifiedOLS:
        # Both stages drop the first row, and the differences of x are centred.
        conventions = {"first_difference": "trim", "x_trend": "ct", "bias_scale": "T-1"}
        return FullyModifiedOLS(bandwidth=bandwidth, diff=True, **conventions)  # type: ignore[arg-type]

    def second_stage(sample: Sample, bandwidth: Array, first: FirstStage) -> UnitEstimate:
        fit = in_raw_terms(estimator(bandwidth)._second_stage(sample, first), sample)
        enough_rows = sample.status(len(fit.params) + len(fit.beta) + 3)
        status = first_failure(enough_rows, fit.status)
        return UnitEstimate(fit.beta, fit.V_beta, first.variance, status)

    firsts = jax.vmap(lambda sample, b: first_stage(sample, estimator(b)))(samples, bandwidths)
    average = jax.tree.map(lambda a: jnp.broadcast_to(a.mean(0), a.shape), firsts.long_run)
    variance, slopes = jax.vmap(condition_on_regressors)(average.two_sided)
    pooled = firsts._replace(long_run=average, variance=variance, slopes=slopes)
    of_each = partial(jax.vmap(second_stage), samples, bandwidths)
    return of_each(firsts), of_each(pooled)


def dols_of_unit(estimator: DynamicOLS, sample: Sample, bandwidth: Array) -> UnitEstimate:
    fit = estimator.fit(sample)
    # Pedroni divides by the number of differences, and not by the rows that the regression keeps.
    errors = fit.details["errors"][1:]
    long_run = long_run_covariance(errors, bandwidth=bandwidth, nobs=sample.nobs - 1)
    return UnitEstimate(fit.beta, fit.V_beta, long_run.two_sided[0, 0], fit.status)


def dols_with_time_effects(
    samples: Sample, bandwidths: Array, leads: int, lags: int
) -> UnitEstimate:
    """Mark and Sul's: the dates' averages go after each unit's own trend, leads and lags."""

    def net(sample: Sample) -> Array:
        changes = keep_rows(sample.x - jnp.roll(sample.x, 1, 0), 1, sample.nobs)
        own = jnp.hstack([sample.d, lagged(changes, range(-leads, lags + 1))])
        series = jnp.column_stack([sample.y, sample.x])
        own, series = (keep_rows(a, 1 + lags, sample.nobs - leads) for a in (own, series))
        return net_of(basis_of(own), series)

    def fit(sample: Sample, series: Array, bandwidth: Array) -> UnitEstimate:
        ols = least_squares(series[:, 1:], series[:, 0])
        long_run = long_run_covariance(ols.resid[1:], bandwidth=bandwidth, nobs=sample.nobs - 1)
        status = first_failure(DynamicOLS(leads, lags).fit(sample).status, ols.status)
        return UnitEstimate(ols.coef, dot(ols.root, ols.root.T), long_run.two_sided[0, 0], status)

    series = jax.vmap(net)(samples)
    return jax.vmap(fit)(samples, series - series.mean(0, keepdims=True), bandwidths)


def pooled_estimate(units: UnitEstimate) -> tuple[Array, Array]:
    """The slopes of the summed moments, and their covariance matrix."""
    identity = jnp.eye(units.V.shape[-1], dtype=units.V.dtype)
    Q = jax.vmap(solve_positive, (0, None))(units.V, identity)
    bread = solve_positive(Q.sum(0), identity)
    meat = (units.variance[:, None, None] * Q).sum(0)
    return dot(bread, jax.vmap(dot)(Q, units.beta).sum(0)), dot(bread, dot(meat, bread))


def standardized(beta: Array, cov: Array, R: Array, r: Array) -> Array:
    return solve_lower(cholesky(dot(dot(R, cov), R.T)), (dot(R, beta) - r)[:, None])[:, 0]


def residuals(unit: Unit, beta: Array, model: Model) -> Array:
    sample = unit.sample(model)
    made = unit.x if sample.terms is None else sample.terms.raw().columns(unit.x, unit.nobs)
    return unit.on_dates(net_of(basis_of(sample.d), unit.y - dot(made, beta)))


class ClassicPanelTest(Test, built_in=True):
    """A classic estimator, with a test that takes the units to be independent."""

    estimator: str = "fmols"
    slopes: str = "mean"
    time_dummies: bool | str = False
    bandwidth: Any = None
    leads: int = 2
    lags: int = 2
    std_error: str = "mean"

    traced_numbers = ("bandwidth",)
    _takes = ("powers",)

    def check(self) -> None:
        check_choice("estimator", self.estimator, ("fmols", "dols", "cce"))
        check_choice("slopes", self.slopes, ("mean", "common"))
        check_choice("std_error", self.std_error, ("mean", "t_ratios"))
        if self.slopes == "common":
            warn_ignored(changed({"std_error": self.std_error}, self.defaults()), "when pooled")
        if not self._has_time_effects:
            check_flag("time_dummies", self.time_dummies)
        elif (self.estimator, self.slopes) != ("dols", "common"):
            remedy = "Pass estimator='dols' and slopes='common', or use True"
            raise OptionError("time_dummies", "mark_sul", "is for pooled D-OLS", remedy)
        check_kernel("bartlett", 0 if self.bandwidth is None else self.bandwidth)
        shifts = {"leads": self.leads, "lags": self.lags}
        for name, count in shifts.items():
            check_integer(name, count, 0, MAX_ORDER)
        if self.estimator == "fmols":
            warn_ignored(changed(shifts, self.defaults()), "by estimator='fmols'")

    @classmethod
    def of(cls, estimator: str, slopes: str, time_dummies: bool | str, **others: Any) -> Test:
        if not (isinstance(estimator, str) and estimator == "cce"):
            return cls(estimator, slopes, time_dummies, **others)
        if time_dummies:
            cause = "does not apply to estimator='cce', whose averages take their place"
            raise OptionError("time_dummies", time_dummies, cause, "Drop it")
        warn_ignored(changed(others, cls.defaults()), "by estimator='cce'")
        return CommonCorrelatedEffects(slopes)

    @property
    def _has_time_effects(self) -> bool:
        return isinstance(self.time_dummies, str) and self.time_dummies == "mark_sul"

    def _for_model(self, model: Model) -> Self:
        if self.estimator == "dols":
            DynamicOLS().check_model(model)
        return self

    @property
    def title(self) -> str:
        kind = "Group-mean" if self.slopes == "mean" else "Pooled"
        return f"{kind} panel {ESTIMATORS[self.estimator].title}"

    def _fit_units(self, units: Unit, model: Model) -> tuple[UnitEstimate, UnitEstimate]:
        """As each stands alone, and as it enters the pooled estimate."""
        samples = jax.vmap(lambda unit: unit.sample(model))(units)
        lengths = units.nobs.astype(units.y.dtype)
        if self.bandwidth is None:  # Newey and West's number of lags, rounded, plus one
            bandwidths = jnp.round(4 * (lengths / 100) ** (2 / 9)) + 1
        else:
            bandwidths = jnp.full_like(lengths, self.bandwidth)
        if self.estimator == "fmols":
            return fmols_of_units(samples, bandwidths)
        of_one = partial(dols_of_unit, DynamicOLS(self.leads, self.lags))
        if self._has_time_effects:
            estimates = dols_with_time_effects(samples, bandwidths, self.leads, self.lags)
        else:
            estimates = jax.vmap(of_one)(samples, bandwidths)
        return estimates, estimates

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        y, x = as_panel(problem.y, problem.x)
        R, r = restrictions_of(problem, x)
        N = len(y)
        if self.time_dummies and problem.model.has_powers:
            cause = "would take powers of x less its average, which is another model"
            raise OptionError("time_dummies", True, cause, "Use estimator='cce', or drop it")
        if self.time_dummies:  # a date that some unit lacks becomes NaN, and is left out for all
            share = float(not self._has_time_effects)
            y -= share * y.mean(0, keepdims=True)
            x -= share * x.mean(0, keepdims=True)
        units = jax.vmap(unit_of)(y, x)
        alone, to_pool = self._fit_units(units, problem.model)
        covs = alone.variance[:, None, None] * alone.V
        errors = jnp.sqrt(jax.vmap(diagonal)(covs))

        if self.slopes == "mean":  # Pedroni's t is the sum of the units' t-ratios, over sqrt(N)
            beta = alone.beta.mean(0)
            cov = covs.sum(0) / N**2
            center = beta
            bse = jnp.sqrt(diagonal(cov))
            if self.std_error == "t_ratios":
                precision = (1 / errors).sum(0)
                center = (alone.beta / errors).sum(0) / precision
                bse = N**0.5 / precision
            t_ratios = jax.vmap(standardized, (0, 0, None, None))(alone.beta, covs, R, r)
            statistic = (t_ratios.sum(0) ** 2).sum() / N
            fitted = alone.beta
        else:
            beta, cov = pooled_estimate(to_pool)
            center = beta
            bse = jnp.sqrt(diagonal(cov))
            statistic = wald_form(beta, cov, R, r)
            fitted = jnp.broadcast_to(beta, alone.beta.shape)

        singular = flag(~jnp.isfinite(errors).all(1), Status.SINGULAR_ERRORS)
        statuses = first_failure(alone.status, singular)
        status = finite_status(first_of(statuses), statistic)
        resid = jax.vmap(lambda unit, b: residuals(unit, b, problem.model))(units, fitted)
        beta, bse, center, statistic = nan_unless_ok(status, (beta, bse, center, statistic))
        extras = {
            "bse": bse,
            "center": center,
            "unit_beta": alone.beta,
            "unit_bse": errors,
            "unit_status": statuses,
        }
        return Observed(
            statistic, Coefficients(beta, beta, resid), status, cov, extras=extras
        ), None

    def law(self, problem: Problem, observed: Observed) -> ChiSquare:
        return ChiSquare(problem.n_restrictions)

    def settings(self) -> dict[str, Any]:
        unused = ["leads", "lags"] if self.estimator == "fmols" else []
        unused += ["std_error"] if self.std_error == "mean" else []
        return {name: value for name, value in self.fields().items() if name not in unused}

    def assumptions(self, model: Model) -> dict[str, str]:
        assumed = super().assumptions(model) | {"independent units": ""}
        remedy = INTERVALS[self.std_error]
        return assumed | ({"summed t-ratios": remedy} if self.slopes == "mean" else {})


@jax.jit
def classic_estimate(test: Test, problem: Problem) -> PanelEstimate:
    observed = test.prepare(problem)[0]
    return PanelEstimate(
        beta=observed.fit.beta,
        statistic=observed.statistic,
        pvalue=test.law(problem, observed).pvalue(observed.statistic),
        resid=observed.fit.resid,
        status=observed.status,
        **{name: value for name, value in observed.extras.items() if name in PanelEstimate._fields},
    )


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
    powers: int | Sequence[int] | None = None,
    time_dummies: bool | str = False,
    bandwidth: ArrayLike | None = None,
    leads: int = 2,
    lags: int = 2,
    std_error: str = "mean",
) -> PanelEstimate:
    """Estimate a panel's slopes by a classic method, and test ``R beta = r`` by chi-square values.

    With FM-OLS or D-OLS that test rejects far too often; :func:`panel_test` holds its level.

    Args:
        y, x, R, r, trend, powers: As in :func:`panel_test`. D-OLS takes no powers.
        estimator: ``"fmols"``, ``"dols"``, or ``"cce"`` for common correlated effects.
        slopes: ``"mean"`` averages the units' slopes, and sums their t-ratios over ``sqrt(N)``.
            ``"common"`` pools the units' moments.
        time_dummies: Whether to subtract each date's average from ``y`` and ``x`` first. Only the
            dates that every unit has are then used. ``"mark_sul"`` subtracts them after each
            unit's leads and lags, in pooled D-OLS.
        bandwidth: Of the Bartlett kernel: one more than its number of lags. By default that number
            is ``round(4 (T / 100)^(2/9))``, for each unit's own ``T``.
        leads, lags: Of ``diff(x)``, for D-OLS.
        std_error: Of a group mean: ``"mean"`` is that of the plain mean. ``"t_ratios"`` gives the
            ``center`` and ``bse`` for which ``(center - b) / bse`` is Pedroni's t-ratio.

    Returns:
        The estimate and its test; NaN with a ``status`` if a unit is degenerate.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> core.panel_estimate(ys, xs, R=1.0, r=1.0, estimator="dols").unit_beta.shape
        (4, 1)

    Reference:
        Pedroni (2001) for the group means; Phillips and Moon (1999) for pooled FM-OLS; Mark and
        Sul (2003) for pooled D-OLS; Pesaran (2006) for common correlated effects.
    """
    test = ClassicPanelTest.of(
        estimator,
        slopes,
        time_dummies,
        bandwidth=bandwidth,
        leads=leads,
        lags=lags,
        std_error=std_error,
    )
    problem = Problem(y, x, R, r, model=Model(trend, powers=powers))
    return cast(PanelEstimate, classic_estimate(test._for_model(problem.model), problem))
