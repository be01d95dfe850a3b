"""Which devices do the work, and spreading numbered items over those of one or more processes."""

import contextlib
import dataclasses
import functools
import threading
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.experimental import multihost_utils
from jax.sharding import Mesh, PartitionSpec
from numpy.typing import NDArray

from ..core.numerics import device_notes, options_for, platform_of, warn
from ._cache import past_jax_cache
from ._context import only_for

# From arguments and a vector of item numbers to one row for each item.
ChunkFunction = Callable[[Any, Array], Array]


def chosen_devices(devices: Sequence[Any] | None = None) -> tuple[Any, ...]:
    """By default, the one that ``jax.default_device`` names; or else all of every process."""
    if devices is None:
        named = jax.default_device.value
        devices = jax.devices(named) if isinstance(named, str | None) else [named]
    if not len(devices):
        raise ValueError("devices is empty. Pass some of jax.devices(), or None for all.")
    if notes := device_notes(devices[0]):
        warn(*notes)
        return tuple(jax.devices("cpu"))
    return tuple(devices)


def own_devices() -> list[Any]:
    """The chosen devices of this process."""
    return [device for device in chosen_devices() if device.process_index == jax.process_index()]


TURNS: dict[Any, threading.Lock] = {}


@dataclasses.dataclass(frozen=True)
class Exclusive:
    """A program that has its accelerators to itself while it runs.

    Each is sized for the whole memory budget, so those of several threads must take turns.
    """

    executable: Any
    devices: Sequence[Any]

    @property
    def out_info(self) -> Any:
        return self.executable.out_info

    def __call__(self, *arguments: Any) -> Any:
        with contextlib.ExitStack() as turns:
            for device in sorted(self.devices, key=lambda device: device.id):
                turns.enter_context(TURNS.setdefault(device, threading.Lock()))
            return jax.block_until_ready(self.executable(*arguments))


def within_one_budget(executable: Any, devices: Sequence[Any]) -> Any:
    """A CPU's budget is for each thread."""
    return executable if platform_of(devices[0]) == "cpu" else Exclusive(executable, devices)


@functools.lru_cache(maxsize=256)
def shard(
    function: ChunkFunction,
    devices: tuple[Any, ...],
    n_chunks: int,
    chunk_size: int,
    on_threads: bool,
) -> Any:
    """Compile ``(arguments, start) -> rows`` for the next ``n_chunks`` chunks on each device."""
    share = n_chunks * chunk_size

    def on_device(arguments: Any, start: Array) -> Array:
        first = start + lax.axis_index("devices").astype(jnp.uint32) * share
        numbers = first + jnp.arange(share, dtype=jnp.uint32).reshape(n_chunks, chunk_size)
        with only_for(devices[0]):
            return lax.collapse(lax.map(lambda chunk: function(arguments, chunk), numbers), 0, 2)

    sharded = jax.shard_map(
        on_device,
        mesh=Mesh(np.array(devices), ("devices",)),
        in_specs=PartitionSpec(),
        out_specs=PartitionSpec("devices"),
        check_vma=False,
    )
    options = options_for(devices[0], 2, one_thread=on_threads or len(devices) > 1)
    return jax.jit(past_jax_cache(sharded), compiler_options=options)


def gather(rows: Array) -> NDArray[Any]:
    """The whole array, in every process."""
    if rows.is_fully_addressable:
        return np.asarray(rows)
    return np.asarray(multihost_utils.process_allgather(rows, tiled=True))


def is_leader() -> bool:
    return jax.process_index() == 0


def from_leader(produce: Callable[[], bytes]) -> bytes:
    """Run ``produce`` in the first process and give all its bytes: they need share no disk."""
    content = produce() if is_leader() else b""
    if jax.process_count() == 1:
        return content
    size = int(multihost_utils.broadcast_one_to_all(np.int64(len(content))))
    buffer = np.frombuffer(content.ljust(size + 1, b"\0"), np.uint8)
    return bytes(np.asarray(multihost_utils.broadcast_one_to_all(buffer), np.uint8)[:size])
