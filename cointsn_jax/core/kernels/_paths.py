"""Drawing paths from a sieve, many draws at a time."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar, cast

import jax.numpy as jnp
from jax import Array, lax

from ..numerics import KNOWN_PLATFORM, as_one_kernel, random_index, row

BURN_IN = 100
# No byte can index past a table of this length, so XLA's gather drops its bounds checks.
BYTE_TABLE = 256
COLUMNS = lax.GatherDimensionNumbers((0,), collapsed_slice_dims=(1,), start_index_map=(1,))

State = TypeVar("State")


class Source(NamedTuple):
    """A VAR and its shocks, laid out for the kernels. Nothing in it has a gradient."""

    coefs: Array  # (max_order, k, k, 1)
    resid: Array  # (k, rows), with at least BYTE_TABLE rows
    n_resid: Array
    order: Array


def make_source(coefs: Array, resid: Array, n_resid: Array, order: Array) -> Source:
    coefs, resid = lax.stop_gradient((coefs[..., None], resid.T))
    resid = jnp.pad(resid, ((0, 0), (0, max(0, BYTE_TABLE - resid.shape[1]))))
    return Source(coefs, resid, jnp.maximum(n_resid, 1).astype(jnp.uint32), order)


def fold_paths(
    source: Source,
    words: Array,
    draws: Array,
    length: Array,
    start: Callable[[Array], State],
    visit: Callable[[State, Array, Array], State],
    burn_in: int = BURN_IN,
) -> State:
    """Run Step 1 from zeros, and fold over the ``length`` values after the burn-in.

    ``start(w)`` gets the first value and ``visit(state, t, w)`` the others, as ``(k, draws)``.
    """
    max_order, k = source.coefs.shape[:2]
    slots = 1 << (max_order - 1).bit_length()

    def indices(step: Array) -> Array:
        index: Array = random_index(words, step, draws, source.n_resid)
        return index.astype(jnp.uint8) if source.resid.shape[1] == BYTE_TABLE else index

    def advance(step: Array, recent: Array, index: Array) -> tuple[Array, Array, Array]:
        def add_lag(lag: Array, total: Array) -> Array:
            coef, past = row(source.coefs, lag), row(recent, (step - 1 - lag) & (slots - 1))
            return sum((coef[:, j] * past[j][None] for j in range(k)), total)

        shocks = lax.gather(source.resid, index[:, None], COLUMNS, (k, 1), mode="promise_in_bounds")
        w = add_lag(jnp.int32(0), shocks)
        # A CPU skips the zero lags. On a GPU, a loop of unknown length would stall the device.
        n_lags = source.order if KNOWN_PLATFORM.value == "cpu" else jnp.int32(max_order)
        w = lax.fori_loop(jnp.int32(1), n_lags, add_lag, w)
        recent = lax.dynamic_update_index_in_dim(recent, w, step & (slots - 1), 0)
        # The next index travels in the carry, or XLA would recompute it for each series.
        return recent, indices(step + 1), w

    def burn(step: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        return advance(step, *carry)[:2]

    def fold(t: Array, carry: tuple[Array, Array, State]) -> tuple[Array, Array, State]:
        recent, index, w = advance(burn_in + t, *carry[:2])
        return recent, index, visit(carry[2], t, w)

    recent = jnp.zeros((slots, k, len(draws)), source.resid.dtype)
    index = indices(jnp.int32(0))
    recent, index = lax.fori_loop(jnp.int32(0), jnp.int32(burn_in + 1), burn, (recent, index))
    state = start(recent[burn_in % slots])
    return cast(State, lax.fori_loop(jnp.int32(1), length, fold, (recent, index, state))[2])


def draw_paths(
    source: Source,
    words: Array,
    draws: Array,
    rows: int,
    length: Array,
    burn_in: int = BURN_IN,
    levels: bool = False,
) -> Array:
    """``(rows, k, draws)`` paths, zero after their first ``length`` rows.

    With ``levels``, all series but the first are summed, which turns ``[u, v]`` into ``[u, x]``.
    """

    def store(state: tuple[Array, Array], t: Array | int, w: Array) -> tuple[Array, Array]:
        paths, previous = state
        if levels:
            w += jnp.where(jnp.arange(len(w))[:, None] > 0, previous, 0)
        return lax.dynamic_update_index_in_dim(paths, w, t, 0, allow_negative_indices=False), w

    def start(w: Array) -> tuple[Array, Array]:
        return store((jnp.zeros((rows, *w.shape), w.dtype), jnp.zeros_like(w)), 0, w)

    return as_one_kernel(
        lambda: fold_paths(source, words, draws, length, start, store, burn_in)[0]
    )()
