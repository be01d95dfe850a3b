"""Counter-based random numbers: each value depends on the key, its draw and its position alone.

So draws do not change with the chunk size, the padding or the number of draws. The generator is
Threefry-2x32 with 20 rounds (Salmon et al. 2011), as in ``jax.random``. JAX's CPU version keeps
the rounds in a loop; written out, they fuse into one vectorized kernel.
"""

import math
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ._lanes import row

ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
PARITY = np.uint32(0x1BD11BDA)


def key_words(key: Array) -> Array:
    words = jax.random.key_data(key)
    if words.ndim != 1:
        raise ValueError(f"key has shape {words.shape[:-1]}. Pass one key, and vmap over many.")
    return words[:2]


def threefry(words: Array, position: ArrayLike, draw: Array) -> tuple[Array, Array]:
    """Two words of bits for each pair of ``position`` and ``draw``, which broadcast."""
    schedule = (words[0], words[1], words[0] ^ words[1] ^ PARITY)
    left, right = jnp.broadcast_arrays(jnp.asarray(position).astype(jnp.uint32), draw)
    left = left + schedule[0]
    right = right + schedule[1]
    for group in range(1, 6):
        for shift in ROTATIONS[(group - 1) % 2]:
            # lax, not operators: this is traced in every kernel, and lax traces faster.
            left = lax.add(left, right)
            high = lax.shift_left(right, np.uint32(shift))
            low = lax.shift_right_logical(right, np.uint32(32 - shift))
            right = lax.bitwise_xor(lax.bitwise_or(high, low), left)
        left = lax.add(left, schedule[group % 3])
        right = lax.add(right, lax.add(schedule[(group + 1) % 3], np.uint32(group)))
    return left, right


@jax.jit
def random_bits(words: Array, position: ArrayLike, draw: Array) -> Array:
    return threefry(words, position, draw)[0]


class Stream(NamedTuple):
    """The random bits of consecutive draws. Data sets with one key can share their ``table``."""

    words: Array
    draws: Array
    table: Array | None = None  # (positions, draws)

    def at(self, position: Array) -> Array:
        if self.table is not None:
            return row(self.table, position)
        # LLVM overlaps four vectors of rounds only if the loop loads no 32-bit array. The shift
        # gives zero, and keeps XLA from storing the draws' numbers as one.
        first = self.draws[0] + (position >> 31).astype(jnp.uint32)
        draws = first + lax.iota(jnp.uint32, len(self.draws))
        return cast(Array, random_bits(self.words, position, draws))

    def first(self, count: int) -> Array:
        positions = jnp.arange(count, dtype=jnp.uint32)[:, None]
        return cast(Array, random_bits(self.words, positions, self.draws[None]))


def to_index(bits: Array, n: Array) -> Array:
    """Uniform on ``0..n-1``; probabilities are within ``2**-32`` of ``1/n``."""
    # bits * n >> 32. lax.mulhi fails under shard_map, so without 64-bit integers it takes halves.
    if jax.enable_x64.value:
        return (bits.astype(jnp.uint64) * n.astype(jnp.uint64) >> 32).astype(jnp.uint32)
    bits_high = bits >> 16
    bits_low = bits & 0xFFFF
    n_high = n >> 16
    n_low = n & 0xFFFF
    middle = bits_high * n_low + (bits_low * n_low >> 16)
    carry = (middle & 0xFFFF) + bits_low * n_high
    return bits_high * n_high + (middle >> 16) + (carry >> 16)


def to_normal(bits: Array) -> Array:
    """Standard normals in float32, by inversion on a grid of ``2**24`` points, which ends at 5.4.

    Single precision is several times faster, and the missing tail has probability 6e-8.
    """
    signed = lax.bitcast_convert_type(bits, jnp.int32)
    uniform = ((signed >> 7) | 1).astype(jnp.float32) * 2.0**-24
    return math.sqrt(2) * lax.erf_inv(uniform)


def to_normal_pair(first: Array, second: Array) -> tuple[Array, Array]:
    """Two independent standard normals in float32, by Box and Muller's method. They end at 6.6.

    The sine and the cosine are their series, which a CPU vectorizes, unlike its library's.
    """
    uniform = ((first >> 1).astype(jnp.int32).astype(jnp.float32) + 0.5) * 2.0**-31
    radius = jnp.sqrt(-2 * jnp.log(uniform))
    radius = jnp.where(second & 1 == 1, radius, -radius)  # so half a circle is enough
    angle = ((lax.bitcast_convert_type(second, jnp.int32) >> 7) | 1).astype(jnp.float32)
    angle *= math.pi * 2.0**-25

    def series(first_power: int) -> Array:
        total = jnp.ones_like(angle)
        for power in range(first_power + 12, first_power, -2):
            total = 1 - total * angle**2 * (1 / (power * (power - 1)))
        return total

    return radius * angle * series(1), radius * series(0)


def any_key() -> Any:
    """The shape and type of a draw's key."""
    return jax.eval_shape(lambda: jax.random.key(0, impl="threefry2x32"))


def keys_of(stream: Stream) -> Array:
    """A key for each draw, which depends on the test's key and the draw's number alone."""
    key = jax.random.wrap_key_data(stream.words, impl="threefry2x32")
    return jax.vmap(jax.random.fold_in, (None, 0))(key, stream.draws)
