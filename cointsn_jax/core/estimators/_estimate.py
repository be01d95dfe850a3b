"""Standard errors, from a first stage by OLS and a kernel estimate of the long-run variance."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..model import Model, Sample
from ..numerics import Status, dot, first_failure, flag, nan_unless_ok
from ._estimator import Estimator, Fit, in_raw_terms, sample_for
from ._long_run import (
    LongRun,
    LongRunSettings,
    condition_on_regressors,
    errors_long_run,
    for_degrees_of_freedom,
    regressor_shocks,
)
from ._ols import OLS, fit_ols


class Estimate(NamedTuple):
    """A fit whose ``params`` have the covariance matrix ``long_run_variance * V``.

    Attributes:
        V: The covariance matrix of ``params``, divided by the long-run variance.
        params: Deterministic terms, then beta.
        resid: y less the deterministic terms and x beta.
        long_run_variance: Omega_{u.v}, from the OLS residuals.
        gamma: Empty except for IM-OLS.
        leads: Zero except for D-OLS.

    Example:
        >>> core.fmols(y, x).V.shape
        (2, 2)
    """

    beta: Array
    params: Array
    resid: Array
    V: Array
    long_run_variance: Array
    bandwidth: Array
    gamma: Array
    leads: Array
    lags: Array
    status: Array

    @property
    def V_beta(self) -> Array:
        """The ``(m, m)`` block of ``V`` that belongs to ``beta``."""
        m = self.beta.shape[-1]
        return self.V[..., -m:, -m:]

    @property
    def bse(self) -> Array:
        """Standard errors, in the order of ``params``."""
        return jnp.sqrt(self.long_run_variance[..., None] * self.V.diagonal(0, -2, -1))


class FirstStage(NamedTuple):
    ols: OLS
    v: Array  # the regressors' shocks
    long_run: LongRun
    variance: Array  # Omega_{u.v}
    slopes: Array  # Omega_vv^-1 Omega_vu

    @property
    def status(self) -> Array:
        singular = flag(~jnp.isfinite(self.variance), Status.SINGULAR_ERRORS)
        return first_failure(self.ols.status, singular)


def first_stage(sample: Sample, settings: LongRunSettings) -> FirstStage:
    fit, nobs = fit_ols(sample, settings.first_ols_row), sample.nobs
    v = regressor_shocks(sample.x, nobs, settings)
    long_run = errors_long_run(fit.resid, v, nobs, settings)
    variance, slopes = condition_on_regressors(long_run.two_sided)
    variance = for_degrees_of_freedom(variance, nobs, len(fit.params), settings)
    return FirstStage(fit, v, long_run, variance, slopes)


def corrected_fit(
    sample: Sample, first: FirstStage, params: Array, root: Array, status: Array
) -> Fit:
    """The fit of a second stage, whose Gram matrix has the inverse ``root @ root.T``."""
    status = first_failure(first.status, status)
    return Fit.of(sample, params, dot(root, root.T), status, first_stage=first)


def with_standard_errors(sample: Sample, fit: Any, settings: LongRunSettings) -> Estimate:
    details, n = getattr(fit, "details", {}), len(fit.params)
    if "own_variance" in details:  # with the number of terms that it averages
        (variance, bandwidth), status = details["own_variance"], jnp.int32(Status.OK)
    else:
        first = details.get("first_stage") or first_stage(sample, settings)
        variance, bandwidth, status = first.variance, first.long_run.bandwidth, first.status
    status = first_failure(sample.status(n + sample.x.shape[1] + 2), status, fit.status)
    estimate = Estimate(
        beta=fit.beta,
        params=fit.params,
        resid=fit.resid,
        V=fit.V[:n, :n],
        long_run_variance=variance,
        bandwidth=bandwidth,
        gamma=getattr(fit, "gamma", fit.params[:0]),
        leads=details.get("leads", jnp.int32(0)),
        lags=details.get("lags", jnp.int32(0)),
        status=status,
    )
    return nan_unless_ok(status, estimate)


@jax.jit
def estimate(
    y: ArrayLike,
    x: ArrayLike,
    nobs: ArrayLike | None,
    model: Model,
    estimator: Estimator,
    settings: LongRunSettings,
) -> Estimate:
    estimator.check_model(model)
    sample = sample_for(estimator, model.sample(y, x, nobs))
    fit = with_standard_errors(sample, estimator.fit(sample), settings)
    return in_raw_terms(fit, sample)  # type: ignore[no-any-return]
