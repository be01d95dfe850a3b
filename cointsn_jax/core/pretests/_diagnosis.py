"""Cheap measures of what distorts the paper's test."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..numerics import join_columns, keep_rows, running_sums

# Set by simulation; scripts/confirm_notes.py checks them on other designs.
LEVEL, DRIFT, STATIONARY = 3.0, 3.0, 0.004
VOLATILITY = 0.28, 0.25, 0.22, 0.19  # for one to four or more regressors
ROWS_FOR_A_COLUMN, MORE_ROWS = 8, 3  # of the effective sample, T (1 - persistence)


class Diagnosis(NamedTuple):
    persistence: Array  # the residuals' first autocorrelation
    level: Array  # (m,): each regressor's first value, in standard deviations of its changes
    offset: Array  # (m,): likewise, in standard deviations of the regressor itself
    volatility: Array  # the most by which a stretch's share of the variance differs from its length
    variance_ratio: Array  # (m,): Breitung's, of each demeaned regressor
    drift: Array  # (m,): the absolute t-ratio of each regressor's mean change


def diagnose(x: Array, resid: Array, nobs: Array) -> Diagnosis:
    """Of one data set, or of many on a last axis of every argument."""

    def centred(values: Array, count: Array) -> Array:
        values = keep_rows(values, 0, count[None, None])
        means = values.sum(0) / count.astype(x.dtype)[None]
        return keep_rows(values - means[None], 0, count[None, None])

    T, series = (
        nobs.astype(x.dtype)[None],
        join_columns(centred(resid[:, None], nobs), centred(x, nobs)),
    )
    spreads = (series**2).sum(0)
    persistence = (series[1:, :1] * series[:-1, :1]).sum(0) / spreads[:1]
    slopes = jnp.concatenate([persistence, jnp.ones_like(x[0])])
    squares = centred(series[1:] - slopes[None] * series[:-1], nobs - 1) ** 2
    changes = squares.sum(0)
    shares = sum(squares[:, j : j + 1] / changes[None, j : j + 1] for j in range(len(changes)))
    excess = keep_rows(shares / len(changes) - 1 / (T[None] - 1), 0, nobs[None, None] - 1)
    # Both are centred, so their sums return to zero with the sample's last row.
    drifts, sums = running_sums(excess), running_sums(series[:, 1:])
    return Diagnosis(
        persistence=persistence[0],
        level=abs(x[0]) * jnp.sqrt(T / changes[1:]),
        offset=abs(x[0]) * jnp.sqrt(T / spreads[1:]),
        volatility=(drifts.max(0) - drifts.min(0))[0],
        variance_ratio=(sums**2).sum(0) / (T**2 * spreads[1:]),
        drift=abs(keep_rows(x[1:] - x[:-1], 0, nobs[None, None] - 1).sum(0)) / changes[1:] ** 0.5,
    )


class Doubts(NamedTuple):
    """Which of them are large enough to distort the test."""

    level: Array
    volatility: Array
    persistence: Array
    stationary: Array  # (m,)
    drift: Array


def doubts(found: Diagnosis, nobs: Array, p: int) -> Doubts:
    """On JAX or NumPy arrays, of one data set or many. ``p`` counts the deterministic columns."""
    m = found.level.shape[-1]
    return Doubts(
        level=found.level.max(-1) > LEVEL,
        volatility=found.volatility > VOLATILITY[:m][-1],
        persistence=nobs * (1 - found.persistence) < ROWS_FOR_A_COLUMN * (m + p) + MORE_ROWS,
        stationary=found.variance_ratio < STATIONARY,
        drift=found.drift.max(-1) > DRIFT,
    )
