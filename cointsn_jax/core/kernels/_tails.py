"""The orthogonal normalizers' residual, from stored columns. It restates ``Normalizer.of_fit``."""

import jax.numpy as jnp
from jax import Array, lax

from ..numerics import (
    as_one_kernel,
    combine,
    cross_products,
    extend_basis,
    gram_matrix,
    join_columns,
    keep_rows,
    on_accelerator,
    product,
    put_row,
    row,
    running_sums,
)
from ._orthogonal import (
    LAST,
    Orthogonal,
    identities,
    net_of,
    orthogonalize,
    suits_normal_equations,
    weights_and_squares,
)


def summed_tails(values: Array, n: int, nobs: Array) -> Array:
    """Partial sums of the tail sums of the first ``n`` columns. A CPU makes them in one array."""
    if on_accelerator() or not n:
        return keep_rows(running_sums(running_sums(values[:, :n], reverse=True)), 0, nobs)
    last = jnp.clip(nobs, 0, len(values)) - 1

    def backwards(i: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        total = state[0] + row(values, last - i)[:n]
        return total, put_row(state[1], total, last - i)

    def forwards(t: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        total = state[0] + row(state[1], t)
        return total, put_row(state[1], total, t)

    @as_one_kernel
    def both() -> Array:
        sums = jnp.zeros_like(values[:, :n])
        for step in backwards, forwards:
            sums = lax.fori_loop(jnp.int32(0), last + 1, step, (jnp.zeros_like(sums[0]), sums))[1]
        return sums

    return both()


def net_of_summed_tails(
    found: Orthogonal, trends: Array, nobs: Array, ill_conditioned: bool
) -> Array:
    """The residual, also net of the partial sums of every regressor's tail sums."""
    parts, n = found.parts(), len(found.squares)
    basis = extend_basis(trends, summed_tails(trends, trends.shape[1], nobs))
    added = summed_tails(parts, n - 1, nobs)
    if not suits_normal_equations(2 * n - 1, parts.dtype, ill_conditioned):
        wider, _ = net_of(basis, join_columns(parts[:, :-1], added, parts[:, -1:]))
        return orthogonalize(wider, ill_conditioned).parts(LAST)

    # The Gram matrix of [added, parts] by blocks: the parts' own is known, and nothing is copied.
    own, across = gram_matrix(added, axis=0), cross_products(added, parts)
    # Without trends, a column of zeros keeps the sums below from being empty.
    shared = basis[..., None] if basis.size else jnp.zeros_like(parts[:, :1, :1])
    loadings = jnp.hstack([cross_products(shared, block) for block in (added, parts)])

    @as_one_kernel
    def solve() -> tuple[Array, Array]:
        known = identities(n, parts) * found.squares[None]
        gram = jnp.vstack([jnp.hstack([own, across]), jnp.hstack([across.swapaxes(0, 1), known])])
        flipped = loadings.swapaxes(0, 1)
        weights = weights_and_squares(gram - product(flipped, flipped))[0][LAST]
        return weights, product(weights, loadings)

    weights, shares = solve()
    e = combine(added, weights[:, : n - 1]) + combine(parts, weights[:, n - 1 :])
    return e - combine(shared, shares)
