"""The runner of long jobs: numbered items in steps of bounded size, with progress and
checkpoints."""

import contextlib
import functools
import itertools
import json
import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from .._system import without_collecting
from ..core.numerics import platform_of, warn
from ._cache import cached, is_cached
from ._checkpoint import (
    Checkpoint,
    Progress,
    load_checkpoint,
    locked,
    refusal,
    same_jobs,
    save_checkpoint,
)
from ._context import float64, lowering_quickly, require_memory
from ._devices import (
    ChunkFunction,
    chosen_devices,
    from_leader,
    gather,
    is_leader,
    shard,
    within_one_budget,
)
from ._progress import Meter
from ._threads import in_order, in_worker, result_of, submit

Rows = NDArray[Any]
PROGRAMS_REMEMBERED = 256


class Job(NamedTuple):
    """Numbered items whose rows depend on ``arguments`` and their number alone."""

    function: ChunkFunction  # jobs that share it share one compilation
    arguments: Any
    n_items: int
    chunk_size: int
    chunks_per_step: int
    name: str = "the job"
    cost: int = 1  # of one item, relative to other jobs, for the time remaining
    # If given, its result takes the place of the rows. It gets the job's progress, and new rows.
    tally: Callable[[Progress | None, Rows], Rows] | None = None
    is_ours: bool = True  # all its code is this package's, so its program may be kept on disk
    is_thread_safe: bool = False  # although it is not ours: it makes no batched LAPACK call
    in_float64: bool = True


@functools.lru_cache(maxsize=PROGRAMS_REMEMBERED)
def executable(identity: tuple[Any, ...], structure: Any, leaves: Any, is_ours: bool) -> Any:
    if jax.process_count() > 1:
        return shard(*identity)
    arguments = structure.unflatten(leaves)
    stored_as = (identity, structure, leaves) if is_ours else None

    def compile_() -> Any:
        with lowering_quickly():
            lowering = shard(*identity).lower(*arguments)
        return lowering.compile()

    return within_one_budget(cached(compile_, stored_as, identity[1]), identity[1])


class Stepper:
    def __init__(self, devices: Sequence[Any] | None) -> None:
        self.devices = chosen_devices(devices)
        is_one_cpu = len(self.devices) == 1 and platform_of(self.devices[0]) == "cpu"
        is_chosen = devices is not None or jax.config.values["jax_num_cpu_devices"] > 0
        self.has_idle_cores = is_one_cpu and not is_chosen

    def on_threads(self, job: Job) -> bool:
        """Not for a user's code, in which batched LAPACK calls side by side could deadlock."""
        return self.has_idle_cores and (job.is_ours or job.is_thread_safe)

    def size(self, job: Job) -> int:
        per_chunk = len(self.devices) * job.chunk_size
        return per_chunk * min(job.chunks_per_step, -(-job.n_items // per_chunk))

    def program(self, job: Job) -> tuple[tuple[Any, ...], Any, Any]:
        n_chunks = self.size(job) // (len(self.devices) * job.chunk_size)
        leaves, structure = jax.tree.flatten((job.arguments, np.uint32(0)))
        shapes = tuple(jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves)
        identity = job.function, self.devices, n_chunks, job.chunk_size, self.on_threads(job)
        return identity, structure, shapes

    def check(self, job: Job) -> int:
        """Trace the job, which finds faults in its settings. Returns the numbers in its result."""
        identity, structure, shapes = program = self.program(job)
        with jax.enable_x64(job.in_float64), without_collecting():
            if job.is_ours and is_cached(program, self.devices):
                step = executable(*program, job.is_ours)
            else:
                step = shard(*identity).trace(*structure.unflatten(shapes))
        return 0 if job.tally else job.n_items * math.prod(step.out_info.shape[1:])

    def compiled(self, job: Job) -> Any:
        with jax.enable_x64(job.in_float64):
            return executable(*self.program(job), job.is_ours)

    def compile_all(self, jobs: Sequence[Job]) -> None:
        """Side by side, and no more than are remembered."""
        distinct = {self.program(job): job for job in jobs}
        for _ in in_order(self.compiled, list(distinct.values())[:PROGRAMS_REMEMBERED]):
            pass

    def steps(self, job: Job, start: int, stop: int) -> Iterator[Rows]:
        firsts = range(start, stop, self.size(job))
        if not firsts:
            return
        step = self.compiled(job)

        def launch(first: int) -> Any:
            with jax.enable_x64(job.in_float64):
                return step(job.arguments, np.uint32(first))

        def one_ahead() -> Iterator[Rows]:
            """Keeps the devices busy while the host stores rows."""
            running = submit(launch, start)
            for first in firsts[1:]:
                earlier = result_of(running)
                if jax.process_count() > 1:  # all must launch and gather in one order
                    earlier = in_worker(gather, earlier)
                running = submit(launch, first)
                yield in_worker(np.asarray, earlier)
            yield in_worker(gather, result_of(running))

        results = (
            in_order(lambda i: gather(launch(i)), firsts) if self.on_threads(job) else one_ahead()
        )
        for first, rows in zip(firsts, results, strict=True):
            yield rows[: stop - first]

    def one(self, job: Job, start: int) -> Rows:
        return next(self.steps(job, start, start + self.size(job)))


SECONDS_BETWEEN_SAVES = 10.0
ROWS_TO_RECHECK = 64  # of a job that keeps only a tally
MOST_TIME_SAVING = 0.05  # a share, so that saving takes time linear in the work
SECONDS_FOR_MORE_RECHECKS = 3.0

PathLike = str | os.PathLike[str]


def advance(job: Job, progress: Progress | None, rows: Rows) -> Progress:
    """``result`` is a view of an array that has room for every row."""
    done, first_item = (
        (progress.done, progress.first_item)
        if progress
        else (0, rows[:ROWS_TO_RECHECK].copy() if job.tally else rows[0].copy())
    )
    if job.tally is not None:
        return Progress(done + len(rows), job.tally(progress, rows), first_item)
    room = progress.result.base if progress else None
    shape = (job.n_items, *rows.shape[1:])
    if not isinstance(room, np.ndarray) or room.shape != shape:
        room = np.empty(shape, rows.dtype)
        room[:done] = progress.result if progress else 0
    room[done : done + len(rows)] = rows
    return Progress(done + len(rows), room[: done + len(rows)], first_item)


def recheck(path: Path, job: Job, stored: Progress, stepper: Stepper, seconds: float) -> None:
    """Compute the first and the last stored step again, and others for so many seconds."""
    kept = np.atleast_2d(stored.first_item) if job.tally else stored.result
    starts = range(0, len(kept), stepper.size(job))
    deadline = math.inf
    for count, start in enumerate(itertools.chain({0, starts[-1]}, starts[1:-1])):
        if count >= 2 and (time.monotonic() > deadline or jax.process_count() > 1):
            return
        rows = stepper.one(job, start)[: len(kept) - start]
        deadline = min(deadline, time.monotonic() + seconds)
        old = kept[start : start + len(rows)]
        tolerance = 1e-6 if rows.itemsize == 8 else 1e-4
        if rows.shape != old.shape:
            raise refusal(path, f"came from other code: {job.name} now has other results")
        for item, column in np.argwhere(~np.isclose(rows, old, tolerance, 1e-9, equal_nan=True)):
            raise refusal(
                path,
                f"came from other code: for {job.name}, replication {start + item + 1} now gives "
                f"{rows[item, column]:.8g} where {old[item, column]:.8g} is stored",
            )


class Saver:
    """The first save must succeed. A later failure is a warning, so that no work is lost to it."""

    def __init__(self, path: Path | None, state: Checkpoint) -> None:
        self.path = path if is_leader() else None
        self.state = state
        self.has_failed = False
        self.save()

    def save(self) -> None:
        started = time.monotonic()
        try:
            if self.path is not None:
                save_checkpoint(self.path, self.state)
        finally:
            pause = (time.monotonic() - started) / MOST_TIME_SAVING
            self.due = started + max(SECONDS_BETWEEN_SAVES, pause)

    def try_saving(self) -> None:
        try:
            self.save()
        except ValueError as error:
            if not self.has_failed:
                # Under a filter that turns warnings into errors, the results must still survive.
                with contextlib.suppress(UserWarning):
                    warn(
                        f"{error} The results are complete all the same; the file lags behind them."
                    )
            self.has_failed = True


def finish(
    jobs: Sequence[Job], state: Checkpoint, path: Path | None, stepper: Stepper, progress: bool
) -> None:
    done = [state.jobs[n].done if n in state.jobs else 0 for n in range(len(jobs))]
    total = sum(job.n_items * job.cost for job in jobs)
    initial = sum(count * job.cost for count, job in zip(done, jobs, strict=True))
    if initial == total:
        return
    saver = Saver(path, state)
    try:
        with Meter(total, progress and is_leader(), initial, delay=0) as meter:
            meter.start()
            for number, job in enumerate(jobs):
                for rows in stepper.steps(job, done[number], job.n_items):
                    state.jobs[number] = advance(job, state.jobs.get(number), rows)
                    meter.update(len(rows) * job.cost)
                    if time.monotonic() >= saver.due:
                        saver.try_saving()
    finally:
        saver.try_saving()


@float64()
def run_jobs(
    jobs: Sequence[Job],
    settings: dict[str, Any],
    *,
    checkpoint: PathLike | None = None,
    devices: Sequence[Any] | None = None,
    progress: bool = True,
    trial: Callable[[Job, Stepper], None] = lambda job, stepper: None,
    adopt: Callable[[Path, Checkpoint, dict[str, Any]], dict[int, Progress]] = same_jobs,
) -> Checkpoint:
    """Finish every job. All are traced and given their ``trial`` before any file is written.

    ``adopt`` takes the progress from a stored checkpoint, or refuses it.
    """
    path = None if checkpoint is None else Path(checkpoint)
    state = Checkpoint(json.loads(json.dumps(settings, default=lambda number: number.item())), {})
    stepper = Stepper(devices)
    with contextlib.ExitStack() as stack:
        # A run that holds the lock has made the file, so a second one is refused at once.
        if is_old := path is not None and bool(from_leader(lambda: b"+" * path.exists())):
            stack.enter_context(locked(path))
        values = sum(stepper.check(job) for job in jobs)
        require_memory(
            2 * values, "The results", "Use fewer replications, designs or alternatives."
        )
        stepper.compile_all(jobs)
        for job in jobs:
            trial(job, stepper)
        if path is not None:
            if not is_old:
                stack.enter_context(locked(path))
            if stored := load_checkpoint(path):
                state.jobs.update(adopt(path, stored, state.settings))
            for number, kept in state.jobs.items():
                seconds = SECONDS_FOR_MORE_RECHECKS / len(state.jobs)
                recheck(path, jobs[number], kept, stepper, seconds)
        finish(jobs, state, path, stepper, progress)
    return state
