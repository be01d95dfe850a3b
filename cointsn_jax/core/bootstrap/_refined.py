"""The refined sieve: more persistent errors than the fit suggests.

This is not in the paper. It rests on simulation and has no proof; see docs/schemes.md.
"""

import jax.numpy as jnp
from jax import Array

from ..model import Options, Sample
from ._scheme import Recipe, Scheme, plain_sieve
from ._sieve import Sieve, balanced, largest_root, long_run_responses, sieve_source

# Chosen by simulation on the paper's design, and then confirmed on other seeds and designs.
STRENGTH = 20.0
LARGEST_ROOT = 0.999


def refine(sieve: Sieve, nobs: Array) -> Sieve:
    psi = jnp.maximum(long_run_responses(sieve)[0, 0], 0)
    return sieve._replace(coefs=amplify(sieve, 1 + STRENGTH * psi / nobs.astype(psi.dtype)))


def amplify(sieve: Sieve, factor: Array) -> Array:
    """Multiply the error's long-run response to every shock by ``factor``.

    A regression on integrated series absorbs the slow swings of its error, so the fitted VAR is
    too little persistent, the more so the larger ``psi``, the error's long-run response to its own
    shock. Scaling the first column of ``I - sum(Phi)`` scales the first row of its inverse alone:
    the regressors' long-run behaviour and the long-run correlations stay as they were fitted.
    """
    at_one = jnp.eye(sieve.coefs.shape[1], dtype=factor.dtype) - sieve.coefs.sum(0)
    coefs = sieve.coefs.at[0, :, 0].add((1 - 1 / factor) * at_one[:, 0])
    # Should that push a root outside the unit circle, shrink them all.
    root = largest_root(balanced(coefs, sieve.resid))
    shrinkage = jnp.where(root < 1, 1, LARGEST_ROOT / root)
    powers = shrinkage ** jnp.arange(1, len(coefs) + 1, dtype=coefs.dtype)
    return coefs * powers[:, None, None]


def refined_recipe(sample: Sample, resid: Array, mixing: Array, options: Options) -> Recipe:
    sieve = refine(plain_sieve(sample, resid, mixing, options), sample.nobs)
    return Recipe(sieve_source(sieve), sieve.status)


REFINED = Scheme("the refined VAR sieve bootstrap", "sn_refined", refined_recipe)
