"""Johansen's tests of the number of cointegrating relations."""

from functools import partial
from typing import Any, NamedTuple, Self, cast

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..bootstrap import Outcome, balanced, conclude, decide_by_draws, decide_by_law, largest_root
from ..estimators import (
    VECM,
    OnVECM,
    VECMSettings,
    canonical,
    check_vecm_inference,
    fit_vecm,
    make_vecm,
    net_factor,
)
from ..kernels import Source, draw_paths, make_source
from ..limits import SPECIFICATION_TABLE, packaged
from ..model import Gamma, Model, Observed, Problem, Rule, traceable, trend_terms, warn_ignored
from ..numerics import (
    Status,
    Stream,
    as_floats,
    check_choice,
    demean,
    dot,
    eigh,
    first_failure,
    flag,
    for_the_draws,
    keep_rows,
    namespace,
    nan_unless_ok,
    on_accelerator,
    row_numbers,
    solve_upper,
    var_response,
)
from ._test import Test, register, run_bootstrap

LARGEST_SIZE = 0.10  # of the table at a level of 0.05, without a warning


class RankTest(NamedTuple):
    """Tests of the ranks ``r = 0, ..., k - 1`` of ``k`` series.

    Attributes:
        trace, trace_pvalue: ``(k,)``: of rank ``r`` against rank ``k``.
        max_eigenvalue, max_eigenvalue_pvalue: ``(k,)``: of rank ``r`` against rank ``r + 1``.
        eigenvalues: ``(k,)``: the squared canonical correlations, largest first.
        rank: The first that the trace test does not reject; ``k`` if it rejects all.
        order: Lags in levels.
        explosive: ``(k,)``: whether the bootstrap drew from an explosive model of that rank.
        status: The code of a :class:`Status`.

    Example:
        >>> core.rank_test(jnp.column_stack([y, x]), order=4).trace.shape
        (2,)
    """

    trace: Array
    trace_pvalue: Array
    max_eigenvalue: Array
    max_eigenvalue_pvalue: Array
    eigenvalues: Array
    rank: Array
    order: Array
    explosive: Array
    status: Array


class AtRank(NamedTuple):
    """The model of one rank: a draw is ``rest`` plus the response of ``source``."""

    source: Source
    rest: Array


def rank_statistics(vecm: VECM, series: Array) -> tuple[Array, Array]:
    """``(2, k)``: the trace and the maximum-eigenvalue statistics. Also the eigenvalues."""
    loadings = canonical(vecm, series).loadings
    eigenvalues = eigh(dot(loadings.T, loadings))[0][::-1]
    each = -(vecm.nobs - vecm.order).astype(series.dtype) * jnp.log1p(-eigenvalues)
    return jnp.stack([lax.cumsum(each, reverse=True), each]), eigenvalues


def fit_at_rank(vecm: VECM, series: Array, rank: Array) -> tuple[AtRank, Array]:
    """Every parameter at that rank, as a VAR in levels; and whether it is explosive."""
    k = series.shape[1]
    eigenproblem = canonical(vecm, series)
    vectors = eigh(dot(eigenproblem.loadings, eigenproblem.loadings.T))[1][:, ::-1][:, :k]
    relations = solve_upper(eigenproblem.root, vectors)
    coefs, _, resid = fit_vecm(vecm, series, relations, row_numbers(k) < rank)
    centred = demean(jnp.roll(resid, -vecm.order, 0), vecm.nobs - vecm.order)
    shocks = jnp.roll(centred, vecm.order, 0)
    rest = keep_rows(series - var_response(coefs, resid), 0, vecm.nobs)
    explosive = largest_root(balanced(coefs, resid)) > 1.001  # its unit roots are rounded
    return AtRank(make_source(coefs, shocks, None, vecm.order), rest), explosive


def every_rank(observed: Observed, pvalues: Any, alpha: ArrayLike) -> RankTest:
    """From the ``(..., 2, k)`` p-values of the trace and the maximum-eigenvalue statistics."""
    xp = namespace(pvalues, alpha)
    level = xp.asarray(alpha, pvalues.dtype)
    status = first_failure(observed.status, flag(~((level > 0) & (level < 1)), Status.BAD_VALUE))
    pvalues = nan_unless_ok(xp.asarray(status)[..., None, None], pvalues)
    is_rejected = (pvalues[..., 0, :] <= level).astype(xp.int32)
    statistics = observed.extras["statistics"]
    return RankTest(
        trace=statistics[..., 0, :],
        trace_pvalue=pvalues[..., 0, :],
        max_eigenvalue=statistics[..., 1, :],
        max_eigenvalue_pvalue=pvalues[..., 1, :],
        eigenvalues=observed.extras["eigenvalues"],
        rank=xp.cumprod(is_rejected, axis=-1).sum(-1, dtype=xp.int32),
        order=observed.details["order"],
        explosive=observed.extras["explosive"],
        status=status,
    )


def with_ranks(outcome: Outcome, ranks: RankTest) -> Outcome:
    details = {**outcome.details, "rank": ranks.rank}
    extras = {"ranks": ranks, "is_full_rank": ranks.rank == ranks.trace.shape[-1]}
    return outcome._replace(details=details, extras={**outcome.extras, **extras})


class TraceTests(OnVECM, Test, built_in=True):
    """As one test, it is the trace test of rank zero. Its details have the rank that all point
    to."""

    inference: str = "asymptotic"
    correction: str | None = None

    null_hypothesis = "{y} and {x} have no cointegrating relation"
    _can_stop_early = False
    _is_differentiable = False
    rules = (
        Rule(
            "explosive",
            0,
            "The model is explosive at rank {columns}, so the p-values there are unreliable. Try "
            "another order.",
            warns=True,
        ),
        Rule(
            "table_size",
            LARGEST_SIZE,
            "The sample is short for so many series and lags, so the table finds relations that "
            "are not there: at a level of 5%, perhaps 10% of the time or far more. Use "
            "{inference=bootstrap}, or {correction=reinsel_ahn}.",
            warns=True,
        ),
        Rule(
            "is_full_rank",
            0,
            "The rank is full, which says that every series is stationary by itself. That is no "
            "cointegration. See {variance_ratio_test()}.",
        ),
    )

    @classmethod
    def of(
        cls,
        drift: bool = False,
        order: Any = "aic",
        max_order: int | None = None,
        inference: str = "asymptotic",
        correction: str | None = None,
    ) -> Self:
        check_vecm_inference(inference)
        if correction is not None:
            check_choice("correction", correction, ("reinsel_ahn",))
            if inference == "bootstrap":
                warn_ignored({"correction": correction}, "by the bootstrap, which needs none")
                correction = None
        return cls(VECMSettings(order, max_order, drift), inference, correction)

    def settings(self) -> dict[str, Any]:
        return super().settings() | ({"correction": self.correction} if self.correction else {})

    @property
    def title(self) -> str:
        return f"Johansen's rank tests, with {self.inference} p-values"

    @property
    def _inference(self) -> str:
        return self.inference

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        vecm, series, status = make_vecm(problem.sample, self.vecm)
        status = first_failure(status, flag(canonical(vecm, series).singular, Status.COLLINEAR))
        statistics, eigenvalues = nan_unless_ok(status, rank_statistics(vecm, series))
        ranks = row_numbers(series.shape[1])
        # Reinsel and Ahn (1992) count only the rows that the lags' coefficients leave.
        n = (vecm.nobs - vecm.order).astype(series.dtype)
        share_left = jnp.maximum(1 - len(ranks) * vecm.order.astype(n.dtype) / n, 0)
        if self.correction:
            statistics *= share_left
        null = None
        explosive = jnp.zeros(len(ranks), bool)
        if self._is_bootstrap:
            fixed_vecm, fixed_series = for_the_draws((vecm, series))
            models, explosive = lax.map(partial(fit_at_rank, fixed_vecm, fixed_series), ranks)
            null = fixed_vecm, models
        extras = {"statistics": statistics, "eigenvalues": eigenvalues, "explosive": explosive}
        extras |= {"share_left": share_left, "factor": net_factor(vecm, series)[0]}
        return Observed(statistics[0, 0], None, status, None, {"order": vecm.order}, extras), null

    def law(self, problem: Problem, observed: Observed) -> Gamma:
        """For each statistic, a gamma law with its limit's mean and variance (Doornik 1998)."""
        table = packaged(SPECIFICATION_TABLE)["rank"]
        k = problem.n_regressors + 1
        p = trend_terms(problem.model.trend)
        if k > table.shape[-1] or p >= len(table):
            raise ValueError(
                f"The table ends at {table.shape[-1]} series and a quadratic trend. Use the "
                "bootstrap."
            )
        moments = table[p, int(bool(self.vecm.drift)), ..., k - 1 :: -1]
        mean, variance = moments.astype(observed.statistic.dtype)
        return Gamma(mean**2 / variance, variance / mean)

    def _look_up(self, observed: Observed, law: Gamma, alpha: Any) -> Outcome:
        of_rank_zero = Gamma(law.shape[0, 0], law.scale[0, 0])
        outcome = decide_by_law(observed, of_rank_zero, alpha)
        if not self.correction:  # the size that the table has if the correction is right
            share_left = observed.extras["share_left"]
            level = namespace(share_left).asarray(0.05, share_left.dtype)
            size = of_rank_zero.pvalue(share_left * of_rank_zero.critical_value(level))
            outcome = outcome._replace(extras={**outcome.extras, "table_size": size})
        pvalues = law.pvalue(observed.extras["statistics"])
        return with_ranks(outcome, every_rank(observed, pvalues, alpha))

    def _draw_many(self, null: tuple[VECM, AtRank], stream: Stream) -> Array:
        """``(2, k, draws)``: the statistics of each rank, in samples that have it."""
        vecm, models = null

        def at_rank(item: tuple[Array, AtRank]) -> Array:
            rank, (source, rest) = item
            series = rest[..., None] + draw_paths(source, stream, len(rest), vecm.nobs, burn_in=0)
            return jax.vmap(lambda one: rank_statistics(vecm, one)[0][:, rank], -1, -1)(series)

        # A CPU takes the ranks in turn. On an accelerator, that would multiply the launches.
        items = row_numbers(len(models.rest)), models
        draws = jax.vmap(at_rank)(items) if on_accelerator() else lax.map(at_rank, items)
        return cast(Array, draws.swapaxes(0, 1))

    def decide(self, observed: Observed, draws: Any, alpha: ArrayLike) -> Outcome:
        status = observed.status[..., None, None]
        each = conclude(observed.extras["statistics"], status, draws, 0.5)
        observed = observed._replace(status=each.status.max((-2, -1)))
        outcome = decide_by_draws(observed, draws[..., 0, 0], alpha)
        return with_ranks(outcome, every_rank(observed, each.pvalue, alpha))

    def _values_per_draw(self, null: tuple[VECM, AtRank]) -> int:
        _, T, k = null[1].rest.shape
        return 4 * T * k * (null[0].capacity + 2) * (k if on_accelerator() else 1)

    def _work(self, problem: Problem) -> int:
        return super()._work(problem) * 20 * (problem.n_regressors + 1)

    def assumptions(self, model: Model) -> dict[str, str]:
        assumed = super().assumptions(model)
        del assumed["integrated regressors"]
        if not self._is_bootstrap:
            remedy = "Use {inference=bootstrap}."
            assumed |= {"constant volatility": remedy, "seasonal columns": remedy}
        return assumed


register("rank", TraceTests.of)


def as_problem(data: ArrayLike, nobs: ArrayLike | None, model: Model) -> Problem:
    """The first series stands as ``y``, and the others as ``x``."""
    (series,) = as_floats(data)
    if series.ndim != 2 or series.shape[1] < 2:
        raise ValueError(f"data has shape {series.shape}. Pass (T, k), with two series or more.")
    return Problem(series[:, 0], series[:, 1:], nobs=nobs, model=model)


@jax.jit
def ranks_by_table(test: TraceTests, problem: Problem, alpha: ArrayLike) -> RankTest:
    observed = test.prepare(problem)[0]
    pvalues = test.law(problem, observed).pvalue(observed.extras["statistics"])
    return every_rank(observed, pvalues, alpha)


@traceable()
def rank_test(
    data: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    drift: bool = False,
    order: str | int = "aic",
    max_order: int | None = None,
    correction: str | None = None,
    alpha: ArrayLike = 0.05,
    nobs: ArrayLike | None = None,
) -> RankTest:
    """Test the cointegrating rank, with simulated asymptotic p-values.

    With ``n = T - order`` and the squared canonical correlations ``l_1 > ... > l_k``, the trace of
    rank ``r`` is ``-n sum_{i>r} log(1 - l_i)``. The maximum-eigenvalue statistic is its first term.

    Args:
        data: ``(T, k)`` series, at most 12.
        trend, deterministic, drift, order: As in :func:`johansen`. The p-values allow for centred
            seasonal dummies, and not for other columns.
        correction: ``"reinsel_ahn"`` multiplies the statistics by ``(n - k order) / n``, which
            holds the level better in a short sample.

    Returns:
        The tests of every rank.

    Example:
        >>> int(core.rank_test(jnp.column_stack([y, x]), order=4).rank)
        1

    Reference:
        Johansen (1995), with the gamma approximation of Doornik (1998).
    """
    problem = as_problem(data, nobs, Model(trend, deterministic))
    return cast(
        RankTest,
        ranks_by_table(
            TraceTests.of(drift, order, max_order, correction=correction), problem, alpha
        ),
    )


@traceable()
def rank_bootstrap_test(
    key: Array,
    data: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    drift: bool = False,
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: ArrayLike = 0.05,
    nobs: ArrayLike | None = None,
    chunk_size: int | None = None,
) -> RankTest:
    """:func:`rank_test` with p-values from a wild bootstrap.

    For each rank, every parameter is fitted at that rank. The series are rebuilt from their first
    rows, with the centred residuals times random signs.

    Args:
        data: ``(T, k)`` series.
        trend, deterministic, drift, order: As in :func:`johansen`.

    Returns:
        The tests of every rank.

    Example:
        >>> series = jnp.column_stack([y, x])
        >>> core.rank_bootstrap_test(jax.random.key(0), series, order=4, n_boot=19).explosive
        Array([False, False], dtype=bool)

    Reference:
        Cavaliere, Rahbek and Taylor (2012).
    """
    test = TraceTests.of(drift, order, max_order, "bootstrap")
    problem = as_problem(data, nobs, Model(trend, deterministic))
    outcome = run_bootstrap(test, problem, key, n_boot, alpha, chunk_size)
    return cast(RankTest, outcome.extras["ranks"])
