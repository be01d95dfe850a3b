"""OLS in levels, and what the kernel-based estimators take from it."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..model._sample import Sample, make_sample
from ..numerics._checks import jit
from ..numerics._linalg import dot, least_squares
from ..numerics._status import Status, first_failure, flag, nan_unless_ok
from ._imols import fit_imols
from ._long_run import KernelOptions, LongRun, condition_on_regressors, errors_long_run


class OLS(NamedTuple):
    """An OLS fit. It has no standard errors: its limit law has nuisance parameters."""

    beta: Array
    params: Array  # deterministic terms, then beta
    resid: Array
    status: Array


class Estimate(NamedTuple):
    """A fit whose ``params`` have the covariance matrix ``long_run_variance * V``."""

    beta: Array
    params: Array  # deterministic terms, then beta
    resid: Array  # y less the deterministic terms and x beta
    V: Array
    long_run_variance: Array  # Omega_{u.v}, from the OLS residuals
    bandwidth: Array
    gamma: Array  # empty except for IM-OLS
    leads: Array  # zero except for D-OLS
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
    long_run: LongRun
    variance: Array  # Omega_{u.v}
    slopes: Array  # Omega_vv^-1 Omega_vu


def levels(sample: Sample) -> Array:
    return jnp.hstack([sample.d, sample.x])


def fit_ols(sample: Sample) -> OLS:
    regressors = levels(sample)
    fit = least_squares(regressors, sample.y)
    status = first_failure(sample.status(min_rows=regressors.shape[1] + 1), fit.status)
    return nan_unless_ok(status, OLS(fit.coef[sample.d.shape[1] :], fit.coef, fit.resid, status))


def first_stage(sample: Sample, options: KernelOptions) -> FirstStage:
    fit = fit_ols(sample)
    long_run = errors_long_run(fit.resid, sample.x, sample.nobs, options)
    return FirstStage(fit, long_run, *condition_on_regressors(long_run.two_sided))


def make_estimate(
    sample: Sample, first: FirstStage, params: Array, V: Array, status: Array
) -> Estimate:
    status = first_failure(
        sample.status(min_rows=len(params) + sample.x.shape[1] + 2),
        first.ols.status,
        flag(~jnp.isfinite(first.variance), Status.SINGULAR_ERRORS),
        status,
    )
    estimate = Estimate(
        beta=params[sample.d.shape[1] :],
        params=params,
        resid=sample.y - dot(levels(sample), params),
        V=V,
        long_run_variance=first.variance,
        bandwidth=first.long_run.bandwidth,
        gamma=params[:0],
        leads=jnp.int32(0),
        lags=jnp.int32(0),
        status=status,
    )
    return nan_unless_ok(status, estimate)


def from_regression(
    sample: Sample, first: FirstStage, coef: Array, root: Array, status: Array
) -> Estimate:
    """The estimate from a regression whose first columns are the deterministic terms and x."""
    n = len(first.ols.params)
    return make_estimate(sample, first, coef[:n], dot(root[:n], root[:n].T), status)


def estimate_imols(sample: Sample, options: KernelOptions, origin: str) -> Estimate:
    fit = fit_imols(sample, origin)
    n = len(fit.params)
    first = first_stage(sample, options)
    return make_estimate(sample, first, fit.params, fit.V[:n, :n], fit.status)._replace(
        gamma=fit.gamma
    )


@jit("trend")
def ols(
    y: ArrayLike,
    x: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    nobs: ArrayLike | None = None,
) -> OLS:
    """Regress ``y`` on the deterministic terms and ``x``. Arguments are as in :func:`imols`."""
    return fit_ols(make_sample(y, x, trend, deterministic, nobs))
