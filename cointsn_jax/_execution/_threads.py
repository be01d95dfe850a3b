"""Running compiled programs on worker threads, while the caller's thread stays free for Ctrl-C."""

import concurrent.futures
import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import jax

from .._system import usable_cores
from ..core.numerics import refuse_forks
from ._context import float64

CORES = usable_cores()
POOL = ThreadPoolExecutor(CORES)  # its threads start on first use
# Windows cannot interrupt a wait that has no end.
SECONDS_BETWEEN_SIGNALS = 0.1

Task = TypeVar("Task")
Result = TypeVar("Result")


def result_of(future: Future[Result]) -> Result:
    while not concurrent.futures.wait([future], SECONDS_BETWEEN_SIGNALS).done:
        pass
    return future.result()


def submit(function: Callable[..., Result], *arguments: Any) -> Future[Result]:
    refuse_forks()  # a forked child has the pool, but none of its threads
    device = jax.default_device.value  # which is local to a thread

    def run() -> Result:
        with jax.default_device(device), float64():
            return function(*arguments)

    try:
        return POOL.submit(run)
    except RuntimeError:  # Python shuts pools down when the main thread ends, and others may go on
        done: Future[Result] = Future()
        done.set_result(run())
        return done


def in_worker(function: Callable[..., Result], *arguments: Any) -> Result:
    return result_of(submit(function, *arguments))


def in_order(
    function: Callable[[Task], Result], tasks: Iterable[Task], ahead: int = 2 * CORES
) -> Iterator[Result]:
    """``map`` on every core, which starts at once.

    Few tasks run ahead of the reader, which bounds the memory and the time to stop.
    """
    waiting = iter(tasks)
    running = deque(submit(function, task) for task in itertools.islice(waiting, ahead))

    def results() -> Iterator[Result]:
        try:
            for task in waiting:
                running.append(submit(function, task))
                yield result_of(running.popleft())
            while running:
                yield result_of(running.popleft())
        finally:
            for future in running:
                future.cancel()

    return results()
