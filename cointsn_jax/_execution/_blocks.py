"""Many data sets as blocks of one shape. ``items`` are pytrees with the data sets on a first
axis."""

from collections.abc import Callable, Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..core.numerics import default_device, on_accelerator, platform_of, put_row, row
from ._programs import Program, compiled, run
from ._threads import result_of, submit

# The most numbers, and the most data sets, that one call fits.
FITTED_AT_ONCE = {"cpu": (2**18, 128), "accelerator": (2**21, 2**12)}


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


def start_fits(
    function: Callable[..., Any], tables: Any, nobs: Any, shared: Any
) -> Callable[[], Any]:
    """Set the workers to ``function(tables, nobs, shared)`` of every block, which has its items on
    the last axis. The function that is returned waits for them."""
    device, count = default_device(), len(tables)
    numbers, most = FITTED_AT_ONCE[platform_of(device)]
    width = min(most, 1 << max(0, (numbers // tables[0].size).bit_length() - 1))

    def block(start: int) -> Any:
        table, lengths = block_at((tables, nobs), start, width)
        return table.transpose(1, 2, 0), lengths, shared

    fit = compiled(Program.of(function, (), block(0), device, 2)._replace(one_thread=width > 1))
    running = [submit(run, fit, *block(start)) for start in range(0, count, width)]
    return lambda: joined(map(result_of, running), count)
