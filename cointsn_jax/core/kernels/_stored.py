"""The general kernel: IM-OLS on stored paths, for any terms and normalizer, on any platform.

It restates ``fit_imols``. Columns are ``(T, n, draws)`` and zero past the sample. The deterministic
block is the same in every draw, so it is projected out first. What is left is well enough
conditioned for normal equations in most models.
"""

import jax.numpy as jnp
from jax import Array

from ..model import Sample
from ..numerics import (
    combine,
    cross_products,
    differences,
    gram_matrix,
    join_columns,
    running_sums,
    vmap_safely,
)
from ..statistics import BartlettNormalizer, EtaNormalizer, Normalizer, Unscaled, as_scale
from ._orthogonal import LAST, net_of, orthogonalize
from ._solve import DrawFits
from ._tails import net_of_summed_tails


def is_sum_of_squares(normalizer: Normalizer) -> bool:
    """Whether its ``scale`` takes many series at once, and follows from their moments."""
    return type(normalizer) in (EtaNormalizer, BartlettNormalizer, Unscaled)


def scales_of(normalizer: Normalizer, resid: Array, nobs: Array) -> Array:
    if is_sum_of_squares(normalizer):
        return normalizer.scale(resid, nobs)
    return vmap_safely(lambda e: as_scale(normalizer, normalizer.scale(e, nobs), e), resid)


def fit_stored(
    columns: Array, trends: Array, sample: Sample, normalizer: Normalizer, basis: Array | None
) -> DrawFits:
    """Regress the last column on the others and on the orthonormal ``trends``.

    Args:
        columns: The partial sums of the terms, the added block, and the partial sums of ``u``.
        trends: They span the partial sums of the deterministic columns.
        sample: The data, of which only the model and the length are used.
        normalizer: Any that reads the residuals alone.
        basis: If the deterministic terms are wanted, the orthonormal columns whose coefficients
            come first in the fit: ``trends``, or with ``terms_in_levels`` a basis of ``d``.
    """
    nobs, n_terms = sample.nobs, columns.shape[1] - sample.x.shape[1] - 1
    ill_conditioned = sample.terms is not None and sample.terms.is_ill_conditioned
    net, loadings = net_of(trends, columns)
    found = orthogonalize(net, ill_conditioned)
    weights, squares, e = found.weights, found.squares, found.parts(LAST)
    # Each coefficient is the inner product of the target with a combination of the regressors.
    coef, influence = -weights[-1, :n_terms], (weights[:-1] / squares[:-1, None]).swapaxes(0, 1)
    effects = found.mixed(influence[:n_terms])
    if basis is not None and not sample.terms_in_levels:
        shares = combine(loadings[:, :-1], influence[:-1].swapaxes(0, 1))
        effects = join_columns(basis[..., None] - found.mixed(shares), effects)
        coef = jnp.vstack([combine(loadings, weights[-1:])[:, 0], coef])
    effects = running_sums(effects, reverse=True)  # on y itself, and not on its partial sums
    if basis is not None and sample.terms_in_levels:
        loadings = cross_products(basis[..., None], differences(columns, nobs))
        on_terms, on_u = loadings[:, :n_terms], loadings[:, -1]
        effects = join_columns(basis[..., None] - combine(effects, on_terms), effects)
        coef = jnp.vstack([on_u - combine(on_terms, coef[None])[:, 0], coef])

    if normalizer.orthogonal:
        e = net_of_summed_tails(found, trends, nobs, ill_conditioned)
    return DrawFits(coef, gram_matrix(effects, axis=0), scales_of(normalizer, e[:, 0], nobs))
