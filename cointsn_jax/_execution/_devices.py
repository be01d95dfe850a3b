"""Spreading numbered items over the devices of one or several processes."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.experimental import multihost_utils
from jax.sharding import Mesh, PartitionSpec
from numpy.typing import NDArray

from ..core.numerics import KNOWN_PLATFORM, options_for, platform_of
from ._cache import past_jax_cache

# From arguments and a vector of item numbers to one row for each item.
ChunkFunction = Callable[[Any, Array], Array]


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
        with KNOWN_PLATFORM(platform_of(devices[0])):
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
