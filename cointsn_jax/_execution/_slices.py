"""The stages of a bootstrap on every CPU core.

XLA would run its loop on one core and compile its largest kernel alone. As two programs, the
first two stages compile side by side, and threads can share out the draws.
"""

import functools
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
from jax import Array

from ..core.bootstrap import Stages
from ..core.model import Options, Problem
from ..core.numerics import Stream, default_chunk, default_device, map_draws, platform_of
from ._context import CORES, float64, seed_words
from ._programs import Program, compiled, optimization_for

MIN_DRAWS_FOR_A_THREAD = 256
POOL = ThreadPoolExecutor(CORES)  # its threads start on first use


def draw_slice(
    stages: Stages, size: int, world: Any, words: Array, first: Array, options: Options
) -> Any:
    def chunk(numbers: Array) -> Any:
        return stages.draw(world, Stream(words, first + numbers), options)

    return map_draws(chunk, size, default_chunk(size, stages.size(world, options)))


@functools.lru_cache(maxsize=128)
def both_programs(stages: Stages, before: Program, size: int) -> tuple[Any, Any]:
    arguments = (
        before.trace().out_info[1],
        seed_words(0),
        np.uint32(0),
        before.structure.unflatten(np.zeros(*leaf) for leaf in before.leaves)[1],
    )
    draws = POOL.submit(
        compiled, Program.of(draw_slice, (stages, size), arguments, before.device, 2)
    )
    return compiled(before), draws.result()


@float64()
def bootstrap(
    stages: Stages, problem: Problem, options: Options, n_boot: int, alpha: float, seed: int
) -> Any:
    """The result of ``run_stages`` in NumPy arrays."""
    device, words = default_device(), seed_words(seed)
    n_threads = min(CORES, n_boot // MIN_DRAWS_FOR_A_THREAD) if platform_of(device) == "cpu" else 1
    size = -(-n_boot // max(1, n_threads))
    before = Program.of(stages.prepare, (), (problem, options), device, optimization_for(problem))
    prepare, draw = both_programs(stages, before, size)
    observed, world = jax.block_until_ready(prepare(problem, options))

    @float64()
    def draw_from(first: int) -> Any:
        return jax.tree.map(np.asarray, draw(world, words, np.uint32(first), options))

    # One thread's calls would run in turn, however they are dispatched.
    others = POOL.map(draw_from, range(size, n_boot, size))
    draws = jax.tree.map(lambda *parts: np.concatenate(parts)[:n_boot], draw_from(0), *others)
    with np.errstate(all="ignore"):  # degenerate draws are counted in the status
        return stages.decide(jax.tree.map(np.array, observed), draws, alpha)
