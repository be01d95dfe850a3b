"""The general kernel: IM-OLS on stored paths, for any terms and normalizer, on any platform.

It restates ``fit_imols``. Columns are ``(T, n, draws)`` and zero past the sample. The deterministic
block is the same in every draw, so it is projected out first. What is left
is well enough conditioned for normal equations in most models.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..model import Options
from ..numerics import (
    as_one_kernel,
    beside,
    combine,
    cross_products,
    eliminate,
    extend_basis,
    gram_matrix,
    keep_rows,
    outer,
    product,
    row,
    running_sums,
)
from ..statistics import residual_scale
from ._solve import DrawFits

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

    def mixed(self, rows: Array) -> Array:
        """These combinations of the first parts."""
        n = rows.shape[1]
        if not self.has_parts:  # as a loop, or XLA would repeat it for each row in time
            rows = as_one_kernel(product)(rows, self.weights[:n, :n].swapaxes(0, 1))
        return combine(self.stored[:, :n], rows)


def net_of(basis: Array, columns: Array) -> tuple[Array, Array]:
    """The columns net of a shared orthonormal basis, and their loadings on it."""
    if not basis.size:
        return columns, columns[:0]
    loadings = cross_products(basis[..., None], columns)
    return columns - combine(basis[..., None], loadings.swapaxes(0, 1)), loadings


def orthogonalize(columns: Array, delicate: bool) -> Orthogonal:
    _, n, n_draws = columns.shape
    identity = jnp.broadcast_to(jnp.eye(n, dtype=columns.dtype)[..., None], (n, n, n_draws))
    if columns.dtype == jnp.float64 and n <= MOST_FOR_NORMAL_EQUATIONS and not delicate:
        gram = gram_matrix(columns, axis=0)
        _, squares, weights = as_one_kernel(lambda: eliminate(jnp.hstack([gram, identity])))()
        return Orthogonal(weights, squares, columns, has_parts=False)

    # Modified Gram-Schmidt does not square the condition number, but passes over the rows n times.
    def remove(state: tuple[Array, Array], j: Array) -> tuple[tuple[Array, Array], Array]:
        columns, weights = state
        pivot = row(columns, j, axis=1)[:, None]
        products = (pivot * columns).sum(0)
        factors = jnp.where((jnp.arange(n) > j)[:, None], products / row(products, j)[None], 0)
        state = columns - pivot * factors[None], weights - outer(factors, row(weights, j))
        return state, row(products, j)

    (columns, weights), squares = lax.scan(remove, (columns, identity), jnp.arange(n))
    return Orthogonal(weights, squares, columns, has_parts=True)


def fit_stored(
    columns: Array,
    trends: Array,
    nobs: Array,
    n_terms: int,
    options: Options,
    delicate: bool = False,
) -> DrawFits:
    """Regress the last column on the others and on the orthonormal ``trends``.

    The fit has the coefficients of the first ``n_terms`` columns. With ``coefficients="params"``,
    those of ``trends`` come before them.
    """
    columns, loadings = net_of(trends, columns)
    found = orthogonalize(columns, delicate)
    weights, squares, e = found.weights, found.squares, found.parts(LAST)
    # Each coefficient is the inner product of the target with a combination of the regressors.
    coef, influence = -weights[-1, :n_terms], (weights[:-1] / squares[:-1, None]).swapaxes(0, 1)
    effects = found.mixed(influence[:n_terms])
    if options.coefficients == "params" and trends.size:
        shares = combine(loadings[:, :-1], influence[:-1].swapaxes(0, 1))
        effects = beside(trends[..., None] - found.mixed(shares), effects)
        coef = jnp.vstack([combine(loadings, weights[-1:])[:, 0], coef])
    V = gram_matrix(running_sums(effects, reverse=True), axis=0)

    if options.normalizer.endswith("orthogonal"):

        def summed_tails(values: Array) -> Array:
            return keep_rows(running_sums(running_sums(values, reverse=True)), 0, nobs)

        regressors = found.parts(slice(-1))
        wider = beside(regressors, summed_tails(regressors), e)
        wider, _ = net_of(extend_basis(trends, summed_tails(trends)), wider)
        e = orthogonalize(wider, delicate).parts(LAST)
    return DrawFits(coef, V, residual_scale(e[:, 0], nobs, options))
