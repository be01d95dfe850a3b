"""The refined sieve: more persistent errors than the fit suggests.

This is not in the paper. It rests on simulation and has no proof; see docs/refined.md.
"""

import jax.numpy as jnp
from jax import Array

from ..model import Options, Sample
from ..numerics import least_squares
from ._scheme import Scheme, plain_sieve
from ._sieve import Sieve, largest_root

# Chosen by simulation on the paper's design, and then confirmed on other seeds and designs.
STRENGTH = 20.0
LARGEST_ROOT = 0.999


def refine(sieve: Sieve, nobs: Array) -> Sieve:
    """Multiply the error's long-run response to every shock by ``1 + STRENGTH * psi / T``.

    A regression on integrated series absorbs the slow swings of its error, so the fitted VAR is
    too little persistent, the more so the larger ``psi``, the error's long-run response to its own
    shock. Scaling the first column of ``I - sum(Phi)`` scales the first row of its inverse alone:
    the regressors' long-run behaviour and the long-run correlations stay as they were fitted.
    """
    max_order, k, _ = sieve.coefs.shape
    identity = jnp.eye(k, dtype=sieve.coefs.dtype)
    at_one = identity - sieve.coefs.sum(0)
    psi = jnp.maximum(least_squares(at_one, identity[0]).coef[0], 0)
    factor = 1 + STRENGTH * psi / nobs.astype(psi.dtype)
    coefs = sieve.coefs.at[0, :, 0].add((1 - 1 / factor) * at_one[:, 0])
    # Should that push a root outside the unit circle, shrink them all.
    root = largest_root(coefs)
    shrinkage = jnp.where(root < 1, 1, LARGEST_ROOT / root)
    powers = shrinkage ** jnp.arange(1, max_order + 1, dtype=psi.dtype)
    return sieve._replace(coefs=coefs * powers[:, None, None])


def refined_sieve(w: Array, sample: Sample, options: Options) -> Sieve:
    return refine(plain_sieve(w, sample, options), sample.nobs)


REFINED = Scheme("the refined VAR sieve bootstrap", "sn_refined", refined_sieve)
