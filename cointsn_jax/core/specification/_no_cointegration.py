"""One wild bootstrap for every test of no cointegration, with or without a search for a break."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..bootstrap import Stages, make_sieve, order_despite_volatility, run_stages, var_resid
from ..estimators import VAROrder, fit_ols
from ..kernels import LAST, Source, draw_paths, make_source, net_of, orthogonalize
from ..model import Model, Problem, Sample, traceable
from ..numerics import (
    Status,
    Stream,
    argmin,
    differences,
    dot,
    extend_basis,
    first_failure,
    flag,
    join_columns,
    keep_rows,
    qr,
)
from ..pretests import ResidualTest, as_residual_test
from ._dates import SearchResult, candidate_dates, decide


class NoCointegration(NamedTuple):
    model: Model  # in a search, its one break stands for each date in turn
    test: ResidualTest
    sieve: VAROrder
    search: tuple[()] | None = None  # a tuple if the date is unknown: static, as it has no leaves

    @classmethod
    def of(cls, model: dict[str, Any], test: ResidualTest, sieve: VAROrder) -> "NoCointegration":
        if isinstance(model["break_at"], str) and model["break_at"] == "unknown":
            model["break_at"] = jnp.ones(1, jnp.int32)
            return cls(Model(**model), test, sieve, ())
        return cls(Model(**model), test, sieve)


class Walks(NamedTuple):
    """Unrelated walks that are like the data."""

    source: Source  # of [y, x]
    y: Array
    x: Array
    nobs: Array


def statistics(series: Array, sample: Sample, test: ResidualTest) -> Array:
    """Of the OLS residuals of ``(T, 1 + m, draws)`` series, in the model of ``sample``."""
    terms, x = sample.terms, series[:, 1:]
    columns = join_columns(x if terms is None else terms.columns(x, sample.nobs), series[:, :1])
    net = net_of(qr(sample.d)[0] if sample.d.size else sample.d, columns)[0]
    resid = orthogonalize(net, terms is not None and terms.is_ill_conditioned).parts(LAST)[:, 0]
    return jax.vmap(lambda u: test.statistic(u, sample.nobs).value, -1)(resid)


def at_each_date(series: Array, data: Walks, method: NoCointegration) -> Array:
    """``(dates, draws)``; one row without a search."""

    def at(model: Model) -> Array:
        return statistics(series, model.sample(data.y, data.x, data.nobs), method.test)

    if method.search is None:
        return at(method.model)[None]
    dates = candidate_dates(len(series), data.nobs)
    return cast(Array, lax.map(lambda row: at(method.model.replace(break_at=row[None])), dates))


def fit_walks(sample: Sample, order: VAROrder) -> tuple[Walks, Array]:
    """A VAR of ``diff([y, x])`` net of their drift and seasons, which the draws get back."""
    n, changes = sample.nobs - 1, differences(jnp.column_stack([sample.y, sample.x]), sample.nobs)
    constant = keep_rows(jnp.ones_like(changes[1:, :1]), 0, n) / jnp.sqrt(n.astype(changes.dtype))
    basis = extend_basis(constant, differences(sample.d, sample.nobs)[1:, min(2, sample.n_trend) :])
    w = changes[1:] - dot(basis, dot(basis.T, changes[1:]))
    sieve = make_sieve(w, n, order, order_despite_volatility)
    shocks, w = (jnp.pad(a, ((1, 0), (0, 0))) for a in (var_resid(w, sieve.coefs), w))
    source = make_source(sieve.coefs, shocks, None, sieve.order)._replace(forcing=changes - w)
    return Walks(source, sample.y, sample.x, sample.nobs), sieve.status


def prepare(problem: Problem, method: NoCointegration) -> tuple[dict[str, Any], Walks]:
    model, known = method.model, method.model
    if method.search is not None:
        known = model.replace(break_at=None, break_in=None)
    sample = known.sample(problem.y, problem.x, problem.nobs)
    walks, status = fit_walks(lax.stop_gradient(sample), method.sieve)
    series = jnp.column_stack([walks.y, walks.x])[..., None]
    path = at_each_date(series, walks, lax.stop_gradient(method))[:, 0]
    dates = jnp.zeros(1, jnp.int32)
    if method.search is not None:
        dates = candidate_dates(len(sample.y), sample.nobs)
        model = model.replace(break_at=dates[argmin(path)][None])
    sample = model.sample(problem.y, problem.x, problem.nobs)
    fit = fit_ols(sample)
    found = method.test.statistic(fit.resid, sample.nobs)
    if sample.terms is not None:
        params = dot(sample.terms.to_raw(sample.d.shape[1]), fit.params)
        fit = fit._replace(params=params, beta=params[sample.d.shape[1] :])
    is_bad = ~jnp.isfinite(found.value) | ~jnp.isfinite(path).all()
    return {
        "statistic": found.value,
        "break_at": dates[argmin(path)],
        "dates": dates,
        "path": path,
        "fit": fit,
        "lags": found.lags,
        "bandwidth": found.bandwidth,
        "order": walks.source.order,
        "status": first_failure(fit.status, status, flag(is_bad, Status.BAD_VALUE)),
    }, walks


def draw(walks: Walks, stream: Stream, method: NoCointegration) -> Array:
    series = draw_paths(walks.source, stream, len(walks.y), walks.nobs, burn_in=0, summed=True)
    return at_each_date(series, walks, method).min(0)


def values_per_draw(walks: Walks, method: NoCointegration) -> int:
    T, m = walks.x.shape
    return T * (6 * len(method.model.list_terms(m)) + 40)


NO_COINTEGRATION_STAGES = Stages(prepare, draw, partial(decide, sign=-1), values_per_draw)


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
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: ArrayLike = 0.05,
    nobs: ArrayLike | None = None,
    chunk_size: int | None = None,
) -> SearchResult:
    """Test the null of no cointegration by a wild bootstrap. Small values reject.

    A VAR is fitted to ``diff([y, x])``. Its shocks keep their dates and get random signs, and
    the drift is put back, so the draws are walks with the data's volatility and no relation.

    Args:
        method, lags, max_lags, bandwidth: The statistic, as in :func:`cointegration_test`.
        break_at: The first rows of new regimes; or ``"unknown"``, for the smallest statistic over
            the middle 70% of the rows.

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
    test = as_residual_test(method, lags=lags, max_lags=max_lags, bandwidth=bandwidth)
    model: dict[str, Any] = {"trend": trend, "deterministic": deterministic, "powers": powers}
    model |= {"break_at": break_at, "break_in": break_in}
    settings = NoCointegration.of(model, test, VAROrder(order, max_order))
    problem = Problem(y, x, 0.0, 0.0, nobs)
    result = run_stages(NO_COINTEGRATION_STAGES, key, problem, settings, n_boot, alpha, chunk_size)
    return cast(SearchResult, result)
