"""Running one test, or one estimate. A bootstrap's draws are shared among the cores.

XLA would run its loop on one core, deaf to Ctrl-C, and compile its largest kernel alone. As two
programs, ``prepare`` and the draws compile side by side, and threads can share out the draws.

A small test takes milliseconds, so what happens around those programs counts: they return few
arrays, and the caller starts them itself, where workers would have to wait for Python's lock.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..core.kernels import BURN_IN
from ..core.model import Analysis, Coefficients, Observed, Problem
from ..core.numerics import (
    KNOWN_PLATFORM,
    Stream,
    default_chunk,
    default_device,
    in_queue,
    platform_of,
    put_row,
)
from ..core.tests import Test, prepare_checked
from ._context import float64, only_for, plain_memory_errors, seed_words
from ._programs import (
    SHORT_SAMPLE,
    Program,
    call,
    compiled,
    is_stored,
    result_shapes,
    run,
    start_compiling,
)
from ._progress import Meter
from ._threads import CORES, in_order, in_worker, result_of

# Work is counted as in Test._work, roughly in nanoseconds.
WORK_OF_A_BRIEF_TEST = 2**23  # of all draws: Ctrl-C may wait for them
WORK_OF_A_SMALL_DRAW = 2**12
MOST_WORK_OF_A_CHUNK = 2**29
MOST_DRAWS = 768  # of one call; fewer, if a draw is much work


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Packed:
    """A pytree as one array: each result of a program costs a kernel and a call to fetch it."""

    values: Any  # (entries,), or (entries, draws)
    structure: Any = dataclasses.field(metadata={"static": True})
    leaves: tuple[tuple[tuple[int, ...], Any], ...] = dataclasses.field(metadata={"static": True})

    @classmethod
    def of(cls, tree: Any, draws: tuple[int, ...] = ()) -> Self:
        """``draws`` has the length of a last axis that all leaves share, if there is one."""
        arrays, structure = jax.tree.flatten(jax.tree.map(jnp.asarray, tree))
        leaves = tuple((a.shape[: a.ndim - len(draws)], a.dtype) for a in arrays)
        rows = [a.astype(jnp.float64).reshape(-1, *draws) for a in arrays]
        return cls(jnp.concatenate(rows), structure, leaves)

    def unpacked(self) -> Any:
        """In new NumPy arrays, with the draws first."""
        values = np.asarray(self.values).T
        start = 0
        arrays = []
        for shape, dtype in self.leaves:
            part = values[..., start : (start := start + math.prod(shape))]
            arrays.append(part.astype(dtype, "C").reshape(part.shape[:-1] + shape)[()])
        return self.structure.unflatten(arrays)


class Shape(NamedTuple):
    """Of the draws that one call makes."""

    n_items: int
    n_chunks: int
    chunk_size: int
    n_steps: int  # of random numbers that the items share; 0 if each makes its own


def room_for(most: int, work: int) -> int:
    return max(1, min(most, most * WORK_OF_A_SMALL_DRAW // work))


def shape_for(
    test: Test, problem: Problem, null: Any, n_items: int, n_boot: int, device: Any
) -> Shape:
    work = test._work(problem)
    with float64(), KNOWN_PLATFORM(platform_of(device)):
        values = test._values_per_draw(null)
        if platform_of(device) != "cpu":
            return Shape(n_items, 1, default_chunk(n_boot, n_items * values), 0)
        chunk_size = min(default_chunk(n_boot, values), max(1, MOST_WORK_OF_A_CHUNK // work))
    n_chunks = room_for(-(-MOST_DRAWS // max(chunk_size, 48)), work)
    n_steps = BURN_IN + np.shape(problem.y)[0] + 1 if n_items > 1 else 0
    return Shape(n_items, n_chunks, chunk_size, n_steps)


def fill(function: Callable[[Array], Any], capacity: int, count: Array) -> Any:
    """``function`` of ``0..count-1``, stacked, with room for ``capacity``."""
    function = jax.jit(function)  # traced once, for its shapes and for the loop
    shapes = jax.eval_shape(function, count)
    zeros = jax.tree.map(lambda leaf: jnp.zeros((capacity, *leaf.shape), leaf.dtype), shapes)

    def put(i: Array, results: Any) -> Any:
        return jax.tree.map(lambda stack, new: put_row(stack, new, i), results, function(i))

    return lax.fori_loop(jnp.zeros_like(count), count, put, zeros)


def in_chunks(draw: Callable[[Stream], Any], shape: Shape, words: Array, chunks: Array) -> Any:
    """The draws of each chunk, stacked. ``chunks`` has their count and the first one's number."""

    def chunk(number: Array) -> Any:
        first = ((chunks[1] + number) * shape.chunk_size).astype(jnp.uint32)
        stream = Stream(words, first + jnp.arange(shape.chunk_size, dtype=jnp.uint32))
        return draw(stream._replace(table=stream.first(shape.n_steps)) if shape.n_steps else stream)

    if shape.n_chunks == 1:
        return jax.tree.map(lambda leaf: leaf[None], chunk(jnp.int32(0)))
    return fill(chunk, shape.n_chunks, chunks[0])


def shown(observed: Observed) -> Observed:
    """Without the parts of its fit that no result has."""
    fit = observed.fit
    if fit is None:
        return observed
    if not all(hasattr(fit, name) for name in Coefficients._fields):
        raise ValueError("The fit of an Observed needs beta, params and resid. Pass one, or None.")
    return observed._replace(fit=Coefficients(fit.beta, fit.params, fit.resid))


def observe_packed(analysis: Analysis, problem: Problem) -> Packed:
    return Packed.of(shown(prepare_checked(analysis, problem)[0]))


def observe_one(analysis: Analysis, problem: Problem) -> Observed:
    """What the data show, in NumPy arrays."""
    return cast(Observed, call(observe_packed, analysis, problem).unpacked())


def prepare_one(test: Test, problem: Problem) -> tuple[Packed, Any]:
    observed, null = prepare_checked(test, problem)
    return Packed.of(shown(observed)), test._trim(null)


def draw_part(shape: Shape, test: Test, null: Any, words: Array, chunks: Array) -> Any:
    """``(chunks, entries, draws)``. ``chunks`` has their count and the first one's number."""

    def draw(stream: Stream) -> Packed:
        return Packed.of(test._draw_many(null, stream), (shape.chunk_size,))

    return in_chunks(draw, shape, words, chunks)


class Programs(NamedTuple):
    prepare: Any
    draw: Any
    shape: Shape
    is_brief: bool  # whether the whole test is


@functools.lru_cache(maxsize=128)
def programs_of_one(first: Program, n_boot: int) -> Programs:
    test, problem = first.arguments
    is_cpu = platform_of(first.device) == "cpu"

    def draws_from(null: Any) -> Program:
        shape = shape_for(test, problem, null, 1, n_boot, first.device)
        arguments = test, null, seed_words(0), np.zeros(2, np.int32)
        return Program.of(draw_part, (shape,), arguments, first.device, 2)._replace(one_thread=True)

    # The draws take longest to compile, so they start before prepare is traced, if they can.
    with float64(), only_for(first.device):
        null = None if is_stored(first) else test._foreseen_null(problem)
    second = draws_from(result_shapes(first)[1] if null is None else null)
    compiling = start_compiling(second)
    prepare = compiled(first)
    if null is not None and second != (actual := draws_from(prepare.out_info[1])):
        second = actual
        compiling = start_compiling(second)
    is_known = first.stored_as is not None and is_cpu
    is_brief = is_known and n_boot * test._work(problem) <= WORK_OF_A_BRIEF_TEST
    return Programs(prepare, result_of(compiling), second.static[0], is_brief)


class Prepared(NamedTuple):
    """A test whose ``prepare`` has been started."""

    test: Test
    observed: Packed
    null: Any
    programs: Programs
    n_boot: int

    @classmethod
    def of(cls, test: Test, problem: Problem, n_boot: int) -> Self:
        """Call it, and ``start_draws``, in the context ``float64``."""
        level = 0 if np.size(problem.y) <= SHORT_SAMPLE else 2  # speed takes seconds to compile
        first = Program.of(prepare_one, (), (test, problem), default_device(), level)
        programs = programs_of_one(first, n_boot)
        prepare = programs.prepare
        if programs.is_brief:
            observed, null = prepare(test, problem)
        else:
            observed, null = in_worker(lambda: jax.block_until_ready(prepare(test, problem)))
        return cls(test, observed, null, programs, n_boot)

    def start_draws(self, seed: int, progress: bool) -> Callable[[], tuple[Observed, Any]]:
        """Returns a function that waits for them, and gives them after what the data show."""
        test, packed, null, (_, draw, shape, is_brief), n_boot = self
        words = seed_words(seed)
        n_chunks = -(-n_boot // shape.chunk_size)
        step = min(shape.n_chunks, -(-n_chunks // CORES))
        tasks = [np.array([min(step, n_chunks - i), i], np.int32) for i in range(0, n_chunks, step)]

        def start_in_queue(number: int) -> Any:
            with in_queue(number % CORES):
                return draw(test, null, words, tasks[number])

        parts: Iterable[Packed]
        if is_brief:
            parts = [start_in_queue(number) for number in range(len(tasks))]
        else:
            parts = in_order(functools.partial(run, draw, test, null, words), tasks)

        @plain_memory_errors()
        def finish() -> tuple[Observed, Any]:
            observed = packed.unpacked()
            whole = np.empty(0)
            with Meter(n_chunks, progress) as meter:
                meter.start()
                for (count, start), part in zip(tasks, parts, strict=True):
                    values = np.asarray(part.values)[:count].swapaxes(0, 1)
                    if start == 0:
                        whole = np.empty((len(values), n_chunks, shape.chunk_size))
                    whole[:, start : start + count] = values
                    meter.update(count)
            draws = dataclasses.replace(part, values=whole.reshape(len(whole), -1)[:, :n_boot])
            return observed, draws.unpacked()

        return finish


@float64()
def start_draws(
    test: Test, problem: Problem, n_boot: int, seed: int, progress: bool
) -> Callable[[], tuple[Observed, Any]]:
    """Start a bootstrap. The function that is returned gives NumPy arrays."""
    return Prepared.of(test, problem, n_boot).start_draws(seed, progress)
