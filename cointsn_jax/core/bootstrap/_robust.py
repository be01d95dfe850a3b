"""The robust scheme, for series with levels, drift, changing volatility and roots just under one.

This is not in the paper. It rests on simulation and has no proof; see docs/schemes.md.
"""

import jax.numpy as jnp
from jax import Array

from ..estimators import choose_order
from ..kernels import BURN_IN, make_source
from ..model import Options, Sample, polynomials, trend_terms
from ..numerics import cholesky, demean, dot, invert_upper, keep_rows, qr, row_numbers, solve_lower
from ._refined import amplify, long_run_response
from ._scheme import Recipe, Scheme
from ._sieve import make_sieve, var_resid, yule_walker

C = dict(
    a=10.0,
    b=0.0,
    pw=1.0,
    floor=0.0,
    mw=1.0,
    pwt=1.0,
    m0=0.0,
    root=2.0,
    rootp=0.0,
    scaled=1.0,
    win=0.6,
    neg=0.0,
)


def own_roots(x: Array, nobs: Array) -> Array:
    before = keep_rows(x[:-1], 0, nobs - 1)
    slopes = (before * x[1:]).sum(0) / (before**2).sum(0)
    return jnp.minimum(1, slopes + C["root"] / nobs.astype(x.dtype))


def local_variance(w: Array, nobs: Array) -> Array:
    resid = keep_rows(var_resid(w, yule_walker(w, 1, max_order=1, nobs=nobs)), 1, nobs)
    lengths = (solve_lower(cholesky(dot(resid.T, resid)), resid.T) ** 2).sum(0)
    half = (nobs.astype(w.dtype) ** C["win"] / 2).astype(jnp.int32)
    rows, sums = row_numbers(len(w)), jnp.pad(jnp.cumsum(lengths), (1, 0))
    start, stop = jnp.clip(rows - half, 1, nobs - 1), jnp.clip(rows + half + 1, 2, nobs)
    return (sums[stop] - sums[start]) / (stop - start).astype(w.dtype)


def robust_recipe(sample: Sample, resid: Array, mixing: Array, options: Options) -> Recipe:
    (rows, m), p, n = sample.x.shape, sample.d.shape[1], sample.nobs - 1
    trend = qr(
        keep_rows(
            polynomials(rows, max(1, trend_terms(options.trend)), resid.dtype), 0, sample.nobs
        )
    )[0]
    x = sample.x - dot(trend, dot(trend.T, sample.x))
    roots = own_roots(x, sample.nobs)
    w, differenced = (
        demean(jnp.column_stack([resid[1:], dot(x[1:] - a * x[:-1], mixing)]), n)
        for a in (roots[None], 1)
    )

    def scaled_order(w: Array, n: Array, criterion: str, max_order: int | None) -> Array:
        return choose_order(
            differenced,
            n,
            criterion,
            max_order,
            local_variance(differenced, n) ** (-0.5 * C["scaled"]),
        )

    sieve = make_sieve(w, n, options, scaled_order)
    psi, T = long_run_response(sieve.coefs), sample.nobs.astype(w.dtype)
    factor = FACTOR(sieve, w, psi, T, m, p)
    shocks = keep_rows(var_resid(w, sieve.coefs), 0, n)
    early = shocks[row_numbers(BURN_IN + 1) % jnp.maximum(n // 5, 1)]
    source = make_source(
        amplify(sieve.coefs, factor), jnp.vstack([early, shocks]), None, sieve.order
    )
    decay = (
        jnp.eye(m + 1, dtype=w.dtype)
        .at[1:, 1:]
        .set(dot(mixing.T * roots[None], invert_upper(mixing.T)))
    )
    drift = (sample.x[n] - sample.x[0]) / n.astype(w.dtype)
    return Recipe(source._replace(roots=decay), sieve.status, drift)


def FACTOR(sieve, w, psi, T, m, p):
    return 1 + C["a"] * (m + p) * psi / T


ROBUST = Scheme("the robust wild sieve bootstrap", "sn_robust", robust_recipe, origin="first")
