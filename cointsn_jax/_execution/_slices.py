"""The stages of a bootstrap on every CPU core, in slices that each take a moment.

XLA would run its loop on one core, deaf to Ctrl-C, and compile its largest kernel alone. As two
programs, the first two stages compile side by side, and threads can share out the draws.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core.bootstrap import Stages, settling_draws
from ..core.kernels import BURN_IN
from ..core.model import Problem
from ..core.numerics import KNOWN_PLATFORM, Stream, default_chunk, default_device, platform_of
from ._blocks import block_at, count_of, each, fill, joined
from ._context import float64, seed_words
from ._programs import SHORT_SAMPLE, Program, compiled, compiled_together, result_shapes, run
from ._progress import Meter
from ._threads import CORES, in_order

# A slice has up to so many data sets and draws; fewer, if a draw is much work.
MOST_ITEMS, MOST_DRAWS, WORK_OF_A_SMALL_DRAW = 16, 768, 2**12
MOST_ITEMS_ON_AN_ACCELERATOR, MANY_ITEMS = 256, 128


class Shape(NamedTuple):
    """Of one slice."""

    n_items: int
    n_chunks: int
    chunk_size: int
    n_steps: int  # of random numbers that the items share; 0 if each makes its own


def prepare_block(stages: Stages, items: Any, count: Array) -> Any:
    return each(lambda item: stages.prepare(*item), items, count)


def in_chunks(draw: Callable[[Stream], Any], shape: Shape, words: Array, chunks: Array) -> Any:
    """The draws of each chunk, stacked. ``chunks`` has their count and the first one's number."""

    def chunk(number: Array) -> Any:
        first = ((chunks[1] + number) * shape.chunk_size).astype(jnp.uint32)
        stream = Stream(words, first + jnp.arange(shape.chunk_size, dtype=jnp.uint32))
        return draw(stream._replace(table=stream.first(shape.n_steps)) if shape.n_steps else stream)

    if shape.n_chunks == 1:
        return jax.tree.map(lambda leaf: leaf[None], chunk(jnp.int32(0)))
    return fill(chunk, shape.n_chunks, chunks[0])


def draw_slice(stages: Stages, shape: Shape, items: Any, words: Array, counts: Array) -> Any:
    """``(chunks, items, ..., draws)``. ``counts`` has the items, the chunks and the first chunk."""

    def draw(stream: Stream) -> Any:
        return each(lambda item: stages.draw(item[0], stream, item[1]), items, counts[0])

    return in_chunks(draw, shape, words, counts[1:])


def shape_of_one(items: Any) -> Any:
    return jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape[1:], leaf.dtype), items)


def work_of(problem: Problem) -> int:
    """Of one draw, roughly. A panel's rows are those of all its units."""
    return int(math.prod(np.shape(problem.y)) * (np.shape(problem.x)[-1] + 1) ** 2)


def room_for(most: int, problem: Problem) -> int:
    return max(1, min(most, most * WORK_OF_A_SMALL_DRAW // work_of(problem)))


def shape_for(
    stages: Stages,
    problem: Problem,
    null: Any,
    settings: Any,
    n_items: int,
    n_boot: int,
    device: Any,
) -> Shape:
    with KNOWN_PLATFORM(platform_of(device)):
        size = stages.size(null, settings)
        if platform_of(device) != "cpu":
            return Shape(n_items, 1, default_chunk(n_boot, n_items * size), 0)
        chunk_size = default_chunk(n_boot, size)
    n_chunks = room_for(-(-MOST_DRAWS // max(chunk_size, 48)), problem)
    n_steps = BURN_IN + np.shape(problem.y)[0] + 1 if n_items > 1 else 0
    return Shape(n_items, n_chunks, chunk_size, n_steps)


@functools.lru_cache(maxsize=128)
def both_programs(stages: Stages, before: Program, n_boot: int) -> tuple[Any, Any, Shape]:
    (problems, settings), nulls = before.arguments[0], result_shapes(before)[1]
    problem, null = shape_of_one((problems, nulls))
    shape = shape_for(stages, problem, null, settings, len(problems.y), n_boot, before.device)
    arguments = (nulls, settings), seed_words(0), np.zeros(3, np.int32)
    draws = Program.of(draw_slice, (stages, shape), arguments, before.device, 2)
    return *compiled_together(before, draws._replace(one_thread=True)), shape


@float64()
def draw_all(stages: Stages, items: Any, n_boot: int, seed: int, meter: Meter) -> tuple[Any, Any]:
    """The first two stages in NumPy arrays: what each item shows, and ``(n_boot, items, ...)``
    draws."""
    device, words, count = default_device(), seed_words(seed), count_of(items)
    most = MOST_ITEMS if platform_of(device) == "cpu" else MOST_ITEMS_ON_AN_ACCELERATOR
    width = room_for(most, shape_of_one(items[0])) if count > 1 else 1
    arguments = block_at(items, 0, width), np.int32(0)
    # Compiling for speed takes seconds, which only many data sets or long ones win back.
    level = 0 if count < MANY_ITEMS and items[0].y[0].size <= SHORT_SAMPLE else 2
    before = Program.of(prepare_block, (stages,), arguments, device, level)
    prepare, draw, shape = both_programs(stages, before, n_boot)
    meter.start()

    def prepared(start: int) -> tuple[Any, Any]:
        block = block_at(items, start, width)
        observed, nulls = prepare(block, np.int32(min(width, count - start)))
        return jax.block_until_ready(observed), (nulls, block[1])

    observed, nulls = zip(*in_order(prepared, range(0, count, width)), strict=True)
    n_chunks = -(-n_boot // shape.chunk_size)
    step = min(shape.n_chunks, -(-n_chunks // CORES))

    def drawn(task: tuple[int, int]) -> tuple[Any, Any]:
        block, first = task
        counts = min(width, count - block * width), min(step, n_chunks - first), first
        place = np.s_[first : first + counts[1], :, block * width : block * width + counts[0]]
        values = run(draw, nulls[block], words, np.array(counts, np.int32))
        return place, jax.tree.map(
            lambda a: a[: counts[1], : counts[0]].transpose(0, -1, *range(1, a.ndim - 1)), values
        )

    draws = None
    tasks = list(itertools.product(range(len(nulls)), range(0, n_chunks, step)))
    for place, values in in_order(drawn, tasks):
        leaves, structure = jax.tree.flatten(values)
        draws = draws or [np.empty((n_chunks, a.shape[1], count, *a.shape[3:])) for a in leaves]
        for whole, part in zip(draws, leaves, strict=True):
            whole[place] = part
        meter.update(len(leaves[0]) * leaves[0].shape[2] / n_chunks)
    flat = (whole.reshape(-1, *whole.shape[2:])[:n_boot] for whole in draws or ())
    return joined(observed, count), jax.tree.unflatten(structure, flat)


def settle_block(stages: Stages, n_boot: int, items: Any, words: Any, alpha: Any, n: Any) -> Any:
    def settle(item: Any) -> Any:
        observed, null = stages.prepare(*item)
        return observed, *settling_draws(stages, (observed, null), words, item[1], alpha, n_boot)

    return each(settle, items, n)


@float64()
def draw_until_settled(
    stages: Stages, items: Any, n_boot: int, seed: int, alpha: float, meter: Meter
) -> tuple[Any, Any, Any]:
    """``draw_all``, where each item stops once it cannot reject; and how many draws each made."""
    device, count = default_device(), count_of(items)
    most = MOST_ITEMS if platform_of(device) == "cpu" else MOST_ITEMS_ON_AN_ACCELERATOR
    width = room_for(min(most, max(1, 4 * most * MOST_DRAWS // n_boot)), shape_of_one(items[0]))

    def arguments(start: int) -> tuple[Any, ...]:
        n = np.int32(min(width, count - start))
        return block_at(items, start, width), seed_words(seed), np.float64(alpha), n

    program = Program.of(settle_block, (stages, n_boot), arguments(0), device, 2)
    executable, blocks = compiled(program._replace(one_thread=True)), list[Any]()
    meter.start()
    for block in in_order(lambda start: run(executable, *arguments(start)), range(0, count, width)):
        meter.update(min(width, count - width * len(blocks)))
        blocks.append(block)
    observed, draws, n_made = joined(blocks, count)
    return observed, jax.tree.map(lambda leaf: leaf.swapaxes(0, 1), draws), n_made
