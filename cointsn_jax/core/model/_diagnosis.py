"""Cheap measures of what distorts the paper's test."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from ..numerics import as_one_kernel, fold_rows, namespace, row


class Diagnosis(NamedTuple):
    persistence: Array  # the residuals' first autocorrelation
    level: Array  # (m,): each regressor's first value, in standard deviations of its changes
    offset: Array  # (m,): likewise, in standard deviations of the regressor itself
    volatility: Array  # the most by which a stretch's share of the variance differs from its length
    variance_ratio: Array  # (m,): Breitung's, of each demeaned regressor
    drift: Array  # (m,): the absolute t-ratio of each regressor's mean change


def diagnose(x: Any, resid: Any, nobs: Any) -> Diagnosis:
    """Of one data set, on JAX or NumPy arrays."""
    xp = namespace(x, resid)

    def kept(values: Any, count: Any) -> Any:
        return xp.where(xp.arange(len(values), dtype=x.dtype)[:, None] < count, values, 0)

    def centred(values: Any, count: Any) -> Any:
        return kept(values - kept(values, count).sum(0, keepdims=True) / count, count)

    T = xp.asarray(nobs, x.dtype)
    series = centred(xp.column_stack([resid, x]), T)
    spreads = (series**2).sum(0)
    persistence = (series[1:, 0] * series[:-1, 0]).sum() / spreads[0]
    slopes = xp.append(persistence, xp.ones_like(x[0]))
    squares = centred(series[1:] - slopes[None] * series[:-1], T - 1) ** 2
    changes = squares.sum(0)
    excess = kept((squares / changes[None]).mean(1, keepdims=True) - 1 / (T - 1), T - 1)
    # Both are centred, so their sums return to zero with the sample's last row.
    drifts = excess.cumsum(0)
    sums = series[:, 1:].cumsum(0)
    return Diagnosis(
        persistence=persistence,
        level=abs(x[0]) * xp.sqrt(T / changes[1:]),
        offset=abs(x[0]) * xp.sqrt(T / spreads[1:]),
        volatility=drifts.max() - drifts.min(),
        variance_ratio=(sums**2).sum(0) / (T**2 * spreads[1:]),
        drift=abs(x[nobs - 1] - x[0]) / xp.sqrt(changes[1:]),
    )


def diagnose_many(series: Array, nobs: Array) -> Diagnosis:
    """``diagnose`` on a CPU, a row at a time, with the data sets on the last axis.

    ``series`` is ``[resid, x]``, ``(T, 1 + m, N)``, and zero past each sample.
    """
    n_rows, width, _ = series.shape
    T = nobs.astype(series.dtype)[None]
    first = series[0]
    last = jnp.take_along_axis(series, nobs[None, None] - 1, 0)[0]
    zeros = jnp.zeros_like(first)

    def inside(t: Array) -> Array:
        return (t.astype(T.dtype) < T).astype(T.dtype)

    @as_one_kernel
    def measures() -> Diagnosis:
        means = fold_rows(lambda t, total: total + row(series, t), n_rows, zeros) / T

        def centred(t: Array) -> Array:
            return (row(series, t) - means) * inside(t)

        def add_levels(t: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
            now, spreads, lagged, sums, sum_squares = state
            lagged += now[:1] * centred(t + 1)[:1]
            return centred(t + 1), spreads + now**2, lagged, sums + now[1:], sum_squares + sums**2

        start: tuple[Array, ...] = first - means, zeros, zeros[:1], zeros[1:], zeros[1:]
        _, spreads, lagged, _, sum_squares = fold_rows(add_levels, n_rows, start)
        persistence = lagged / spreads[:1]
        slopes = jnp.where(jnp.arange(width)[:, None] == 0, persistence, 1)
        # The centred series add up to zero, so their ends give the mean of their changes.
        offsets = (1 - slopes) * means + (slopes * (last - means) - (first - means)) / (T - 1)

        def square(t: Array) -> Array:
            return (row(series, t + 1) - slopes * row(series, t) - offsets) ** 2 * inside(t + 1)

        changes = fold_rows(lambda t, total: total + square(t), n_rows, zeros)
        weights = 1 / (width * changes)
        fair_share = 1 / (T - 1)

        def add_shares(t: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
            shares, excess, highest, lowest = state
            extremes = (
                jnp.where(excess > highest, excess, highest),
                jnp.where(excess < lowest, excess, lowest),
            )
            excess += sum(jnp.split(shares, width)) - fair_share * inside(t + 1)
            return square(t + 1) * weights, excess, *extremes

        start = square(jnp.int32(0)) * weights, *[zeros[:1]] * 3
        _, _, highest, lowest = fold_rows(add_shares, n_rows, start)
        return Diagnosis(
            persistence=persistence[0],
            level=abs(first[1:]) * jnp.sqrt(T / changes[1:]),
            offset=abs(first[1:]) * jnp.sqrt(T / spreads[1:]),
            volatility=(highest - lowest)[0],
            variance_ratio=sum_squares / (T**2 * spreads[1:]),
            drift=abs(last - first)[1:] / jnp.sqrt(changes[1:]),
        )

    return measures()
