"""Many data sets as blocks of one shape. ``items`` are pytrees with the data sets on a first
axis."""

from collections.abc import Callable, Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..core.model import Options, Problem
from ..core.numerics import default_device, on_accelerator, platform_of, put_row, row
from ._programs import Program, compiled, run
from ._progress import Meter
from ._threads import in_order

# Numbers of series times rows, in the data sets that one call fits or bootstraps.
FITTED_AT_ONCE = {"cpu": 2**15, "accelerator": 2**21}


def count_of(items: Any) -> int:
    return len(jax.tree.leaves(items)[0])


def block_at(items: Any, start: int, width: int) -> Any:
    """A short last block repeats its last item."""
    rows = np.minimum(np.arange(start, start + width), count_of(items) - 1)
    return jax.tree.map(lambda leaf: leaf[rows], items)


def joined(blocks: Iterable[Any], count: int) -> Any:
    return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *blocks)


def each(function: Callable[[Any], Any], items: Any, count: Array) -> Any:
    """``vmap``, but a CPU takes the first ``count`` items in turn and leaves zeros for the rest.

    One program then serves a single test and a batch, whose rows so agree to the last bit.
    """
    if count_of(items) == 1:
        return jax.tree.map(lambda leaf: leaf[None], function(jax.tree.map(lambda a: a[0], items)))
    if on_accelerator():
        return jax.vmap(function)(items)
    return fill(
        lambda i: function(jax.tree.map(lambda leaf: row(leaf, i), items)), count_of(items), count
    )


def fill(function: Callable[[Array], Any], capacity: int, count: Array) -> Any:
    """``function`` of ``0..count-1``, stacked, with room for ``capacity``."""
    function = jax.jit(function)  # traced once, for its shapes and for the loop
    shapes = jax.eval_shape(function, count)
    zeros = jax.tree.map(lambda leaf: jnp.zeros((capacity, *leaf.shape), leaf.dtype), shapes)

    def put(i: Array, results: Any) -> Any:
        return jax.tree.map(lambda stack, new: put_row(stack, new, i), results, function(i))

    return lax.fori_loop(jnp.zeros_like(count), count, put, zeros)


def fit_block(function: Callable[[Problem, Options], Any], items: Any) -> Any:
    return jax.vmap(function)(*items)


def fit_all(function: Callable[[Problem, Options], Any], items: Any, meter: Meter) -> Any:
    """``function(problem, options)`` of every item, in NumPy arrays."""
    device, (count, rows, m) = default_device(), items[0].x.shape
    width = max(1, FITTED_AT_ONCE[platform_of(device)] // (rows * (m + 1)))
    program = compiled(Program.of(fit_block, (function,), [block_at(items, 0, width)], device, 2))
    meter.start()
    blocks = in_order(
        lambda start: run(program, block_at(items, start, width)), range(0, count, width)
    )
    results = joined(blocks, count)
    meter.update(count)
    return results
