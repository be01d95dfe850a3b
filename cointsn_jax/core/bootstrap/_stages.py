"""A bootstrap in three stages. ``run_stages`` composes them under ``jit``; the execution layer runs
the same stages in slices and on threads."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..model import Problem, jit
from ..numerics import Stream, all_draws, as_floats, key_words, on_accelerator


class Stages(NamedTuple):
    """One bootstrap test.

    Attributes:
        prepare: ``(problem, settings)`` to what the data show, and the model to draw from.
        draw: ``(null, stream, settings)`` to arrays with the draws last.
        decide: ``(observed, draws, alpha)`` to the result, on JAX or NumPy arrays, draws first.
        size: ``(null, settings)`` to the numbers that one draw keeps in memory.
    """

    prepare: Callable[[Problem, Any], tuple[Any, Any]]
    draw: Callable[[Any, Stream, Any], Any]
    decide: Callable[[Any, Any, ArrayLike], Any]
    size: Callable[[Any, Any], int]


@jit("stages", "n_boot", "chunk_size")
def run_stages(
    stages: Stages,
    key: Array,
    problem: Problem,
    settings: Any,
    n_boot: int,
    alpha: ArrayLike,
    chunk_size: int | None,
) -> Any:
    observed, null = stages.prepare(problem, settings)
    words, is_narrow = key_words(key), as_floats(problem.y, problem.x)[0].dtype != jnp.float64

    def chunk(arguments: tuple[Any, Array, Any], numbers: Array) -> Any:
        null, words, settings = arguments
        return stages.draw(null, Stream(words, numbers), settings)

    # A CPU is as fast in float64, where the kernels may use normal equations.
    draws = all_draws(
        chunk,
        lax.stop_gradient((null, words, settings)),
        *(n_boot, chunk_size),
        values_per_draw=lambda: stages.size(null, settings),
        widen=lambda: is_narrow and not on_accelerator(),
    )
    return stages.decide(observed, draws, alpha)
