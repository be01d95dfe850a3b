"""Compiling the core in float64, with padding so that nearby lengths share one compilation."""

import functools
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple, Self

import jax
import numpy as np
from numpy.typing import NDArray

from .._system import without_collecting
from ..core.model import Settings
from ..core.numerics import (
    compile_for,
    default_device,
)
from ._cache import cached, is_cached, past_jax_cache
from ._context import float64, lowering_quickly, only_for
from ._devices import within_one_budget
from ._threads import in_worker, result_of, submit

SMALLEST_CAPACITY = 256
SHORT_SAMPLE = 1024
BRIEF_SECONDS = 0.05  # for which Ctrl-C may wait


def capacity_for(rows: int) -> int:
    return max(SMALLEST_CAPACITY, 1 << (rows - 1).bit_length())


def pad(values: NDArray[np.float64], rows: int | None = None) -> NDArray[np.float64]:
    padded = np.zeros((rows or capacity_for(len(values)), *values.shape[1:]))
    padded[: len(values)] = values
    return padded


def optimization_for(arguments: Any) -> int:
    """One fit of a short sample takes milliseconds at any level, so it is compiled quickly."""
    rows = max(max(np.shape(leaf), default=0) for leaf in jax.tree.leaves(arguments))
    return 0 if rows <= SHORT_SAMPLE else 2


def holds_users_code(structure: Any) -> bool:
    """Whether a pytree has a method object that is not built in."""
    kind: Any = (structure.node_data() or (object,))[0]
    is_users = issubclass(kind, Settings) and not kind.built_in
    return is_users or any(map(holds_users_code, structure.children()))


class Program(NamedTuple):
    """``function(*static, *arguments)`` for arguments of one structure, on one device."""

    function: Callable[..., Any]
    static: tuple[Any, ...]
    structure: Any
    leaves: tuple[tuple[tuple[int, ...], Any], ...]  # their shapes and types
    device: Any
    optimization: int
    one_thread: bool = False

    @classmethod
    def of(
        cls, function: Callable[..., Any], static: Any, arguments: Any, device: Any, level: int
    ) -> Self:
        leaves, structure = jax.tree.flatten(tuple(arguments))
        arrays = (leaf if hasattr(leaf, "dtype") else np.asarray(leaf) for leaf in leaves)
        return cls(
            function, static, structure, tuple((a.shape, a.dtype) for a in arrays), device, level
        )

    @property
    def stored_as(self) -> Self | None:
        """A user's code may change between runs, so it is never kept on disk."""
        return None if holds_users_code(self.structure) else self

    @property
    def arguments(self) -> Any:
        return self.structure.unflatten(jax.ShapeDtypeStruct(*leaf) for leaf in self.leaves)


@functools.lru_cache(maxsize=4)
def traced(program: Program) -> Any:
    function = past_jax_cache(partial(program.function, *program.static))
    device = program.device
    with float64(), jax.default_device(device), only_for(device), without_collecting():
        return jax.jit(function).trace(*program.arguments)


@functools.lru_cache(maxsize=4)
def lowered(program: Program) -> Any:
    tracing = traced(program)
    with float64(), jax.default_device(program.device), lowering_quickly():
        return tracing.lower()


def is_stored(program: Program) -> bool:
    with float64(), jax.default_device(program.device):
        return is_cached(program.stored_as, [program.device])


def result_shapes(program: Program) -> Any:
    """Without tracing, if the program is on disk."""
    return (compiled(program) if is_stored(program) else traced(program)).out_info


def start_compiling(program: Program) -> Future[Any]:
    """Lowering holds Python's lock and compiling frees it, so only the latter goes to a thread."""
    if not is_stored(program):
        lowered(program)
    return submit(compiled, program)


def compiled_together(first: Program, second: Program) -> tuple[Any, Any]:
    other = start_compiling(second)
    return compiled(first), result_of(other)


@functools.lru_cache(maxsize=256)
def compiled(program: Program) -> Any:
    def compile_() -> Any:
        how = lowered(program), program.device, program.optimization, program.one_thread
        if threading.current_thread() is threading.main_thread():  # which must hear Ctrl-C
            return in_worker(compile_for, *how)
        return compile_for(*how)

    with float64(), jax.default_device(program.device):
        executable = cached(compile_, program.stored_as, [program.device])
    return within_one_budget(executable, [program.device])


def run(executable: Any, *arguments: Any) -> Any:
    return jax.tree.map(np.asarray, executable(*arguments))


known_to_be_brief: set[Program] = set()


def with_keywords(function: Callable[..., Any], fixed: Any, *arguments: Any) -> Any:
    return function(*arguments, **dict(fixed))


def call(function: Callable[..., Any], *arguments: Any, is_long: bool = False, **fixed: Any) -> Any:
    """A core function's result in NumPy arrays.

    Args:
        arguments: Pytrees, which are traced.
        is_long: Whether it is much work even for small arguments, as a simulation is.
        fixed: Static keywords.
    """
    level = 2 if is_long else optimization_for(arguments)
    static = function, tuple(fixed.items())
    program = Program.of(with_keywords, static, arguments, default_device(), level)
    executable = compiled(program)
    started = time.monotonic()
    if program in known_to_be_brief:  # a worker would only add the time that it takes to wake
        with float64():
            return jax.tree.map(np.array, executable(*arguments))
    result = jax.tree.map(np.array, in_worker(run, executable, *arguments))
    if time.monotonic() - started < BRIEF_SECONDS:
        known_to_be_brief.add(program)
    return result
