"""A bootstrap in three stages. ``run_stages`` composes them under ``jit``; the execution layer runs
the same stages in slices and on threads."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..model import Options, Problem
from ..numerics import Stream, all_draws, as_floats, key_words, on_accelerator


class Stages(NamedTuple):
    """One bootstrap test.

    Attributes:
        prepare: ``(problem, options)`` to what the data show, and the world to draw from.
        draw: ``(world, stream, options)`` to arrays with the draws last.
        decide: ``(observed, draws, alpha)`` to the result, on JAX or NumPy arrays, draws first.
        size: ``(world, options)`` to the numbers that one draw keeps in memory.
    """

    prepare: Callable[[Problem, Options], tuple[Any, Any]]
    draw: Callable[[Any, Stream, Options], Any]
    decide: Callable[[Any, Any, ArrayLike], Any]
    size: Callable[[Any, Options], int]


def run_stages(
    stages: Stages,
    key: Array,
    problem: Problem,
    options: Options,
    n_boot: int,
    alpha: ArrayLike,
    chunk_size: int | None,
) -> Any:
    observed, world = stages.prepare(problem, options)
    words, is_narrow = key_words(key), as_floats(problem.y, problem.x)[0].dtype != jnp.float64

    def chunk(arguments: tuple[Any, Array, Options], numbers: Array) -> Any:
        world, words, options = arguments
        return stages.draw(world, Stream(words, numbers), options)

    # A CPU is as fast in float64, where the kernels may use normal equations.
    draws = all_draws(
        chunk,
        lax.stop_gradient((world, words, options)),
        *(n_boot, chunk_size),
        values_per_draw=lambda: stages.size(world, options),
        widen=lambda: is_narrow and not on_accelerator(),
    )
    return stages.decide(observed, draws, alpha)
