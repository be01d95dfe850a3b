"""What the estimators with standard errors share: a first stage by OLS, and their records."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from ..model import Options, Sample
from ..numerics import Status, dot, first_failure, flag, nan_unless_ok
from ._long_run import (
    LongRun,
    condition_on_regressors,
    errors_long_run,
    for_degrees_of_freedom,
    regressor_shocks,
    screen_kernel,
)
from ._ols import OLS, fit_ols


class Needs(NamedTuple):
    """What a method asks of a sample, known before anything is compiled."""

    rows: int
    what: str  # the part of the method that needs them
    keyword: str  # the option that lowers the need
    n_lags: int  # copies of the series that it holds
    resolved: dict[str, Any]  # the defaults that depend on the sample


class Estimator(NamedTuple):
    """One entry of ``ESTIMATORS``. It also takes the kernel options."""

    title: str
    estimate: Callable[[Sample, Options], "Estimate"]
    options: tuple[str, ...] = ()
    uses_kernel: bool = True  # in the coefficients, and not only in their standard errors
    reports: tuple[str, ...] = ()  # its own fields of Estimate
    needs: Callable[[int, int, int, Options], Needs] | None = None  # from T, m and p
    screen: Callable[[dict[str, Any]], dict[str, Any]] = screen_kernel  # warns of ignored options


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
    v: Array  # the regressors' shocks
    long_run: LongRun
    variance: Array  # Omega_{u.v}
    slopes: Array  # Omega_vv^-1 Omega_vu


def first_row(options: Options) -> int:
    """Of the first stage's regression."""
    return int(options.first_difference == "trim")


def first_stage(sample: Sample, options: Options) -> FirstStage:
    fit, nobs = fit_ols(sample, first_row(options)), sample.nobs
    v = regressor_shocks(sample.x, nobs, options)
    long_run = errors_long_run(fit.resid, v, nobs, options)
    variance, slopes = condition_on_regressors(long_run.two_sided)
    return FirstStage(
        fit, v, long_run, for_degrees_of_freedom(variance, nobs, len(fit.params), options), slopes
    )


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
        resid=sample.y - dot(sample.levels, params),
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
