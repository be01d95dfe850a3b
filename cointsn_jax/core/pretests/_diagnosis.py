"""Cheap measures of what distorts the paper's test."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..numerics import demean, keep_rows, partial_sums

# Set by simulation; scripts/confirm_notes.py checks them on other designs.
LEVEL, STATIONARY = 3.0, 0.004
VOLATILITY = 0.28, 0.25, 0.22, 0.19  # for one to four or more regressors
ROWS_FOR_A_COLUMN, MORE_ROWS = 8, 3  # of the effective sample, T (1 - persistence)


class Diagnosis(NamedTuple):
    persistence: Array  # the residuals' first autocorrelation
    level: Array  # (m,): each regressor's first value, in standard deviations of its changes
    offset: Array  # (m,): likewise, in standard deviations of the regressor itself
    volatility: Array  # the most by which a stretch's share of the variance differs from its length
    variance_ratio: Array  # (m,): Breitung's, of each demeaned regressor


def diagnose(x: Array, resid: Array, nobs: Array) -> Diagnosis:
    T, series = nobs.astype(x.dtype), demean(jnp.column_stack([resid, x]), nobs)
    u = series[:, 0]
    persistence = (u[1:] * u[:-1]).sum() / (u**2).sum()
    slopes = jnp.append(persistence, jnp.ones_like(x[0]))
    squares = demean(series[1:] - slopes[None] * series[:-1], nobs - 1) ** 2
    changes, spreads = squares.sum(0), (series[:, 1:] ** 2).sum(0)
    excess = keep_rows((squares / changes[None]).mean(1) - 1 / (T - 1), 0, nobs - 1)
    sums = partial_sums(jnp.column_stack([jnp.pad(excess, (1, 0)), series[:, 1:]]), nobs)
    return Diagnosis(
        persistence=persistence,
        level=abs(x[0]) * jnp.sqrt(T / changes[1:]),
        offset=abs(x[0]) * jnp.sqrt(T / spreads),
        volatility=sums[:, 0].max() - sums[:, 0].min(),
        variance_ratio=(sums[:, 1:] ** 2).sum(0) / (T**2 * spreads),
    )


class Doubts(NamedTuple):
    """Which of them are large enough to distort the test."""

    level: Array
    volatility: Array
    persistence: Array
    stationary: Array  # (m,)


def doubts(found: Diagnosis, nobs: Array, p: int) -> Doubts:
    """On JAX or NumPy arrays, of one data set or many. ``p`` counts the deterministic columns."""
    m = found.level.shape[-1]
    return Doubts(
        level=found.level.max(-1) > LEVEL,
        volatility=found.volatility > VOLATILITY[:m][-1],
        persistence=nobs * (1 - found.persistence) < ROWS_FOR_A_COLUMN * (m + p) + MORE_ROWS,
        stationary=found.variance_ratio < STATIONARY,
    )
