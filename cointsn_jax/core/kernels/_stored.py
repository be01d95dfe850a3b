"""The general kernel: IM-OLS on stored paths, for any terms and normalizer, on any platform.

It restates ``fit_imols``. Columns are ``(T, n, draws)`` and zero past the sample. The deterministic
block is the same in every draw, so it is projected out first. What is left is well enough
conditioned for normal equations in most models.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..estimators import (
    LongRunSettings,
    errors_long_run,
    for_degrees_of_freedom,
    regressor_shocks,
)
from ..model import Sample
from ..numerics import (
    as_one_kernel,
    basis_of,
    combine,
    cross_products,
    differences,
    eliminate,
    extend_basis,
    gram_matrix,
    join_columns,
    keep_rows,
    on_accelerator,
    product,
    put_row,
    row,
    running_sums,
    solve_lower,
    vmap_safely,
)
from ..statistics import BartlettNormalizer, EtaNormalizer, Normalizer, Unscaled, as_scale
from ._solve import (
    LAST,
    DrawFits,
    Orthogonal,
    identities,
    orthogonalize,
    project_out,
    suits_normal_equations,
    weights_and_squares,
)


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
    nobs = sample.nobs
    n_terms = columns.shape[1] - sample.x.shape[1] - 1
    ill_conditioned = sample.terms is not None and sample.terms.is_ill_conditioned
    net, loadings = project_out(trends, columns)
    orthogonal = orthogonalize(net, ill_conditioned)
    e = orthogonal.parts(LAST)
    coef, effects = orthogonal.regression(n_terms)
    if basis is not None and not sample.terms_in_levels:
        shares = combine(loadings[:, :-1], orthogonal.influence()[:-1].swapaxes(0, 1))
        effects = join_columns(basis[..., None] - orthogonal.mixed(shares), effects)
        coef = jnp.vstack([combine(loadings, orthogonal.weights[-1:])[:, 0], coef])
    effects = running_sums(effects, reverse=True)  # on y itself, and not on its partial sums
    if basis is not None and sample.terms_in_levels:
        loadings = cross_products(basis[..., None], differences(columns, nobs))
        on_terms = loadings[:, :n_terms]
        on_u = loadings[:, -1]
        effects = join_columns(basis[..., None] - combine(effects, on_terms), effects)
        coef = jnp.vstack([on_u - combine(on_terms, coef[None])[:, 0], coef])

    if normalizer.orthogonal:
        e = net_of_summed_tails(orthogonal, trends, nobs, ill_conditioned)
    return DrawFits(coef, gram_matrix(effects, axis=0), scales_of(normalizer, e[:, 0], nobs))


def summed_tails(values: Array, n: int, nobs: Array) -> Array:
    """Partial sums of the tail sums of the first ``n`` columns. A CPU makes them in one array."""
    if on_accelerator() or not n:
        return keep_rows(running_sums(running_sums(values[:, :n], reverse=True)), 0, nobs)
    last = jnp.clip(nobs, 0, len(values)) - 1

    def backwards(i: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        total = state[0] + row(values, last - i)[:n]
        return total, put_row(state[1], total, last - i)

    def forwards(t: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        total = state[0] + row(state[1], t)
        return total, put_row(state[1], total, t)

    @as_one_kernel
    def both() -> Array:
        sums = jnp.zeros_like(values[:, :n])
        for step in backwards, forwards:
            sums = lax.fori_loop(jnp.int32(0), last + 1, step, (jnp.zeros_like(sums[0]), sums))[1]
        return sums

    return both()


def net_of_summed_tails(
    orthogonal: Orthogonal, trends: Array, nobs: Array, ill_conditioned: bool
) -> Array:
    """The residual of an orthogonal normalizer. It restates ``Normalizer.of_fit``."""
    parts = orthogonal.parts()
    n = len(orthogonal.squares)
    basis = extend_basis(trends, summed_tails(trends, trends.shape[1], nobs))
    added = summed_tails(parts, n - 1, nobs)
    if not suits_normal_equations(2 * n - 1, parts.dtype, ill_conditioned):
        wider, _ = project_out(basis, join_columns(parts[:, :-1], added, parts[:, -1:]))
        return orthogonalize(wider, ill_conditioned).parts(LAST)

    # The Gram matrix of [added, parts] by blocks: the parts' own is known, and nothing is copied.
    added_gram = gram_matrix(added, axis=0)
    across = cross_products(added, parts)
    # Without trends, a column of zeros keeps the sums below from being empty.
    shared = basis[..., None] if basis.size else jnp.zeros_like(parts[:, :1, :1])
    loadings = jnp.hstack([cross_products(shared, block) for block in (added, parts)])

    @as_one_kernel
    def solve() -> tuple[Array, Array]:
        known = identities(n, parts) * orthogonal.squares[None]
        gram = jnp.vstack(
            [jnp.hstack([added_gram, across]), jnp.hstack([across.swapaxes(0, 1), known])]
        )
        flipped = loadings.swapaxes(0, 1)
        weights = weights_and_squares(gram - product(flipped, flipped))[0][LAST]
        return weights, product(weights, loadings)

    weights, shares = solve()
    e = combine(added, weights[:, : n - 1]) + combine(parts, weights[:, n - 1 :])
    return e - combine(shared, shares)


def long_run_variances(
    u: Array, mixed: Array, mixing: Array, sample: Sample, settings: LongRunSettings
) -> Array:
    """``Omega_{u.v}`` of ``u``, ``(T, draws)``, on ``x @ mixing``. It restates ``first_stage``."""
    basis = basis_of(sample.d)
    nobs = sample.nobs
    trends = jnp.tile(basis.T[..., None], (1, 1, u.shape[1]))
    columns = jnp.concatenate([trends, mixed.swapaxes(0, 1), u[None]])
    coef = eliminate(gram_matrix(columns[:, settings.first_ols_row :])[:-1])[0]
    resid = u - sum(coef[j] * columns[j] for j in range(len(coef)))

    def omega(resid: Array, x: Array) -> Array:
        return errors_long_run(resid, regressor_shocks(x, nobs, settings), nobs, settings).two_sided

    # A bandwidth rule depends on the units, so it gets those of the data.
    unmixing = solve_lower(mixing, jnp.eye(len(mixing), dtype=u.dtype))
    x = combine(mixed, unmixing.T[..., None])
    estimates = jax.vmap(omega, out_axes=-1)(resid.T, jnp.moveaxis(x, -1, 0))
    # With the error last, the last pivot is its variance given the regressors.
    variance = eliminate(estimates[::-1, ::-1])[1][-1]
    return for_degrees_of_freedom(variance, nobs, len(coef), settings)
