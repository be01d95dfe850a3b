"""The general kernel: IM-OLS on stored paths, for any terms and normalizer, on any platform.

It restates ``fit_imols``. Columns are ``(T, n, draws)`` and zero past the sample. The deterministic
block is the same in every draw, so it is projected out first, by two matrix products. What is left
is well enough conditioned for normal equations in most models.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..model import Options
from ..numerics import (
    as_one_kernel,
    combine,
    dot,
    eliminate,
    extend_basis,
    gram_matrix,
    keep_rows,
    outer,
    row,
    running_sums,
)
from ..statistics import residual_scale
from ._solve import DrawFits

# Past this many columns, normal equations keep too few digits.
MOST_FOR_NORMAL_EQUATIONS = 13


class Orthogonal(NamedTuple):
    columns: Array  # each given column, net of those before it
    weights: Array  # (n, n, draws): row i makes column i from the given ones
    squares: Array  # (n, draws)


def net_of(basis: Array, columns: Array) -> tuple[Array, Array]:
    """The columns net of a shared orthonormal basis, and their loadings on it."""
    loadings = dot(basis.T, columns.reshape(len(columns), -1)).reshape(
        -1 if basis.size else 0, *columns.shape[1:]
    )
    if not basis.size:
        return columns, loadings
    return columns - combine(basis[..., None], loadings.swapaxes(0, 1)), loadings


def orthogonalize(columns: Array, delicate: bool) -> Orthogonal:
    _, n, n_draws = columns.shape
    identity = jnp.broadcast_to(jnp.eye(n, dtype=columns.dtype)[..., None], (n, n, n_draws))
    if columns.dtype == jnp.float64 and n <= MOST_FOR_NORMAL_EQUATIONS and not delicate:
        gram = gram_matrix(columns, axis=0)
        _, squares, weights = as_one_kernel(lambda: eliminate(jnp.hstack([gram, identity])))()
        return Orthogonal(combine(columns, weights), weights, squares)

    # Modified Gram-Schmidt does not square the condition number, but passes over the rows n times.
    def remove(state: tuple[Array, Array], j: Array) -> tuple[tuple[Array, Array], Array]:
        columns, weights = state
        pivot = row(columns, j, axis=1)[:, None]
        products = (pivot * columns).sum(0)
        factors = jnp.where((jnp.arange(n) > j)[:, None], products / row(products, j)[None], 0)
        state = columns - pivot * factors[None], weights - outer(factors, row(weights, j))
        return state, row(products, j)

    (columns, weights), squares = lax.scan(remove, (columns, identity), jnp.arange(n))
    return Orthogonal(columns, weights, squares)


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
    parts, weights, squares = orthogonalize(columns, delicate)
    regressors, e = parts[:, :-1], parts[:, -1]
    # Each coefficient is the inner product of the target with a combination of the regressors.
    coef, influence = -weights[-1, :n_terms], (weights[:-1] / squares[:-1, None]).swapaxes(0, 1)
    effects = combine(regressors, influence[:n_terms])
    if options.coefficients == "params" and trends.size:
        shares = combine(loadings[:, :-1], influence[:-1].swapaxes(0, 1))
        effects = jnp.hstack([trends[..., None] - combine(regressors, shares), effects])
        coef = jnp.vstack([combine(loadings, weights[-1:])[:, 0], coef])
    V = gram_matrix(running_sums(effects, reverse=True), axis=0)

    if options.normalizer.endswith("orthogonal"):

        def summed_tails(values: Array) -> Array:
            return keep_rows(running_sums(running_sums(values, reverse=True)), 0, nobs)

        wider = jnp.hstack([regressors, summed_tails(regressors), e[:, None]])
        wider, _ = net_of(extend_basis(trends, summed_tails(trends)), wider)
        e = orthogonalize(wider, delicate).columns[:, -1]
    return DrawFits(coef, V, jax.vmap(lambda e: residual_scale(e, nobs, options), 1)(e))
