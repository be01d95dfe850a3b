"""Running many items, as blocks of one shape that the cores share.

Items are pytrees of arrays, with a first axis that runs over them.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core.model import Observed, Problem, diagnose
from ..core.numerics import Stream, default_device, diagonal, on_accelerator, platform_of, row
from ..core.tests import Test, prepare_checked, settling_draws
from ._context import float64, seed_words
from ._devices import own_devices
from ._one_test import MOST_DRAWS, Shape, fill, in_chunks, room_for, shape_for, shown
from ._programs import (
    SHORT_SAMPLE,
    Program,
    compiled,
    compiled_together,
    holds_users_code,
    result_shapes,
    run,
    with_keywords,
)
from ._progress import Meter
from ._threads import CORES, Task, in_order

# The most numbers, and the most data sets, that one call fits without a bootstrap.
FITTED_AT_ONCE = {"cpu": (2**18, 128), "accelerator": (2**21, 2**12)}
DRAWN_AT_ONCE = {"cpu": 16, "accelerator": 256}  # data sets; fewer, if a draw is much work
MANY_ITEMS = 128


class DataSets(NamedTuple):
    """Data sets of one padded length, with the same columns."""

    table: Any  # (data sets, rows, columns): y, x, then deterministic; zero past the sample
    nobs: Any
    breaks: Any  # (data sets, breaks)

    def take(self, chosen: Any) -> "DataSets":
        return DataSets(*(field[chosen] for field in self))


class Shared(NamedTuple):
    """What the data sets have in common."""

    test: Test
    like: Problem  # each data set puts its own arrays in their places

    def problem(self, one: DataSets) -> Problem:
        m = np.shape(self.like.x)[1]
        model = self.like.model
        if one.table.shape[1] > 1 + m:
            model = model.replace(deterministic=one.table[:, 1 + m :])
        if one.breaks.size:
            model = model.replace(break_at=one.breaks)
        nobs = None if self.like.nobs is None else one.nobs
        y = one.table[:, 0]
        x = one.table[:, 1 : 1 + m]
        return self.like._replace(y=y, x=x, nobs=nobs, model=model)

    def prepare(self, one: DataSets) -> tuple[Observed, Any]:
        """The residuals are replaced by what the notes need of them."""
        problem = self.problem(one)
        observed, null = prepare_checked(self.test, problem)
        observed = shown(observed)
        fit = observed.fit
        resid = problem.y if fit is None else fit.resid
        extras = {**observed.extras, "diagnosis": diagnose(problem.x, resid, one.nobs)}
        if observed.cov is not None:
            extras["variances"] = diagonal(observed.cov)
        details = {name: value for name, value in observed.details.items() if jnp.ndim(value) == 0}
        fit = None if fit is None else fit._replace(resid=None)
        return Observed(observed.statistic, fit, observed.status, None, details, extras), null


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


def width_for(count: int, most: int) -> int:
    """Of the blocks. If there are several devices, each gets one."""
    n_devices = len(own_devices())
    return most if n_devices == 1 else min(most, 1 << max(0, (count // n_devices).bit_length() - 1))


def each(function: Callable[[Any], Any], items: Any, count: Array) -> Any:
    """``vmap``, but a CPU takes the first ``count`` items in turn, with zeros for the rest."""
    if count_of(items) == 1:
        return jax.tree.map(lambda leaf: leaf[None], function(jax.tree.map(lambda a: a[0], items)))
    if on_accelerator():
        return jax.vmap(function)(items)
    return fill(
        lambda i: function(jax.tree.map(lambda leaf: row(leaf, i), items)), count_of(items), count
    )


def in_blocks(
    function: Callable[..., Any],
    arguments_of: Callable[[Task], tuple[Any, ...]],
    tasks: Sequence[Task],
    *,
    ahead: int = 2 * CORES,
    one_thread: bool = True,
    **fixed: Any,
) -> Iterator[Any]:
    """``function(*arguments_of(task), **fixed)`` of each task, all of one shape.

    They run on every core, and the devices take turns.
    """
    static = function, tuple(fixed.items())
    devices = own_devices()[: len(tasks)]
    program = Program.of(with_keywords, static, arguments_of(tasks[0]), devices[0], 2)
    programs = (program._replace(device=device, one_thread=one_thread) for device in devices)
    executables = list((in_order if devices[1:] else map)(compiled, programs))

    def on_next_device(number: int) -> Any:
        return run(executables[number % len(devices)], *arguments_of(tasks[number]))

    return in_order(on_next_device, range(len(tasks)), max(ahead, len(devices)))


# Without a bootstrap. The data sets are on the last axis, where a CPU's kernel has them.


def observe_each(block: DataSets, shared: Shared) -> Observed:
    def observe(one: DataSets) -> Observed:
        return shared.prepare(one)[0]

    if shared.test.built_in and not holds_users_code(jax.tree.structure(shared)):
        return jax.vmap(observe, -1)(block)
    items = jax.tree.map(lambda leaf: jnp.moveaxis(leaf, -1, 0), block)
    return cast(Observed, each(observe, items, jnp.int32(count_of(items))))


def observe_by_kernel(block: DataSets, shared: Shared) -> Observed:
    """The status is 1 where the kernel is unsure."""
    kernel = shared.test._kernel_for_many()
    assert kernel is not None
    return kernel(block.table, block.nobs, shared.like.R, shared.like.r, shared.like.model)


def start_fits(
    function: Callable[..., Any], data_sets: DataSets, shared: Shared
) -> Callable[[], Observed]:
    count = count_of(data_sets)
    numbers, most = FITTED_AT_ONCE[platform_of(default_device())]
    most = min(most, 1 << max(0, (numbers // data_sets.table[0].size).bit_length() - 1))
    width = width_for(count, most)

    def arguments_of(start: int) -> tuple[DataSets, Shared]:
        table, nobs, breaks = block_at(data_sets, start, width)
        return DataSets(table.transpose(1, 2, 0), nobs, breaks.T), shared

    starts = range(0, count, width)
    blocks = in_blocks(function, arguments_of, starts, ahead=len(starts), one_thread=width > 1)
    return lambda: joined(blocks, count)


def start_observing(data_sets: DataSets, shared: Shared) -> Callable[[], Observed]:
    """Set the workers to what each data set shows. The function that is returned waits for it."""
    if shared.test._kernel_for_many() is None or platform_of(default_device()) != "cpu":
        return start_fits(observe_each, data_sets, shared)
    by_kernel = start_fits(observe_by_kernel, data_sets, shared)

    def finish() -> Observed:
        observed = by_kernel()
        unsure = np.flatnonzero(observed.status)
        if len(unsure):
            again = start_fits(observe_each, data_sets.take(unsure), shared)()
            for whole, part in zip(jax.tree.leaves(observed), jax.tree.leaves(again), strict=True):
                whole[unsure] = part
        return observed

    return finish


# With a bootstrap.


def prepare_block(block: DataSets, shared: Shared, count: Array) -> Any:
    def prepare(one: DataSets) -> tuple[Observed, Any]:
        observed, null = shared.prepare(one)
        return observed, shared.test._trim(null)

    return each(prepare, block, count)


def draw_slice(shape: Shape, test: Test, nulls: Any, words: Array, counts: Array) -> Any:
    """``(chunks, items, ..., draws)``. ``counts`` has the items, the chunks and the first chunk."""

    def draw(stream: Stream) -> Any:
        # A null may hold no array, so each item also gets its number.
        items = nulls, jnp.arange(shape.n_items)
        return each(lambda item: test._draw_many(item[0], stream), items, counts[0])

    return in_chunks(draw, shape, words, counts[1:])


@functools.lru_cache(maxsize=128)
def programs_of_many(first: Program, n_boot: int) -> tuple[Any, Any, Shape]:
    block, (test, like), _ = first.arguments
    nulls = result_shapes(first)[1]
    null = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape[1:], leaf.dtype), nulls)
    shape = shape_for(test, like, null, block.nobs.shape[0], n_boot, first.device)
    arguments = test, nulls, seed_words(0), np.zeros(3, np.int32)
    second = Program.of(draw_slice, (shape,), arguments, first.device, 2)._replace(one_thread=True)
    return *compiled_together(first, second), shape


@float64()
def draw_all(
    data_sets: DataSets, shared: Shared, n_boot: int, seed: int, meter: Meter
) -> tuple[Observed, Any]:
    """What each data set shows, and its draws, ``(n_boot, data sets, ...)``, in NumPy arrays."""
    device = default_device()
    words = seed_words(seed)
    count = count_of(data_sets)
    most = DRAWN_AT_ONCE[platform_of(device)] if count > 1 else 1
    width = width_for(count, room_for(most, shared.test._work(shared.like)))

    def arguments_of(start: int) -> tuple[Any, ...]:
        return block_at(data_sets, start, width), shared, np.int32(min(width, count - start))

    # Compiling for speed takes seconds, which only many data sets or long ones win back.
    level = 0 if count < MANY_ITEMS and data_sets.table.shape[1] <= SHORT_SAMPLE else 2
    n_blocks = -(-count // width)
    first = Program.of(prepare_block, (), arguments_of(0), device, level)
    devices = own_devices()[:n_blocks]
    programs = [programs_of_many(first._replace(device=device), n_boot) for device in devices]
    prepare, draw, (shape, *_) = zip(*programs, strict=True)
    meter.start()

    def prepared(block: int) -> Any:
        return jax.block_until_ready(prepare[block % len(devices)](*arguments_of(block * width)))

    observed, nulls = zip(*in_order(prepared, range(n_blocks)), strict=True)
    n_chunks = -(-n_boot // shape.chunk_size)
    step = min(shape.n_chunks, -(-n_chunks // CORES))

    def drawn(task: tuple[int, int]) -> tuple[Any, Any]:
        """Where its draws go among ``(chunks, draws, data sets, ...)``, and those draws."""
        start, block = task
        n_items = min(width, count - block * width)
        n_made = min(step, n_chunks - start)
        counts = np.array([n_items, n_made, start], np.int32)
        values = run(draw[block % len(devices)], shared.test, nulls[block], words, counts)
        place = np.s_[start : start + n_made, :, block * width : block * width + n_items]
        return place, jax.tree.map(lambda a: np.moveaxis(a[:n_made, :n_items], -1, 1), values)

    draws = None
    tasks = list(itertools.product(range(0, n_chunks, step), range(n_blocks)))
    for place, values in in_order(drawn, tasks):
        leaves, structure = jax.tree.flatten(values)
        draws = draws or [np.empty((n_chunks, a.shape[1], count, *a.shape[3:])) for a in leaves]
        for whole, part in zip(draws, leaves, strict=True):
            whole[place] = part
        meter.update(len(leaves[0]) * leaves[0].shape[2] / n_chunks)
    flat = (whole.reshape(-1, *whole.shape[2:])[:n_boot] for whole in draws or ())
    return joined(observed, count), jax.tree.unflatten(structure, flat)


def settle_block(
    block: DataSets, shared: Shared, count: Array, words: Array, alpha: Array, n_boot: int
) -> Any:
    def settle(one: DataSets) -> Any:
        prepared = shared.prepare(one)
        return prepared[0], *settling_draws(shared.test, prepared, words, alpha, n_boot)

    return each(settle, block, count)


@float64()
def draw_until_settled(
    data_sets: DataSets, shared: Shared, n_boot: int, seed: int, alpha: float, meter: Meter
) -> tuple[Observed, Any, Any]:
    """``draw_all``, where each stops once it cannot reject; and how many draws each made."""
    count = count_of(data_sets)
    most = DRAWN_AT_ONCE[platform_of(default_device())]
    most = min(most, max(1, 4 * most * MOST_DRAWS // n_boot))
    width = width_for(count, room_for(most, shared.test._work(shared.like)))

    def arguments_of(start: int) -> tuple[Any, ...]:
        n_items = np.int32(min(width, count - start))
        block = block_at(data_sets, start, width)
        return block, shared, n_items, seed_words(seed), np.float64(alpha)

    running = in_blocks(settle_block, arguments_of, range(0, count, width), n_boot=n_boot)
    meter.start()
    blocks: list[Any] = []
    for block in running:
        meter.update(min(width, count - width * len(blocks)))
        blocks.append(block)
    observed, draws, n_made = joined(blocks, count)
    return observed, jax.tree.map(lambda leaf: leaf.swapaxes(0, 1), draws), n_made
