"""``Omega_{u.v}`` of many draws at once. It restates ``first_stage``."""

import jax
import jax.numpy as jnp
from jax import Array

from ..estimators import (
    LongRunSettings,
    errors_long_run,
    for_degrees_of_freedom,
    regressor_shocks,
)
from ..model import Sample
from ..numerics import combine, eliminate, gram_matrix, qr, solve_lower


def long_run_variances(
    u: Array, mixed: Array, mixing: Array, sample: Sample, settings: LongRunSettings
) -> Array:
    """Of the regressions of ``u``, ``(T, draws)``, on ``x @ mixing``, ``(T, m, draws)``."""
    basis, nobs = qr(sample.d)[0] if sample.d.size else sample.d, sample.nobs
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
