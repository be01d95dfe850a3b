"""Jobs of numbered items, computed on the devices a step at a time."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from ..core.numerics import platform_of
from ._cache import cached, is_cached
from ._devices import ChunkFunction, gather, shard
from ._threads import in_order, in_worker

Rows = NDArray[Any]


class Job(NamedTuple):
    """Numbered items whose rows depend on ``arguments`` and their number alone."""

    function: ChunkFunction  # jobs that share it share one compilation
    arguments: Any
    n_items: int
    chunk_size: int
    chunks_per_step: int
    name: str = "the job"
    cost: int = 1  # of one item, relative to other jobs, for the time remaining
    tally: Callable[[Rows], Rows] | None = None  # if given, the sum of its results replaces rows
    is_ours: bool = True  # all its code is this package's, so its program may be kept on disk


@functools.lru_cache(maxsize=64)
def executable(identity: tuple[Any, ...], structure: Any, leaves: Any, is_ours: bool) -> Any:
    if jax.process_count() > 1:
        return shard(*identity)
    arguments = structure.unflatten(leaves)
    stored_as = (identity, structure, leaves) if is_ours else None
    return cached(lambda: shard(*identity).lower(*arguments).compile(), stored_as, identity[1])


class Stepper:
    def __init__(self, devices: Sequence[Any] | None) -> None:
        self.devices = tuple(jax.devices() if devices is None else devices)
        if not self.devices:
            raise ValueError("devices is empty. Pass some of jax.devices(), or None for all.")
        is_one_cpu = len(self.devices) == 1 and platform_of(self.devices[0]) == "cpu"
        is_chosen = devices is not None or jax.config.values["jax_num_cpu_devices"] > 0
        self.has_idle_cores = is_one_cpu and not is_chosen

    def on_threads(self, job: Job) -> bool:
        """Not for a user's code, in which batched LAPACK calls side by side could deadlock."""
        return self.has_idle_cores and job.is_ours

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
        if job.is_ours and is_cached(program, self.devices):
            step = executable(*program, job.is_ours)
        else:
            step = shard(*identity).trace(*structure.unflatten(shapes))
        return 0 if job.tally else job.n_items * math.prod(step.out_info.shape[1:])

    def steps(self, job: Job, start: int, stop: int) -> Iterator[Rows]:
        firsts = range(start, stop, self.size(job))
        if not firsts:
            return
        step = executable(*self.program(job), job.is_ours)

        def launch(first: int) -> Any:
            return step(job.arguments, np.uint32(first))

        def one_ahead() -> Iterator[Rows]:
            """Keeps the devices busy while the host stores rows."""
            running = in_worker(launch, start)
            for first in firsts[1:]:
                earlier, running = running, in_worker(launch, first)
                yield in_worker(gather, earlier)
            yield in_worker(gather, running)

        results = (
            in_order(lambda i: gather(launch(i)), firsts) if self.on_threads(job) else one_ahead()
        )
        for first, rows in zip(firsts, results, strict=True):
            yield rows[: stop - first]

    def one(self, job: Job, start: int) -> Rows:
        return next(self.steps(job, start, start + self.size(job)))
