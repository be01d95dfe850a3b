"""Unit-root statistics of residuals, and a regression that gives them quickly."""

import itertools

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ..estimators import MAX_ORDER, OLS, Length, long_run_covariance, penalty
from ..model import Sample
from ..numerics import (
    Status,
    as_length,
    cholesky,
    differences,
    dot,
    first_failure,
    flag,
    invert_upper,
    keep_rows,
    nan_unless_ok,
    partial_sums,
    qr,
    row_numbers,
    solve_lower,
    tolerance,
    units_status,
)


def default_max_lags(T: Length) -> Length:
    """Schwert's ``ceil(12 (T / 100)^(1/4))`` in exact arithmetic, or less if ``T`` is too short."""
    counts = np.arange(1, MAX_ORDER + 1)
    needed = np.maximum(100 * (counts - 1) ** 4 // 12**4 + 1, 3 * counts + 4)
    count = (needed.astype(np.int32) <= T).sum(dtype=np.int32)
    return int(count) if isinstance(T, int) else jnp.asarray(count)


def variance_ratio(u: Array, nobs: Array) -> Array:
    unit = nobs.astype(u.dtype) * jnp.sqrt((u**2).sum())
    return ((partial_sums(u, nobs) * (1 / unit)) ** 2).sum()


def engle_granger(
    u: Array, nobs: Array, lags: str | ArrayLike, max_lags: int | None
) -> tuple[Array, Array]:
    """The t-ratio on ``u_{t-1}`` in a regression of ``diff(u)`` on it and on lagged differences."""
    capacity = (
        lags
        if isinstance(lags, int)
        else default_max_lags(len(u))
        if max_lags is None
        else max_lags
    )
    changes = differences(u, nobs)
    padded = jnp.pad(changes, (capacity, 0))
    shifted = [padded[capacity - lag : len(padded) - lag] for lag in range(1, capacity + 1)]
    columns = jnp.stack([jnp.pad(u[:-1], (1, 0)), *shifted, changes], axis=1)
    numbers = row_numbers(capacity + 1)

    def factor(n_lags: Array) -> Array:
        rows = keep_rows(columns, 1 + n_lags, nobs)
        return cholesky(dot(rows.T, rows), jnp.append(numbers <= n_lags, True))

    if isinstance(lags, str):
        limit = default_max_lags(nobs) if max_lags is None else jnp.int32(max_lags)
        loadings = lax.stop_gradient(factor(limit)[-1])
        squares, n = lax.cumsum(loadings[1:] ** 2, reverse=True), (nobs - 1 - limit).astype(u.dtype)
        scores = jnp.log(squares) + penalty(lags, n) * numbers.astype(u.dtype)
        chosen = jnp.argmin(jnp.where(numbers <= limit, scores, jnp.inf)).astype(jnp.int32)
    else:
        limit = chosen = as_length(lags, 0)
    triangle = factor(chosen)
    weights = solve_lower(triangle[:-1, :-1], jnp.eye(capacity + 1, 1, dtype=u.dtype))[:, 0]
    degrees = (nobs - 2 - 2 * chosen).astype(u.dtype)
    ratio = (weights * triangle[-1, :-1]).sum() / jnp.sqrt(
        (weights**2).sum() * triangle[-1, -1] ** 2 / degrees
    )
    return jnp.where(
        (chosen >= 0) & (chosen <= capacity) & (nobs > 2 + 2 * limit), ratio, jnp.nan
    ), chosen


def phillips_ouliaris(u: Array, nobs: Array, bandwidth: str | ArrayLike) -> tuple[Array, Array]:
    """``Z_t = (a - 1 - T lambda / S) sqrt(S / omega)``, with the Bartlett kernel."""
    before, T = keep_rows(u[:-1], 0, nobs - 1), nobs.astype(u.dtype)
    S = (before**2).sum()
    slope = (before * u[1:]).sum() / S
    long_run = long_run_covariance(u[1:] - slope * before, bandwidth=bandwidth, nobs=nobs - 1)
    omega, short_run = (
        part[0, 0] * (T - 1) / T for part in (long_run.two_sided, long_run.short_run)
    )
    return (slope - 1 - T * (omega - short_run) / 2 / S) * jnp.sqrt(S / omega), long_run.bandwidth


def sweep(sample: Sample) -> tuple[OLS, Array]:
    """``fit_ols``, and the share of a linear trend that ``x`` leaves unexplained.

    By Gram-Schmidt, which a ``vmap`` over thousands of pairs vectorizes, unlike LAPACK.
    """
    (T, m), (basis, root) = sample.x.shape, qr(sample.d)
    time = keep_rows(jnp.arange(T, dtype=basis.dtype), 0, sample.nobs)
    given = [*sample.x.T, sample.y, time]
    loadings = [dot(column, basis) for column in given]
    net = [
        column - sum(basis[:, i] * load[i] for i in range(len(load)))
        for column, load in zip(given, loadings, strict=True)
    ]
    weights, trend_squares = list(jnp.eye(m + 2, dtype=basis.dtype)), dot(net[-1], net[-1])
    for j, later in itertools.combinations(range(m + 2), 2):
        if j < m:
            slope = (net[j] * net[later]).sum() / (net[j] ** 2).sum()
            net[later], weights[later] = (
                net[later] - slope * net[j],
                weights[later] - slope * weights[j],
            )
    beta = -weights[m][:m]
    explained = sum((weights[m][j] * loadings[j] for j in range(m)), loadings[m])
    params = jnp.append(dot(invert_upper(root), explained), beta) if root.size else beta
    left, whole = (jnp.stack([(a**2).sum() for a in columns]) for columns in (net, given))
    lost = ~(left > tolerance(left) ** 2 * whole)
    status = first_failure(
        sample.status(len(params) + 3),
        flag(lost[:m].any(), Status.COLLINEAR),
        flag(lost[m], Status.EXACT_FIT),
        units_status(T, left[:-1] / T),
    )
    return nan_unless_ok(status, OLS(beta, params, net[m], status)), left[-1] / trend_squares
