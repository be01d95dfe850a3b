"""Many data sets as blocks of one shape. ``items`` are pytrees with the data sets on a first
axis."""

from collections.abc import Callable, Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..core.model import Problem
from ..core.numerics import default_device, on_accelerator, platform_of, put_row, row
from ._programs import Program, compiled, run
from ._threads import in_order

# Numbers of series times rows, in the data sets that one call fits or bootstraps.
FITTED_AT_ONCE = {"cpu": 3 * 2**14, "accelerator": 2**21}


def count_of(items: Any) -> int:
    return len(jax.tree.leaves(items)[0])


def block_at(items: Any, start: int, width: int) -> Any:
    """A short last block repeats its last item."""
    if (count := count_of(items)) == width:
        return items
    rows: Any = slice(start, start + width)
    if start + width > count:
        rows = np.minimum(np.arange(start, start + width), count - 1)
    return jax.tree.map(lambda leaf: leaf[rows], items)


def joined(blocks: Iterable[Any], count: int) -> Any:
    def join(*parts: Any) -> Any:
        return np.concatenate(parts)[:count] if parts[1:] else np.asarray(parts[0])[:count].copy()

    return jax.tree.map(join, *blocks)


def each(function: Callable[[Any], Any], items: Any, count: Array) -> Any:
    """``vmap``, but a CPU takes the first ``count`` items in turn, with zeros for the rest."""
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


def fit_all(function: Callable[[Problem, Any], Any], items: Any) -> Any:
    """``function(problems, settings)`` of every block, which has its items on the last axis."""
    device, (count, rows, m) = default_device(), items[0].x.shape
    width = max(1, FITTED_AT_ONCE[platform_of(device)] // (rows * (m + 1)))

    def block(start: int) -> Any:
        return jax.tree.map(lambda leaf: np.moveaxis(leaf, 0, -1), block_at(items, start, width))

    fit = compiled(Program.of(function, (), block(0), device, 2)._replace(one_thread=width > 1))
    return joined(in_order(lambda start: run(fit, *block(start)), range(0, count, width)), count)
