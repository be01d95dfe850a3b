"""The refined sieve: more persistent errors than the fit suggests.

This is not in the paper. It rests on simulation and has no proof; see docs/schemes.md.
"""

import jax.numpy as jnp
from jax import Array

from ..estimators import IMOLS
from ..model import Sample
from ._paper import SieveBootstrap
from ._sieve import (
    Sieve,
    balanced,
    largest_root,
    long_run_responses,
    more_persistent,
    scale_roots,
)

# Chosen by simulation on the paper's design, and then confirmed on other seeds and designs.
STRENGTH = 20.0
LARGEST_ROOT = 0.999


def amplify(sieve: Sieve, factor: Array) -> Array:
    """Multiply the error's long-run response by ``factor``, and keep the VAR stable."""
    coefs = more_persistent(sieve.coefs, 1 / factor)
    root = largest_root(balanced(coefs, sieve.resid))
    return scale_roots(coefs, jnp.where(root < 1, 1, LARGEST_ROOT / root))


def refine(sieve: Sieve, nobs: Array) -> Sieve:
    """A regression on integrated series absorbs the slow swings of its error, the more so the
    larger ``psi``, the error's long-run response to its own shock."""
    psi = jnp.maximum(long_run_responses(sieve)[0, 0], 0)
    return sieve._replace(coefs=amplify(sieve, 1 + STRENGTH * psi / nobs.astype(psi.dtype)))


class RefinedBootstrap(SieveBootstrap, built_in=True):
    """The paper's sieve, with the error's long-run response raised by ``1 + 20 psi / T``."""

    _name = "refined"
    _title = "the refined VAR sieve bootstrap"

    def _sieve(self, sample: Sample, fit: IMOLS, mixing: Array) -> Sieve:
        return refine(super()._sieve(sample, fit, mixing), sample.nobs)
