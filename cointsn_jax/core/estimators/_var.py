"""Fitting a VAR, and choosing its order by an information criterion."""

import functools
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..model import Dimensions, Needs, Settings, is_array, jit, warn_ignored
from ..numerics import (
    TINY_MATRIX,
    Status,
    as_columns,
    as_floats,
    as_length,
    check_choice,
    check_choice_or_integer,
    check_count,
    cholesky,
    column_scale,
    demean,
    diagonal,
    dot,
    flag,
    keep_rows,
    lag_gram,
    map_lags,
    row_numbers,
    solve_positive,
    unchecked_cholesky,
)

CRITERIA = ("aic", "bic")
MAX_ORDER = 100
SMALL_MATRIX = 48

Length = TypeVar("Length", int, Array)


def check_order(order: Any, max_order: int | None) -> None:
    if not is_array(order):
        check_choice_or_integer("order", order, CRITERIA, 1, MAX_ORDER)
    check_count("max_order", max_order, 1, MAX_ORDER)
    if isinstance(order, int) and max_order is not None and order > max_order:
        raise ValueError(f"order={order} exceeds max_order={max_order}. Drop max_order.")


class VAROrder(Settings, built_in=True):
    """The order of a VAR: a number, which may be traced, or the criterion that chooses it."""

    order: Any = "aic"
    max_order: int | None = None

    def check(self) -> None:
        check_order(self.order, self.max_order)
        if isinstance(self.order, int) and self.max_order is not None:
            warn_ignored({"max_order": self.max_order}, "with a fixed order")


def fixed_order(settings: VAROrder, capacity: int) -> tuple[int, Array, Array]:
    """For an order that is a number: the order that sets the shapes, the order, and a status."""
    capacity = settings.order if isinstance(settings.order, int) else capacity
    order = as_length(settings.order, 0)
    return capacity, order, flag((order < 1) | (order > capacity), Status.BAD_VALUE)


def rows_for_order(order: Length, k: int, n_deterministic: int = 0) -> Length:
    """The fewest rows with which a VAR in ``k`` series has a full-rank residual covariance."""
    return order * (k + 1) + k + n_deterministic


def default_max_order(T: Length, n_rows: Length, k: int, n_deterministic: int = 0) -> Length:
    """The integer cube root of ``T``, or less if ``n_rows`` cannot support it; at least 1.

    Counting cubes is exact, whereas ``floor(T ** (1 / 3))`` is one short at 64, 125 and 1,000.
    """
    orders = np.arange(2, MAX_ORDER + 1, dtype=np.int32)
    fits = (orders**3 <= T) & (n_rows >= rows_for_order(orders, k, n_deterministic))  # type: ignore[type-var]
    count = 1 + fits.sum(dtype=np.int32)
    return int(count) if isinstance(T, int) else jnp.asarray(count)


def penalty(criterion: str, n: Array) -> Array:
    """What one parameter adds to the log of the residual variance of ``n`` rows."""
    return (2 if criterion == "aic" else jnp.log(n)) / n


def log_determinants(roots: Array, is_wanted: ArrayLike) -> Array:
    """Of ``root @ root.T`` for each root, or at least for those that are wanted."""
    count, k, _ = roots.shape
    if count * k > SMALL_MATRIX or k <= TINY_MATRIX:
        sigmas = dot(roots, roots.swapaxes(1, 2))
        return 2 * jnp.log(jax.vmap(lambda s: diagonal(unchecked_cholesky(s)))(sigmas)).sum(1)
    # As the blocks of one matrix they need no loop, which is slow to compile.
    rows = roots.reshape(count * k, -1)
    block = np.arange(count * k) // k
    is_kept = (block[:, None] == block[None]) & jnp.repeat(is_wanted, k)[None]
    sigmas = jnp.where(is_kept, dot(rows, rows.T), np.eye(count * k, dtype=rows.dtype))
    return 2 * jnp.log(diagonal(unchecked_cholesky(sigmas))).reshape(count, k).sum(1)


def best_order(loadings: Array, n: Array, max_order: Array, criterion: str) -> Array:
    """Minimize ``log det(Sigma) + penalty * order * k^2`` over nested regressions.

    ``loadings`` are the targets' ``k`` rows of a triangular factor of ``[lags, targets]``. What
    order ``q`` leaves unexplained is in their columns after the first ``q k``.
    """
    k = len(loadings)
    orders = np.arange(1, loadings.shape[1] // k, dtype=np.int32)
    unexplained = np.arange(loadings.shape[1])[None] >= k * orders[:, None]
    roots = jnp.where(unexplained[:, None], loadings[None], 0)
    log_det = log_determinants(roots, orders <= max_order)
    n_params = k**2 * orders.astype(log_det.dtype)
    scores = log_det + penalty(criterion, n.astype(log_det.dtype)) * n_params
    scores = jnp.where(orders <= max_order, scores, jnp.inf)
    return jnp.where(jnp.isnan(scores).any(), 0, 1 + jnp.argmin(scores).astype(jnp.int32))


def order_bounds(n_rows: int, nobs: Array, k: int, max_order: int | None) -> tuple[int, Array]:
    """The sieve's largest order for the padded shape, and for the sample itself."""
    if max_order is not None:
        return max_order, jnp.int32(max_order)
    return default_max_order(n_rows + 1, n_rows, k), default_max_order(nobs + 1, nobs, k)


@jit()
def select_order(
    w: ArrayLike,
    *,
    criterion: str = "aic",
    max_order: int | None = None,
    nobs: ArrayLike | None = None,
) -> Array:
    """Choose the order of a VAR without an intercept.

    Minimizes ``log det(Sigma_q) + penalty * q * k^2 / n`` over ``q = 1..max_order``. Every
    ``Sigma_q`` comes from least squares on the same last ``n`` rows.

    Args:
        w: ``(rows, k)`` series.
        criterion: ``"aic"`` (a penalty of 2) or ``"bic"`` (``log n``).
        max_order: By default the integer cube root of ``rows + 1``, which is ``T`` for
            :func:`regression_errors`, or less if the sample cannot support that.
        nobs: The number of rows that are not padding.

    Returns:
        The order, a traced integer; 0 if the series are too short or linearly dependent.

    Example:
        >>> int(core.select_order(core.regression_errors(core.imols(y, x).resid, x)))
        4

    Reference:
        Reichold and Jentsch, section 5.
    """
    check_choice("criterion", criterion, CRITERIA)
    check_count("max_order", max_order, 1, MAX_ORDER)
    (w,) = as_floats(w)
    return choose_order(as_columns("w", w, len(w)), as_length(nobs, len(w)), criterion, max_order)


def choose_order(
    w: Array, nobs: Array, criterion: str, max_order: int | None, weights: Array | None = None
) -> Array:
    """``weights`` multiply the rows of the regressions."""
    k = w.shape[1]
    capacity, limit = order_bounds(len(w), nobs, k, max_order)
    w = keep_rows(w, 0, nobs)
    w = w / column_scale(w)[None]
    gram = lag_gram(w, [*range(1, capacity + 1), 0], limit, nobs, weights)
    block = np.arange(capacity + 1, dtype=np.int32).repeat(k)
    factor = cholesky(gram, active=(limit > block) | (block == capacity))
    order = best_order(factor[-k:], nobs - limit, limit, criterion)
    return jnp.where((nobs >= rows_for_order(limit, k)) & (nobs <= len(w)), order, 0)


def regress_on_lags(w: Array, order: Any, max_order: int, start: Any, stop: Any) -> Array:
    """``(max_order, k, k)`` coefficients from the rows ``start..stop-1``, zero past ``order``."""
    k = w.shape[1]
    scale = column_scale(w)
    gram = lag_gram(w / scale[None], range(max_order + 1), start, stop)
    stacked = solve_positive(gram[k:, k:], gram[k:, :k], row_numbers(max_order * k) < order * k)
    return stacked.reshape(max_order, k, k).swapaxes(1, 2) * (scale[:, None] / scale[None])[None]


def least_squares_var(w: Array, order: Any, *, max_order: int, nobs: Any) -> Array:
    """The coefficients of a VAR. Yule-Walker would bias them further towards zero."""
    return regress_on_lags(w, order, max_order, order, nobs)


@jit()
def yule_walker(
    w: ArrayLike, order: ArrayLike, *, max_order: int, nobs: ArrayLike | None = None
) -> Array:
    """Solve the Yule-Walker equations of the demeaned series. The fit is always stable.

    Args:
        w: ``(rows, k)`` series.
        order: The order, at most ``max_order``. It may be traced.
        max_order: The number of coefficient matrices returned.
        nobs: The number of rows that are not padding.

    Returns:
        ``(max_order, k, k)``, zero past ``order``; NaN if the equations are singular.

    Example:
        >>> core.yule_walker(y, 1, max_order=2).shape
        (2, 1, 1)
    """
    (w,) = as_floats(w)
    w = demean(as_columns("w", w, len(w)), as_length(nobs, len(w)))
    order = as_length(order, 0)
    # With zeros at both ends, the lags' Gram matrix is the block Toeplitz autocovariance matrix.
    padded = jnp.pad(w, ((0, max_order), (0, 0)))
    coefs = regress_on_lags(padded, order, max_order, 0, len(padded))
    valid = (order >= 0) & (order <= max_order) & (as_length(nobs, len(w)) <= len(w))
    return jnp.where(valid, coefs, jnp.nan)


def var_resid(w: Array, coefs: Array) -> Array:
    """``w_t - sum_j coefs[j - 1] @ w_{t-j}``, with zeros before the sample."""
    max_order, k, _ = coefs.shape
    stacked = coefs.swapaxes(1, 2).reshape(-1, k)
    fitted = map_lags(lambda _, lags: dot(lags, stacked), w, range(1, max_order + 1))
    return w - fitted.reshape(-1, k)[: len(w)]


remembered_max_order = functools.lru_cache(maxsize=1024)(default_max_order)


def var_needs(settings: VAROrder, size: Dimensions, *, in_levels: bool) -> Needs:
    """Of a VAR in ``[y, x]``: of their levels, or else of a series that lacks the first row."""
    k = size.m + 1
    p = size.p if in_levels else 0
    lost = 0 if in_levels else 1
    name = "max_order" if isinstance(settings.order, str) else "order"
    order = getattr(settings, name) or remembered_max_order(size.T, size.T - lost, k, p)
    rows = rows_for_order(order, k, p) + lost
    resolved = {name: order} if settings.built_in else {}
    return Needs(rows, f"a VAR of order {order}", name, order, resolved, holds_lags=in_levels)
