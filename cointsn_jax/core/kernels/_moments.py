"""The fast CPU kernel: IM-OLS on each draw from running sums, with no stored paths.

It restates ``fit_imols`` and ``self_normalizer``. The restricted estimate cancels from Steps 2 to
4, so each draw regresses ``u*`` on ``x*`` and its true ``beta`` is zero.

Write ``S`` for the partial sum over time. The VAR gives ``w = [u, v]``, so ``Sw = [Su, x]``. ``D``
has orthonormal columns that span the summed deterministic terms. Then:

1. The regression of ``Su`` on ``Z = [x, Sx, D]`` needs only the Gram matrix ``G`` of ``[Su, Z]``.
   With ``g = [1, -theta]``, the residuals are ``e = [Su, Z] g``.
2. ``T^2 eta = sum (e_t - e_1)^2 = g'G g - 2 e_1 sum(e) + T e_1^2``. That takes the columns' first
   row and their sums. Bartlett's adds the same about ``e_T``.
3. ``V = B (sum_t c_t c_t') B'``, where ``B`` has the rows of ``(Z'Z)^-1`` for ``beta``. With
   ``C = SZ = [Sx, SSx, SD]`` and ``C_0 = 0``, ``c_t = C_T - C_{t-1}``. So ``V`` is the sandwich of
   ``[-B, B C_T]`` around the Gram matrix of ``[C, 1]`` over the ``T + 1`` rows from 0.
4. For series ``a`` and ``b`` with sums ``A`` and ``B``, ``A B`` changes by ``a B + b A - a b`` in
   each row. So ``sum b A = sum a b + A_T B_T - sum a B``, which spares half of those products.
5. ``origin="first"`` subtracts ``x_1`` from ``x``. A column of ones beside ``D`` makes that a
   linear map of the columns, which is applied to the moments afterwards.

Normal equations square the condition number, so the regressors are whitened beforehand.
"""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..numerics import (
    Stream,
    as_one_kernel,
    beside,
    dot,
    keep_rows,
    product,
    row,
    running_sums,
    sandwich,
    take_rows,
)
from ._paths import BURN_IN, Memory, Source, walk
from ._solve import DrawFits, imols_from_moments

ROWS_PER_UPDATE = 4  # of the moments, each of which is then loaded and stored once

Pair = tuple[int, int]


def pairs_of(columns: Iterable[int]) -> list[Pair]:
    return list(itertools.combinations_with_replacement(columns, 2))


class Columns(NamedTuple):
    """Numbers for ``[Su, x, Sx, SSx]``, which are drawn, then ``[D, SD, 1]``, which draws share.

    The sum of a column of ``x`` or ``Sx`` comes ``m`` columns later.
    """

    m: int
    regression: list[int]  # [Su, Z, 1]
    summed: list[int]  # [C, 1]
    drawn: list[Pair]  # the products to add up: of two drawn columns,
    mixed: list[Pair]  # and of a drawn and a shared one
    by_parts: list[Pair]  # each (b, A) of point 4

    @classmethod
    def of(cls, m: int, p: int) -> Self:
        n, one = 3 * m + 1, 3 * m + 1 + 2 * p
        regression = [*range(2 * m + 1), *range(n, n + p), one]
        summed = [*range(m + 1, n), *range(n + p, one), one]
        blocks = range(1, m + 1), range(m + 1, 2 * m + 1)
        by_parts = [(b, a + m) for block in blocks for a, b in pairs_of(block)]
        totals = [(a, one) for block in blocks for a in block]
        pairs = sorted({*pairs_of(regression), *pairs_of(summed)} - {*by_parts, *totals})
        drawn, mixed = [(a, b) for a, b in pairs if b < n], [(a, b) for a, b in pairs if a < n <= b]
        return cls(m, regression, summed, drawn, mixed, by_parts)


class Moments(NamedTuple):
    first: Array  # the first row of [Su, x]
    latest: Array  # the last rows of the drawn columns, one after another
    drawn: Array
    mixed: Array


def add_rows(latest: Array, memory: Memory, source: Source, start: Array) -> Array:
    """Replace ``latest`` with the rows from ``start``. Those before the sample are zero."""
    B, m = ROWS_PER_UPDATE, len(source.resid) - 1

    def get(latest: Array, j: Array, column: Any, width: int) -> Array:
        place = (j & (B - 1)) * (3 * m + 1) + column
        return lax.dynamic_slice_in_dim(latest, place, width, allow_negative_indices=False)

    def put(latest: Array, j: Array, column: Any, values: Array) -> Array:
        place = j * (3 * m + 1) + column
        return lax.dynamic_update_slice(
            latest, values, (place, 0 * j), allow_negative_indices=False
        )

    def add_shocks(j: Array, latest: Array) -> Array:
        w = memory.at(BURN_IN + start + j) * (start + j >= 0).astype(latest.dtype)
        return put(latest, j, 0, source.add(get(latest, j - 1, 0, m + 1), w))

    def add_sums(i: Array, latest: Array) -> Array:
        j, a = i >> 1, 1 + m * (i & 1)
        return put(latest, j, a + m, get(latest, j - 1, a + m, m) + get(latest, j, a, m))

    latest = lax.fori_loop(jnp.int32(0), jnp.int32(B), add_shocks, latest)
    return jnp.asarray(lax.fori_loop(jnp.int32(0), jnp.int32(2 * B), add_sums, latest))


def accumulate(
    source: Source, stream: Stream, shared: Array, nobs: Array, columns: Columns
) -> Moments:
    B, n = ROWS_PER_UPDATE, 3 * columns.m + 1
    lead = -nobs & (B - 1)  # rows of zeros in front, so that the last block ends with the sample
    (left, right), (own, other) = np.transpose(columns.drawn), np.transpose(columns.mixed)
    weights = jnp.pad(shared[:, other - n, None], ((B, 0), (0, 0), (0, 0)))
    memory, advance = walk(source, stream)

    def add_block(block: Array, state: tuple[Memory, Moments]) -> tuple[Memory, Moments]:
        (memory, (first, latest, drawn, mixed)), start = state, B * block - lead
        step = jnp.where(block == 0, 0, BURN_IN + start)  # the first block takes the burn-in too
        memory = lax.fori_loop(step, BURN_IN + start + B, advance, memory)
        first += (block == 0).astype(first.dtype) * memory.at(BURN_IN)
        latest = add_rows(latest, memory, source, start)
        for j in range(B):
            drawn += take_rows(latest, j * n + left) * take_rows(latest, j * n + right)
            mixed += take_rows(latest, j * n + own) * row(weights, B + start + j)
        return memory, Moments(first, latest, drawn, mixed)

    heights = columns.m + 1, B * n, len(left), len(own)
    zeros = Moments(*(jnp.zeros((height, len(stream.draws)), shared.dtype) for height in heights))
    n_blocks = lax.div(nobs + lead, jnp.int32(B))
    return Moments(*lax.fori_loop(jnp.int32(0), n_blocks, add_block, (memory, zeros))[1])


def assemble(moments: Moments, known: Array, columns: Columns) -> list[Array]:
    """``G`` above its columns' sums, first and last rows; the Gram matrix of ``[C, 1]``; ``C_T``.

    ``known`` has the Gram matrix of the shared columns, above their first and last rows.
    """
    m, n = columns.m, 3 * columns.m + 1
    last, shared = moments.latest[-n:], range(n, n + known.shape[1])
    b, A = np.transpose(columns.by_parts)
    a, B, places = A - m, b + m, {pair: i for i, pair in enumerate(columns.drawn)}
    ab, aB = ([places.get(pair, 0) for pair in zip(a, c, strict=True)] for c in (b, B))
    both = take_rows(moments.drawn, ab) + take_rows(last, A) * take_rows(last, B)
    apart = (a != b)[:, None].astype(last.dtype)  # otherwise a B is b A
    parts: list[tuple[Iterable[Any], Array]] = [
        (columns.drawn, moments.drawn),
        (columns.mixed, moments.mixed),
        (columns.by_parts, both * ((1 + apart) / 2) - take_rows(moments.drawn, aB) * apart),
        (itertools.product(["first"], range(m + 1)), moments.first),
        (itertools.product([*shared, "first", "last"], shared), known.reshape(-1, 1)),
        (itertools.product(["last"], range(n)), last),
    ]
    table = beside(*(jnp.broadcast_to(v, (1, len(v), last.shape[1])) for _, v in parts))[0]
    place = {pair: i for i, pair in enumerate(pair for pairs, _ in parts for pair in pairs)}
    place |= {(c, shared[-1]): place["last", c + m] for c in range(1, 2 * m + 1)}
    place |= {("first", c + m): place["first", c] for c in range(1, m + 1)}
    place |= {pair[::-1]: i for pair, i in place.items()}
    wanted: list[tuple[list[Any], list[int]]] = [
        ([*columns.regression, "first", "last"], columns.regression[:-1]),
        (columns.summed, columns.summed),
        (["last"], columns.summed[:-1]),
    ]
    return [take_rows(table, [[place[i, j] for j in js] for i in rows]) for rows, js in wanted]


def fit_from_moments(
    source: Source, stream: Stream, basis: Array, nobs: Array, origin: str, normalizer: str
) -> DrawFits:
    """Steps 1 to 3 and the normalizer, for a chunk of draws. ``basis`` is ``D``."""
    ones = jnp.ones((len(basis), 1), basis.dtype)
    basis = jnp.hstack([basis, ones]) if origin == "first" else basis
    shared = keep_rows(jnp.hstack([basis, running_sums(basis), ones]), 0, nobs)
    known = jnp.vstack([dot(shared.T, shared).at[-1, -1].add(1), shared[0], row(shared, nobs - 1)])
    columns = Columns.of(len(source.resid) - 1, basis.shape[1])

    @as_one_kernel
    def fit() -> DrawFits:
        matrices = assemble(accumulate(source, stream, shared, nobs, columns), known, columns)
        return solve(matrices, columns.m, nobs.astype(basis.dtype), origin, normalizer)

    return fit()


def solve(matrices: list[Array], m: int, T: Array, origin: str, normalizer: str) -> DrawFits:
    gram, summed_gram, end = matrices
    if origin == "first":
        # The basis's column of ones serves to subtract x_1 from x, and is then dropped.
        shift = jnp.tile(jnp.eye(gram.shape[1], dtype=T.dtype)[:-1, :, None], (1, 1, end.shape[2]))
        shift = shift.at[1 : m + 1, -1].set(-gram[-2, 1 : m + 1])
        gram = jnp.concatenate([sandwich(shift, gram[:-3]), product(gram[-3:], shift)])
    weights, beta, bread = imols_from_moments(gram[:-3], m)
    if origin == "first":
        bread = product(bread, shift[1:, 1:].swapaxes(0, 1))

    # Applying the bread before the subtraction in c_t saves digits.
    V = sandwich(jnp.concatenate([-bread, product(bread, end)], axis=1), summed_gram)
    if normalizer == "none":
        return DrawFits(beta, V, jnp.ones_like(beta[0]))

    weighted = product(weights[None], gram)
    e_squares = product(weights[None], weighted[:, :-3])[0, 0]
    e_sum, e_first, e_last = weighted[0, -3:]
    scale = e_squares - 2 * e_first * e_sum + T * e_first**2
    if normalizer == "bartlett":
        scale += e_squares - 2 * e_last * e_sum + T * e_last**2 - (e_first - e_last) ** 2
    return DrawFits(beta, V, scale / T**2)
