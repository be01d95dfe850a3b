"""The statistic of a plain linear model, for many data sets at once on the last axis.

It restates ``fit_imols`` and ``observe``. Under ``vmap`` those would factor each data set in
turn. Orthogonalizing twice by normal equations is as exact as QR, unless ``is_sure`` says not.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..model import Model, polynomials, trend_terms
from ..numerics import (
    as_one_kernel,
    combine,
    eliminate,
    gram_matrix,
    join_columns,
    keep_rows,
    product,
    running_sums,
    sandwich,
    underflows,
)
from ..statistics import Normalizer
from ._orthogonal import LAST, orthogonalize
from ._solve import nested_wald_forms

SMALLEST_SHARE = 1e-11  # of a column's sum of squares that the earlier columns leave


class ManyFits(NamedTuple):
    statistic: Array
    params: Array
    variances: Array  # theirs, times the normalizer
    resid: Array
    is_sure: Array


def diagonals(matrices: Array) -> Array:
    return jnp.stack([matrices[i, i] for i in range(len(matrices))])


def fit_many(
    y: Array, x: Array, R: Array, r: Array, nobs: Array, model: Model, normalizer: Normalizer
) -> ManyFits:
    """``y`` is ``(T, N)``, ``x`` is ``(T, m, N)`` and ``nobs`` is ``(N,)``; ``R`` is shared."""
    (T, m, N), p = x.shape, trend_terms(model.trend)
    levels = join_columns(jnp.broadcast_to(polynomials(T, p, x.dtype)[..., None], (T, p, N)), x)
    added = x - x[:1] if model.origin == "first" else x
    blocks = running_sums(levels), added, running_sums(y)[:, None]
    columns = join_columns(*(keep_rows(block, 0, nobs[None, None]) for block in blocks))
    first = orthogonalize(columns, ill_conditioned=False)
    second = orthogonalize(first.parts(), ill_conditioned=False)
    weights = as_one_kernel(product)(second.weights, first.weights.swapaxes(0, 1))
    params = -weights[-1, : p + m]
    influence = (weights[:-1, : p + m] / second.squares[:-1, None]).swapaxes(0, 1)
    V = gram_matrix(running_sums(second.mixed(influence), reverse=True), axis=0)
    scale = normalizer.scale(second.parts(LAST)[:, 0], nobs)[None]
    factors, V = jnp.vstack([scale, diagonals(V)[p:]]), V * scale[None]

    @as_one_kernel
    def form() -> tuple[Array, Array]:
        gap = product(R[..., None], params[None, p:]) - r[:, None, None]
        cov = sandwich(R[..., None], V[p:, p:])
        return nested_wald_forms(gap[:, 0], cov)[-1], eliminate(cov)[1] / diagonals(cov)

    statistic, shares = form()
    is_apart = (first.squares > SMALLEST_SHARE * (columns**2).sum(0)).all(0)
    is_sure = is_apart & jnp.isfinite(statistic) & (shares > SMALLEST_SHARE).all(0)
    is_sure &= ~underflows(jnp.vstack([factors, diagonals(V)[p:]]), T).any(0)
    return ManyFits(
        statistic, params, diagonals(V), y - combine(levels, params[None])[:, 0], is_sure
    )
