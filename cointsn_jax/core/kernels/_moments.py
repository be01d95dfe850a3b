"""The fast CPU kernel: IM-OLS on each draw from running sums, with no stored paths.

It restates ``fit_imols`` and ``self_normalizer``. The restricted estimate cancels from Steps 2 to
4, so each draw regresses ``u*`` on ``x*`` and its true ``beta`` is zero.

Write ``S`` for the partial sum over time. The VAR gives ``w = [u, v]``, so ``Sw = [Su, x]`` and
``SSw = [SSu, Sx]``. ``D`` has orthonormal columns that span the summed deterministic terms. Then:

1. The regression of ``Su`` on ``Z = [x, Sx, D]`` needs only the Gram matrix ``G`` of ``[Su, Z]``.
   With ``g = [1, -theta]``, the residuals are ``e = [Su, Z] g``.
2. ``T^2 eta = sum (e_t - e_1)^2 = g'G g - 2 e_1 sum(e) + T e_1^2``. That takes the columns' first
   row and their sums, which are the last row of their partial sums. Bartlett's adds the same
   about ``e_T``.
3. ``V = B (sum_t c_t c_t') B'``, where ``B`` has the rows of ``(Z'Z)^-1`` for ``beta``. With
   ``C = SZ = [Sx, SSx, SD]`` and ``C_0 = 0``, ``c_t = C_T - C_{t-1}``. So ``V`` is the sandwich of
   ``[-B, B C_T]`` around the Gram matrix of ``[C, 1]`` over the ``T + 1`` rows from 0.
4. For a block ``a`` and its sum ``A``, ``A_t A_t' - A_{t-1} A_{t-1}' = a A' + A a' - a a'``. So
   ``sum (a A' + A a') = sum a a' + A_T A_T'``, and half of ``sum a A'`` gives the rest. That half
   shares one square array with the symmetric ``sum a a'``; see ``pack``.
5. ``origin="first"`` subtracts ``x_1`` from ``x``. A column of ones beside ``D`` makes that a
   linear map of the columns, which is applied to the moments afterwards.

Normal equations square the condition number, so the regressors are whitened beforehand.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..numerics import Stream, as_one_kernel, outer, product, put_row, row, running_sums, sandwich
from ._paths import BURN_IN, Memory, Source, walk
from ._solve import DrawFits, imols_from_moments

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


ROWS_PER_UPDATE = 4  # of the sums, each of which is then loaded and stored once


class Moments(NamedTuple):
    first: Row
    last: Row
    sums: dict[tuple[str, str], Array]  # outer products of two blocks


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


def accumulate(source: Source, stream: Stream, basis: Array, nobs: Array) -> Moments:
    """``basis`` is ``[D, SD]`` on its second axis."""
    B, (k, _), n_draws = ROWS_PER_UPDATE, source.resid.shape, len(stream.draws)
    lead = -nobs & (B - 1)  # rows of zeros in front, so that the last block ends with the sample
    basis = jnp.pad(basis, ((B, 0), (0, 0), (0, 0)))[..., None]
    memory, advance = walk(source, stream, BURN_IN - lead)

    def row_of(latest: Row, j: Any, t: Array) -> Row:
        values = {name: row(block, j) for name, block in latest.items()}
        D, SD = row(basis, B + t)
        return values | {"Sx": values["SSw"][1:], "D": D, "SD": SD}

    def products(values: Row) -> dict[tuple[str, str], Array]:
        values = values | {"1": jnp.ones((1, 1), basis.dtype)}
        packed = {(a, b): pack(values[a], values[b]) for a, b in PACKED}
        return packed | {(a, b): outer(values[a], values[b]) for a, b in PLAIN}

    def add_block(block: Array, state: tuple[Memory, Row, Array, Any]) -> Any:
        start = B * block - lead

        def add_row(j: Array, state: tuple[Memory, Row]) -> tuple[Memory, Row]:
            memory, w = advance(BURN_IN + start + j, state[0])
            old = {name: row(values, (j - 1) & (B - 1)) for name, values in state[1].items()}
            in_sample = (start + j >= 0).astype(w.dtype)
            Sw = put_row(state[1]["Sw"], source.add(old["Sw"], in_sample * w), j)
            SSw = put_row(state[1]["SSw"], old["SSw"] + row(Sw, j), j)
            SSx = put_row(state[1]["SSx"], old["SSx"] + row(SSw, j)[1:], j)
            return memory, {"Sw": Sw, "SSw": SSw, "SSx": SSx}

        memory, latest = lax.fori_loop(jnp.int32(0), jnp.int32(B), add_row, state[:2])
        sums = state[3]
        for j in range(B):
            sums = jax.tree.map(jnp.add, sums, products(row_of(latest, j, start + j)))
        return memory, latest, jnp.where(block == 0, row(latest["Sw"], lead), state[2]), sums

    widths = {"Sw": k, "SSw": k, "SSx": k - 1}
    latest = {name: jnp.zeros((B, width, n_draws), basis.dtype) for name, width in widths.items()}
    sums = jax.tree.map(jnp.zeros_like, products(row_of(latest, 0, lead)))
    n_blocks = lax.div(nobs + lead, jnp.int32(B))
    state = memory, latest, latest["Sw"][0], sums
    _, latest, w, sums = lax.fori_loop(jnp.int32(0), n_blocks, add_block, state)
    first = {"Sw": w, "Sx": w[1:], "SSx": w[1:], "D": basis[B, 0], "SD": basis[B, 1]}
    return Moments(first, row_of(latest, B - 1, nobs - 1), sums)


def complete(moments: Moments, T: Array) -> Moments:
    """Add the sums that follow from those that were kept."""
    sums = moments.sums | {("1", "1"): (T + 1).reshape(1, 1, 1)}
    for block, summed in [*PACKED, ("D", "SD")]:
        sums["1", block] = moments.last[summed][None]
    for block, summed in PACKED:
        sums[block, block], sums[block, summed] = unpack(sums[block, summed], moments.last[summed])
    sums["Sw", "Sx"] = sums["Sw", "SSw"][:, 1:]
    return moments._replace(sums=sums)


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


def fit_from_moments(
    source: Source, stream: Stream, basis: Array, nobs: Array, origin: str, normalizer: str
) -> DrawFits:
    """Steps 1 to 3 and the normalizer, for a chunk of draws. ``basis`` is ``D``."""
    if origin == "first":
        basis = jnp.column_stack([basis, jnp.ones(len(basis), basis.dtype)])
    basis = jnp.stack([basis, running_sums(basis)], axis=1)
    T = nobs.astype(basis.dtype)
    return as_one_kernel(
        lambda: solve_moments(
            complete(accumulate(source, stream, basis, nobs), T), T, origin, normalizer
        )
    )()


def solve_moments(moments: Moments, T: Array, origin: str, normalizer: str) -> DrawFits:
    m, n_draws = moments.last["Sx"].shape
    gram, first, last = assemble(moments, REGRESSION)
    gram, rows = gram[:-1, :-1], jnp.stack([gram[-1, :-1], first, last])
    if origin == "first":
        # The basis's column of ones serves to subtract x_1 from x, and is then dropped.
        shift = jnp.tile(jnp.eye(len(gram), dtype=T.dtype)[:-1, :, None], (1, 1, n_draws))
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
