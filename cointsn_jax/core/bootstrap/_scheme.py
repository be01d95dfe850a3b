"""What a bootstrap scheme is, and the paper's."""

from collections.abc import Callable
from typing import NamedTuple

from jax import Array

from ..model import Options, Sample
from ._sieve import Sieve, fit_sieve


class Scheme(NamedTuple):
    """One entry of ``SCHEMES``."""

    title: str
    study_name: str
    fit: Callable[[Array, Sample, Options], Sieve]  # from the errors w


def plain_sieve(w: Array, sample: Sample, options: Options) -> Sieve:
    return fit_sieve(w, nobs=sample.nobs - 1, **options.pick("order", "max_order"))


PAPER = Scheme("the VAR sieve bootstrap", "sn_boot", plain_sieve)
