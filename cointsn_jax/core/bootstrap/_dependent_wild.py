"""The dependent wild bootstrap (Shao 2010), which the paper names as future work."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..estimators import IMOLS, long_run_covariance
from ..limits import random_walks
from ..model import Sample, is_array, regression_errors
from ..numerics import check_count, demean, keep_rows
from ._scheme import Scheme


class Centred(NamedTuple):
    errors: Array  # (T, 1 + m): [u, diff(x)] about their means, with zeros in the first row
    start: Array  # (m,): the first x
    drift: Array  # (m,)
    length: Array  # of the multipliers' moving sums


class DependentWildBootstrap(Scheme, built_in=True):
    """Multiply each row of ``[u, diff(x)]`` by a normal that is correlated with its neighbours.

    The multipliers are moving sums of independent normals, so their autocorrelations are Bartlett's
    kernel. No VAR is fitted, and each row keeps its date and so its volatility.

    Attributes:
        length: Of the moving sums; by default Andrews' bandwidth for the standardized series.

    Example:
        >>> cs.sn_test(y, x, 1, inference=core.DependentWildBootstrap(length=8), n_boot=99).reject
        False

    Reference:
        Shao (2010), Journal of the American Statistical Association 105.
    """

    length: Any = None

    origin = "first"
    _name = "dependent_wild"
    _title = "the dependent wild bootstrap"

    def check(self) -> None:
        if not is_array(self.length):
            check_count("length", self.length, 1, 1_000_000)

    def fit(self, sample: Sample, fit: IMOLS) -> Centred:
        n = sample.nobs - 1
        w = demean(keep_rows(regression_errors(fit.resid, sample.x), 0, n), n)
        length = self.length
        if length is None:
            standardized = lax.stop_gradient(w / jnp.sqrt((w**2).sum(0, keepdims=True)))
            length = jnp.ceil(long_run_covariance(standardized, nobs=n).bandwidth)
        length = jnp.clip(jnp.asarray(length).astype(jnp.int32), 1, n)
        drift = (sample.x[n] - sample.x[0]) / n.astype(w.dtype)
        return Centred(jnp.pad(w, ((1, 0), (0, 0))), sample.x[0], drift, length)

    def draw(self, key: Array, fitted: Centred) -> tuple[Array, Array]:
        errors, start, drift, length = fitted
        T = len(errors)
        sums = random_walks(key, 2 * T)[:, 0].astype(errors.dtype)
        multipliers = lax.dynamic_slice_in_dim(sums, length, T) - sums[:T]
        w = errors * multipliers[:, None] / jnp.sqrt(length.astype(errors.dtype))
        time = jnp.arange(T, dtype=w.dtype)[:, None]
        return w[:, 0], start[None] + time * drift[None] + w[:, 1:].cumsum(0)
