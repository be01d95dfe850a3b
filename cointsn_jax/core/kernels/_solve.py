"""IM-OLS and Wald forms from moments."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..numerics import eliminate, is_unrolled
from ..statistics import BartlettNormalizer, Normalizer


class DrawFits(NamedTuple):
    beta: Array  # (n, draws)
    V: Array  # (n, n, draws)
    scale: Array  # (draws,): the normalizer


def imols_from_moments(gram: Array, m: int) -> tuple[Array, Array, Array]:
    """IM-OLS from a Gram matrix.

    Args:
        gram: Of ``[S^u, Z]``, with ``Z = [added block, S^x, deterministic]``.
        m: The number of integrated regressors.

    Returns:
        The weights that turn the columns of ``gram`` into the residual, ``beta``, and its rows of
        ``(Z'Z)^-1``, which are the bread of its ``V``.
    """
    n, _, n_draws = gram[1:].shape
    pick_beta = jnp.broadcast_to(jnp.eye(n, m, -m, dtype=gram.dtype)[..., None], (n, m, n_draws))
    solution, _, _ = eliminate(jnp.concatenate([gram[1:, 1:], gram[1:, :1], pick_beta], axis=1))
    theta, bread = solution[:, 0], solution[:, 1:].swapaxes(0, 1)
    weights = jnp.concatenate([jnp.ones_like(theta[:1]), -theta])
    return weights, theta[m : 2 * m], bread


def scale_from_moments(
    normalizer: Normalizer, squares: Array, total: Array, first: Array, last: Array, T: Array
) -> Array:
    """Eta or Bartlett's, from the residuals' sum of squares, sum, first value and last value."""
    scale = squares - 2 * first * total + T * first**2
    if isinstance(normalizer, BartlettNormalizer):
        scale += squares - 2 * last * total + T * last**2 - (first - last) ** 2
    return scale / T**2


def nested_wald_forms(gap: Array, cov: Array) -> Array:
    """``gap' cov^-1 gap`` for the first one, two, ... entries of ``gap``: ``(s, draws)``."""
    _, pivots, partialled = eliminate(jnp.concatenate([cov, gap[:, None]], axis=1))
    terms = partialled[:, 0] ** 2 / pivots
    return lax.scan(
        lambda total, term: (total + term,) * 2,
        jnp.zeros_like(terms[0]),
        terms,
        unroll=is_unrolled(len(terms)),
    )[1]
