"""A bootstrap in three stages. ``run_stages`` composes them under ``jit``; the execution layer runs
the same stages in slices and on threads."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..model import Problem, jit
from ..numerics import (
    Stream,
    all_draws,
    as_floats,
    by_platform,
    check_draws,
    default_chunk,
    key_words,
    on_accelerator,
)
from ._stopping import CHUNK, ROUNDS, after_stopping, draw_until, settling_count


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


def settling_draws(
    stages: Stages, prepared: tuple[Any, Any], words: Array, settings: Any, alpha: Any, n_boot: int
) -> tuple[Any, Array]:
    """The draws of a test until it cannot reject, and how many were made."""
    observed, null = prepared

    def n_reached(draws: Any) -> Array:
        test = stages.decide(observed, draws, 0.5)
        return jnp.sum(test.draws >= test.statistic, dtype=jnp.int32)

    size = default_chunk(n_boot, stages.size(null, settings))
    size = min(size, -(-n_boot // ROUNDS) if on_accelerator() else CHUNK)
    return draw_until(
        lambda numbers: stages.draw(null, Stream(words, numbers), settings),
        n_reached,
        settling_count(n_boot, alpha, jnp.result_type(alpha)),
        n_boot,
        size,
    )


@jit("stages", "n_boot", "chunk_size", "stop_early")
def run_stages(
    stages: Stages,
    key: Array,
    problem: Problem,
    settings: Any,
    n_boot: int,
    alpha: ArrayLike,
    chunk_size: int | None,
    stop_early: bool = False,
) -> Any:
    observed, null = stages.prepare(problem, settings)
    words, is_narrow = key_words(key), as_floats(problem.y, problem.x)[0].dtype != jnp.float64

    def chunk(arguments: tuple[Any, Array, Any], numbers: Array) -> Any:
        null, words, settings = arguments
        return stages.draw(null, Stream(words, numbers), settings)

    if stop_early:
        check_draws(n_boot, chunk_size)
        level = jnp.asarray(alpha, as_floats(problem.y, problem.x)[0].dtype)
        fixed = lax.stop_gradient(((observed, null), words, settings, level))
        settle = partial(settling_draws, stages, *fixed, n_boot)
        draws, n_made = by_platform(settle, settle)
        return after_stopping(stages.decide(observed, draws, level), n_made, level)

    # A CPU is as fast in float64, where the kernels may use normal equations.
    draws = all_draws(
        chunk,
        lax.stop_gradient((null, words, settings)),
        *(n_boot, chunk_size),
        values_per_draw=lambda: stages.size(null, settings),
        widen=lambda: is_narrow and not on_accelerator(),
    )
    return stages.decide(observed, draws, alpha)
