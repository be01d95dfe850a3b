"""The likelihood ratio of many bootstrap draws at once.

It restates ``_johansen`` and ``_lr_test`` by Gram matrices, with the draws on the last axis.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..estimators import VECM
from ..numerics import (
    as_one_kernel,
    dominant_eigenvalue,
    eliminate,
    gram_matrix,
    on_accelerator,
    product,
    qr,
    row,
    row_numbers,
    sandwich,
    streamed_gram,
)
from ..statistics import log_ratio


def hypothesis_basis(constraints: Array, n: int) -> Array:
    """Orthonormal rows that span the ``b``, of length ``n``, with ``[r, R] b = 0``."""
    normals = jnp.pad(constraints.T, ((0, n - constraints.shape[1]), (0, 0)))
    return qr(jnp.hstack([normals, jnp.eye(n, dtype=normals.dtype)]))[0].T[len(constraints) :]


def moments_in_turn(
    n_lags: int, series: Array, free: Array, inside: Array, order: Array, nobs: Array
) -> Array:
    """``net_moments`` of the columns of ``VECM.columns``, with at most ``n_lags`` differences."""
    T, k, n_draws = series.shape
    order, nobs = (
        jnp.clip(order, 0, T),
        jnp.clip(nobs, 0, T),
    )  # bad values must not prolong the loop
    padded = jnp.pad(series, ((n_lags + 1, 0), (0, 0), (0, 0)))

    def columns(t: Array) -> Array:
        window = lax.dynamic_slice_in_dim(padded, t, n_lags + 2, allow_negative_indices=False)
        changes = window[1:] - window[:-1]
        unrestricted, restricted = (jnp.tile(row(d, t)[:, None], n_draws) for d in (free, inside))
        lags = changes[-2::-1].reshape(n_lags * k, n_draws)
        blocks = [unrestricted, lags, window[-2], restricted, changes[-1]]
        return jnp.concatenate([jnp.where(t < nobs, block, 0) for block in blocks])

    n_free = free.shape[1]
    return net_moments(
        streamed_gram(columns, order, nobs), n_free + n_lags * k, n_free + (order - 1) * k
    )


def net_moments(gram: Array, n: int, n_used: Array) -> Array:
    """The Gram matrix of ``[levels, targets]`` net of the ``n`` short-run regressors."""
    if n == 0:
        return gram
    used = (row_numbers(n) < n_used)[:, None, None]
    unit = jnp.eye(n, len(gram), dtype=gram.dtype)[..., None]
    coefs = eliminate(jnp.where(used, gram[:n], unit))[0]
    return gram[n:, n:] - product(gram[n:, :n], coefs.swapaxes(0, 1))


@as_one_kernel
def eigenvalues(gram: Array, basis: Array) -> tuple[Array, Array]:
    """The largest squared canonical correlation: for any ``b``, and for those of ``basis``."""
    n = basis.shape[1]
    coefs = eliminate(jnp.concatenate([gram[n:, n:], gram[n:, :n]], axis=1))[0]
    pencil = [gram[:n, :n], product(gram[:n, n:], coefs.swapaxes(0, 1))]

    def largest(matrices: list[Array]) -> Array:
        return dominant_eigenvalue(eliminate(jnp.concatenate(matrices, axis=1))[0])

    return largest(pencil), largest([sandwich(basis[..., None], matrix) for matrix in pencil])


def ratio_draws(model: VECM, basis: Array, series: Array) -> Array:
    """The statistic of each of the ``(T, k, draws)`` series."""
    if on_accelerator():
        blocks = jax.vmap(model.columns, -1, -1)(series)
        n_used = model.free.shape[1] + (model.order - 1) * series.shape[1]
        grams = net_moments(gram_matrix(jnp.hstack(blocks), axis=0), blocks[0].shape[1], n_used)
        return log_ratio(model, *eigenvalues(grams, basis))
    # Most samples need few lags, and the cost is quadratic in those that the shapes hold.
    sizes = [n for n in (1, 3) if n < model.capacity - 1] + [max(1, model.capacity - 1)]
    grams = lax.switch(
        (jnp.array(sizes, jnp.int32) < model.order - 1).sum(),
        [as_one_kernel(partial(moments_in_turn, n)) for n in sizes],
        *(series, model.free, model.inside, model.order, model.nobs),
    )
    return log_ratio(model, *eigenvalues(grams, basis))
