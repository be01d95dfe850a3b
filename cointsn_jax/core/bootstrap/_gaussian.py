"""The Gaussian law at the sample's own size, as a scheme that takes nothing from the residuals."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..estimators import IMOLS
from ..limits import random_steps
from ..model import Sample, regression_errors
from ..numerics import demean, keep_rows
from ._scheme import Scheme


class Scales(NamedTuple):
    spreads: Array  # (1 + m,): of the error, and of each regressor's changes
    start: Array | None  # (m,): where the draws of x start, if that changes what the terms mean
    n_rows: Array  # (T, 0): its shape gives the length of a draw


class GaussianLaw(Scheme, built_in=True):
    """Independent normal errors, and regressors that are independent Gaussian walks.

    They have the data's units, which matter to an automatic bandwidth or to shrinkage.
    """

    _name = "simulated"
    _title = "the Gaussian law at this sample size"

    def fit(self, sample: Sample, fit: IMOLS) -> Scales:
        n = sample.nobs - 1
        w = demean(keep_rows(regression_errors(fit.resid, sample.x), 0, n), n)
        spreads = jnp.sqrt((w**2).sum(0) / n.astype(w.dtype))
        return Scales(spreads, None if sample.terms is None else sample.x[0], sample.x[:, :0])

    def draw(self, key: Array, fitted: Scales) -> tuple[Array, Array]:
        spreads = fitted.spreads
        steps = (
            random_steps(key, len(fitted.n_rows), len(spreads)).astype(spreads.dtype)
            * spreads[None]
        )
        x = steps[:, 1:].cumsum(0)
        return steps[:, 0], x if fitted.start is None else x - x[:1] + fitted.start[None]
