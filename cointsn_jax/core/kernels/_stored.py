"""The general kernel: IM-OLS on stored paths, for any terms and normalizer, on any platform.

It restates ``fit_imols``. Columns are ``(T, n, draws)`` and zero past the sample. The deterministic
block is the same in every draw, so it is projected out first. What is left is well enough
conditioned for normal equations in most models.
"""

import jax.numpy as jnp
from jax import Array

from ..model import Options
from ..numerics import beside, combine, gram_matrix, running_sums
from ..statistics import residual_scale
from ._orthogonal import LAST, net_of, orthogonalize
from ._solve import DrawFits
from ._tails import net_of_summed_tails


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
        e = net_of_summed_tails(found, trends, nobs, delicate)
    return DrawFits(coef, V, residual_scale(e[:, 0], nobs, options))
