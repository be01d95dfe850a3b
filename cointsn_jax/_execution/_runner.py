"""The runner behind studies and critical values: steps of bounded size, progress, checkpoints."""

import json
import os
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray
from tqdm import tqdm

from ._checkpoint import Checkpoint, Progress, check_settings, parse, refusal, save_checkpoint
from ._context import float64
from ._devices import ChunkFunction, from_leader, gather, is_leader, shard

SECONDS_BETWEEN_SAVES = 10.0

Rows = NDArray[Any]
PathLike = str | os.PathLike[str]


class Job(NamedTuple):
    """Numbered items whose rows depend on ``arguments`` and their number alone."""

    function: ChunkFunction  # jobs that share it share one compilation
    arguments: Any
    n_items: int
    chunk_size: int
    chunks_per_step: int
    cost: float = 1.0  # of one item, relative to other jobs, for the time remaining
    tally: Callable[[Rows], Rows] | None = None  # if given, the sum of its results replaces rows


class Stepper:
    """Runs jobs on the devices, a step at a time."""

    def __init__(self, devices: Sequence[Any] | None) -> None:
        self.devices = tuple(jax.devices() if devices is None else devices)
        if not self.devices:
            raise ValueError("devices is empty. Pass some of jax.devices(), or None for all.")

    def steps(self, job: Job, start: int, stop: int) -> Iterator[Rows]:
        per_chunk = len(self.devices) * job.chunk_size
        n_chunks = min(job.chunks_per_step, -(-job.n_items // per_chunk))
        step = shard(job.function, self.devices, n_chunks, job.chunk_size)
        running: list[tuple[int, Array]] = []
        for first in range(start, stop, n_chunks * per_chunk):
            # Dispatching one step ahead keeps the devices busy while the host stores rows.
            running.append((first, step(job.arguments, np.uint32(first))))
            while running and (len(running) > 1 or first + n_chunks * per_chunk >= stop):
                offset, rows = running.pop(0)
                yield gather(rows)[: stop - offset]


def advance(job: Job, progress: Progress | None, rows: Rows) -> Progress:
    new = rows if job.tally is None else job.tally(rows)
    if progress is None:
        return Progress(len(rows), new, rows[0].copy())
    result = np.concatenate([progress.result, new]) if job.tally is None else progress.result + new
    return Progress(progress.done + len(rows), result, progress.first_item)


def load_checkpoint(path: Path) -> Checkpoint | None:
    def content() -> bytes:
        # The first byte tells a missing file from an empty or unreadable one, which is refused.
        try:
            return b"+" + path.read_bytes()
        except OSError as error:
            return b"" if isinstance(error, FileNotFoundError) else b"+"

    marked = from_leader(content)
    return parse(path, marked[1:]) if marked else None


def resume(path: Path, fresh: Checkpoint, jobs: Sequence[Job], stepper: Stepper) -> Checkpoint:
    stored = load_checkpoint(path)
    if stored is None:
        return fresh
    check_settings(path, stored.settings, fresh.settings)
    for number in {jobs[number].function: number for number in stored.jobs}.values():
        first_item = next(stepper.steps(jobs[number], 0, 1))[0]
        if not np.allclose(first_item, stored.jobs[number].first_item, rtol=1e-4, equal_nan=True):
            raise refusal(
                path, "came from other code: a stored result differs when it is computed again"
            )
    return stored


def run_jobs(
    jobs: Sequence[Job],
    settings: dict[str, Any],
    *,
    checkpoint: PathLike | None = None,
    devices: Sequence[Any] | None = None,
    progress: bool = True,
) -> Checkpoint:
    """Finish every job, resuming from ``checkpoint`` if it exists and has these ``settings``."""
    path = None if checkpoint is None else Path(checkpoint)
    state = Checkpoint(json.loads(json.dumps(settings, default=lambda number: number.item())), {})
    stepper = Stepper(devices)

    def done(number: int) -> int:
        return state.jobs[number].done if number in state.jobs else 0

    def save() -> float:
        if path is not None and is_leader():
            save_checkpoint(path, state)
        return time.monotonic()

    with float64():
        if path is not None:
            state = resume(path, state, jobs, stepper)
        unfinished = [(n, job) for n, job in enumerate(jobs) if done(n) < job.n_items]
        if not unfinished:
            return state
        saved_at = save()
        bar = tqdm(
            total=sum(job.n_items * job.cost for job in jobs),
            initial=sum(done(number) * job.cost for number, job in enumerate(jobs)),
            disable=not (progress and is_leader()),
            bar_format="{percentage:3.0f}%|{bar}| {elapsed} elapsed, {remaining} remaining",
            mininterval=0.5,
            smoothing=0.05,
        )
        try:
            for number, job in unfinished:
                for rows in stepper.steps(job, done(number), job.n_items):
                    state.jobs[number] = advance(job, state.jobs.get(number), rows)
                    bar.update(len(rows) * job.cost)
                    if time.monotonic() - saved_at >= SECONDS_BETWEEN_SAVES:
                        saved_at = save()
        finally:
            bar.close()
            save()
    return state
