"""Step 1: paths of a VAR, many draws at a time."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, cast

import jax.numpy as jnp
from jax import Array, lax

from ..numerics import (
    Stream,
    as_one_kernel,
    block_response,
    by_platform,
    companion,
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
LAGS_PER_PASS = 2


class Source(NamedTuple):
    """A VAR and its shocks, laid out for the kernels. Nothing in it has a gradient.

    A step resamples one of the first ``n_resid`` shocks. Without ``n_resid`` the draws are wild:
    step ``t`` takes shock ``t``, with the sign in bit ``t % 32`` of random word ``t // 32``.
    """

    coefs: Array  # (max_order, k, k)
    resid: Array  # (k, rows), with at least BYTE_TABLE rows
    n_resid: Array | None
    order: Array
    roots: Array | None = None  # (k, k): sums follow S_t = roots @ S_{t-1} + w_t; by default I

    def add(self, sums: Array, w: Array) -> Array:
        if self.roots is None:
            return sums + w
        return sum((self.roots[:, j, None] * sums[j][None] for j in range(len(w))), w)


def make_source(coefs: Array, resid: Array, n_resid: Array | None, order: Array) -> Source:
    coefs, resid = lax.stop_gradient((coefs, resid.T))
    resid = jnp.pad(resid, ((0, 0), (0, max(0, BYTE_TABLE - resid.shape[1]))))
    return Source(
        coefs, resid, None if n_resid is None else jnp.maximum(n_resid, 1).astype(jnp.uint32), order
    )


def signed(shocks: Array, bits: Array, step: Array) -> Array:
    return jnp.where((bits >> (step & 31).astype(jnp.uint32)) & 1 == 1, shocks, -shocks)


def sign_words(source: Source, stream: Stream) -> Array:
    return stream.first(-(-source.resid.shape[1] // 32))


Memory = tuple[Array, Array]  # the latest values in a ring, and what the next step draws
Advance = Callable[[Array, Memory], tuple[Memory, Array]]


def walk(source: Source, stream: Stream, n_steps: Array | int) -> tuple[Memory, Advance]:
    """The CPU's VAR after so many steps from zeros, and ``advance(step, memory)``, which gives the
    next memory and that step's ``(k, draws)`` values. Call it inside ``as_one_kernel``."""
    coefs = jnp.pad(source.coefs, ((0, -len(source.coefs) % LAGS_PER_PASS), (0, 0), (0, 0)))
    k, slots = coefs.shape[1], 1 << len(coefs).bit_length()

    def drawn(step: Array, previous: Array | None) -> Array:
        if source.n_resid is None:
            return sign_words(source, stream) if previous is None else previous
        index = to_index(stream.at(step), source.n_resid)
        return index.astype(jnp.uint8) if source.resid.shape[1] == BYTE_TABLE else index

    def shocks(step: Array, random: Array) -> Array:
        if source.n_resid is None:
            return signed(row(source.resid, step, 1)[:, None], row(random, step >> 5)[None], step)
        return lax.gather(source.resid, random[:, None], COLUMNS, (k, 1), mode="promise_in_bounds")

    def advance(step: Array, memory: Memory) -> tuple[Memory, Array]:
        recent, random = memory

        def add_lags(group: Array, total: Array) -> Array:
            for lag in (LAGS_PER_PASS * group + i for i in range(LAGS_PER_PASS)):
                coef, past = row(coefs, lag), row(recent, (step - 1 - lag) & (slots - 1))
                total = sum((coef[:, j, None] * past[j][None] for j in range(k)), total)
            return total

        n_groups = lax.div(source.order + LAGS_PER_PASS - 1, jnp.int32(LAGS_PER_PASS))
        w = add_lags(jnp.int32(0), shocks(step, random))
        if len(coefs) > LAGS_PER_PASS:
            w = lax.fori_loop(jnp.int32(1), n_groups, add_lags, w)
        # The next index travels in the carry, or XLA would recompute it for each series.
        return (put_row(recent, w, step & (slots - 1)), drawn(step + 1, random)), w

    start = jnp.zeros((slots, k, len(stream.draws)), coefs.dtype), drawn(jnp.int32(0), None)
    memory = lax.fori_loop(
        jnp.int32(0), jnp.int32(n_steps), lambda *state: advance(*state)[0], start
    )
    return memory, advance


def paths_in_turn(
    source: Source, stream: Stream, rows: int, length: Array, burn_in: int, summed: bool
) -> Array:
    memory, advance = walk(source, stream, burn_in)

    def store(t: Array, state: tuple[Memory, Array, Array]) -> tuple[Memory, Array, Array]:
        memory, w = advance(burn_in + t, state[0])
        w = source.add(state[2], w) if summed else w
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
    arguments = source, stream, rows, length, burn_in, summed
    return by_platform(
        partial(as_one_kernel(paths_in_turn), *arguments), partial(paths_at_once, *arguments)
    )
