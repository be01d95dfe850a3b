"""What a bootstrap scheme is, and the paper's."""

from collections.abc import Callable
from typing import NamedTuple

from jax import Array

from ..kernels import Source
from ..model import Options, Sample, regression_errors
from ..numerics import dot
from ._sieve import Sieve, make_sieve, sieve_source


class Recipe(NamedTuple):
    """What a scheme fits: how to draw ``[u, diff(x @ mixing)]``."""

    source: Source
    status: Array
    drift: Array | None = None  # (m,), added to x in models whose law depends on it


class Scheme(NamedTuple):
    """One entry of ``SCHEMES``."""

    title: str
    study_name: str
    fit: Callable[[Sample, Array, Array, Options], Recipe]  # with the residuals and the mixing
    origin: str = "zero"  # unless the user names one


def plain_sieve(sample: Sample, resid: Array, mixing: Array, options: Options) -> Sieve:
    return make_sieve(regression_errors(resid, dot(sample.x, mixing)), sample.nobs - 1, options)


def plain_recipe(sample: Sample, resid: Array, mixing: Array, options: Options) -> Recipe:
    sieve = plain_sieve(sample, resid, mixing, options)
    return Recipe(sieve_source(sieve), sieve.status)


PAPER = Scheme("the VAR sieve bootstrap", "sn_boot", plain_recipe)
