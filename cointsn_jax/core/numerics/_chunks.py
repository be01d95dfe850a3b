"""Taking draws a chunk at a time, in bounded memory."""

from collections.abc import Callable
from functools import partial
from typing import cast

import jax
import jax.numpy as jnp
from jax import Array, lax

from ._checks import check_integer
from ._platform import by_platform
from ._status import Tree

# On CPU a chunk of draws should fit the cache; LLVM fails to vectorize narrower ones than this.
CPU_CHUNK = 128
LIMITS = {"cpu": (CPU_CHUNK, 2**23), "accelerator": (16_384, 2**26)}  # draws, and their values


def default_chunk(platform: str, n_draws: int, values_per_draw: int) -> int:
    """How many draws to vectorize at once, given the numbers that each keeps in memory."""
    width, budget = LIMITS[platform]
    counts = max(1, n_draws // width), -(-n_draws // width)
    sizes = (max(8 * -(-n_draws // (8 * count)), CPU_CHUNK) for count in counts)
    even = min(sizes, key=lambda size: -n_draws % size)  # the fewest wasted draws
    affordable = max(1, budget // values_per_draw)
    return even if affordable >= even else 1 << (affordable.bit_length() - 1)


def map_draws(
    function: Callable[[Array], Tree], n_draws: int, chunk_size: int | None, values_per_draw: int
) -> Tree:
    """Apply ``function`` to the draw numbers ``0..n_draws-1``, a chunk at a time.

    It returns arrays with the chunk's draws on the last axis; the result has them on the first.
    """
    check_integer("the number of draws", n_draws, 1, 2**31)
    check_integer("chunk_size", 1 if chunk_size is None else chunk_size, 1)

    def join(chunks: Array) -> Array:
        return jnp.moveaxis(chunks, -1, 1).reshape(-1, *chunks.shape[1:-1])[:n_draws]

    def run(platform: str) -> Tree:
        size = chunk_size or default_chunk(platform, n_draws, values_per_draw)
        numbers = jnp.arange(-(-n_draws // size) * size, dtype=jnp.uint32).reshape(-1, size)
        return cast(Tree, jax.tree.map(join, lax.map(function, numbers)))

    return by_platform(partial(run, "cpu"), partial(run, "accelerator"))
