"""Linear algebra on many small matrices at once, with the draws on the last axis.

Elementwise arithmetic across draws vectorizes, whereas LAPACK would take them one by one.
A last axis of length one stands for a value that all draws share. On CPU sums are loops,
so that callers can compile a whole calculation with ``as_one_kernel``. On an accelerator, where
each step of a loop is a launch, they are reductions.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ._batching import as_one_kernel
from ._platform import on_accelerator
from ._status import Tree

ROWS_PER_PASS = 4  # over the sums of a Gram matrix
SQUARINGS = 44
BLOCK = 16  # rows that XLA sums in one kernel
FEW_STEPS = 2  # are written out: a loop takes several kernels to compile


def is_unrolled(n_steps: int) -> bool:
    return on_accelerator() or n_steps <= FEW_STEPS


def outer(a: Array, b: Array) -> Array:
    """``(i, draws)`` and ``(j, draws)`` to ``(i, j, draws)``."""
    return a[:, None] * b[None]


def product(a: Array, b: Array) -> Array:
    """``a @ b.T``: ``(i, k, draws)`` and ``(j, k, draws)`` to ``(i, j, draws)``."""
    if on_accelerator():
        return (a[:, None] * b[None]).sum(2)
    if 0 < a.shape[1] <= FEW_STEPS:
        return combine(a, b)

    def add_term(k: Array, total: Array) -> Array:
        return total + outer(row(a, k, axis=1), row(b, k, axis=1))

    zeros = jnp.zeros((len(a), len(b), max(a.shape[2], b.shape[2])), a.dtype)
    return cast(Array, lax.fori_loop(0, a.shape[1], add_term, zeros))


def sandwich(bread: Array, meat: Array) -> Array:
    """``bread @ meat @ bread.T`` for a symmetric ``meat``."""
    return product(product(bread, meat), bread)


def row(matrix: Array, index: Array, axis: int = 0) -> Array:
    return cast(
        Array, lax.dynamic_index_in_dim(matrix, index, axis, False, allow_negative_indices=False)
    )


def take_rows(matrix: Array, rows: Any) -> Array:
    """``matrix[rows]`` for an array of row numbers, which are within bounds."""
    rows = rows if isinstance(rows, Array) else np.array(rows, np.int32)
    numbers = lax.GatherDimensionNumbers((rows.ndim,), (0,), (0,))
    return lax.gather(
        matrix, rows[..., None], numbers, (1, matrix.shape[1]), mode="promise_in_bounds"
    )


def sum_over_rows(term: Callable[[Any], Array], n_rows: int) -> Array:
    n_passes, rest = divmod(n_rows, ROWS_PER_PASS)

    def add_block(block: Array, total: Array) -> Array:
        return sum((term(rest + ROWS_PER_PASS * block + i) for i in range(ROWS_PER_PASS)), total)

    @as_one_kernel
    def add_all() -> Array:
        start = sum(map(term, range(rest)), jnp.zeros_like(jax.eval_shape(term, 0)))
        return cast(Array, lax.fori_loop(jnp.int32(0), jnp.int32(n_passes), add_block, start))

    return add_all()


def fold_rows(step: Callable[[Array, Tree], Tree], n_rows: int | Array, start: Tree) -> Tree:
    """``step(t, state)`` for each row in turn."""
    return cast(Tree, lax.fori_loop(jnp.int32(0), jnp.int32(n_rows), step, start))


def upper_pairs(n: int) -> tuple[Any, Any, Any]:
    """The rows and columns of a symmetric matrix's distinct entries, and each entry's place."""
    left, right = np.array(np.triu_indices(n), np.int32)
    places = np.zeros((n, n), np.int32)
    places[left, right] = places[right, left] = range(len(left))
    return left, right, places


def gram_matrix(columns: Array, axis: int = 1) -> Array:
    """``(n, rows, draws)`` to ``(n, n, draws)``; with ``axis=0`` the rows come first."""
    n = columns.shape[1 - axis]
    n_rows = columns.shape[axis]
    if on_accelerator() or n < 3:
        return cross_products(columns, columns, axis)
    left, right, places = upper_pairs(n)
    stride = n_rows if axis else 1
    flat = lax.collapse(columns, 0, 2)  # inside the kernel, each index would take a division

    def term(t: Any) -> Array:
        start = t if axis else t * n
        return take_rows(flat, start + left * stride) * take_rows(flat, start + right * stride)

    return take_rows(sum_over_rows(term, n_rows), places)


def cross_products(a: Array, b: Array, axis: int = 0) -> Array:
    """``a' b`` for many rows, which are on ``axis``. Only ``a`` may be shared."""
    if on_accelerator():
        return product(jnp.moveaxis(a, axis, 1), jnp.moveaxis(b, axis, 1))
    return sum_over_rows(lambda t: outer(row(a, t, axis), row(b, t, axis)), a.shape[axis])


def sums_by_blocks(values: Array, reverse: bool) -> Array:
    """Within blocks of rows, then across them. XLA would take a third level, and more launches."""
    others = [(0, 0)] * (values.ndim - 1)
    padded = jnp.pad(values, [(0, -len(values) % BLOCK), *others])
    within = lax.cumsum(padded.reshape(-1, BLOCK, *values.shape[1:]), 1, reverse)
    is_earlier = np.tri(len(within), k=-1, dtype=bool)
    counts = (is_earlier.T if reverse else is_earlier)[(..., *[None] * len(others))]
    carried = jnp.where(counts, within[None, :, 0 if reverse else -1], 0).sum(1)
    return lax.collapse(within + carried[:, None], 0, 2)[: len(values)]


def running_sums(values: Array, *, reverse: bool = False) -> Array:
    """``cumsum`` over the first axis."""
    if on_accelerator() and BLOCK < len(values) <= 4 * BLOCK**2:
        return sums_by_blocks(values, reverse)
    if on_accelerator() or not values.size:
        return lax.cumsum(values, reverse=reverse)

    def add(total: Array, value: Array) -> tuple[Array, Array]:
        return total + value, total + value

    zeros = partial(jnp.zeros, values.shape[1:], values.dtype)
    return as_one_kernel(lambda: lax.scan(add, zeros(), values, reverse=reverse)[1])()


def tail_sums_of(*arrays: Array) -> list[Array]:
    """Each one's sums from a row to the last. An accelerator saves launches by joining them."""
    if not on_accelerator():
        return [running_sums(array, reverse=True) for array in arrays]
    flat = [array.reshape(len(array), -1) for array in arrays]
    sums = running_sums(jnp.hstack(flat), reverse=True)
    parts = lax.split(sums, [columns.shape[1] for columns in flat], axis=1)
    return [part.reshape(array.shape) for part, array in zip(parts, arrays, strict=True)]


def join_columns(*blocks: Array) -> Array:
    """``hstack``. A CPU writes each block in place: a fused concatenation does not vectorize."""
    if on_accelerator() or blocks[0].ndim < 3:
        return jnp.hstack(blocks)
    starts = np.cumsum([0, *(block.shape[1] for block in blocks)]).tolist()
    # Starting from zeros, XLA would turn the first write into a slow pad.
    joined = jnp.repeat(blocks[-1][:, -1:], starts[-1], axis=1)
    for start, block in zip(starts, blocks, strict=False):
        joined = lax.dynamic_update_slice_in_dim(joined, block, start, 1)
    return joined


def combine(columns: Array, weights: Array) -> Array:
    """``product`` for many rows and few columns, in one pass over the rows."""
    terms = (columns[:, j, None] * weights[None, :, j] for j in range(1, columns.shape[1]))
    return sum(terms, columns[:, 0, None] * weights[None, :, 0])


def put_row(matrix: Array, values: Array, index: Array) -> Array:
    new = lax.dynamic_update_index_in_dim(matrix, values, index, 0, allow_negative_indices=False)
    return cast(Array, new)


def streamed_gram(row_at: Callable[[Array], Array], start: Array, stop: Array) -> Array:
    """``gram_matrix`` of ``(n, draws)`` rows, made on demand and zero from ``stop``."""

    def add_block(block: Array, total: Array) -> Array:
        first = start + ROWS_PER_PASS * block
        rows = lax.map(row_at, first + jnp.arange(ROWS_PER_PASS, dtype=first.dtype))
        return sum((outer(values, values) for values in rows), total)

    zeros = jnp.zeros_like(jax.eval_shape(row_at, start))
    n_passes = (stop - start + ROWS_PER_PASS - 1) // ROWS_PER_PASS
    return cast(Array, lax.fori_loop(jnp.int32(0), n_passes, add_block, outer(zeros, zeros)))


def eliminate(system: Array, n_below: int = 0) -> tuple[Array, Array, Array]:
    """Gauss-Jordan elimination of ``[A, B]``, ``(n, n + j, draws)``, for a positive definite ``A``.

    The system may have ``n_below`` further rows ``[C, D]``.

    Returns:
        ``A^-1 B``, above ``D - C A^-1 B``; the pivots, NaN unless positive; and each row of ``B``
        as it was when its turn came, that is, after the earlier rows were partialled out.
    """
    n = len(system) - n_below
    positions = np.arange(len(system), dtype=np.int32)

    def pivot_on(index: Array, matrix: Array) -> tuple[Array, Array, Array]:
        entries = row(matrix, index)
        column = row(matrix, index, axis=1)
        pivot = row(entries, index)
        factors = jnp.where((index == positions)[:, None], 0, column) / pivot[None]
        return matrix, factors, entries

    def step(carry: tuple[Array, Array, Array], index: Any) -> tuple[Any, tuple[Array, Array]]:
        # The pivot row travels in the carry so that XLA can update the matrix in place.
        matrix, factors, entries = carry
        carry = pivot_on(index + 1, matrix - outer(factors, entries))
        return carry, (row(entries, index), entries[n:])

    (reduced, _, _), (pivots, partialled) = lax.scan(
        step, pivot_on(jnp.int32(0), system), positions[:n], unroll=is_unrolled(n)
    )
    pivots = jnp.where(pivots > 0, pivots, jnp.nan)
    divisors = jnp.pad(pivots, ((0, n_below), (0, 0)), constant_values=1)
    return reduced[:, n:] / divisors[:, None], pivots, partialled


def dominant_eigenvalue(matrix: Array) -> Array:
    """The largest of real, non-negative eigenvalues, as ``tr(A^(j+1)) / tr(A^j)``.

    With ``j = 2**SQUARINGS``, the relative error is about ``1 / j`` even if the largest two tie.
    """

    def trace(square: Array) -> Array:
        return sum((square[i, i] for i in range(1, len(square))), square[0, 0])

    # Rescaling takes launches, so an accelerator does it as seldom as the type's range allows.
    at_once = 4 if on_accelerator() and matrix.dtype == jnp.float64 else 1

    def square(_: Array, power: Array) -> Array:
        for _step in range(at_once):
            power = product(power, power.swapaxes(0, 1))
        return power * (1 / trace(power))[None, None]

    power = lax.fori_loop(0, SQUARINGS // at_once, square, matrix, unroll=on_accelerator())
    return trace(product(power, matrix.swapaxes(0, 1)))
