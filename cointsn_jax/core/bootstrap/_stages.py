"""A bootstrap in three stages. ``run_stages`` composes them under ``jit``; the execution layer runs
the same stages in slices and on threads."""

from collections.abc import Callable
from typing import Any, NamedTuple

from jax import Array, lax
from jax.typing import ArrayLike

from ..model import Options, Problem
from ..numerics import key_words, map_draws


class Stages(NamedTuple):
    """One bootstrap test.

    Attributes:
        prepare: ``(problem, options)`` to what the data show, and the world to draw from.
        draw: ``(world, key words, draw numbers, options)`` to arrays with the draws last.
        decide: ``(observed, draws, alpha)`` to the result, on JAX or NumPy arrays, draws first.
        size: ``(world, options)`` to the numbers that one draw keeps in memory.
    """

    prepare: Callable[[Problem, Options], tuple[Any, Any]]
    draw: Callable[[Any, Array, Array, Options], Any]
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
    world, options = lax.stop_gradient((world, options))
    draws = map_draws(
        lambda numbers: stages.draw(world, key_words(key), numbers, options),
        *(n_boot, chunk_size, stages.size(world, options)),
    )
    return stages.decide(observed, draws, alpha)
