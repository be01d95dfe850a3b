"""Fitting the VAR sieve by Yule-Walker."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..estimators import VAROrder, choose_order, fixed_order, order_bounds, rows_for_order
from ..kernels import Source, make_source
from ..model import jit, traceable
from ..numerics import (
    Status,
    as_columns,
    as_floats,
    as_length,
    column_scale,
    companion,
    demean,
    dot,
    first_failure,
    flag,
    keep_rows,
    lag_gram,
    map_lags,
    nan_unless_ok,
    qr,
    row_numbers,
    solve_positive,
    solve_upper,
    spectral_radius,
)


class Sieve(NamedTuple):
    """A fitted VAR, ``w_t = sum_j coefs[j - 1] @ w_{t-j} + e_t``, and the ``e_t`` to resample.

    Attributes:
        n_resid: The number of residuals.
        coefs: ``(max_order, k, k)``, zero past `order`.
        resid: ``(rows, k)``, centred; zero past `n_resid`.

    Example:
        >>> core.fit_sieve(y - y.mean()).coefs.shape[1:]
        (1, 1)
    """

    coefs: Array
    resid: Array
    n_resid: Array
    order: Array
    status: Array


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
    k, scale, order = w.shape[1], column_scale(w), as_length(order, 0)
    # With zeros at both ends, the lags' Gram matrix is the block Toeplitz autocovariance matrix.
    padded = jnp.pad(w / scale[None], ((0, max_order), (0, 0)))
    gram = lag_gram(padded, range(max_order + 1), 0, len(padded))
    stacked = solve_positive(gram[k:, k:], gram[k:, :k], row_numbers(max_order * k) < order * k)
    coefs = stacked.reshape(max_order, k, k).swapaxes(1, 2)
    valid = (order >= 0) & (order <= max_order) & (as_length(nobs, len(w)) <= len(w))
    return jnp.where(valid, coefs * (scale[:, None] / scale[None])[None], jnp.nan)


def var_resid(w: Array, coefs: Array) -> Array:
    """``w_t - sum_j coefs[j - 1] @ w_{t-j}``, with zeros before the sample."""
    max_order, k, _ = coefs.shape
    stacked = coefs.swapaxes(1, 2).reshape(-1, k)
    fitted = map_lags(lambda _, lags: dot(lags, stacked), w, range(1, max_order + 1))
    return w - fitted.reshape(-1, k)[: len(w)]


def sieve_from(coefs: Array, resid: Array, order: Array, nobs: Array, status: Array) -> Sieve:
    """Drop the residuals of the first ``order`` rows, and centre the rest."""
    n_resid = nobs - order
    resid = demean(jnp.roll(resid, -order, axis=0), n_resid)
    singular = (order < 1) | ~jnp.isfinite(resid).all()
    status = first_failure(status, flag(singular, Status.SINGULAR_ERRORS))
    return nan_unless_ok(status, Sieve(coefs, resid, n_resid, order, status))


def sieve_source(sieve: Sieve) -> Source:
    return make_source(sieve.coefs, sieve.resid, sieve.n_resid, sieve.order)


def balanced(coefs: Array, resid: Array) -> Array:
    """The coefficients for series with shocks of one size. Unlike units would cost every digit."""
    scale = column_scale(resid)
    return coefs * (scale[None] / scale[:, None])[None]


def long_run_responses(sieve: Sieve) -> Array:
    """``(I - sum(Phi))^-1``."""
    scale, coefs = column_scale(sieve.resid), balanced(sieve.coefs, sieve.resid)
    basis, triangle = qr(jnp.eye(len(scale), dtype=scale.dtype) - coefs.sum(0))
    return solve_upper(triangle, basis.T) * (scale[:, None] / scale[None])


def largest_root(coefs: Array) -> Array:
    """The largest modulus among the eigenvalues of a VAR's companion matrix."""
    return spectral_radius(companion(coefs))


def more_persistent(coefs: Array, share: Array) -> Array:
    """Divide the long-run response of the first series to every shock by ``share``.

    Scaling the first column of ``I - sum(Phi)`` scales the first row of its inverse alone. So the
    regressors' long-run behaviour and the long-run correlations stay as they were fitted.
    """
    at_one = jnp.eye(coefs.shape[1], dtype=coefs.dtype) - coefs.sum(0)
    return coefs.at[0, :, 0].add((1 - share) * at_one[:, 0])


def scale_roots(coefs: Array, factor: Array) -> Array:
    """Multiply every root of a VAR by ``factor``."""
    return coefs * (factor ** jnp.arange(1, len(coefs) + 1, dtype=coefs.dtype))[:, None, None]


@traceable()
def fit_sieve(
    w: ArrayLike,
    *,
    order: str | int = "aic",
    max_order: int | None = None,
    nobs: ArrayLike | None = None,
) -> Sieve:
    """Fit a VAR sieve to any stationary series with mean zero.

    The order comes from :func:`select_order` and the coefficients from :func:`yule_walker`.
    Residuals are those of the undemeaned series, and are then centred.

    Args:
        w: ``(rows,)`` or ``(rows, k)`` series, such as :func:`regression_errors`.
        order: ``"aic"``, ``"bic"`` or an integer, which may be traced.
        max_order: The largest order for a criterion to choose, or for a traced order to be.
        nobs: The number of rows that are not padding.

    Returns:
        The sieve; NaN with a ``status`` if the series are degenerate.

    Example:
        >>> w = core.regression_errors(core.imols(y, x).resid, x)
        >>> int(core.fit_sieve(w).order)
        4

    Reference:
        Reichold and Jentsch, section 4.1.
    """
    return sieve_of(w, nobs, VAROrder(order, max_order))  # type: ignore[no-any-return]


@jax.jit
def sieve_of(w: ArrayLike, nobs: ArrayLike | None, settings: VAROrder) -> Sieve:
    (w,) = as_floats(w)
    return make_sieve(as_columns("w", w, len(w)), as_length(nobs, len(w)), settings)


def make_sieve(
    w: Array,
    nobs: Array,
    settings: VAROrder,
    choose: Callable[..., Array] = choose_order,
    solve: Callable[..., Array] = yule_walker,
) -> Sieve:
    """``choose`` picks the order, and ``solve`` fits the coefficients at that order."""
    w = keep_rows(w, 0, nobs)
    capacity, limit = order_bounds(len(w), nobs, w.shape[1], settings.max_order)
    if isinstance(settings.order, str):
        order, status = choose(w, nobs, settings.order, settings.max_order), jnp.int32(Status.OK)
    else:
        capacity, order, status = fixed_order(settings, capacity)
        limit = order
    coefs = solve(w, order, max_order=capacity, nobs=nobs)
    status = first_failure(
        status,
        flag(~jnp.isfinite(w).all(), Status.NOT_FINITE),
        flag((nobs < rows_for_order(limit, w.shape[1])) | (nobs > len(w)), Status.TOO_SHORT),
    )
    return sieve_from(coefs, var_resid(w, coefs), order, nobs, status)
