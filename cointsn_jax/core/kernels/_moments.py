"""The fast CPU kernel: IM-OLS on each draw from running sums, with no stored paths.

It restates ``fit_imols`` and ``self_normalizer``. The restricted estimate cancels from Steps 2 to
4, so each draw regresses ``u*`` on ``x*`` and its true ``beta`` is zero.

The VAR gives ``w = [u, v]``, whose partial sums are ``[Su, x]``. Write ``E`` for the sum of all
earlier rows, so that ``Sx = Ex + x``. ``D`` has orthonormal columns that span the summed
deterministic terms. Then:

1. With ``x`` among the regressors, ``Ex`` serves for ``Sx``: ``beta``, its ``V`` and the residuals
   are the same. The regression of ``Su`` on ``Z = [x, Ex, D]`` needs only the Gram matrix ``G`` of
   ``[Z, Su]``. The residuals are ``e = Su - Z theta``.
2. ``T^2 eta = sum (e_t - e_1)^2 = sum(e^2) - 2 e_1 sum(e) + T e_1^2``. That takes the columns'
   first row and their sums. Bartlett's adds the same about ``e_T``.
3. ``V = B (sum_t c_t c_t') B'``, where ``B`` has the rows of ``(Z'Z)^-1`` for ``beta``, and
   ``c_t = sum(Z) - EZ_t``. So ``V`` is the sandwich of ``[-B, B sum(Z)]`` around the Gram matrix
   of ``[EZ, 1]``, with ``EZ = [Ex, EEx, ED]``.
4. For series ``a`` and ``b``, ``Ea Eb`` grows by ``a Eb + b Ea + a b`` after each row. So
   ``sum(b Ea) = sum(a) sum(b) - sum(a b) - sum(a Eb)``, which spares half of those products.
5. ``origin="first"`` takes ``x - x_1`` and ``Sx``. With a column of ones beside ``D``, that is a
   linear map of the columns, which is applied to the moments afterwards.

Normal equations square the condition number, so the regressors are whitened beforehand.
"""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple, Self, cast

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..numerics import (
    Stream,
    as_one_kernel,
    eliminate,
    fold_rows,
    product,
    put_row,
    row,
    sandwich,
    take_rows,
)
from ..statistics import Normalizer, Unscaled
from ._paths import BURN_IN, Memory, Source, walk
from ._solve import DrawFits, scale_from_moments

ROWS_PER_UPDATE = 4  # of the moments, each of which is then loaded and stored once

Pair = tuple[int, int]


def pairs_of(columns: Iterable[int]) -> list[Pair]:
    return list(itertools.combinations_with_replacement(columns, 2))


class Columns(NamedTuple):
    """Numbers for ``[Su, x, Ex, EEx]``, which are drawn, then ``[D, ED, 1]``, which draws share.

    ``E`` of a column of ``x`` or ``Ex`` comes ``m`` columns later.
    """

    m: int
    regression: list[int]  # [Z, Su, 1]
    summed: list[int]  # [EZ, 1]
    drawn: list[Pair]  # the products to add up: of two drawn columns,
    mixed: list[Pair]  # and of a drawn and a shared one
    by_parts: list[Pair]  # each (b, Ea) of point 4

    @classmethod
    def of(cls, m: int, p: int) -> Self:
        n = 3 * m + 1
        one = 3 * m + 1 + 2 * p
        regression = [*range(1, 2 * m + 1), *range(n, n + p), 0, one]
        summed = [*range(m + 1, n), *range(n + p, one), one]
        blocks = range(1, m + 1), range(m + 1, 2 * m + 1)
        by_parts = [(b, a + m) for block in blocks for a, b in pairs_of(block)]
        totals = [(a, one) for block in blocks for a in block]
        pairs = sorted({*pairs_of(sorted(regression)), *pairs_of(summed)} - {*by_parts, *totals})
        drawn = [(a, b) for a, b in pairs if b < n]
        mixed = [(a, b) for a, b in pairs if a < n <= b]
        return cls(m, regression, summed, drawn, mixed, by_parts)


# The latest rows of the drawn columns, one after another: the even ones, and the odd ones. XLA
# writes a row in place only if it is computed from another array.
Latest = tuple[Array, Array]


class Moments(NamedTuple):
    first: Array  # the first row of [Su, x]
    latest: Latest
    drawn: Array
    mixed: Array


def add_rows(latest: Latest, memory: Memory, source: Source, start: Array) -> Latest:
    """Replace ``latest`` with the rows from ``start``. Those before the sample are zero."""
    half = ROWS_PER_UPDATE // 2
    m = len(source.resid) - 1
    n = 3 * m + 1

    def follow(rows: Array, others: Array, j: Array) -> Array:
        place = n * (j >> 1)
        earlier = n * ((j - 1) >> 1 & (half - 1))
        before = lax.dynamic_slice_in_dim(others, earlier, n, allow_negative_indices=False)
        w = source.forced(memory.at(BURN_IN + start + j), start + j)
        w *= (start + j >= 0).astype(rows.dtype)
        rows = put_row(rows, source.add(before[: m + 1], w), place)
        return put_row(rows, before[m + 1 :] + before[1:-m], place + m + 1)

    def two_rows(i: Array, latest: Latest) -> Latest:
        even = follow(*latest, 2 * i)
        return even, follow(latest[1], even, 2 * i + 1)

    return cast(Latest, lax.fori_loop(jnp.int32(0), jnp.int32(half), two_rows, latest))


def shared_columns(basis: Array, nobs: Array, origin: str) -> tuple[Array, Array]:
    """``[D, ED, 1]`` below a block of zeros; and their Gram matrix above their first and last rows.

    One loop compiles much sooner than the sums and the matrix product that it stands for.
    """
    one = np.ones(1, basis.dtype)
    p = basis.shape[1] + (origin == "first")
    width = 2 * p + 1

    def values_at(t: Array, sums: Any) -> Array:
        return lax.concatenate([row(basis, t), *[one] * (origin == "first"), sums, one], 0)

    def add_row(t: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        before, rows, gram = state
        values = values_at(t, before[:p] + before[p:-1])
        return (
            values,
            put_row(rows, values, ROWS_PER_UPDATE + t),
            gram + values[:, None] * values[None],
        )

    shapes = width, (ROWS_PER_UPDATE + len(basis), width), (width, width)
    zeros = tuple(jnp.zeros(shape, basis.dtype) for shape in shapes)
    last, rows, gram = fold_rows(add_row, nobs, zeros)
    return rows, lax.concatenate([gram, rows[ROWS_PER_UPDATE, None], last[None]], 0)


def accumulate(
    source: Source, stream: Stream, shared: Array, nobs: Array, columns: Columns
) -> Moments:
    B = ROWS_PER_UPDATE
    n = 3 * columns.m + 1
    lead = -nobs & (B - 1)  # rows of zeros in front, so that the last block ends with the sample
    left, right = np.transpose(columns.drawn)
    column, other = np.transpose(columns.mixed)
    weights = take_rows(shared.T, other - n).T[..., None]
    memory, advance = walk(source, stream)

    def add_block(block: Array, state: tuple[Memory, Moments]) -> tuple[Memory, Moments]:
        (memory, (first, latest, drawn, mixed)) = state
        start = B * block - lead
        step = jnp.where(block == 0, -1, BURN_IN + start)  # the first block takes the burn-in too
        memory = lax.fori_loop(step, BURN_IN + start + B, advance, memory)
        first += (block == 0).astype(first.dtype) * source.forced(memory.at(BURN_IN), jnp.int32(0))
        latest = add_rows(latest, memory, source, start)
        for j in range(B):
            rows = latest[j % 2]
            place = j // 2 * n
            drawn += take_rows(rows, place + left) * take_rows(rows, place + right)
            mixed += take_rows(rows, place + column) * row(weights, B + start + j)
        return memory, Moments(first, latest, drawn, mixed)

    first, rows, drawn, mixed = (
        jnp.zeros((height, len(stream.draws)), shared.dtype)
        for height in (columns.m + 1, B // 2 * n, len(left), len(column))
    )
    zeros = Moments(first, (rows, rows), drawn, mixed)
    n_blocks = lax.div(nobs + lead, jnp.int32(B))
    return Moments(*lax.fori_loop(jnp.int32(0), n_blocks, add_block, (memory, zeros))[1])


def assemble(moments: Moments, known: Array, columns: Columns) -> tuple[Array, Array]:
    """``G`` above its columns' sums, first row and last row; and the Gram matrix of ``[EZ, 1]``.

    ``known`` has the Gram matrix of the shared columns, above their first and last rows.
    """
    m = columns.m
    n = 3 * columns.m + 1
    last = moments.latest[1][-n:]
    shared = range(n, n + known.shape[1])
    totals = last[:-m] + last[m:]  # from row 1, those of x and Ex
    b, Ea = np.transpose(columns.by_parts)
    a = Ea - m
    places = {pair: i for i, pair in enumerate(columns.drawn)}
    ab, aEb = ([places.get(pair, 0) for pair in zip(a, c, strict=True)] for c in (b, b + m))
    both = take_rows(totals, a) * take_rows(totals, b) - take_rows(moments.drawn, ab)
    apart = (a != b)[:, None].astype(last.dtype)  # otherwise a Eb is b Ea
    parts: list[tuple[Iterable[Any], Array]] = [
        (columns.drawn, moments.drawn),
        (columns.mixed, moments.mixed),
        (columns.by_parts, both * ((1 + apart) / 2) - take_rows(moments.drawn, aEb) * apart),
        (itertools.product(range(1, n - m), shared[-1:]), totals[1:]),
        (itertools.product(["first"], range(m + 1)), moments.first),
        (itertools.product(["last"], range(n)), last),
    ]
    names = [pair for pairs, _ in parts for pair in pairs]
    # The table starts as what all draws share, with room above for their own rows.
    common = jnp.pad(known.ravel(), (len(names), m))
    names += itertools.product([*shared, "first", "last"], shared)
    names += itertools.product(["first"], range(m + 1, n - m))  # Ex starts at zero
    table = jnp.broadcast_to(common[:, None], (len(common), last.shape[1]))
    start = 0
    for _, values in parts:
        table = lax.dynamic_update_slice_in_dim(table, values, start, 0)
        start += len(values)
    place = {pair: i for i, pair in enumerate(names)}
    place |= {pair[::-1]: i for pair, i in place.items()}

    def matrix(rows: list[Any], others: list[int]) -> Array:
        return take_rows(table, [[place[i, j] for j in others] for i in rows])

    regression = matrix([*columns.regression, "first", "last"], columns.regression[:-1])
    return regression, matrix(columns.summed, columns.summed)


def fit_from_moments(
    source: Source, stream: Stream, basis: Array, nobs: Array, origin: str, normalizer: Normalizer
) -> DrawFits:
    """Steps 1 to 3 and the normalizer, for a chunk of draws. ``basis`` is ``D``."""
    columns = Columns.of(len(source.resid) - 1, basis.shape[1] + (origin == "first"))

    @as_one_kernel
    def fit() -> DrawFits:
        T = jnp.clip(nobs, 0, len(basis))
        shared, known = shared_columns(basis, T, origin)
        grams = assemble(accumulate(source, stream, shared, T, columns), known, columns)
        return solve(*grams, columns.m, T.astype(basis.dtype), origin, normalizer)

    return fit()


def solve(
    gram: Array, summed_gram: Array, m: int, T: Array, origin: str, normalizer: Normalizer
) -> DrawFits:
    if origin == "first":
        # The basis's column of ones serves to subtract x_1 from x, and is then dropped.
        _, n, n_draws = gram.shape
        fixed = np.eye(n - 1, n, dtype=T.dtype)
        fixed[m : 2 * m, :m] = np.eye(m)
        fixed[-1, -2:] = 0, 1
        shift = jnp.tile(fixed[..., None], (1, 1, n_draws))
        shift = shift.at[:m, -2].set(-gram[-2, :m])
        gram = jnp.concatenate([sandwich(shift, gram[:-3]), product(gram[-3:], shift)])

    # Eliminating Z turns the column of Su into theta, above the residuals' sum of squares, sum,
    # first value and last value. It turns the unit vectors of beta into B', above -B sum(Z).
    n = gram.shape[1] - 1
    units = np.eye(len(gram), m, -m, dtype=T.dtype)
    pick_beta = jnp.broadcast_to(units[..., None], (len(gram), m, gram.shape[2]))
    solved = eliminate(jnp.concatenate([gram, pick_beta], axis=1), n_below=4)[0]
    beta = solved[m : 2 * m, 0]
    bread = solved[:n, 1:].swapaxes(0, 1)
    offset = solved[-3, 1:]
    if origin == "first":
        bread = product(bread, shift[:-1, :-1].swapaxes(0, 1))

    # Applying the bread before the subtraction in c_t saves digits.
    V = sandwich(jnp.concatenate([bread, offset[:, None]], axis=1), summed_gram)
    if isinstance(normalizer, Unscaled):
        return DrawFits(beta, V, jnp.ones_like(beta[0]))
    squares, total, first, last = solved[n:, 0]
    return DrawFits(beta, V, scale_from_moments(normalizer, squares, total, first, last, T))
