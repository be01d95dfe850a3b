"""Regressions and Wald forms of many draws: from moments, or from stored ``(T, n, draws)``
columns."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..numerics import (
    as_one_kernel,
    combine,
    cross_products,
    eliminate,
    gram_matrix,
    is_unrolled,
    outer,
    product,
    row,
)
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
    theta = solution[:, 0]
    bread = solution[:, 1:].swapaxes(0, 1)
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


# Past this many columns, normal equations keep too few digits.
MOST_FOR_NORMAL_EQUATIONS = 13
LAST = slice(-1, None)


class Orthogonal(NamedTuple):
    """Parts: each given column, net of those before it."""

    weights: Array  # (n, n, draws): row i makes part i from the given columns
    squares: Array  # (n, draws)
    stored: Array  # the parts, or else the given columns, which spares a pass over the rows
    has_parts: bool

    def parts(self, chosen: slice = slice(None)) -> Array:
        if self.has_parts:
            return self.stored[:, chosen]
        return combine(self.stored, self.weights[chosen])

    def regression(self, n: int) -> tuple[Array, Array]:
        """Of the last column on the others: the first ``n`` coefficients, and their weights.

        Each coefficient is the inner product of the last column with its column of weights.
        """
        return -self.weights[-1, :n], self.mixed(self.influence()[:n])

    def influence(self) -> Array:
        """For each coefficient, its column of weights as a combination of the parts."""
        return (self.weights[:-1] / self.squares[:-1, None]).swapaxes(0, 1)

    def mixed(self, rows: Array) -> Array:
        """These combinations of the first parts."""
        n = rows.shape[1]
        if not self.has_parts:  # as a loop, or XLA would repeat it for each row in time
            rows = as_one_kernel(product)(rows, self.weights[:n, :n].swapaxes(0, 1))
        return combine(self.stored[:, :n], rows)


def project_out(basis: Array, columns: Array) -> tuple[Array, Array]:
    """The columns net of a shared orthonormal basis, and their loadings on it."""
    if not basis.size:
        return columns, columns[:0]
    loadings = cross_products(basis[..., None], columns)

    @as_one_kernel  # or XLA would subtract again for each use
    def subtract() -> Array:
        return columns - combine(basis[..., None], loadings.swapaxes(0, 1))

    return subtract(), loadings


def suits_normal_equations(n: int, dtype: Any, ill_conditioned: bool) -> bool:
    return dtype == jnp.float64 and n <= MOST_FOR_NORMAL_EQUATIONS and not ill_conditioned


def identities(n: int, like: Array) -> Array:
    return jnp.broadcast_to(jnp.eye(n, dtype=like.dtype)[..., None], (n, n, like.shape[-1]))


def weights_and_squares(gram: Array) -> tuple[Array, Array]:
    _, squares, weights = eliminate(jnp.hstack([gram, identities(len(gram), gram)]))
    return weights, squares


def orthogonalize(columns: Array, ill_conditioned: bool) -> Orthogonal:
    n = columns.shape[1]
    if suits_normal_equations(n, columns.dtype, ill_conditioned):
        weights, squares = as_one_kernel(weights_and_squares)(gram_matrix(columns, axis=0))
        return Orthogonal(weights, squares, columns, has_parts=False)

    # Modified Gram-Schmidt does not square the condition number, but passes over the rows n times.
    def remove(state: tuple[Array, Array], j: Array) -> tuple[tuple[Array, Array], Array]:
        columns, weights = state
        pivot = row(columns, j, axis=1)[:, None]
        products = (pivot * columns).sum(0)
        factors = jnp.where((jnp.arange(n) > j)[:, None], products / row(products, j)[None], 0)
        state = columns - pivot * factors[None], weights - outer(factors, row(weights, j))
        return state, row(products, j)

    start = columns, identities(n, columns)
    (columns, weights), squares = lax.scan(remove, start, jnp.arange(n))
    return Orthogonal(weights, squares, columns, has_parts=True)
