"""The fast bootstrap kernel: IM-OLS on each draw from running sums, with no stored paths.

It restates ``_imols`` and ``_normalizers`` in terms of Gram matrices. The restricted estimate
cancels from Steps 2 to 4, so each draw regresses ``u*`` on ``x*`` and its true ``beta`` is zero.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..numerics import outer, product, row, sandwich
from ._paths import Source, fold_paths
from ._solve import imols_from_moments

# Blocks of series by name, where each S is a partial sum. Each is one row in time, (width, draws).
Row = dict[str, Array]

REGRESSION = ["Sw", "Sx", "D"]  # [S^u, Z], since Sw is S^u above x
SUMMED = ["Sx", "SSx", "SD"]  # cumsum(Z)
# Summation by parts gives half the products of a block with its own partial sum.
PACKED = [("Sw", "SSw"), ("Sx", "SSx")]
PLAIN = [
    *[("D", name) for name in REGRESSION],
    *[("SD", name) for name in SUMMED],
    *[("SSx", "SSx"), ("1", "SSx"), ("1", "SD")],
]


class Moments(NamedTuple):
    first: Row
    last: Row
    sums: dict[tuple[str, str], Array]  # outer products of two blocks, over all rows but the last


class DrawFits(NamedTuple):
    beta: Array  # (m, draws)
    V: Array  # (m, m, draws)
    scale: Array  # (draws,): the normalizer


def above_diagonal(n: int) -> Array:
    return jnp.arange(n)[:, None, None] < jnp.arange(n)[None, :, None]


def pack(block: Array, summed: Array) -> Array:
    """``block summed'`` above the diagonal, and ``block block'`` elsewhere."""
    return block[:, None] * jnp.where(above_diagonal(len(block)), summed[None], block[None])


def unpack(packed: Array, total: Array) -> tuple[Array, Array]:
    """The sums of ``a a'`` and of ``a S'``, where ``S`` sums ``a`` and ends at ``total``."""
    above, mirrored = above_diagonal(len(packed)), packed.swapaxes(0, 1)
    squares = jnp.where(above, mirrored, packed)
    # a S' + S a' is a a' plus the change in S S'.
    symmetric = squares + outer(total, total)
    rest = jnp.where(above.swapaxes(0, 1), symmetric - mirrored, symmetric / 2)
    return squares, jnp.where(above, packed, rest)


def accumulate(source: Source, words: Array, draws: Array, basis: Array, nobs: Array) -> Moments:
    def products(values: Row) -> dict[tuple[str, str], Array]:
        values = values | {"1": jnp.ones((1, 1), basis.dtype), "Sx": values["SSw"][1:]}
        packed = {(a, b): pack(values[a], values[b]) for a, b in PACKED}
        return packed | {(a, b): outer(values[a], values[b]) for a, b in PLAIN}

    def start(w: Array) -> Moments:
        d = basis[0][:, None]
        first = {"Sw": w, "SSw": w, "SSx": w[1:], "D": d, "SD": d}
        return Moments(first, first, {p: jnp.zeros_like(v) for p, v in products(first).items()})

    def visit(moments: Moments, t: Array, w: Array) -> Moments:
        # Adding the previous row, not the new one, stops XLA from recomputing it in every sum.
        first, old, sums = moments
        new = {"Sw": old["Sw"] + w, "D": row(basis, t)[:, None]}
        new["SSw"] = old["SSw"] + new["Sw"]
        new["SSx"] = old["SSx"] + new["SSw"][1:]
        new["SD"] = old["SD"] + new["D"]
        return Moments(first, new, {p: sums[p] + v for p, v in products(old).items()})

    return fold_paths(source, words, draws, nobs, start, visit)


def complete(moments: Moments, T: Array) -> Moments:
    """Add the blocks and the sums that follow from those that were kept."""
    first, last = (values | {"Sx": values["SSw"][1:]} for values in moments[:2])
    sums = moments.sums | {("1", "1"): T.reshape(1, 1, 1)}  # with a row 0, in which sums are zero
    for block, summed in [*PACKED, ("D", "SD")]:
        sums["1", block] = (last[summed] - last[block])[None]
    for block, summed in PACKED:
        sums[block, block], sums[block, summed] = unpack(sums[block, summed], sums["1", block][0])
    sums["Sw", "Sx"] = sums["Sw", "SSw"][:, 1:]
    return Moments(first, last, sums)


def assemble(moments: Moments, names: list[str]) -> tuple[Array, Array, Array]:
    """The Gram matrix of these blocks and a column of ones; the blocks' first row; their last."""

    def join(blocks: list[Array], axis: int = 0) -> Array:
        n_draws = moments.last["Sw"].shape[-1]
        return jnp.concatenate(
            [jnp.broadcast_to(b, (*b.shape[:-1], n_draws)) for b in blocks], axis
        )

    def products(a: str, b: str) -> Array:
        sums = moments.sums
        return sums[a, b] if (a, b) in sums else sums[b, a].swapaxes(0, 1)

    first, last = (join([values[name] for name in names]) for values in moments[:2])
    columns = [*names, "1"]
    return join([join([products(a, b) for b in columns], axis=1) for a in columns]), first, last


def fit_draws(
    origin: str,
    normalizer: str,
    source: Source,
    basis: Array,
    nobs: Array,
    words: Array,
    draws: Array,
) -> DrawFits:
    """Steps 1 to 3 and the normalizer, for a chunk of draws.

    ``basis`` has orthonormal columns that span the summed deterministic terms.
    """
    if origin == "first":
        basis = jnp.column_stack([basis, jnp.ones(len(basis), basis.dtype)])
    T, m = nobs.astype(basis.dtype), len(source.resid) - 1
    moments = complete(accumulate(source, words, draws, basis, nobs), T)

    gram, first, last = assemble(moments, REGRESSION)
    rows = jnp.stack([gram[-1, :-1] + last, first, last])
    gram = gram[:-1, :-1] + outer(last, last)
    if origin == "first":
        # The basis's column of ones serves to subtract x_1 from x, and is then dropped.
        shift = jnp.tile(jnp.eye(len(gram), dtype=T.dtype)[:-1, :, None], (1, 1, len(draws)))
        shift = shift.at[1 : m + 1, -1].set(-moments.first["Sx"])
        gram, rows = sandwich(shift, gram), product(rows, shift)
    weights, beta, bread = imols_from_moments(gram, m)
    if origin == "first":
        bread = product(bread, shift[1:, 1:].swapaxes(0, 1))

    # c_t is the last row of cumsum(Z) less row t - 1. Applying the bread first saves digits.
    summed_gram, _, end = assemble(moments, SUMMED)
    V = sandwich(jnp.concatenate([-bread, product(bread, end[None])], axis=1), summed_gram)
    if normalizer == "none":
        return DrawFits(beta, V, jnp.ones_like(beta[0]))

    weighted = product(weights[None], jnp.concatenate([gram, rows]))
    e_squares = product(weights[None], weighted[:, :-3])[0, 0]
    e_sum, e_first, e_last = weighted[0, -3:]
    scale = e_squares - 2 * e_first * e_sum + T * e_first**2
    if normalizer == "bartlett":
        scale += e_squares - 2 * e_last * e_sum + T * e_last**2 - (e_first - e_last) ** 2
    return DrawFits(beta, V, scale / T**2)
