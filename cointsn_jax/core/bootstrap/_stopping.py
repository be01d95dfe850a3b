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
from ._decision import Outcome

# Half of the last chunk is wasted, so a CPU's is small. An accelerator pays for each round.
CHUNK = 64
ROUNDS = 6


def settling_count(n_boot: int, alpha: ArrayLike, dtype: Any) -> Any:
    """``h``: how many of the attainable p-values reject."""
    xp = namespace(alpha)
    attainable = (np.arange(1, n_boot + 1) / (n_boot + 1)).astype(dtype)
    return (xp.asarray(attainable) <= xp.asarray(alpha, dtype)).sum(dtype=np.int32)


def draw_until(
    chunk: Callable[[Array], Any], n_reached: Callable[[Any], Array], h: Array, n: int, size: int
) -> tuple[Any, Array]:
    """The draws, with ones for those that were not made; and how many were made."""
    n_chunks = -(-n // size)
    numbers = jnp.arange(size, dtype=jnp.uint32)

    @jax.jit  # traced once, for its shapes and for the loop
    def drawn(i: Array) -> Any:
        draws = chunk(i.astype(jnp.uint32) * size + numbers)
        return jax.tree.map(lambda leaf: jnp.moveaxis(leaf, -1, 0), draws)

    def add(state: tuple[Array, Array, Any]) -> tuple[Array, Array, Any]:
        i, count, stored = state
        new = drawn(state[0])
        return (
            i + 1,
            count + n_reached(new),
            jax.tree.map(lambda a, b: put_row(a, b, i), stored, new),
        )

    shapes = jax.eval_shape(drawn, jnp.int32(0))
    zero = jnp.int32(0)
    ones = jax.tree.map(lambda leaf: jnp.ones((n_chunks, *leaf.shape), leaf.dtype), shapes)
    done, _, stored = lax.while_loop(
        lambda s: (s[0] < n_chunks) & (s[1] < h), add, (zero, zero, ones)
    )
    return jax.tree.map(lambda leaf: lax.collapse(leaf, 0, 2)[:n], stored), done * size


def after_stopping(outcome: Outcome, n_made: Any, alpha: ArrayLike, sign: int) -> Outcome:
    """A test that was settled at its draw ``L`` gets the p-value ``h / L``.

    Its critical value and its later draws become NaN, so nothing depends on the size of a chunk.
    With ``sign=-1``, small values reject.
    """
    xp = namespace(outcome.draws, alpha)
    draws = outcome.draws
    B = len(draws)
    h = settling_count(B, alpha, draws.dtype)
    numbers = xp.arange(B, dtype=np.int32).reshape(-1, *[1] * (draws.ndim - 1))
    reaches = (numbers < n_made[None]) & ~(sign * draws < sign * outcome.statistic[None])
    reached = reaches.cumsum(0, dtype=np.int32)
    L = 1 + (reached < h).sum(0, dtype=np.int32)
    share = xp.maximum(
        h.astype(draws.dtype) / L.astype(draws.dtype), (h + 1).astype(draws.dtype) / (B + 1)
    )
    is_settled = (reached[-1] >= h) & (outcome.status == 0)
    return outcome._replace(
        pvalue=xp.where(is_settled, share, outcome.pvalue),
        reject=outcome.reject & ~is_settled,
        critical_value=xp.where(is_settled, xp.nan, outcome.critical_value),
        draws=xp.where(numbers < L[None], draws, xp.nan),
    )
