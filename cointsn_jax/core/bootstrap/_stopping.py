"""Stopping a bootstrap once it cannot reject, with the p-value of Besag and Clifford (1991).

A test rejects if fewer than ``h`` draws reach its statistic. Once ``h`` have, the others change
nothing. Under the null that takes a share ``alpha (1 + log(1 / alpha))`` of them on average.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ..numerics import namespace, put_row

# Half of the last chunk is wasted, so a CPU's is small. An accelerator pays for each round.
CHUNK, ROUNDS = 64, 6


def settling_count(n_boot: int, alpha: ArrayLike, dtype: Any) -> Any:
    """``h``: how many of the attainable p-values reject."""
    xp = namespace(alpha)
    attainable = (np.arange(1, n_boot + 1) / (n_boot + 1)).astype(dtype)
    return (xp.asarray(attainable) <= xp.asarray(alpha, dtype)).sum(dtype=np.int32)


def draw_until(
    chunk: Callable[[Array], Any], n_reached: Callable[[Any], Array], h: Array, n: int, size: int
) -> tuple[Any, Array]:
    """The draws, with ones for those that were not made; and how many were made."""
    n_chunks, numbers = -(-n // size), jnp.arange(size, dtype=jnp.uint32)

    @jax.jit  # traced once, for its shapes and for the loop
    def drawn(i: Array) -> Any:
        found = chunk(i.astype(jnp.uint32) * size + numbers)
        return jax.tree.map(lambda leaf: jnp.moveaxis(leaf, -1, 0), found)

    def add(state: tuple[Array, Array, Any]) -> tuple[Array, Array, Any]:
        (i, count, stored), new = state, drawn(state[0])
        return (
            i + 1,
            count + n_reached(new),
            jax.tree.map(lambda a, b: put_row(a, b, i), stored, new),
        )

    shapes, zero = jax.eval_shape(drawn, jnp.int32(0)), jnp.int32(0)
    ones = jax.tree.map(lambda leaf: jnp.ones((n_chunks, *leaf.shape), leaf.dtype), shapes)
    done, _, stored = lax.while_loop(
        lambda s: (s[0] < n_chunks) & (s[1] < h), add, (zero, zero, ones)
    )
    return jax.tree.map(lambda leaf: lax.collapse(leaf, 0, 2)[:n], stored), done * size


def after_stopping(test: Any, n_made: Any, alpha: ArrayLike) -> Any:
    """A test that was settled at its draw ``L`` gets the p-value ``h / L``, and NaN for its
    critical
    value and later draws. So nothing depends on the size of a chunk."""
    xp, draws = namespace(test.draws, alpha), test.draws
    B, h = len(draws), settling_count(len(draws), alpha, draws.dtype)
    numbers = xp.arange(B, dtype=np.int32).reshape(-1, *[1] * (draws.ndim - 1))
    reached = ((numbers < n_made[None]) & ~(draws < test.statistic[None])).cumsum(0, dtype=np.int32)
    L, is_settled = 1 + (reached < h).sum(0, dtype=np.int32), reached[-1] >= h
    share = xp.maximum(
        h.astype(draws.dtype) / L.astype(draws.dtype), (h + 1).astype(draws.dtype) / (B + 1)
    )
    is_settled &= test.status == 0
    return test._replace(
        pvalue=xp.where(is_settled, share, test.pvalue),
        reject=test.reject & ~is_settled,
        critical_value=xp.where(is_settled, xp.nan, test.critical_value),
        draws=xp.where(numbers < L[None], draws, xp.nan),
    )
