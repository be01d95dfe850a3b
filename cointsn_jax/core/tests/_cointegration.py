"""The tests of no cointegration, on the residuals of OLS in levels.

Their critical values come from a table, or from a wild bootstrap that may also search for a break.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..._wording import OptionError, keyword, option
from ..bootstrap import (
    Scheme,
    check_has_draws,
    draw_series,
    inference_of,
    make_sieve,
    order_despite_volatility,
    order_of,
    scheme_or_table,
    scheme_settings,
    status_of,
    uses_null,
    values_of_scheme,
    warn_without_draws,
)
from ..estimators import OLS, VAROrder, fit_imols, fit_ols, var_needs, var_resid
from ..kernels import LAST, Source, draw_paths, make_source, orthogonalize, project_out
from ..limits import MOST_REGRESSORS, MOST_TERMS, residual_probabilities, trend_like
from ..model import (
    Dimensions,
    Model,
    Needs,
    Observed,
    Problem,
    Rule,
    Sample,
    Tabulated,
    changed,
    traceable,
    warn_ignored,
)
from ..numerics import (
    Status,
    Stream,
    argmin,
    as_length,
    basis_of,
    check_flag,
    differences,
    dot,
    extend_basis,
    first_failure,
    flag,
    for_the_draws,
    is_integer,
    join_columns,
    keep_rows,
    map_within_budget,
    net_of,
    running_sums,
)
from ._residual_statistics import (
    ResidualStatistic,
    ResidualTest,
    VarianceRatio,
    as_residual_test,
    residual_law,
    sweep,
)
from ._search import TRIM, SearchResult, candidate_dates, search_needs, search_result
from ._test import Test, posed, register, run_bootstrap, run_by_law

# A search repeats the test at each date of each draw. This much work is ten seconds for one draw.
MOST_WORK_OF_A_SEARCH = 5 * 10**9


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


class Walks(NamedTuple):
    """Unrelated walks that are like the data."""

    data: Problem
    fitted: Any  # the source of [y, x]; or what a scheme's fit returned


def fit_walks(sample: Sample, order: VAROrder) -> tuple[Source, Array]:
    """A VAR of ``diff([y, x])`` net of their drift and seasons, which the draws get back."""
    n = sample.nobs - 1
    changes = differences(jnp.column_stack([sample.y, sample.x]), sample.nobs)
    constant = keep_rows(jnp.ones_like(changes[1:, :1]), 0, n) / jnp.sqrt(n.astype(changes.dtype))
    basis = extend_basis(constant, differences(sample.d, sample.nobs)[1:, min(2, sample.n_trend) :])
    w = net_of(basis, changes[1:])
    sieve = make_sieve(w, n, order, order_despite_volatility)
    shocks, w = (jnp.pad(a, ((1, 0), (0, 0))) for a in (var_resid(w, sieve.coefs), w))
    source = make_source(sieve.coefs, shocks, None, sieve.order)
    return source._replace(forcing=changes - w), sieve.status


def fit_scheme(sample: Sample, scheme: Scheme) -> Any:
    """Without cointegration it is the error's changes that are stationary, so it gets those."""
    changes = jnp.diff(fit_ols(sample).resid, prepend=0).at[0].set(0)
    return scheme.fit(sample, fit_imols(sample)._replace(resid=keep_rows(changes, 0, sample.nobs)))


def residual_statistics(series: Array, sample: Sample, statistic: ResidualTest) -> Array:
    """Of the OLS residuals of ``(T, 1 + m, draws)`` series, in the model of ``sample``."""
    terms = sample.terms
    x = series[:, 1:]
    columns = join_columns(x if terms is None else terms.columns(x, sample.nobs), series[:, :1])
    net = project_out(basis_of(sample.d), columns)[0]
    resid = orthogonalize(net, terms is not None and terms.is_ill_conditioned).parts(LAST)[:, 0]
    return jax.vmap(lambda u: statistic.statistic(u, sample.nobs).value, -1)(resid)


def with_break_at(row: Array, shared: tuple[Array, Problem, ResidualTest]) -> Array:
    series, data, statistic = shared
    broken = data._replace(model=data.model.replace(break_at=row[None]))
    return residual_statistics(series, broken.sample, statistic)


class CointegrationTest(Test, built_in=True):
    method: str
    statistic: ResidualTest
    sieve: VAROrder
    inference: Any  # a name; a scheme; or None, until the model decides
    drift: bool | None
    searches: bool = False

    small_values_reject = True
    _takes = ("deterministic", "powers", "break_at")
    rules = (
        Rule(
            "seems_to_drift",
            0,
            "x seems to drift, so the critical value is that of drifting regressors. If it does "
            "not, pass drift=False to cointegration_test.",
        ),
    )

    @classmethod
    def of(
        cls,
        method: str = "variance_ratio",
        lags: Any = "bic",
        max_lags: int | None = None,
        bandwidth: Any = "andrews",
        drift: bool | None = None,
        inference: str | Scheme | None = None,
        order: Any = "aic",
        max_order: int | None = None,
    ) -> Self:
        statistic = as_residual_test(method, lags=lags, max_lags=max_lags, bandwidth=bandwidth)
        check_flag("drift", drift)
        if inference in (None, "asymptotic", "bootstrap"):
            return cls(method, statistic, VAROrder(order, max_order), inference, drift)
        scheme = scheme_or_table(inference, order, max_order)
        if scheme is not None and uses_null(scheme):
            cause = "imposes a hypothesis on a relation's slopes, and this null has no relation"
            remedy = f"Use {option('inference', 'bootstrap')}, whose draws are wild too"
            raise OptionError("inference", inference, cause, remedy)
        return cls(method, statistic, VAROrder(), scheme, drift)

    @property
    def title(self) -> str:
        name = self.statistic.title
        if self.searches:
            return f"Gregory-Hansen bootstrap test: {name}; small values reject"
        kind = "bootstrap test" if self._is_bootstrap else "test"
        return f"{name} {kind} of no cointegration; small values reject"

    @property
    def null_hypothesis(self) -> str:
        return "{y} is not cointegrated with {x}" + ", with or without a break" * self.searches

    @property
    def _inference(self) -> str:
        if isinstance(self.inference, Scheme):
            return inference_of(self.inference)
        return str(self.inference or "asymptotic")

    @property
    def _searches(self) -> bool:
        return self.searches

    def _searching(self) -> Self:
        return self.replace(searches=True)

    def _for_model(self, model: Model) -> Self:
        has_terms = any(t is not None for t in (model.deterministic, model.powers, model.break_at))
        test = self
        if self.inference is None:
            test = self.replace(inference="bootstrap" if has_terms else "asymptotic")
        if test._is_bootstrap:
            unused = changed({"drift": self.drift}, {"drift": None})
            warn_ignored(unused, "by the bootstrap, which draws it")
            return test
        if has_terms:
            cause = "has no table for deterministic columns, powers or breaks"
            remedy = f"Use {option('inference', 'bootstrap')}"
            raise OptionError("inference", "asymptotic", cause, remedy)
        warn_without_draws(changed(self.sieve.fields(), VAROrder.defaults()))
        return test

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        if self._is_bootstrap:
            return self._prepare_bootstrap(problem)
        sample = problem.sample
        m = sample.x.shape[1]
        p = sample.n_trend
        if not 1 <= m <= MOST_REGRESSORS or p > MOST_TERMS:
            raise ValueError(
                f"The table ends at {MOST_REGRESSORS} regressors and a cubic trend. Use a smaller "
                "model."
            )
        if self.drift and p == 0:
            raise ValueError("drift=True needs a constant, but trend='n' has none. Use trend='c'.")
        fit, unexplained = sweep(sample)
        statistic = self.statistic.statistic(fit.resid, sample.nobs)
        seems_to_drift = jnp.asarray(self.drift is None and p == 1) & (unexplained < trend_like(m))
        drifts = seems_to_drift | (p == 1 and bool(self.drift))
        T = sample.nobs.astype(fit.resid.dtype)
        extras = {
            "quantiles": residual_law(self.statistic.variant(statistic), m, p, T, drifts),
            "drift": drifts,
            "seems_to_drift": seems_to_drift,
        }
        details = self._details(statistic)
        return Observed(statistic.value, fit, fit.status, None, details, extras), None

    def law(self, problem: Problem, observed: Observed) -> Tabulated:
        in_logs = isinstance(self.statistic, VarianceRatio)
        return Tabulated(residual_probabilities(), observed.extras["quantiles"], in_logs)

    def _details(self, statistic: ResidualStatistic) -> dict[str, Any]:
        chosen = {"lags": statistic.lags, "bandwidth": statistic.bandwidth}
        return {name: value for name, value in chosen.items() if name in self.statistic.fields()}

    def _at_each_date(self, series: Array, data: Problem) -> Array:
        """``(dates, draws)``; one row without a search."""
        if not self.searches:
            return residual_statistics(series, data.sample, self.statistic)[None]
        T, k, n_draws = series.shape
        dates = candidate_dates(T, as_length(data.nobs, T))
        n_columns = 1 + len(data.model.list_terms(k - 1))
        # The regression's columns are freed before the residuals' lags are stacked.
        values = n_draws * T * max(6 * n_columns, 2 * (self.statistic.most_lags(T) + 3))
        return map_within_budget(with_break_at, dates, (series, data, self.statistic), values)

    def _prepare_bootstrap(self, problem: Problem) -> tuple[Observed, Walks]:
        known = problem.model.without_breaks() if self.searches else problem.model
        sample = for_the_draws(problem._replace(model=known).sample)
        data = Problem(sample.y, sample.x, None, None, sample.nobs, for_the_draws(problem.model))
        if isinstance(self.inference, Scheme):
            fitted = fit_scheme(sample, self.inference)
            status = status_of(fitted)
        else:
            fitted, status = fit_walks(sample, self.sieve)
        series = jnp.column_stack([sample.y, sample.x])[..., None]
        path = for_the_draws(self)._at_each_date(series, data)[:, 0]

        details = {"order": order_of(fitted)}
        dates = jnp.zeros(1, jnp.int32)
        if self.searches:
            dates = candidate_dates(len(sample.y), sample.nobs)
            details["break_at"] = dates[argmin(path)]
            problem = problem._replace(
                model=problem.model.replace(break_at=details["break_at"][None])
            )
        sample = problem.sample
        fit = fit_ols(sample)
        statistic = self.statistic.statistic(fit.resid, sample.nobs)
        if sample.terms is not None:
            params = dot(sample.terms.to_raw(sample.d.shape[1]), fit.params)
            fit = fit._replace(params=params, beta=params[sample.d.shape[1] :])
        is_bad = ~jnp.isfinite(statistic.value) | ~jnp.isfinite(path).all()
        status = first_failure(fit.status, status, flag(is_bad, Status.BAD_VALUE))
        details |= self._details(statistic)
        extras = {"dates": dates, "path": path}
        return Observed(statistic.value, fit, status, None, details, extras), Walks(data, fitted)

    def _draw_many(self, null: Walks, stream: Stream) -> Array:
        sample = null.data.sample
        if isinstance(self.inference, Scheme):
            changes, x = draw_series(self.inference, null.fitted, sample, stream)
            y = keep_rows(running_sums(changes), 0, sample.nobs)
            series = join_columns(y[:, None], x)
        else:
            T = len(sample.y)
            series = draw_paths(null.fitted, stream, T, sample.nobs, burn_in=0, summed=True)
        return self._at_each_date(series, null.data).min(0)

    def _values_per_draw(self, null: Walks) -> int:
        T, m = np.shape(null.data.x)
        values: int = T * (6 * len(null.data.model.list_terms(m)) + 40)
        return values + values_of_scheme(self.inference, null.fitted)

    def _work(self, problem: Problem) -> int:
        return self._work_of(np.shape(problem.y)[0])

    def _work_of(self, T: int) -> int:
        at_one_date: int = T * (200 + self.statistic.most_lags(T) ** 2) // 8
        return at_one_date * (T * (100 - 2 * TRIM) // 100 if self.searches else 1)

    def settings(self) -> dict[str, Any]:
        settings = {"method": self.method} | self.statistic.fields()
        if is_integer(settings.get("lags")):
            del settings["max_lags"]
        if isinstance(self.inference, Scheme):
            return settings | scheme_settings(self.inference)
        return settings | (self.sieve.fields() if self._is_bootstrap else {"drift": self.drift})

    def _settled(self, observed: Any) -> dict[str, Any]:
        return {} if self._is_bootstrap else {"drift": bool(observed.extras["drift"])}

    def assumptions(self, model: Model) -> dict[str, str]:
        assumed = super().assumptions(model)
        if not self._is_bootstrap:
            assumed["constant volatility"] = "Use {inference=bootstrap}."
        return assumed

    def _needs(self, size: Dimensions, model: Model) -> Iterator[Needs]:
        yield Needs(self.statistic.fewest_rows(size.m, size.p), "this test")
        if self.searches:
            yield search_needs(size, model)
            if self._work_of(size.T) > MOST_WORK_OF_A_SEARCH:
                raise ValueError(
                    f"A search for a break in {size.T:,} rows would take ten seconds or more for "
                    "each draw. Thin the sample, use fewer lags, or pass the date as "
                    f"{keyword('break_at')}."
                )
        if isinstance(self.inference, Scheme):
            yield from self.inference._needs(size)
        elif self._is_bootstrap:
            yield var_needs(self.sieve, size, in_levels=False)


register("cointegration", CointegrationTest.of)
register("engle_granger", partial(CointegrationTest.of, "engle_granger"))
register("phillips_ouliaris", partial(CointegrationTest.of, "phillips_ouliaris"))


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
    test = CointegrationTest.of(method, lags, max_lags, bandwidth, drift, "asymptotic")
    outcome = run_by_law(test, Problem(y, x, nobs=nobs, model=Model(trend)), alpha)
    zero = np.int32(0)
    return CointegrationResult(
        statistic=outcome.statistic,
        pvalue=outcome.pvalue,
        critical_value=outcome.critical_value,
        reject=outcome.reject,
        lags=jnp.asarray(outcome.details.get("lags", zero)),
        bandwidth=jnp.asarray(outcome.details.get("bandwidth", zero), outcome.statistic.dtype),
        drift=outcome.extras["drift"],
        quantiles=outcome.extras["quantiles"],
        fit=outcome.fit,
        status=outcome.status,
    )


@traceable()
def cointegration_bootstrap_test(
    key: Array,
    y: ArrayLike,
    x: ArrayLike,
    *,
    method: str = "variance_ratio",
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    powers: int | Sequence[int] | None = None,
    break_at: ArrayLike | Sequence[int] | str | None = None,
    break_in: Sequence[int | str] | None = None,
    lags: str | ArrayLike = "bic",
    max_lags: int | None = None,
    bandwidth: str | ArrayLike = "andrews",
    inference: str | Scheme = "bootstrap",
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: ArrayLike = 0.05,
    nobs: ArrayLike | None = None,
    chunk_size: int | None = None,
    differentiable: bool = False,
) -> SearchResult:
    """Test the null of no cointegration by a wild bootstrap. Small values reject.

    A VAR is fitted to ``diff([y, x])``. Its shocks keep their dates and get random signs, and
    the drift is put back, so the draws are walks with the data's volatility and no relation.

    Args:
        method, lags, max_lags, bandwidth: The statistic, as in :func:`cointegration_test`.
        break_at: The first rows of new regimes; or ``"unknown"``, for the smallest statistic over
            the middle 70% of the rows.
        inference: ``"bootstrap"``; or a :class:`Scheme`, which is fitted to the changes of the OLS
            residuals. Its draws of the error are summed, so that they have a unit root.

    Returns:
        The test, with the OLS ``fit`` at the likeliest date.

    Example:
        >>> test = core.cointegration_bootstrap_test(jax.random.key(0), y, x, n_boot=19)
        >>> bool(test.reject)
        False

    Reference:
        The search is that of Gregory and Hansen (1996). The bootstrap is ours, and rests on
        simulation.
    """
    check_has_draws(inference)
    test, problem = posed(
        CointegrationTest.of(method, lags, max_lags, bandwidth, None, inference, order, max_order),
        Problem(y, x, nobs=nobs),
        trend,
        deterministic=deterministic,
        powers=powers,
        break_at=break_at,
        break_in=break_in,
    )
    return search_result(
        run_bootstrap(test, problem, key, n_boot, alpha, chunk_size, differentiable=differentiable)
    )
