"""Engle-Granger statistics of many pairs, from moments that the pairs share.

A pair's residual is ``u = y - b x - a - c t``, so ``D_h = sum (u_t - u_{t-h})^2`` is a quadratic in
``b`` whose coefficients are sums over one series, or one matrix product for all pairs. With ``u``
taken as zero outside its sample, every moment of the Dickey-Fuller regression is a difference of
the ``D_h``. The few rows that this adds at each end are then taken out again.
"""

from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..estimators import penalty
from ..limits import trend_like
from ..model import jit, trend_terms
from ..numerics import as_floats, as_one_kernel, dot, eliminate, row_numbers, running_sums
from ._residual_statistics import EngleGranger, default_max_lags


class PairTests(NamedTuple):
    """Arrays ``(A, B)``, for each of ``A`` series on each of ``B`` others.

    Attributes:
        statistic, lags: Of the Engle-Granger test.
        beta: The slope of OLS in levels.
        half_life: ``log(0.5) / log(1 + a)``, for the slope ``a`` of the residual's change on an
            intercept and its lag. It is infinite if ``a >= 0``, and NaN if ``a < -1``.
        nobs: The rows that the pair shares.
        drift: Whether ``x`` seems to drift there, which changes the statistic's law.
        is_sure: False where the moments cancel, as in a nearly collinear pair. The other fields may
            then be wrong: use :func:`cointegration_test` on its rows.

    Example:
        >>> core.screen(y[:, None], x[:, None], lags=2).nobs.tolist()
        [[202]]
    """

    statistic: Array
    lags: Array
    beta: Array
    half_life: Array
    nobs: Array
    drift: Array
    is_sure: Array


class Side(NamedTuple):
    """The series on one side of the regressions, and the rows of each pair."""

    values: Array  # (T, series), zero where a series is missing
    is_seen: Array
    which: Array  # (pairs,): the series of each pair
    start: Array  # (pairs,)
    stop: Array

    def total(self, values: Array) -> Array:
        """The sum of each pair's own column over its rows. Changes lack the first few."""
        sums = running_sums(values)
        stop = self.stop - (len(self.values) - len(values))
        before = jnp.where(self.start > 0, sums[self.start - 1, self.which], 0)
        return sums[stop - 1, self.which] - before

    def changes(self, lag: int) -> Array:
        kept = max(1, len(self.values) - lag)  # too short a table gives NaN all the same
        is_inside = self.is_seen[-kept:] & self.is_seen[:kept]
        return jnp.where(is_inside, self.values[-kept:] - self.values[:kept], 0)

    def has_digits(self, left: Array, values: Array) -> Array:
        """Whether a sum of squares keeps over half the digits of those that it came from."""
        share = float(np.finfo(left.dtype).eps ** 0.35)
        return left > share * (values**2).sum(0)[self.which]

    @classmethod
    def both(cls, ys: Array, xs: Array, is_centred: bool) -> tuple[Self, Self]:
        seen = [~jnp.isnan(ys), ~jnp.isnan(xs)]
        places = jnp.indices((ys.shape[1], xs.shape[1]))
        parts = []
        rows = row_numbers(len(ys))[:, None]
        for values, is_seen, which in zip((ys, xs), seen, places.reshape(2, -1), strict=True):
            values = values - jnp.nanmean(values, 0, keepdims=True) if is_centred else values
            first = jnp.where(is_seen, rows, len(ys)).min(0)[which]
            stop = jnp.where(is_seen, rows + 1, 0).max(0)[which]
            parts.append((jnp.where(is_seen, values, 0), is_seen, which, first, stop))
        span = jnp.maximum(parts[0][3], parts[1][3]), jnp.minimum(parts[0][4], parts[1][4])
        return cls(*parts[0][:3], *span), cls(*parts[1][:3], *span)


class Levels(NamedTuple):
    """OLS in levels: ``u_t = y_t - beta x_t - level - slope (t - the middle row)``."""

    beta: Array
    level: Array
    slope: Array
    total: Array  # of u
    squares: Array
    drift: Array
    is_sure: Array


def fit_levels(y: Side, x: Side, p: int) -> Levels:
    n = (y.stop - y.start).astype(y.values.dtype)
    middle = y.start.astype(n.dtype) + (n - 1) / 2
    spread = n * (n**2 - 1) / 12
    time = jnp.arange(len(y.values), dtype=n.dtype)[:, None]
    sy = y.total(y.values)
    sx = x.total(x.values)
    ty = y.total(time * y.values) - middle * sy
    tx = x.total(time * x.values) - middle * sx
    yy = y.total(y.values**2) - int(p > 0) * sy**2 / n - int(p > 1) * ty**2 / spread
    xx = x.total(x.values**2) - int(p > 0) * sx**2 / n - int(p > 1) * tx**2 / spread
    xy = (
        dot(y.values.T, x.values).ravel() - int(p > 0) * sy * sx / n - int(p > 1) * ty * tx / spread
    )
    beta = xy / xx
    total = sy - beta * sx
    squares = yy - beta * xy
    return Levels(
        beta,
        level=int(p > 0) * total / n,
        slope=int(p > 1) * (ty - beta * tx) / spread,
        total=int(p == 0) * total,
        squares=squares,
        drift=(p == 1) & (1 - tx**2 / (spread * xx) < trend_like(1)),
        is_sure=y.has_digits(squares, y.values) & x.has_digits(xx, x.values),
    )


def gram_of_all_rows(variogram: Array, squares: Array) -> Array:
    """Of ``[u_{t-1}, the lagged differences, diff(u)_t]``, from ``D_0, ..., D_{L+1}``."""
    lags = np.roll(np.arange(len(variogram) - 1), -1)
    apart = abs(lags[:, None] - lags[None])
    changes = (variogram[apart + 1] + variogram[abs(apart - 1)]) / 2 - variogram[apart]
    mixed = (variogram[lags] - variogram[abs(lags - 1)]) / 2
    first = jnp.vstack([squares[None], mixed])
    return jnp.vstack([first[None], jnp.hstack([mixed[:, None], changes])])


@as_one_kernel
def without_rows(gram: Array, u: Array, count: Array) -> Array:
    """Less the first ``count`` rows of the regression on ``u``, which has the lags of the first."""
    n_lags = len(gram) - 2

    def take_out(t: Array, gram: Array) -> Array:
        recent = jax.lax.dynamic_slice_in_dim(u, t, n_lags + 2)[::-1]
        changes = recent[:-1] - recent[1:]
        row = jnp.where((t < count)[None], jnp.vstack([recent[1:2], changes[1:], changes[:1]]), 0)
        return gram - row[:, None] * row[None]

    return jnp.asarray(jax.lax.fori_loop(jnp.int32(0), jnp.int32(n_lags + 1), take_out, gram))


def dickey_fuller(gram: Array, lags: Array) -> tuple[Array, Array]:
    """The t-ratio, but for its degrees of freedom; and the sum of squares at each count of lags."""
    n = len(gram) - 1
    is_used = row_numbers(n)[:, None] <= lags[None]
    identity = jnp.eye(n, dtype=gram.dtype)[..., None]
    system = jnp.where(is_used[:, None] & is_used[None], gram[:n, :n], identity)
    targets = jnp.where(is_used, gram[:n, n], 0), jnp.broadcast_to(identity[0], is_used.shape)
    solved, pivots, partialled = as_one_kernel(eliminate)(
        jnp.hstack([system, jnp.stack(targets, 1)])
    )
    squares = gram[n:, n] - running_sums(partialled[:, 0] ** 2 / pivots)
    return solved[0, 0] / jnp.sqrt(solved[0, 1] * squares[-1]), squares


def half_life(n: Array, first: Array, last: Array, total: Array, squares: Array, D: Array) -> Array:
    """From the residual's ends, its sum and its sum of squares, and ``D_1``."""
    mean = (total - last) / (n - 1)
    covariance = (last**2 - first**2 - D) / 2 - mean * (last - first)
    slope = covariance / (squares - last**2 - (n - 1) * mean**2)
    return jnp.where(slope >= 0, jnp.inf, jnp.log(0.5) / jnp.log1p(slope))


@jit()
def screen(
    ys: ArrayLike,
    xs: ArrayLike,
    *,
    trend: str | int = "c",
    lags: str | int = "bic",
    max_lags: int | None = None,
) -> PairTests:
    """The Engle-Granger statistic of each of some series on each of others, all at once.

    It passes over the rows once for each lag, and not for each pair. Its memory grows with the
    pairs times the square of the lags, so take a large table in tiles, as ``cs.screen`` does. Its
    results are constants to ``grad``.

    Args:
        ys: ``(T, A)``. NaN marks the rows before a series starts and after it ends.
        xs: ``(T, B)``, likewise.
        trend: ``"n"``, ``"c"`` or ``"ct"``.
        lags, max_lags: As in :func:`cointegration_test`, for each pair's own rows.

    Returns:
        The statistics. They are NaN if a series has a gap, or the pair has too few rows.

    Example:
        >>> print(core.screen(y[:, None], x[:, None], lags=2).statistic.round(2))
        [[-2.21]]

    Reference:
        Engle and Granger (1987).
    """
    ys, xs = as_floats(ys, xs)
    p = trend_terms(trend)
    test = EngleGranger(lags, max_lags)
    if ys.ndim != 2 or xs.ndim != 2 or len(ys) != len(xs) or p > 2:
        raise ValueError(
            f"ys has shape {ys.shape}, xs has shape {xs.shape}, and trend={trend!r}. Pass (T, A) "
            "and (T, B), with at most a linear trend."
        )
    ys, xs = jax.lax.stop_gradient((ys, xs))
    y, x = Side.both(ys, xs, is_centred=p > 0)
    fit = fit_levels(y, x, p)
    nobs = jnp.maximum(y.stop - y.start, 0)
    most: Any = test.max_lags if isinstance(lags, str) else lags
    L = default_max_lags(len(ys)) if most is None else most
    n = nobs.astype(ys.dtype)
    limit = jax.vmap(default_max_lags)(nobs) if most is None else jnp.full_like(nobs, most)

    def residuals(rows: Array) -> Array:
        time = (rows - y.start[None]).astype(n.dtype) - (n[None] - 1) / 2
        net = y.values[rows, y.which[None]] - fit.beta[None] * x.values[rows, x.which[None]]
        return net - fit.level[None] - fit.slope[None] * time

    steps = row_numbers(L + 1)[:, None]
    head = residuals(y.start[None] + steps)
    tail = residuals(y.stop[None] - 1 - steps)
    moved = running_sums(tail - head)
    edges = running_sums(head**2 + tail**2)
    D = [jnp.zeros_like(n)]
    for h in range(1, L + 2):
        dy = y.changes(h)
        dx = x.changes(h)
        shift = fit.slope * h
        net = y.total(dy**2) + fit.beta**2 * x.total(dx**2)
        net -= 2 * fit.beta * dot(dy.T, dx).ravel()
        D.append(net - 2 * shift * moved[h - 1] - (n - h) * shift**2)
    gram = gram_of_all_rows(jnp.stack(D).at[1:].add(edges), fit.squares)
    gram = without_rows(gram, jnp.vstack([tail[::-1], 0 * tail]), jnp.full_like(nobs, L + 1))

    def regression(lags: Array) -> tuple[Array, Array]:
        return dickey_fuller(without_rows(gram, jnp.vstack([0 * head, head]), lags + 1), lags)

    chosen = limit
    if isinstance(lags, str):
        price = penalty(lags, (nobs - 1 - limit).astype(n.dtype))[None] * steps.astype(n.dtype)
        scores = jnp.log(regression(limit)[1]) + price
        chosen = jnp.argmin(jnp.where(steps <= limit[None], scores, jnp.inf), 0).astype(jnp.int32)
    statistic = regression(chosen)[0] * jnp.sqrt(n - 2 - 2 * chosen.astype(n.dtype))
    shared = dot(y.is_seen.T.astype(n.dtype), x.is_seen.astype(n.dtype)).ravel()
    statistic = jnp.where((shared == n) & (nobs > 2 + 2 * limit), statistic, jnp.nan)
    lives = half_life(n, head[0], tail[0], fit.total, fit.squares, D[1])
    is_sure = fit.is_sure & y.has_digits(D[1], y.changes(1)) & jnp.isfinite(statistic)
    fields = statistic, chosen, fit.beta, lives, nobs, fit.drift, is_sure
    return PairTests(*(values.reshape(ys.shape[1], -1) for values in fields))
