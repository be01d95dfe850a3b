"""What the pre-tests share: a unit's series on the panel's dates, and t-ratios of regressions.

Series are ``(T, k, draws)``. The data are one draw, so they and the draws share this code.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..kernels import Orthogonal, orthogonalize
from ..numerics import (
    Status,
    Stream,
    first_failure,
    flag,
    join_columns,
    keep_rows,
    on_accelerator,
    random_bits,
    row_numbers,
    to_normal,
)


def default_lags(T: int) -> int:
    """``floor(2 (T / 100)^(1/4))``, and at least one. Each lag costs a short panel much power."""
    return max(1, math.floor(2 * (T / 100) ** 0.25))


class Span(NamedTuple):
    """The dates of one unit, or of all on a first axis."""

    start: Array
    stop: Array

    @classmethod
    def of(cls, series: Array) -> Self:
        """Of ``(N, T, k)`` series. A NaN between a unit's ends stays, and fails its fit."""
        is_complete = ~jnp.isnan(series).any(2)
        dates = row_numbers(series.shape[1])[None]
        start = jnp.where(is_complete, dates, series.shape[1]).min(1)
        return cls(start, jnp.maximum(jnp.where(is_complete, dates + 1, 0).max(1), start))

    def keep(self, values: Array, first: int = 0) -> Array:
        """With zeros outside its dates, and in its ``first`` rows."""
        return keep_rows(values, self.start + first, self.stop)

    def changes(self, values: Array) -> Array:
        return self.keep(values - jnp.roll(values, 1, 0), 1)

    def first_row(self, values: Array) -> Array:
        return lax.dynamic_slice_in_dim(values, self.start, 1)


def each_unit(function: Callable[[Any], Any], units: Any) -> Any:
    """A CPU takes the units in turn, so that one's draws stay in its cache."""
    return jax.vmap(function)(units) if on_accelerator() else lax.map(function, units)


def chained_average(spans: Span, series: Array) -> Array:
    """Each date's average of ``(N, T, ...)`` series.

    It adds up the average changes, so it does not jump where a unit starts or ends.
    """
    ones = jnp.ones_like(series[(slice(None), slice(None), *[slice(1)] * (series.ndim - 2))])
    counts = jax.vmap(lambda span, values: span.keep(values, 1))(spans, ones).sum(0)
    changes = jax.vmap(Span.changes)(spans, series).sum(0) / jnp.maximum(counts, 1)
    is_first = (spans.start == spans.start.min()).reshape(-1, *[1] * (series.ndim - 1))
    firsts = jnp.where(is_first, jax.vmap(Span.first_row)(spans, series), 0)
    return firsts.sum(0) / is_first.sum().astype(series.dtype) + changes.cumsum(0)


def normal_steps(stream: Stream, unit: Array, T: int, k: int, dtype: Any) -> Array:
    """``(T, k, draws)``, independent of those of the other units."""
    positions = unit.astype(jnp.uint32) * (T * k) + jnp.arange(T * k, dtype=jnp.uint32)
    bits = random_bits(stream.words, positions[:, None], stream.draws[None])
    return to_normal(bits).astype(dtype).reshape(T, k, -1)


class Rows(NamedTuple):
    """Those of a regression with so many lags and leads."""

    span: Span
    T: int
    first: int  # rows that are lost at the start
    last: int = 0  # and at the end

    def at(self, values: Array, lag: int = 0) -> Array:
        return values[self.first - lag : self.T - self.last - lag]

    def keep(self, values: Array) -> Array:
        return keep_rows(values, self.span.start, self.span.stop - self.first - self.last)

    def trend(self, n_terms: int, like: Array) -> Array:
        """Powers of a time that runs from about -1 to 1 over the unit's dates."""
        start, stop = (date.astype(like.dtype) for date in self.span)
        time = (2 * jnp.arange(self.T, dtype=like.dtype) - start - stop) / (stop - start)
        powers = jnp.vander(time, n_terms, increasing=True)[..., None]
        return jnp.broadcast_to(powers, (self.T, n_terms, like.shape[-1]))

    def regress(self, n_trend: int, *blocks: Array) -> "Regression":
        """Of the last column on a trend and the others, which are cut to these rows."""
        trend = [self.at(self.trend(n_trend, blocks[-1]))] if n_trend else []
        columns = join_columns(*map(self.keep, [*trend, *blocks]))
        n_rows = self.span.stop - self.span.start - self.first - self.last
        degrees = (n_rows - columns.shape[1] + 1).astype(columns.dtype)
        return Regression(orthogonalize(columns, ill_conditioned=False), columns, degrees)


class Regression(NamedTuple):
    orthogonal: Orthogonal
    columns: Array
    degrees: Array

    @property
    def coefs(self) -> Array:
        return -self.orthogonal.weights[-1, :-1]

    @property
    def variance(self) -> Array:
        return self.orthogonal.squares[-1] / self.degrees

    @property
    def t_ratio(self) -> Array:
        """Of the last regressor."""
        return self.coefs[-1] * jnp.sqrt(self.orthogonal.squares[-2] / self.variance)

    @property
    def status(self) -> Array:
        """Of the first draw, which is the data."""
        columns = self.columns[..., 0]
        shares = self.orthogonal.squares[:, 0] / (columns**2).sum(0)
        is_lost = ~(shares > 1000 * float(np.finfo(shares.dtype).eps))
        return first_failure(
            flag(~jnp.isfinite(columns).all(), Status.NOT_FINITE),
            flag(self.degrees < 1, Status.TOO_SHORT),
            flag(is_lost[:-1].any(), Status.COLLINEAR),
            flag(is_lost[-1], Status.EXACT_FIT),
        )


def dickey_fuller(span: Span, y: Array, lags: int, n_trend: int, *others: Array) -> Regression:
    """Of ``diff(y)`` on its lags and on the lagged ``y``. ``others`` are cut to its rows."""
    rows = Rows(span, len(y), 1 + lags)
    changes = [rows.at(y, lag) - rows.at(y, lag + 1) for lag in range(lags + 1)]
    return rows.regress(n_trend, *others, *changes[1:], rows.at(y, 1), changes[0])


def from_first_row(span: Span, series: Array, n_trend: int) -> Array:
    """An intercept absorbs the first row, and a large level would cost digits."""
    return span.keep(series - span.first_row(series) if n_trend else series)


def require_dates(T: int, needed: int) -> None:
    if needed > T:
        raise ValueError(
            f"The panel has {T} dates, and this test needs at least {needed}. Use fewer lags."
        )
