"""Canonical cointegrating regression (Park 1992)."""

import jax.numpy as jnp
from jax.typing import ArrayLike

from ..model import Options, Sample, jit, make_sample
from ..numerics import differences, dot, keep_rows, least_squares, solve_positive
from ._estimate import Estimate, Estimator, first_stage, from_regression


def estimate_ccr(sample: Sample, options: Options) -> Estimate:
    y, x, d, nobs, _ = sample
    first = first_stage(sample, options)
    start = 1 if options.first_difference == "drop" else 0
    v = differences(x, nobs)
    loadings = solve_positive(first.long_run.short_run, first.long_run.one_sided[1:].T)
    shift = dot(jnp.column_stack([first.ols.resid, v]), loadings)
    regressors = jnp.hstack([d, x - shift])
    target = y - dot(shift, first.ols.beta) - dot(v, first.slopes)
    fit = least_squares(keep_rows(regressors, start, nobs), keep_rows(target, start, nobs))
    return from_regression(sample, first, fit.coef, fit.root, fit.status)


CCR = Estimator("CCR", estimate_ccr)


@jit()
def ccr(
    y: ArrayLike,
    x: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    kernel: str = "bartlett",
    bandwidth: str | ArrayLike = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    nobs: ArrayLike | None = None,
) -> Estimate:
    """Estimate a cointegrating regression by OLS on Park's transformed series.

    With ``a_t = Delta_v Gamma_0^-1 w_t``, they are ``x_t - a_t`` and
    ``y_t - beta_ols' a_t - Omega_uv Omega_vv^-1 v_t``. Arguments are as in :func:`fmols`.
    """
    return estimate_ccr(make_sample(y, x, trend, deterministic, nobs), Options.of(locals()))
