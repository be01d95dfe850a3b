"""Johansen's tests of the number of cointegrating relations."""

from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import gammaincc
from jax.typing import ArrayLike

from ..bootstrap import Stages, balanced, conclude, largest_root, run_stages
from ..estimators import VECM, VECMSettings, canonical, make_vecm
from ..kernels import Source, draw_paths, make_source
from ..limits import packaged
from ..model import Model, Problem, traceable
from ..numerics import (
    Status,
    Stream,
    as_floats,
    demean,
    dot,
    eigh,
    first_failure,
    flag,
    keep_rows,
    least_squares,
    namespace,
    nan_unless_ok,
    row_numbers,
    solve_upper,
    var_response,
)
from ._stability import SPECIFICATION_TABLE

Settings = tuple[Model, VECMSettings]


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


def observe(problem: Problem, settings: Settings) -> tuple[RankTest, VECM, Array]:
    """The test without its p-values."""
    sample = settings[0].sample(problem.y, problem.x, problem.nobs)
    vecm, series, status = make_vecm(sample, settings[1])
    status = first_failure(status, flag(canonical(vecm, series).singular, Status.COLLINEAR))
    (trace, each), eigenvalues = nan_unless_ok(status, rank_statistics(vecm, series))
    explosive = jnp.zeros(len(trace), bool)
    test = RankTest(trace, trace, each, each, eigenvalues, status, vecm.order, explosive, status)
    return test, vecm, series


def with_pvalues(test: RankTest, pvalues: Any, alpha: ArrayLike) -> RankTest:
    xp = namespace(pvalues, alpha)
    level = xp.asarray(alpha, pvalues.dtype)
    status = first_failure(test.status, flag(~((level > 0) & (level < 1)), Status.BAD_VALUE))
    trace, each = nan_unless_ok(status, pvalues)
    rank = xp.cumprod((trace <= level).astype(xp.int32)).sum(dtype=xp.int32)
    return test._replace(trace_pvalue=trace, max_eigenvalue_pvalue=each, rank=rank, status=status)


@jax.jit
def tabulated_rank_test(problem: Problem, settings: Settings, alpha: ArrayLike) -> RankTest:
    """A gamma law with the limit's mean and variance stands for each, as in Doornik (1998)."""
    test, _, series = observe(problem, settings)
    table, k = packaged(SPECIFICATION_TABLE)["rank"], series.shape[1]
    p, is_free = settings[0].sample(series[:, 0], series[:, 1:]).n_trend, bool(settings[1].drift)
    if k > table.shape[-1] or p >= len(table):
        raise ValueError(
            f"The table ends at {table.shape[-1]} series and a quadratic trend. Use the bootstrap."
        )
    mean, variance = jnp.asarray(table[p, int(is_free), ..., k - 1 :: -1], series.dtype)
    statistics = jnp.stack([test.trace, test.max_eigenvalue])
    return with_pvalues(test, gammaincc(mean**2 / variance, statistics * mean / variance), alpha)


def fit_at_rank(vecm: VECM, series: Array, rank: Array) -> tuple[AtRank, Array]:
    """Every parameter at that rank, as a VAR in levels; and whether it is explosive."""
    (short_run, levels, changes), problem = vecm.columns(series), canonical(vecm, series)
    k, n_short = series.shape[1], short_run.shape[1]
    vectors = eigh(dot(problem.loadings, problem.loadings.T))[1][:, ::-1][:, :k]
    relations, is_used = solve_upper(problem.root, vectors), row_numbers(k) < rank
    regressors = jnp.hstack([short_run, dot(levels, relations)])
    active = jnp.append(vecm.active(n_short, k), is_used)
    coef = jnp.stack([least_squares(regressors, target, active).coef for target in changes.T])
    resid = changes - dot(regressors, coef.T)

    # With G_0 = -(I + Pi) and the lagged differences' G_j, the lags in levels have G_j - G_{j-1}.
    first = -jnp.eye(k, dtype=coef.dtype) - dot(coef[:, n_short:], relations[:k].T)
    lags = coef[:, vecm.free.shape[1] : n_short].reshape(k, -1, k).swapaxes(0, 1)
    coefs = jnp.diff(jnp.concatenate([first[None], lags, 0 * first[None]]), axis=0)
    centred = jnp.roll(
        demean(jnp.roll(resid, -vecm.order, 0), vecm.nobs - vecm.order), vecm.order, 0
    )
    rest = keep_rows(series - var_response(coefs, resid), 0, vecm.nobs)
    explosive = largest_root(balanced(coefs, resid)) > 1.001  # its unit roots are rounded
    return AtRank(make_source(coefs, centred, None, vecm.order), rest), explosive


def prepare(problem: Problem, settings: Settings) -> tuple[RankTest, tuple[VECM, AtRank]]:
    test, vecm, series = observe(problem, settings)
    vecm, series = lax.stop_gradient((vecm, series))
    models, explosive = lax.map(
        lambda r: fit_at_rank(vecm, series, r), row_numbers(len(test.trace))
    )
    return test._replace(explosive=explosive), (vecm, models)


def draw(null: tuple[VECM, AtRank], stream: Stream, settings: Settings) -> Array:
    """``(2, k, draws)``: the statistics of each rank, in samples that have it."""
    vecm, models = null

    def at_rank(item: tuple[Array, AtRank]) -> Array:
        rank, (source, rest) = item
        series = rest[..., None] + draw_paths(source, stream, len(rest), vecm.nobs, burn_in=0)
        return jax.vmap(lambda one: rank_statistics(vecm, one)[0][:, rank], -1, -1)(series)

    return cast(Array, lax.map(at_rank, (row_numbers(len(models.rest)), models)).swapaxes(0, 1))


def with_draws(test: RankTest, draws: Array, alpha: ArrayLike) -> RankTest:
    xp = namespace(draws, alpha)
    found = conclude(xp.stack([test.trace, test.max_eigenvalue]), test.status, draws, 0.5)
    return with_pvalues(test._replace(status=found.status.max()), found.pvalue, alpha)


def values_per_draw(null: tuple[VECM, AtRank], settings: Settings) -> int:
    _, T, k = null[1].rest.shape
    return 4 * T * k * (null[0].capacity + 2)


RANK_STAGES = Stages(prepare, draw, with_draws, values_per_draw)


def as_problem(data: ArrayLike, nobs: ArrayLike | None) -> Problem:
    (series,) = as_floats(data)
    if series.ndim != 2 or series.shape[1] < 2:
        raise ValueError(f"data has shape {series.shape}. Pass (T, k), with two series or more.")
    return Problem(series[:, 0], series[:, 1:], 0.0, 0.0, nobs)


@traceable()
def rank_test(
    data: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    drift: bool = False,
    order: str | int = "aic",
    max_order: int | None = None,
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

    Returns:
        The tests of every rank.

    Example:
        >>> int(core.rank_test(jnp.column_stack([y, x]), order=4).rank)
        1

    Reference:
        Johansen (1995), with the gamma approximation of Doornik (1998).
    """
    settings = Model(trend, deterministic), VECMSettings(order, max_order, drift)
    return cast(RankTest, tabulated_rank_test(as_problem(data, nobs), settings, alpha))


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
    settings = Model(trend, deterministic), VECMSettings(order, max_order, drift)
    problem = as_problem(data, nobs)
    return cast(
        RankTest, run_stages(RANK_STAGES, key, problem, settings, n_boot, alpha, chunk_size)
    )
