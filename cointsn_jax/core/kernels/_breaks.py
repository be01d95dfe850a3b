"""The self-normalized statistic of "no break", at every date and for many draws at once.

Let ``Q`` be an orthonormal basis of IM-OLS's regressors without a break, and ``e`` its residuals.
A break at row ``k`` adds the columns ``W_t = F_t - F_{k-1}`` for ``t >= k``, where ``F`` holds the
partial sums of what shifts. Each product with ``W`` is a sum from ``k`` to the end, so one pass
backwards gives it for every ``k``, and no regression is repeated. The differences of those sums
cost digits, so the columns of ``F`` should be orthogonal.
"""

import jax.numpy as jnp
from jax import Array

from ..numerics import cross_products, eliminate, keep_rows, running_sums, tail_sums_of


def pairs(a: Array, b: Array) -> Array:
    """``(rows, i, draws)`` and ``(rows, j, draws)`` to ``(rows, i, j, draws)``."""
    return a[:, :, None] * b[:, None]


def inner(a: Array, b: Array) -> Array:
    """``a' b`` for each row and draw: ``(rows, n, i, draws)`` and ``(rows, n, j, draws)``."""
    return sum((pairs(a[:, n], b[:, n]) for n in range(1, a.shape[1])), pairs(a[:, 0], b[:, 0]))


def solved(matrices: Array, vectors: Array) -> Array:
    """``(rows, n, n, draws)`` and ``(rows, n, draws)``."""
    rows, n, draws = vectors.shape
    system = jnp.moveaxis(jnp.concatenate([matrices, vectors[:, :, None]], axis=2), 0, 2)
    return eliminate(system.reshape(n, n + 1, -1))[0].reshape(n, rows, draws).swapaxes(0, 1)


def no_break_statistics(Q: Array, e: Array, F: Array, dates: Array, nobs: Array) -> Array:
    """``(dates, draws)``, from ``(T, columns, draws)`` arrays that are zero past the sample."""
    T = nobs.astype(e.dtype)
    n = Q.shape[1]
    ones = keep_rows(jnp.ones_like(e), 0, nobs)
    f = F[dates - 1]

    def with_W(products: Array, sums: Array) -> Array:
        """Of some columns: from the tail sums of their products with ``F``, and from their own."""
        return products[dates] - pairs(sums[dates], f)

    def squares(aa: Array, ab: Array, bb: Array) -> Array:
        """The outer products of ``a_t - b_t f`` from each date on, given three tail sums."""
        mixed = pairs(ab[dates], f)
        return aa[dates] - mixed - mixed.swapaxes(1, 2) + bb[dates][:, None] * pairs(f, f)

    # The added columns net of Q are W - Q B. M is their Gram matrix, and g their product with e.
    # The tail sums of ones count the rows that are left.
    left, G, C, E, QF, eF, FF = tail_sums_of(ones, F, Q, e, pairs(Q, F), pairs(e, F), pairs(F, F))
    B = with_W(QF, C)
    g = with_W(eF, E)[:, 0]
    M = squares(FF, G, left) - inner(B, B)

    # H is the Gram matrix of their sums from t to the end: the c_t of equation (3.5).
    before = G[dates] - left[dates] * f  # the sum of W is the same at all rows up to the break
    S = keep_rows(running_sums(C), 0, nobs)
    SF, tails_of_S, *of_G = tail_sums_of(pairs(S, F), S, pairs(G, G), G * left, left**2)
    D = with_W(SF, tails_of_S)
    K = cross_products(C, C)
    mixed = inner(B, D - inner(K[None], B) / 2)
    H = dates.astype(e.dtype)[:, None, None, None] * pairs(before, before) + squares(*of_G)
    H -= mixed + mixed.swapaxes(1, 2)

    # The normalizer needs three sums of the residuals e - (W - Q B) theta.
    theta = solved(M, g)
    on_Q = (B * theta[:, None]).sum(2)
    first = e[:1, 0] + sum(Q[:1, j] * on_Q[:, j] for j in range(n))
    total = e.sum(0) - (before * theta).sum(1) + (C[:1] * on_Q).sum(1)
    eta = ((e**2).sum(0) - (g * theta).sum(1) - 2 * first * total + T * first**2) / T**2
    return (g * solved(H, g)).sum(1) / eta
