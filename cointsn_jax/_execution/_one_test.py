"""The stages of one bootstrap, whose draws the cores share.

A small test takes milliseconds, so what happens around its two programs counts: they return few
arrays, and the caller starts them itself, where workers would have to wait for Python's lock.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterable
from typing import Any

import jax
import numpy as np
from jax import Array

from ..core.bootstrap import Stages
from ..core.model import Problem
from ..core.numerics import Stream, default_device, in_queue, platform_of
from ._context import float64, plain_memory_errors, seed_words
from ._packing import Packed
from ._programs import SHORT_SAMPLE, Program, compiled_together, result_shapes, run
from ._progress import Meter
from ._slices import Shape, in_chunks, shape_for, work_of
from ._threads import CORES, in_order, in_worker

WORK_OF_A_BRIEF_TEST = 2**23  # of all draws: Ctrl-C may wait for them


def prepare_one(stages: Stages, problem: Problem, settings: Any) -> tuple[Packed, Any]:
    observed, null = stages.prepare(problem, settings)
    return Packed.of(observed), null


def draw_part(stages: Stages, shape: Shape, item: Any, words: Array, chunks: Array) -> Any:
    """``(chunks, entries, draws)``. ``chunks`` has their count and the first one's number."""

    def draw(stream: Stream) -> Packed:
        return Packed.of(stages.draw(item[0], stream, item[1]), (shape.chunk_size,))

    return in_chunks(draw, shape, words, chunks)


@functools.lru_cache(maxsize=128)
def both_programs(stages: Stages, before: Program, n_boot: int) -> tuple[Any, Any, Shape]:
    (problem, settings), null = before.arguments, result_shapes(before)[1]
    shape = shape_for(stages, problem, null, settings, 1, n_boot, before.device)
    arguments = (null, settings), seed_words(0), np.zeros(2, np.int32)
    draws = Program.of(draw_part, (stages, shape), arguments, before.device, 2)
    return *compiled_together(before, draws._replace(one_thread=True)), shape


@float64()
def start_draws(
    stages: Stages, problem: Problem, settings: Any, n_boot: int, seed: int, progress: bool
) -> Callable[[], tuple[Any, Any]]:
    """Start the first two stages. The function that is returned waits for them, and gives what the
    data show and the draws, in NumPy arrays."""
    device, words = default_device(), seed_words(seed)
    level = 0 if np.size(problem.y) <= SHORT_SAMPLE else 2  # speed takes seconds to compile
    before = Program.of(prepare_one, (stages,), (problem, settings), device, level)
    prepare, draw, shape = both_programs(stages, before, n_boot)
    n_chunks = -(-n_boot // shape.chunk_size)
    step = min(shape.n_chunks, -(-n_chunks // CORES))
    tasks = [np.array([min(step, n_chunks - i), i], np.int32) for i in range(0, n_chunks, step)]

    def start_in_queue(number: int) -> Any:
        with in_queue(number % CORES):
            return draw((null, settings), words, tasks[number])

    parts: Iterable[Packed]
    if platform_of(device) == "cpu" and n_boot * work_of(problem) <= WORK_OF_A_BRIEF_TEST:
        observed, null = prepare(problem, settings)
        parts = [start_in_queue(number) for number in range(len(tasks))]
    else:
        observed, null = in_worker(lambda: jax.block_until_ready(prepare(problem, settings)))
        parts = in_order(functools.partial(run, draw, (null, settings), words), tasks)

    @plain_memory_errors()
    def finish() -> tuple[Any, Any]:
        found, whole = observed.unpacked(), np.empty(0)
        with Meter(n_chunks, progress) as meter:
            meter.start()
            for (count, first), part in zip(tasks, parts, strict=True):
                values = np.asarray(part.values)[:count].swapaxes(0, 1)
                if first == 0:
                    whole = np.empty((len(values), n_chunks, shape.chunk_size))
                whole[:, first : first + count] = values
                meter.update(count)
        draws = dataclasses.replace(part, values=whole.reshape(len(whole), -1)[:, :n_boot])
        return found, draws.unpacked()

    return finish
