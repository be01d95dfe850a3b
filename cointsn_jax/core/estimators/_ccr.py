"""Canonical cointegrating regression (Park 1992)."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax.typing import ArrayLike

from ..model import Model, Sample, traceable
from ..numerics import dot, keep_rows, least_squares, solve_positive
from ._estimator import (
    Estimate,
    Estimator,
    Fit,
    corrected_fit,
    estimate,
    first_stage,
    refuse_powers,
)
from ._long_run import LongRunSettings


class CanonicalRegression(Estimator, LongRunSettings, built_in=True):
    """CCR as an object. Its formula, settings and source are those of :func:`ccr`.

    Example:
        >>> cs.wald_test(y, x, 1, estimator=core.CanonicalRegression(bandwidth=4)).bandwidth
        4.0
    """

    equivariant = True
    _name = "ccr"
    _title = "CCR"
    _uses_origin = False

    def check_model(self, model: Model) -> None:
        refuse_powers(self, model)

    def fit(self, sample: Sample) -> Fit:
        first = first_stage(sample, self)
        loadings = solve_positive(first.long_run.short_run, first.long_run.one_sided[1:].T)
        shift = dot(jnp.column_stack([first.ols.resid, first.v]), loadings)
        regressors = sample.replace(x=sample.x - shift).regressors
        explained = dot(sample.regressors - regressors, first.ols.params)
        target = sample.y - explained - dot(first.v, first.slopes)
        fit = least_squares(
            keep_rows(regressors, self.first_error, sample.nobs),
            keep_rows(target, self.first_error, sample.nobs),
        )
        return corrected_fit(sample, first, fit.coef, fit.root, fit.status)


@traceable()
def ccr(
    y: ArrayLike,
    x: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    break_at: ArrayLike | Sequence[int] | None = None,
    break_in: Sequence[int | str] | None = None,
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
    ``y_t - beta_ols' a_t - Omega_uv Omega_vv^-1 v_t``.

    Returns:
        The fit; NaN with a ``status`` if the data are degenerate.

    Example:
        >>> core.ccr(y, x).bse.shape
        (2,)

    Reference:
        Park (1992).
    """
    model = Model(trend, deterministic, break_at=break_at, break_in=break_in)
    estimator = CanonicalRegression(
        kernel, bandwidth, center, first_difference, prewhiten, df_adjust, x_trend, diff
    )
    return estimate(y, x, nobs, model, estimator, estimator)
