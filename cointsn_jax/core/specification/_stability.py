"""Tests of the null that a cointegrating relation is the same at all dates."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..bootstrap import FittedSieve, Null, RestrictedBootstrap, Stages, run_stages
from ..estimators import FullyModifiedOLS, fit_imols, fit_ols
from ..kernels import LAST, draw_paths, net_of, no_break_statistics, orthogonalize
from ..limits import packaged
from ..model import Model, Problem, Sample, changed, traceable, warn_ignored
from ..numerics import (
    Status,
    Stream,
    argmin,
    check_choice,
    column_scale,
    differences,
    dot,
    first_failure,
    flag,
    join_columns,
    keep_rows,
    partial_sums,
    qr,
    running_sums,
    solve_lower,
    vmap_safely,
    without_kernels,
)
from ._dates import SearchResult, candidate_dates, decide

SPECIFICATION_TABLE = "specification_laws.npz"


class Stability(NamedTuple):
    model: Model  # without a break
    shifting: Model  # its break_in says what shifts
    scheme: RestrictedBootstrap
    fmols: FullyModifiedOLS | None  # for Hansen's statistic

    @classmethod
    def of(
        cls, method: str, model: Model, break_in: Any, scheme: RestrictedBootstrap, **kernel: Any
    ) -> "Stability":
        check_choice("method", method, ("sup", "lc"))
        fmols = FullyModifiedOLS(**kernel, bias_scale="T-1")  # the scores then sum to zero
        unused = changed(kernel, fmols.defaults())
        if method == "lc":
            unused = changed({"break_in": break_in}, {"break_in": None})
        warn_ignored(unused, f"by method={method!r}")
        shifting = Model(break_at=1, break_in=break_in)
        return cls(model, shifting, scheme, fmols if method == "lc" else None)


def lc_law(m: int, p: int) -> tuple[Any, Any] | None:
    """The upper tail probabilities of Lc, and their quantiles."""
    table = packaged(SPECIFICATION_TABLE)
    is_inside = m < table["lc"].shape[0] and p < table["lc"].shape[1]
    return (table["lc_probabilities"], table["lc"][m, p]) if is_inside else None


def lc_statistic(sample: Sample, fmols: FullyModifiedOLS) -> tuple[Array, Any]:
    """``sum_t S_t' (Z'Z)^-1 S_t / (n Omega_{u.v})`` for the summed scores of FM-OLS; and its
    fit."""
    fit, nobs, Z = fmols.fit(sample), sample.nobs, keep_rows(sample.regressors, 1, sample.nobs)
    first, n = fit.details["first_stage"], (nobs - 1).astype(Z.dtype)
    scores = Z * (fit.resid - dot(first.v, first.slopes))[:, None]
    # The mean of the scores is FM-OLS's bias term.
    sums = partial_sums(keep_rows(scores - scores.sum(0, keepdims=True) / n, 1, nobs), nobs)
    statistic = (solve_lower(qr(Z)[1].T, sums.T) ** 2).sum() / (n * first.variance)
    return statistic, fit._replace(details={"bandwidth": first.long_run.bandwidth})


def no_break_path(summed_u: Array, x: Array, sample: Sample, shifting: Model) -> Array:
    """``(dates, draws)``, from ``(T, 1, draws)`` and ``(T, m, draws)``."""
    nobs, (shifts_level, shifted) = sample.nobs, shifting.shifted_parts(x.shape[1])
    added = keep_rows(x - x[:1], 0, nobs)
    # An intercept absorbs the level of x, which would cost digits.
    sums, summed = (
        keep_rows(running_sums(added if has_intercept else x), 0, nobs)
        for has_intercept in (sample.n_trend > 0, shifts_level)
    )
    trends = qr(partial_sums(sample.d, nobs))[0] if sample.d.size else sample.d
    found = orthogonalize(net_of(trends, join_columns(sums, added, summed_u))[0], True)
    Q = found.parts(slice(-1)) / jnp.sqrt(found.squares[None, :-1])
    Q = jnp.hstack([jnp.broadcast_to(trends[..., None], (*trends.shape, x.shape[2])), Q])
    blocks = [summed[:, j : j + 1] for j in shifted]
    if shifts_level:
        blocks.append(partial_sums(jnp.ones_like(summed_u), nobs))
    dates = candidate_dates(len(x), nobs)
    return no_break_statistics(Q, found.parts(LAST), jnp.hstack(blocks), dates, nobs)


def prepare(
    problem: Problem, method: Stability
) -> tuple[dict[str, Any], tuple[Sample, FittedSieve]]:
    sample = method.model.sample(problem.y, problem.x, problem.nobs)
    fit, zero = fit_imols(sample), jnp.int32(0)
    # The draws have one stable relation. Their persistence is that of OLS without a break.
    data, imols = lax.stop_gradient((sample, fit))
    null = Null(data, fit_ols(data).resid, jnp.ones_like(imols.params))
    fitted = method.scheme.under_null(method.scheme.fit(data, imols), null)
    if method.fmols is None:
        x = (sample.x / column_scale(sample.x)[None])[..., None]
        with without_kernels():
            path = no_break_path(fit.partial_resid[:, None, None], x, sample, method.shifting)[:, 0]
        dates, bandwidth = candidate_dates(len(x), sample.nobs), zero.astype(x.dtype)
    else:
        statistic, fit = lc_statistic(sample, method.fmols)
        path, dates, bandwidth = statistic[None], zero[None], fit.details["bandwidth"]
    is_bad = ~(path >= 0).all() | ~jnp.isfinite(path).all()
    return {
        "statistic": path.max(),
        "break_at": dates[argmin(-path)],
        "dates": dates,
        "path": path,
        "fit": fit,
        "lags": zero,
        "bandwidth": bandwidth,
        "order": fitted.order,
        "status": first_failure(fit.status, fitted.status, flag(is_bad, Status.COLLINEAR)),
    }, (data, fitted)


def draw(null: tuple[Sample, FittedSieve], stream: Stream, method: Stability) -> Array:
    """Both statistics are the same for all true coefficients, so ``y* = u*``."""
    (sample, fitted), fmols = null, method.fmols
    sums = draw_paths(fitted.source, stream, len(sample.y), sample.nobs, summed=True)
    x = keep_rows(fitted.regressors(sums[:, 1:]), 0, sample.nobs)
    if fmols is None:
        x /= column_scale(sample.x)[None, :, None]
        return no_break_path(sums[:, :1], x, sample, method.shifting).max(0)
    u = differences(sums[:, 0], sample.nobs)
    return vmap_safely(lambda u, x: lc_statistic(sample.replace(y=u, x=x), fmols)[0], u, x)


def values_per_draw(null: tuple[Sample, FittedSieve], method: Stability) -> int:
    (T, m), p = null[0].x.shape, null[0].d.shape[1]
    return 5 * T * (m + 1) * (p + 3 * m + 2)


STABILITY_STAGES = Stages(prepare, draw, decide, values_per_draw)


@traceable()
def stability_test(
    key: Array,
    y: ArrayLike,
    x: ArrayLike,
    *,
    method: str = "sup",
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    break_in: Sequence[int | str] | None = None,
    kernel: str = "bartlett",
    bandwidth: str | ArrayLike = "andrews",
    prewhiten: bool = False,
    x_trend: str | int | None = None,
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: ArrayLike = 0.05,
    nobs: ArrayLike | None = None,
    chunk_size: int | None = None,
) -> SearchResult:
    """Test the null of one stable cointegrating relation, by the restricted bootstrap.

    Large values reject. The search over dates squares its data, so it needs float64.

    Args:
        method: ``"sup"`` is the largest self-normalized statistic of no break, over the middle 70%
            of the rows. ``"lc"`` is ``sum_t S_t' (Z'Z)^-1 S_t / (n Omega_{u.v})``, where ``S_t``
            sums the scores of FM-OLS; it alone takes the kernel's options.

    Returns:
        The test, with the ``fit`` that has no break.

    Example:
        >>> test = core.stability_test(jax.random.key(0), y, x, n_boot=19)
        >>> test.path.shape == test.dates.shape
        True

    Reference:
        Hansen (1992) for Lc. The other statistic and the bootstrap are ours, and rest on
        simulation.
    """
    settings = Stability.of(
        method,
        Model(trend, deterministic, "first"),
        break_in,
        RestrictedBootstrap(order, max_order),
        kernel=kernel,
        bandwidth=bandwidth,
        prewhiten=prewhiten,
        x_trend=x_trend,
    )
    problem = Problem(y, x, 0.0, 0.0, nobs)
    result = run_stages(STABILITY_STAGES, key, problem, settings, n_boot, alpha, chunk_size)
    return cast(SearchResult, result)
