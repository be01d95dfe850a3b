"""Drawing paths from a sieve, many draws at a time."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar, cast

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..bootstrap._sieve import Sieve
from ..numerics import _platform
from ..numerics._checks import check_integer, jit
from ..numerics._lanes import row
from ..numerics._platform import as_one_kernel, map_draws
from ..numerics._random import key_words, random_index

BURN_IN = 100
# No byte can index past a table of this length, so XLA's gather drops its bounds checks.
BYTE_TABLE = 256
COLUMNS = lax.GatherDimensionNumbers((0,), collapsed_slice_dims=(1,), start_index_map=(1,))

State = TypeVar("State")
Tree = TypeVar("Tree")


class Source(NamedTuple):
    """A sieve and a key, laid out for the kernels. Nothing in it has a gradient."""

    words: Array
    coefs: Array  # (max_order, k, k, 1), or a last axis with one VAR for each draw
    resid: Array  # (k, rows), with at least BYTE_TABLE rows
    n_resid: Array
    order: Array


def make_source(key: Array, sieve: Sieve) -> Source:
    coefs, resid = lax.stop_gradient((sieve.coefs[..., None], sieve.resid.T))
    resid = jnp.pad(resid, ((0, 0), (0, max(0, BYTE_TABLE - resid.shape[1]))))
    n_resid = jnp.maximum(sieve.n_resid, 1).astype(jnp.uint32)
    return Source(key_words(key), coefs, resid, n_resid, sieve.order)


def fold_paths(
    source: Source,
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
        index: Array = random_index(source.words, step, draws, source.n_resid)
        return index.astype(jnp.uint8) if source.resid.shape[1] == BYTE_TABLE else index

    def advance(step: Array, recent: Array, index: Array) -> tuple[Array, Array, Array]:
        def add_lag(lag: Array, total: Array) -> Array:
            coef, past = row(source.coefs, lag), row(recent, (step - 1 - lag) & (slots - 1))
            return sum((coef[:, j] * past[j][None] for j in range(k)), total)

        shocks = lax.gather(source.resid, index[:, None], COLUMNS, (k, 1), mode="promise_in_bounds")
        w = add_lag(jnp.int32(0), shocks)
        # A CPU skips the zero lags. On a GPU, a loop of unknown length would stall the device.
        if _platform.on_cpu():
            w = lax.fori_loop(jnp.int32(1), source.order, add_lag, w)
        else:
            w = lax.fori_loop(jnp.int32(1), jnp.int32(max_order), add_lag, w)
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

    def kernel(source: Source, draws: Array, length: Array) -> Array:
        return fold_paths(source, draws, length, start, store, burn_in)[0]

    return as_one_kernel(kernel)(source, draws, length)


def sieve_bootstrap(
    key: Array,
    sieve: Sieve,
    statistic: Callable[[Array], Tree],
    *,
    length: int,
    n_boot: int = 1499,
    burn_in: int = BURN_IN,
    chunk_size: int | None = None,
) -> Tree:
    """Bootstrap a statistic of your own, in chunks of bounded memory.

    Each draw resamples the sieve's residuals and runs the VAR from zeros. With the same key, the
    paths are those of :func:`sample_sieve` and use the indices of :func:`bootstrap_test`.

    Args:
        key: A JAX random key.
        sieve: From :func:`fit_sieve`.
        statistic: A pure function from one ``(length, k)`` path to arrays.
        length: The length of a path.
        n_boot: The number of draws.
        burn_in: Steps discarded before each path.
        chunk_size: Draws vectorized at once. It does not change them.

    Returns:
        What ``statistic`` returns, with a first axis of length ``n_boot``. Draws carry no
        gradient with respect to the sieve.

    Example:
        >>> sieve = core.fit_sieve(jnp.diff(x))
        >>> core.sieve_bootstrap(jax.random.key(0), sieve, jnp.var, length=200, n_boot=99).shape
        (99,)

    Reference:
        Reichold and Jentsch, section 4.1, Step 1.
    """
    check_integer("length", length, 1)
    check_integer("burn_in", burn_in, 0)
    source = make_source(key, sieve)

    def chunk(draws: Array) -> Tree:
        paths = draw_paths(source, draws, length, jnp.int32(length), burn_in)
        return jax.vmap(statistic, in_axes=-1, out_axes=-1)(paths)

    # A statistic typically holds several transformed copies of its path.
    return map_draws(chunk, n_boot, chunk_size, 8 * length * sieve.coefs.shape[1])


@jit("length", "n_draws", "burn_in")
def sample_sieve(
    key: Array, sieve: Sieve, *, length: int, n_draws: int, burn_in: int = BURN_IN
) -> Array:
    """Draw ``(n_draws, length, k)`` paths. The arguments are those of :func:`sieve_bootstrap`."""
    return sieve_bootstrap(key, sieve, lambda w: w, length=length, n_boot=n_draws, burn_in=burn_in)
