"""The runner behind studies and critical values: steps of bounded size, progress, checkpoints."""

import contextlib
import itertools
import json
import math
import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np

from ..core.numerics import warn
from ._checkpoint import (
    Checkpoint,
    Progress,
    load_checkpoint,
    locked,
    refusal,
    same_jobs,
    save_checkpoint,
)
from ._context import float64
from ._devices import from_leader, is_leader
from ._memory import require_memory
from ._progress import Meter
from ._steps import Job, Rows, Stepper

SECONDS_BETWEEN_SAVES = 10.0
MOST_TIME_SAVING = 0.05  # a share, so that saving takes time linear in the work
SECONDS_FOR_MORE_RECHECKS = 3.0

PathLike = str | os.PathLike[str]


def advance(job: Job, progress: Progress | None, rows: Rows) -> Progress:
    """``result`` is a view of an array that has room for every row."""
    done, first_item = (progress.done, progress.first_item) if progress else (0, rows[0].copy())
    if job.tally is not None:
        result = job.tally(rows) + (progress.result if progress else 0)
        return Progress(done + len(rows), result, first_item)
    room, shape = progress.result.base if progress else None, (job.n_items, *rows.shape[1:])
    if not isinstance(room, np.ndarray) or room.shape != shape:
        room = np.empty(shape, rows.dtype)
        room[:done] = progress.result if progress else 0
    room[done : done + len(rows)] = rows
    return Progress(done + len(rows), room[: done + len(rows)], first_item)


def recheck(path: Path, job: Job, stored: Progress, stepper: Stepper, seconds: float) -> None:
    """Compute the first and the last stored step again, and others for so many seconds."""
    kept = stored.first_item[None] if job.tally else stored.result
    starts, deadline = range(0, len(kept), stepper.size(job)), math.inf
    for count, start in enumerate(itertools.chain({0, starts[-1]}, starts[1:-1])):
        if count >= 2 and (time.monotonic() > deadline or jax.process_count() > 1):
            return
        rows = stepper.one(job, start)[: len(kept) - start]
        deadline = min(deadline, time.monotonic() + seconds)
        old, tolerance = kept[start : start + len(rows)], 1e-6 if rows.itemsize == 8 else 1e-4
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
        self.path, self.state, self.has_failed = path if is_leader() else None, state, False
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
