"""Gaussian random walks and their moments, for a user's own statistic.

Each function takes one key. Under ``vmap`` it moves the keys to the last axis, where a CPU
vectorizes both the generator and the sums.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap

from ..model import jit, trend_terms
from ..numerics import (
    Tree,
    as_one_kernel,
    by_platform,
    check_integer,
    divided,
    key_words,
    on_accelerator,
    outer,
    row,
    running_sums,
    threefry,
    to_normal_pair,
)

KEYS_AT_ONCE = 128  # on a CPU, so that their steps stay in its cache


class WalkMoments(NamedTuple):
    """Sums of products of ``k`` walks ``W_0 = 0, W_1, ..., W_T``, with the steps ``diff(W)``.

    Attributes:
        levels: ``(k, k)``: of ``W_t`` net of the trend, over all ``T + 1`` dates. It gives a
            cointegrating regression.
        residual: ``(2k, 2k)``: of ``[W_{t-1}, diff(W)_t]`` for those detrended walks, over the
            ``T`` steps. It gives the Dickey-Fuller regression of that one's residuals.
        regression: ``(2k, 2k)``: of ``[W_{t-1}, diff(W)_t]``, each net of the trend. It gives a
            Dickey-Fuller or Johansen regression that has the trend among its regressors.

    Example:
        >>> core.walk_moments(jax.random.key(0), 100, 2).residual.shape
        (4, 4)
    """

    levels: Array
    residual: Array
    regression: Array


def over_keys(function: Callable[[Array], Tree], key: Array) -> Tree:
    """``function`` takes the words of many keys, ``(2, keys)``, and keeps them on its last axis."""

    def in_turn(words: Array) -> Tree:
        count = words.shape[1]
        if jax.export.is_symbolic_dim(count) or count <= KEYS_AT_ONCE:
            return function(words)
        padded = jnp.pad(words, ((0, 0), (0, -count % KEYS_AT_ONCE)))
        blocks = lax.map(function, padded.reshape(2, -1, KEYS_AT_ONCE).swapaxes(0, 1))

        def join(leaf: Array) -> Array:
            return lax.collapse(jnp.moveaxis(leaf, 0, -2), leaf.ndim - 2)[..., :count]

        return cast(Tree, jax.tree.map(join, blocks))

    @custom_vmap
    def of_words(words: Array) -> Any:
        def keys_first(leaf: Array) -> Array:
            return jnp.moveaxis(leaf, -1, 0).reshape(*words.shape[:-1], *leaf.shape[:-1])

        return jax.tree.map(keys_first, by_platform(in_turn, function, words.reshape(-1, 2).T))

    @of_words.def_vmap
    def batched(size: int, is_mapped: Any, words: Array) -> Any:
        results = of_words(words)
        return results, jax.tree.map(lambda _: True, results)

    return cast(Tree, divided(of_words)(key_words(key)))


def step_pairs(words: Array, T: int, k: int) -> Array:
    """``(T / 2, k, keys)``: two dates' steps, as the parts of a complex number.

    The generator gives two words at a time. As separate arrays, XLA would run it once for each.
    """
    pairs = jnp.arange(-(-T // 2), dtype=jnp.uint32)[:, None, None]
    series = jnp.arange(k, dtype=jnp.uint32)[None, :, None]
    shape = len(pairs), k, words.shape[1]
    wide = jnp.broadcast_to(words[:, None, None], (2, *shape))
    first, second = threefry(wide, jnp.broadcast_to(pairs, shape), jnp.broadcast_to(series, shape))
    return lax.complex(*to_normal_pair(first, second))


def all_steps(words: Array, T: int, k: int, dtype: Any) -> Array:
    """``(T, k, keys)``."""
    pairs = step_pairs(words, T, k)
    if on_accelerator():
        both = jnp.stack([pairs.real, pairs.imag], axis=1)
    else:  # a loop keeps XLA from taking the pairs apart again
        apart = partial(lax.map, lambda pair: jnp.stack([pair.real, pair.imag]))
        both = as_one_kernel(apart)(pairs)
    return lax.collapse(both, 0, 2)[:T].astype(dtype)


def check_walks(T: int, k: int) -> Any:
    """Returns JAX's default floating-point type."""
    check_integer("T", T, 1, 100_000_000)
    check_integer("k", k, 1, 10_000)
    return jnp.result_type(float)


@jit("T", "k")
def random_steps(key: Array, T: int, k: int = 1) -> Array:
    """Independent standard normals, several times faster than ``jax.random.normal`` on a CPU.

    They have 24 bits and end at 6.6, and are the same in float32 and float64. Sums do not mind
    that, but for a tail of one step beyond 1e-8, use ``jax.random.normal``. More rows or columns
    leave the earlier ones as they are.

    Args:
        key: A JAX random key.
        T, k: The numbers of rows and of columns.

    Returns:
        ``(T, k)``, in JAX's default floating-point type.

    Example:
        >>> core.random_steps(jax.random.key(0), 100, 2).shape
        (100, 2)
    """
    return over_keys(partial(all_steps, T=T, k=k, dtype=check_walks(T, k)), key)


@jit("T", "k")
def random_walks(key: Array, T: int, k: int = 1) -> Array:
    """Independent Gaussian random walks: the partial sums of :func:`random_steps`.

    Args:
        key, T, k: As in :func:`random_steps`.

    Returns:
        ``(T, k)``. The first row is the first step.

    Example:
        >>> key = jax.random.key(0)
        >>> bool(jnp.allclose(core.random_walks(key, 9), core.random_steps(key, 9).cumsum(0)))
        True
    """
    dtype = check_walks(T, k)
    return over_keys(lambda words: running_sums(all_steps(words, T, k, dtype)), key)


def raw_moments(words: Array, trend: Array, k: int) -> tuple[Array, Array]:
    """The products of ``[trend_{t-1}, W_{t-1}, step_t]`` with the last two; and ``W_T``."""
    T, p = trend.shape
    if on_accelerator():
        steps = all_steps(words, T, k, trend.dtype)
        walks = running_sums(steps)
        random = jnp.hstack([walks - steps, steps])
        columns = jnp.hstack([jnp.broadcast_to(trend[..., None], (T, p, words.shape[1])), random])
        return (columns[:, :, None] * random[:, None]).sum(0), walks[-1]
    pairs = step_pairs(words, T, k)
    wanted = [(i, j) for i in range(p + 2 * k) for j in range(max(i, p), p + 2 * k)]

    def add(t: Any, steps: Array, state: tuple[list[Array], list[Array]]) -> Any:
        walks, sums = state
        now = list(steps.astype(trend.dtype))
        columns = [*row(trend, t), *walks, *now]
        sums = [total + columns[i] * columns[j] for total, (i, j) in zip(sums, wanted, strict=True)]
        return [walk + step for walk, step in zip(walks, now, strict=True)], sums

    def add_pair(number: Array, state: Any) -> Any:
        pair = row(pairs, number)
        return add(2 * number + 1, pair.imag, add(2 * number, pair.real, state))

    @as_one_kernel
    def all_sums() -> Any:
        zeros = jnp.zeros(words.shape[1], trend.dtype)
        state = [zeros] * k, [zeros] * len(wanted)
        return lax.fori_loop(jnp.int32(0), jnp.int32(T // 2), add_pair, state)

    walks, sums = add(T - 1, pairs[-1].real, all_sums()) if T % 2 else all_sums()
    places = [
        [wanted.index((min(i, j), max(i, j))) for j in range(p, p + 2 * k)]
        for i in range(p + 2 * k)
    ]
    return jnp.stack(sums)[np.array(places)], jnp.stack(walks)


def moments_of(words: Array, T: int, k: int, p: int, dtype: Any) -> WalkMoments:
    trend = np.linalg.qr(np.vander(np.linspace(-1, 1, T + 1), p, increasing=True))[0]
    products, end = raw_moments(words, jnp.asarray(trend[:-1], dtype), k)
    with_trend = products[:p].swapaxes(0, 1)
    gram = products[p:]

    def constant(matrix: Any) -> Array:
        return jnp.asarray(matrix, dtype)[..., None]

    def times(a: Array, b: Array) -> Array:
        return (a[:, None] * b[None]).sum(2)

    # The walks' coefficients on the orthonormal trend; then those of their steps on its lag.
    coefs = with_trend[:k] + end[:, None] * constant(trend[-1])[None]
    to_changes = np.linalg.lstsq(trend[:-1], np.diff(trend, axis=0))[0] if p else np.eye(0)
    fitted = jnp.vstack([coefs, times(coefs, constant(to_changes))])
    trend_gram = trend[:-1].T @ trend[:-1]
    cross = times(fitted, with_trend)
    return WalkMoments(
        levels=gram[:k, :k] + outer(end, end) - times(coefs, coefs),
        residual=gram
        - cross
        - cross.swapaxes(0, 1)
        + times(times(fitted, constant(trend_gram)), fitted),
        regression=gram - times(times(with_trend, constant(np.linalg.inv(trend_gram))), with_trend),
    )


@jit("T", "k")
def walk_moments(key: Array, T: int, k: int = 1, *, trend: str | int = "c") -> WalkMoments:
    """The sums of products of :func:`random_walks` and their steps, without storing the walks.

    Most statistics of unit roots and cointegration are functions of these, and they take a fraction
    of the time that the walks do. It is meant for a few series: its code grows with ``k`` squared.

    Args:
        key, k: As in :func:`random_steps`.
        T: The number of steps.
        trend: As in :func:`imols`.

    Returns:
        The moments.

    Example:
        >>> (yy, yd), (_, dd) = core.walk_moments(jax.random.key(0), 100).regression
        >>> dickey_fuller_t = yd / jnp.sqrt((yy * dd - yd**2) / (100 - 2))
        >>> dickey_fuller_t.shape
        ()
    """
    dtype = check_walks(T, k)
    p = trend_terms(trend)
    check_integer("T", T, p + 1)
    check_integer("k", k, 1, 12)
    return over_keys(partial(moments_of, T=T, k=k, p=p, dtype=dtype), key)
