"""The sieve bootstrap of any statistic."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from ..kernels import BURN_IN, draw_paths
from ..model import jit, traceable
from ..numerics import (
    Stream,
    Tree,
    by_platform,
    check_draws,
    check_integer,
    default_chunk,
    key_words,
    map_draws,
)
from ._sieve import Sieve, sieve_source


@traceable("statistic")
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
    source = sieve_source(sieve)

    def chunk(draws: Array) -> Tree:
        paths = draw_paths(
            source, Stream(key_words(key), draws), length, jnp.int32(length), burn_in
        )
        return jax.vmap(statistic, in_axes=-1, out_axes=-1)(paths)

    def run() -> Tree:
        # A statistic typically holds several transformed copies of its path.
        values = 8 * (length + burn_in) * sieve.coefs.shape[1]
        return map_draws(chunk, n_boot, chunk_size or default_chunk(n_boot, values))

    check_draws(n_boot, chunk_size)
    return by_platform(run, run)


@jit()
def sample_sieve(
    key: Array, sieve: Sieve, *, length: int, n_draws: int, burn_in: int = BURN_IN
) -> Array:
    """Draw ``(n_draws, length, k)`` paths. The arguments are those of :func:`sieve_bootstrap`.

    Args:
        sieve, length, n_draws, burn_in: As in :func:`sieve_bootstrap`.

    Returns:
        ``(n_draws, length, k)`` paths.

    Example:
        >>> sieve = core.fit_sieve(y - y.mean())
        >>> core.sample_sieve(jax.random.key(0), sieve, length=9, n_draws=3).shape
        (3, 9, 1)
    """
    return sieve_bootstrap(key, sieve, lambda w: w, length=length, n_boot=n_draws, burn_in=burn_in)
