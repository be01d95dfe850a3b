"""The robust scheme, for series with levels, drift, changing volatility and roots just under one.

This is not in the paper. It rests on simulation and has no proof. Its constants were fitted on one
set of designs, and ``scripts/confirm_robust.py`` checks them on another; see docs/schemes.md.
"""

import jax.numpy as jnp
from jax import Array

from ..estimators import IMOLS, choose_order, condition_on_regressors, var_resid
from ..kernels import BURN_IN, make_source
from ..model import Sample, net_of_trend
from ..numerics import (
    demean,
    dot,
    first_failure,
    invert_upper,
    keep_rows,
    row_numbers,
    units_status,
)
from ._paper import FittedSieve, SieveBootstrap, fitted_sieve, whitening
from ._refined import amplify
from ._sieve import Sieve, local_variance, long_run_responses, make_sieve, sum_with_roots

# Of a regressor's estimated distance from a unit root, which is mostly bias if it has one.
ROOT_SHARE = 0.3
ROBUST_WINDOW_POWER = 0.6
LARGEST_FACTOR = 30.0


def own_roots(x: Array, nobs: Array) -> Array:
    before = keep_rows(x[:-1], 0, nobs - 1)
    slopes = (before * x[1:]).sum(0) / (before**2).sum(0)
    return 1 - ROOT_SHARE * jnp.maximum(1 - slopes, 0)


def amplification(
    sample: Sample, x: Array, sieve: Sieve, u: Array, mixing: Array, n_trend: int
) -> Array:
    """How much more persistent than the fit the drawn errors are: one term for each distortion.

    ``x`` is net of the model's trend, and at least of its mean.
    """
    m = x.shape[1]
    T = sample.nobs.astype(u.dtype)
    long_shocks = dot(sieve.resid, long_run_responses(sieve).T)
    omega = dot(long_shocks.T, long_shocks) / sieve.n_resid.astype(u.dtype)
    exogenous = condition_on_regressors(omega)[0] / omega[0, 0]  # one less the long-run R^2

    # A short regression absorbs the slow swings of its error.
    first, second = ((u[lag:] * u[:-lag]).sum() / (u**2).sum() for lag in (1, 2))
    partial_correlation = (second - first**2) / (1 - first**2)
    persistence = (exogenous / (1 - first)) ** 2 * jnp.exp(3.3 * partial_correlation)
    absorbed = m * persistence * (55 / T) ** 2.6

    # A root of 1 - c / T biases the estimate, if x is endogenous. These estimate c, with a bias.
    unmixing = invert_upper(mixing.T)
    long_run = (dot(unmixing, omega[1:, 1:]) * unmixing).sum(1)
    demeaned, detrended = (
        (T**2 * long_run / (2 * (values**2).sum(0))).mean()
        for values in (x, net_of_trend(x, 2, sample.nobs))
    )
    c = 0.8 * demeaned if n_trend > 1 else jnp.maximum(demeaned, 0.6 * detrended)
    reverting = (jnp.minimum(c, 100) / 11.3) ** 10 * ((1 - exogenous) / 0.4) ** 2
    return jnp.minimum(1 + absorbed + reverting, LARGEST_FACTOR)


class RobustBootstrap(SieveBootstrap, built_in=True):
    """A wild sieve, whose error is made more persistent by a factor that was fitted."""

    origin = "first"
    _name = "robust"
    _title = "the robust wild sieve bootstrap"

    def fit(self, sample: Sample, fit: IMOLS) -> FittedSieve:
        n = sample.nobs - 1
        n_trend = max(1, sample.n_trend)
        mixing = whitening(sample, fit)
        x = net_of_trend(sample.x, n_trend, sample.nobs)
        roots = own_roots(x, sample.nobs)
        w, differenced = (
            demean(jnp.column_stack([fit.resid[1:], dot(x[1:] - a * x[:-1], mixing)]), n)
            for a in (roots[None], 1)
        )

        def scaled_order(w: Array, n: Array, criterion: str, max_order: int | None) -> Array:
            # On plain differences, which a drift leaves as they are.
            weights = local_variance(differenced, n, ROBUST_WINDOW_POWER) ** -0.5
            return choose_order(differenced, n, criterion, max_order, weights)

        sieve = make_sieve(w, n, self, scaled_order)
        coefs = amplify(sieve, amplification(sample, x, sieve, w[:, 0], mixing, n_trend))
        # Each shock stays at its date. The burn-in repeats the first fifth of them.
        shocks = keep_rows(var_resid(w, sieve.coefs), 0, n)
        early = shocks[row_numbers(BURN_IN + 1) % jnp.maximum(n // 5, 1)]
        source = make_source(coefs, jnp.vstack([early, shocks]), None, sieve.order)
        status = first_failure(units_status(len(x), (x**2).mean(0)), sieve.status)
        fitted = fitted_sieve(sample, mixing, sum_with_roots(source, roots, mixing), status)
        if sample.terms is None:
            return fitted
        return fitted._replace(drift=(sample.x[n] - sample.x[0]) / n.astype(w.dtype))
