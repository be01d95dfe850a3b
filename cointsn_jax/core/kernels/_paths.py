"""Step 1: paths of a VAR, many draws at a time."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, cast

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..numerics import (
    Stream,
    as_one_kernel,
    block_response,
    by_platform,
    companion,
    for_the_draws,
    keep_rows,
    put_row,
    row,
    row_numbers,
    running_sums,
    to_index,
)

BURN_IN = 100
# No byte can index past a table of this length, so XLA's gather drops its bounds checks.
BYTE_TABLE = 256
COLUMNS = lax.GatherDimensionNumbers((0,), collapsed_slice_dims=(1,), start_index_map=(1,))
FIRST_LAGS = 2  # are added as the shocks are gathered; each further lag takes a pass


class Source(NamedTuple):
    """A VAR and its shocks, laid out for the kernels.

    A step resamples one of the first ``n_resid`` shocks. Without ``n_resid`` the draws are wild:
    step ``t`` takes shock ``t``, with the sign in bit ``t % 32`` of random word ``t // 32``.
    """

    coefs: Array  # (max_order, k, k)
    resid: Array  # (k, rows), with at least BYTE_TABLE rows
    n_resid: Array | None
    order: Array
    roots: Array | None = None  # (k, k): sums follow S_t = roots @ S_{t-1} + w_t; by default I
    forcing: Array | None = None  # (T, k): a known series that is added to w before it is summed

    def forced(self, w: Array, t: Array) -> Array:
        return w if self.forcing is None else w + row(self.forcing, t)[:, None]

    def add(self, sums: Array, w: Array) -> Array:
        if self.roots is None:
            return sums + w
        return sum((self.roots[:, j, None] * sums[j][None] for j in range(len(w))), w)


def make_source(coefs: Array, resid: Array, n_resid: Array | None, order: Array) -> Source:
    coefs, resid = for_the_draws((coefs, resid.T))
    resid = jnp.pad(resid, ((0, 0), (0, max(0, BYTE_TABLE - resid.shape[1]))))
    n_resid = None if n_resid is None else jnp.maximum(n_resid, 1).astype(jnp.uint32)
    # A bad order or length has its status already, but must not keep a loop running for hours.
    return Source(coefs, resid, n_resid, jnp.minimum(order, len(coefs)))


def signed(shocks: Array, bits: Array, step: Array) -> Array:
    return jnp.where((bits >> (step & 31).astype(jnp.uint32)) & 1 == 1, shocks, -shocks)


def sign_words(source: Source, stream: Stream) -> Array:
    return stream.first(-(-source.resid.shape[1] // 32))


class Memory(NamedTuple):
    recent: Array  # a ring of the latest values, at least four
    random: Array  # what the next step draws

    def at(self, step: Any) -> Array:
        """``(k, draws)``."""
        return row(self.recent, step & (len(self.recent) - 1))


def walk(source: Source, stream: Stream) -> tuple[Memory, Callable[[Array, Memory], Memory]]:
    """The CPU's VAR at zero, and ``advance(step, memory)``. Call it inside ``as_one_kernel``.

    Start at step -1, which only draws for step 0: the generator is then compiled once.
    """
    max_order, k, _ = source.coefs.shape
    rows = source.resid.shape[1]
    slots = max(4, 1 << (max_order - 1).bit_length())

    index_type = np.min_scalar_type(rows - 1)

    def drawn(step: Array, previous: Array) -> Array:
        if source.n_resid is None:
            return previous
        return to_index(stream.at(step), source.n_resid).astype(index_type)

    def shocks(step: Array, random: Array) -> Array:
        if source.n_resid is None:
            return signed(row(source.resid, step, 1)[:, None], row(random, step >> 5)[None], step)
        return lax.gather(source.resid, random[:, None], COLUMNS, (k, 1), mode="promise_in_bounds")

    def advance(step: Array, memory: Memory) -> Memory:
        def add_lag(lag: Any, total: Array) -> Array:
            coef = row(source.coefs, lag)
            past = memory.at(step - 1 - lag)
            return sum((coef[:, j, None] * past[j][None] for j in range(k)), total)

        w = shocks(step, memory.random) * (step >= 0).astype(source.resid.dtype)
        for lag in range(min(FIRST_LAGS, max_order)):
            w = add_lag(lag, w)
        if max_order > FIRST_LAGS:
            w = lax.fori_loop(jnp.int32(FIRST_LAGS), source.order, add_lag, w)
        # The next index travels in the carry, or XLA would recompute it for each series.
        return Memory(put_row(memory.recent, w, step & (slots - 1)), drawn(step + 1, memory.random))

    zeros = jnp.zeros((slots, k, len(stream.draws)), source.coefs.dtype)
    if source.n_resid is None:
        return Memory(zeros, sign_words(source, stream)), advance
    return Memory(zeros, jnp.zeros(len(stream.draws), index_type)), advance


def paths_in_turn(
    source: Source, stream: Stream, rows: int, length: Array, burn_in: int, summed: bool
) -> Array:
    memory, advance = walk(source, stream)

    def store(t: Array, state: tuple[Memory, Array, Array]) -> tuple[Memory, Array, Array]:
        step = burn_in + t  # the first row takes the burn-in too
        memory = lax.fori_loop(jnp.where(t == 0, -1, step), step + 1, advance, state[0])
        w = source.add(state[2], source.forced(memory.at(step), t)) if summed else memory.at(step)
        return memory, put_row(state[1], w, t), w

    zeros = jnp.zeros((rows, *memory[0].shape[1:]), source.resid.dtype)
    return cast(Array, lax.fori_loop(jnp.int32(0), length, store, (memory, zeros, zeros[0]))[1])


def paths_at_once(
    source: Source, stream: Stream, rows: int, length: Array, burn_in: int, summed: bool
) -> Array:
    if source.n_resid is None:
        steps = row_numbers(burn_in + rows)
        words = sign_words(source, stream)[steps >> 5, None]
        shocks = signed(source.resid.T[: len(steps), :, None], words, steps[:, None, None])
    else:
        indices = to_index(stream.first(burn_in + rows), source.n_resid)
        shocks = source.resid.at[:, indices].get(mode="promise_in_bounds").swapaxes(0, 1)
    paths = block_response(companion(source.coefs), shocks)[burn_in:]
    if summed:
        paths = paths if source.forcing is None else paths + source.forcing[..., None]
        paths = running_sums(paths) if source.roots is None else block_response(source.roots, paths)
    return keep_rows(paths, 0, length)


def draw_paths(
    source: Source,
    stream: Stream,
    rows: int,
    length: Array,
    burn_in: int = BURN_IN,
    summed: bool = False,
) -> Array:
    """``(rows, k, draws)`` paths, zero after their first ``length`` rows.

    ``summed`` gives their partial sums, which turns ``[u, v]`` into ``[S^u, x]``.
    """
    arguments = source, stream, rows, jnp.minimum(length, rows), burn_in, summed
    return by_platform(
        partial(as_one_kernel(paths_in_turn), *arguments), partial(paths_at_once, *arguments)
    )
