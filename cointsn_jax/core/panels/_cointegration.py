"""Tests that no unit is cointegrated: Pedroni's group ADF, and Westerlund's group and panel t.

The bootstrap is ours, and docs/panels.md states it. It fits as little as it can, because the mean
of N t-ratios magnifies any bias in a unit's fit by the root of N.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..._wording import OptionError
from ..bootstrap import Outcome, Scheme, decide_by_draws
from ..estimators import MAX_ORDER, var_resid
from ..kernels import LAST, Source, draw_paths, make_source
from ..model import Dimensions, Model, Needs, Observed, Problem, Rule, traceable, trend_terms
from ..numerics import (
    Stream,
    check_choice,
    check_count,
    check_integer,
    combine,
    cross_products,
    dot,
    first_failure,
    for_the_draws,
    lagged,
    on_accelerator,
    row_numbers,
    running_sums,
    solve_positive,
    without_kernels,
)
from ..tests import Test, run_bootstrap
from ._regressions import (
    Rows,
    Span,
    default_lags,
    dickey_fuller,
    each_unit,
    from_first_row,
    normal_steps,
    require_dates,
)
from ._units import as_panel, first_of

STATISTICS = {
    "pedroni": "Pedroni's group ADF",
    "westerlund_group": "Westerlund's group t",
    "westerlund_panel": "Westerlund's panel t",
}
BARTLETT_WEIGHTS = 2 / 3, 1 / 3  # of two lags, as in Stata's xtwest


class UnitParts(NamedTuple):
    """What one unit adds to the statistics."""

    adf: Array
    adjustment: Array  # the t-ratio of the lagged y in its error-correction regression
    cross: Array  # of that y and diff(y), net of the other regressors, over alpha(1)
    squares: Array  # of that y
    variance: Array  # of the regression's errors, over alpha(1) squared
    status: Array


def long_run_variance(values: Array, n: Array) -> Array:
    """Of ``(T, 1, draws)``, about zero."""
    weighted = values
    for lag, weight in enumerate(BARTLETT_WEIGHTS, start=1):
        weighted += 2 * weight * jnp.pad(values[:-lag], ((lag, 0), (0, 0), (0, 0)))
    return cross_products(values, weighted)[0, 0] / n.astype(values.dtype)


def parts_of(span: Span, series: Array, n_trend: int, lags: int, leads: int) -> UnitParts:
    """``series`` is ``[y, x]``."""
    T = len(series)
    y, x = series[:, :1], series[:, 1:]
    in_levels = Rows(span, T, 0).regress(n_trend, x, y)
    adf = dickey_fuller(span, in_levels.orthogonal.parts(LAST), lags, 0)

    def change(rows: Rows, values: Array, lag: int) -> Array:
        return rows.at(values, lag) - rows.at(values, lag + 1)

    def own_terms(rows: Rows) -> list[Array]:
        changes = (change(rows, y, lag) for lag in range(1, lags + 1))
        return [rows.at(x, 1), *changes, rows.at(y, 1), change(rows, y, 0)]

    rows = Rows(span, T, 1 + lags, leads)
    shifts = [change(rows, x, lag) for lag in range(-leads, lags + 1)]
    correction = rows.regress(n_trend, *shifts, *own_terms(rows))

    # Westerlund's alpha(1) compares the error, with the terms in diff(x) left in it, with diff(y).
    rows = rows._replace(last=0)
    columns = jnp.hstack([rows.at(rows.trend(n_trend, y)), *own_terms(rows)])
    weights = correction.orthogonal.weights[LAST]
    weights = jnp.hstack([weights[:, :n_trend], weights[:, n_trend - columns.shape[1] :]])
    n = span.stop - span.start - 1
    changes = span.changes(y)
    if n_trend > 1:
        changes = span.keep(changes - changes.sum(0, keepdims=True) / n.astype(y.dtype), 1)
    errors = rows.keep(combine(columns, weights))
    ratio = long_run_variance(errors, n - lags) / long_run_variance(changes, n)

    squares = correction.orthogonal.squares[-2]
    return UnitParts(
        adf.t_ratio,
        correction.t_ratio,
        correction.coefs[-1] * squares / jnp.sqrt(ratio),
        squares,
        correction.variance / ratio,
        first_failure(in_levels.status, adf.status, correction.status),
    )


def statistics_of(parts: UnitParts) -> Array:
    """``(3, draws)``, in the order of ``STATISTICS``."""
    pooled = parts.cross.sum(0) / jnp.sqrt(parts.squares.sum(0) * parts.variance.mean(0))
    return jnp.stack([parts.adf.sum(0) / len(parts.adf) ** 0.5, parts.adjustment.mean(0), pooled])


class Walks(NamedTuple):
    """What a unit's draws are made from, or those of all on a first axis."""

    span: Span
    source: Source  # the VAR of its standardized changes, net of their drift
    scales: Array  # (k,)
    path: Array  # (T, k): its first row, if the model has no intercept, plus the summed drift


def precisions(spans: Span, w: Array) -> Array:
    """``(N, T, 1)``: one over each date's variance, across the units and the neighbouring dates."""
    is_seen = jax.vmap(partial(Span.keep, first=1))(spans, jnp.ones_like(w[..., :1]))
    centred = is_seen * (w - w.sum(1, keepdims=True) / is_seen.sum(1, keepdims=True))
    squares, counts = (
        values + jnp.roll(values, 1) + jnp.roll(values, -1)
        for values in (jnp.pad(a.sum((0, 2)), 1) for a in (centred**2, is_seen))
    )
    return is_seen * (counts / jnp.where(squares > 0, squares, 1))[None, 1:-1, None]


def shrunken_drifts(spans: Span, w: Array, weights: Array) -> Array:
    """``(N, k)``: the weighted means of standardized changes, less the part of them that is noise.

    With the plain means, every draw would trend even where the data do not. So James and Stein's
    rule shrinks their average towards zero, and each towards that average.
    """
    shares = weights / weights.sum(1, keepdims=True)
    means = (shares * w).sum(1)
    errors = shares * (w - means[:, None])
    root = (errors[:, 1:] * errors[:, :-1]).sum((0, 1)) / (errors**2).sum((0, 1))
    long_run = (1 + root) / (1 - root)
    common_noise = long_run * (errors.mean(0) ** 2).sum(0)
    own_noise = long_run * (errors**2).sum(1).mean(0) - common_noise

    def shrunk(values: Array, noise: Array) -> Array:
        squares = (values**2).mean(0, keepdims=True)
        return values * jnp.where(squares > noise[None], 1 - noise[None] / squares, 0)

    average = means.mean(0, keepdims=True)
    return shrunk(average, common_noise) + shrunk(means - average, jnp.maximum(own_noise, 0))


def pooled_var(w: Array, order: int) -> Array:
    """``(order, k, k)``: one VAR for all the units, by Yule and Walker's equations."""
    k = w.shape[2]
    padded = jnp.pad(w, ((0, 0), (0, order), (0, 0)))
    columns = jax.vmap(lambda values: lagged(values, range(order + 1)))(padded)
    columns = columns.reshape(-1, (order + 1) * k)
    gram = dot(columns.T, columns)
    return solve_positive(gram[k:, k:], gram[k:, :k]).reshape(order, k, k).swapaxes(1, 2)


def fit_walks(spans: Span, series: Array, order: int) -> Walks:
    keep = jax.vmap(partial(Span.keep, first=1))
    n = (spans.stop - spans.start - 1).astype(series.dtype)[:, None, None]
    changes = jax.vmap(Span.changes)(spans, series)
    centred = keep(spans, changes - changes.sum(1, keepdims=True) / n)
    scales = jnp.sqrt((centred**2).sum(1, keepdims=True) / (n - 1))
    w = changes / scales
    weights = precisions(spans, w)
    drifts = keep(spans, jnp.broadcast_to(shrunken_drifts(spans, w, weights)[:, None], w.shape))
    coefs = pooled_var((w - drifts) * jnp.sqrt(weights), order)
    shocks = keep(spans, jax.vmap(var_resid, (0, None))(w - drifts, coefs))
    sources = jax.vmap(lambda own: make_source(coefs, own, None, jnp.int32(order)))(shocks)
    paths = jax.vmap(Span.first_row)(spans, series) + scales * drifts.cumsum(1)
    return Walks(spans, sources, scales[:, 0], paths)


class PanelCointegrationTest(Test, built_in=True):
    method: str = "pedroni"
    lags: int | None = None
    leads: int = 0
    inference: str = "bootstrap"

    small_values_reject = True
    null_hypothesis = "{y} is not cointegrated with {x} in any unit"
    _takes = ()
    _is_differentiable = False
    rules = (
        Rule(
            "has_units",
            0,
            "A rejection of no cointegration says that some units are cointegrated, not that all "
            "are. The tests of the slopes need all to be.",
        ),
        Rule(
            "needs_independence",
            0,
            "The Gaussian law takes the units to be independent and without drift, and rejects too "
            "often if they are not. Use {inference=bootstrap}.",
        ),
    )

    def check(self) -> None:
        check_choice("method", self.method, STATISTICS)
        check_count("lags", self.lags, 0, MAX_ORDER)
        check_integer("leads", self.leads, 0, MAX_ORDER)
        if isinstance(self.inference, Scheme):
            cause = "is fitted to one unit at a time, and the mean of many would magnify its bias"
            raise OptionError("inference", self.inference, cause, "Drop it")
        check_choice("inference", self.inference, ("bootstrap", "simulated"))

    @property
    def title(self) -> str:
        return f"{STATISTICS[self.method]} test of no cointegration; small values reject"

    @property
    def _inference(self) -> str:
        return self.inference

    @property
    def _place(self) -> int:
        return list(STATISTICS).index(self.method)

    def _lags(self, T: int) -> int:
        return default_lags(T) if self.lags is None else self.lags

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        y, x = as_panel(problem.y, problem.x)
        series = jnp.concatenate([y[..., None], x], axis=2)
        lags = self._lags(y.shape[1])
        require_dates(y.shape[1], lags + self.leads + 4)
        n_trend = trend_terms(problem.model.trend)
        spans = Span.of(series)
        series = jax.vmap(lambda span, own: from_first_row(span, own, n_trend))(spans, series)
        fit = partial(parts_of, n_trend=n_trend, lags=lags, leads=self.leads)
        with without_kernels():
            parts = jax.vmap(fit)(spans, series[..., None])
        statistics = statistics_of(parts)[:, 0]
        extras = {
            "statistics": statistics,
            "unit_statistics": (parts.adf if self.method == "pedroni" else parts.adjustment)[:, 0],
            "unit_status": parts.status,
            "has_units": jnp.bool_(True),
            "needs_independence": jnp.bool_(self.inference == "simulated"),
        }
        details = {"lags": jnp.int32(lags)}
        status = first_of(parts.status)
        observed = Observed(statistics[self._place], None, status, None, details, extras)
        walks = fit_walks(spans, for_the_draws(series), max(lags, 1))
        return observed, (walks, jnp.zeros((0, n_trend)))

    def _draw_many(self, null: tuple[Walks, Array], stream: Stream) -> Array:
        """Every unit takes the same stream, and so one random sign for each date."""
        walks, trend = null
        N, T, k = walks.path.shape

        def draw(item: tuple[Walks, Array]) -> UnitParts:
            (span, source, scales, path), number = item
            if self.inference == "bootstrap":
                sums = draw_paths(source, stream, T, span.stop, burn_in=0, summed=True)
                series = path[..., None] + scales[None, :, None] * sums
            else:
                sums = running_sums(span.keep(normal_steps(stream, number, T, k, path.dtype)))
                series = scales[None, :, None] * sums
            return parts_of(span, series, trend.shape[1], self._lags(T), self.leads)

        return statistics_of(each_unit(draw, (walks, row_numbers(N))))

    def decide(self, observed: Observed, draws: Any, alpha: ArrayLike) -> Outcome:
        """The three statistics share their draws, so each result has all three tests."""
        outcomes = [
            decide_by_draws(observed._replace(statistic=statistic), draws[..., j], alpha, -1)
            for j, statistic in enumerate(observed.extras["statistics"])
        ]
        tests = {name: outcome[:4] for name, outcome in zip(STATISTICS, outcomes, strict=True)}
        return outcomes[self._place]._replace(extras={**observed.extras, "tests": tests})

    def _values_per_draw(self, null: tuple[Walks, Array]) -> int:
        N, T, k = null[0].path.shape
        columns = 3 * k * (self._lags(T) + self.leads + 3)
        return 6 * N + T * columns * (N if on_accelerator() else 1)

    def _work(self, problem: Problem) -> int:
        return 4 * super()._work(problem)

    def settings(self) -> dict[str, Any]:
        return {"method": self.method, "lags": self.lags, "leads": self.leads}

    def assumptions(self, model: Model) -> dict[str, str]:
        return {}

    def _needs(self, size: Dimensions, model: Model) -> Iterator[Needs]:
        shifts = self._lags(size.T) + self.leads
        needed = size.p + (size.m + 1) * (shifts + 2) + self._lags(size.T) + 3
        yield Needs(needed, "this test", "lags or leads")


@traceable()
def panel_cointegration_test(
    key: Array,
    y: ArrayLike,
    x: ArrayLike,
    *,
    method: str = "pedroni",
    trend: str | int = "c",
    lags: int | None = None,
    leads: int = 0,
    inference: str = "bootstrap",
    n_boot: int = 1499,
    alpha: ArrayLike = 0.05,
    chunk_size: int | None = None,
) -> Outcome:
    """Test that no unit of a panel is cointegrated. A rejection says that some are, not all.

    Args:
        key, y, x, trend, n_boot, alpha, chunk_size: As in :func:`panel_test`.
        method: ``"pedroni"`` sums the Dickey-Fuller t-ratios of the units' OLS residuals, over
            ``sqrt(N)``. ``"westerlund_group"`` is the mean t-ratio of the lagged ``y`` in their
            error-correction regressions, and ``"westerlund_panel"`` pools that coefficient.
        lags: Of the changes; by default ``floor(2 (T / 100)^(1/4))``, and at least one.
        leads: Of ``diff(x)``, in Westerlund's regressions.
        inference: ``"bootstrap"`` keeps the dependence between the units, and each date's
            volatility. ``"simulated"`` draws independent Gaussian walks, as published tables do.

    Returns:
        The test, which small values reject. For each method, ``extras["tests"]`` has its statistic,
        p-value, critical value and decision, from the same draws.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> core.panel_cointegration_test(jax.random.key(1), ys, xs, n_boot=19).draws.shape
        (19,)

    Reference:
        Pedroni (1999); Westerlund (2007). The bootstrap is ours, and rests on simulation.
    """
    test = PanelCointegrationTest(method, lags, leads, inference)
    return run_bootstrap(test, Problem(y, x, model=Model(trend)), key, n_boot, alpha, chunk_size)
