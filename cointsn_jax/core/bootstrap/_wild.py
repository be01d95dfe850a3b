"""What the wild schemes share. They keep each shock at its date, so volatility may change."""

import jax.numpy as jnp
from jax import Array

from ..kernels import Source
from ..numerics import cholesky, dot, invert_upper, keep_rows, row_numbers, solve_lower
from ._sieve import var_resid, yule_walker


def local_variance(w: Array, nobs: Array, window_power: float) -> Array:
    """The squared Mahalanobis length of a VAR(1)'s residuals, averaged over ``nobs**window_power``
    rows around each date."""
    resid = keep_rows(var_resid(w, yule_walker(w, 1, max_order=1, nobs=nobs)), 1, nobs)
    lengths = (solve_lower(cholesky(dot(resid.T, resid)), resid.T) ** 2).sum(0)
    half = (nobs.astype(w.dtype) ** window_power / 2).astype(jnp.int32)
    rows, sums = row_numbers(len(w)), jnp.pad(jnp.cumsum(lengths), (1, 0))
    start, stop = jnp.clip(rows - half, 1, nobs - 1), jnp.clip(rows + half + 1, 2, nobs)
    variance = (sums[stop] - sums[start]) / (stop - start).astype(w.dtype)
    return jnp.maximum(variance, 1e-6 * variance.max())  # a series may stand still for a while


def sum_with_roots(source: Source, roots: Array, mixing: Array) -> Source:
    """Let each regressor follow ``x_t = root x_{t-1} + v_t``, in the basis ``x @ mixing``."""
    decay = jnp.eye(len(roots) + 1, dtype=roots.dtype)
    decay = decay.at[1:, 1:].set(dot(mixing.T * roots[None], invert_upper(mixing.T)))
    return source._replace(roots=decay)
