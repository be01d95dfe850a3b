"""Canonical cointegrating regression (Park 1992)."""

import jax.numpy as jnp
from jax.typing import ArrayLike

from ..model import Options, Sample, jit, make_sample
from ..numerics import dot, keep_rows, least_squares, solve_positive
from ._estimate import Estimate, Estimator, first_stage, from_regression
from ._long_run import screen_kernel


def estimate_ccr(sample: Sample, options: Options) -> Estimate:
    y, x, d, nobs, _ = sample
    first = first_stage(sample, options)
    start = int(options.first_difference != "level")
    v = first.v
    loadings = solve_positive(first.long_run.short_run, first.long_run.one_sided[1:].T)
    shift = dot(jnp.column_stack([first.ols.resid, v]), loadings)
    regressors = jnp.hstack([d, x - shift])
    target = y - dot(shift, first.ols.beta) - dot(v, first.slopes)
    fit = least_squares(keep_rows(regressors, start, nobs), keep_rows(target, start, nobs))
    return from_regression(sample, first, fit.coef, fit.root, fit.status)


CCR = Estimator("CCR", estimate_ccr)


@jit(screen=screen_kernel)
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
    prewhiten: bool = False,
    df_adjust: bool = False,
    x_trend: str | int | None = None,
    diff: bool = False,
    nobs: ArrayLike | None = None,
) -> Estimate:
    """Estimate a cointegrating regression by OLS on Park's transformed series.

    With ``a_t = Delta_v Gamma_0^-1 w_t``, they are ``x_t - a_t`` and
    ``y_t - beta_ols' a_t - Omega_uv Omega_vv^-1 v_t``. Arguments are as in :func:`fmols`.
    """
    return estimate_ccr(make_sample(y, x, trend, deterministic, nobs), Options.of(locals()))
