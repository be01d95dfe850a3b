"""The Wald form of ``R beta = r``, for any estimator and normalizer."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..estimators import (
    IMOLS,
    Estimate,
    Estimator,
    Fit,
    covariance,
    describe,
    fit_ols,
    in_raw_terms,
    sample_for,
    with_standard_errors,
)
from ..model import Observed, Sample, as_restriction, jit
from ..numerics import (
    Status,
    as_floats,
    cholesky,
    diagonal,
    dot,
    first_failure,
    flag,
    is_dependent,
    nan_unless_ok,
    qr,
    solve_lower,
    units_status,
)
from ._normalizers import LongRunVariance, Normalizer, as_scale

LARGEST_MISFIT = 10  # a ratio of sums of squared residuals


@jit()
def wald_form(beta: ArrayLike, cov: ArrayLike, R: ArrayLike, r: ArrayLike) -> Array:
    """The quadratic form ``(R beta - r)' (R cov R')^-1 (R beta - r)``, equation (3.10).

    Args:
        beta: ``(m,)`` estimate.
        cov: ``(m, m)`` covariance matrix.
        R: ``(s, m)`` restrictions.
        r: ``(s,)`` their values.

    Returns:
        A scalar; NaN if ``R cov R'`` is singular.

    Example:
        >>> float(core.wald_form(jnp.array([3.0]), jnp.array([[4.0]]), R=1.0, r=1.0))
        1.0
    """
    beta, cov = as_floats(beta, cov)
    R, r = as_restriction(R, r, beta)
    factor = cholesky(dot(dot(R, cov), R.T))
    standardized = solve_lower(factor, (dot(R, beta) - r)[:, None])
    return (standardized**2).sum()


def fit_and_scale(
    sample: Sample, estimator: Estimator, normalizer: Normalizer
) -> tuple[Any, Array]:
    """The estimate, in the working terms of ``sample``, and its normalizer."""
    fit = estimator.fit(sample)
    if not hasattr(fit, "partial_resid"):
        raise ValueError(f"{estimator!r} returned no fit. Return core.Fit.of(sample, params, V).")
    if isinstance(normalizer, LongRunVariance):
        fit = with_standard_errors(sample, fit, normalizer.long_run)
    elif isinstance(fit, Fit):
        fit = fit._replace(details={n: v for n, v in fit.details.items() if n != "first_stage"})
    return fit, as_scale(normalizer, normalizer.of_fit(fit), sample.y)


def on_working_params(sample: Sample, fit: Any, R: Array, r: Array) -> tuple[Array, Array]:
    """The same hypothesis on all of the working ``params``, in rows far from collinear."""
    n = len(fit.params)
    if sample.terms is None:
        return jnp.pad(R, ((0, 0), (n - R.shape[1], 0))), r
    units = lax.stop_gradient(jnp.sqrt(diagonal(fit.V)[:n]))
    rows = dot(R, sample.terms.to_raw(sample.d.shape[1])[n - R.shape[1] :])
    basis, triangle = qr((rows * units[None]).T)
    values = jnp.where(is_dependent(triangle), jnp.nan, solve_lower(triangle.T, r[:, None])[:, 0])
    return basis.T / units[None], values


def wald_statistic(sample: Sample, fit: Any, scale: Array, R: Array, r: Array) -> Array:
    if sample.terms is None:
        return wald_form(fit.beta, scale * fit.V_beta, R, r)
    n = len(fit.params)
    return wald_form(fit.params, scale * fit.V[:n, :n], *on_working_params(sample, fit, R, r))


def observe(
    sample: Sample, R: Array, r: Array, estimator: Estimator, normalizer: Normalizer
) -> tuple[Observed, Array, Any]:
    """The statistic of the data, equation (3.15); its normalizer; and the fit in working terms."""
    sample = sample_for(estimator, sample)
    fit, scale = fit_and_scale(sample, estimator, normalizer)
    statistic = wald_statistic(sample, fit, scale, R, r)
    status = fit.status
    if not (estimator.built_in and normalizer.built_in):
        is_usable = (scale > 0) & jnp.isfinite(jnp.hstack([scale, fit.params, fit.V.ravel()])).all()
        status = first_failure(status, flag(~is_usable, Status.METHOD_FAILED))
    extras = {}
    if not estimator.built_in:
        # Its own residuals may also be net of other things, such as leads and lags, but not by
        # much.
        squares = ((sample.y - dot(sample.regressors, fit.params)) ** 2).sum()
        is_another_model = squares > LARGEST_MISFIT * (fit.resid**2).sum()
        status = first_failure(status, flag(is_another_model, Status.NOT_LINEAR))
        extras["misfit"] = squares / (fit_ols(sample).resid ** 2).sum()
    status = first_failure(
        status,
        units_status(len(fit.resid), scale, diagonal(fit.V_beta)),
        flag(~jnp.isfinite(scale), Status.TOO_SHORT),
        flag(~jnp.isfinite(statistic), Status.BAD_RESTRICTION),
    )
    raw = in_raw_terms(fit, sample)
    if isinstance(raw, Estimate):
        observed = describe(estimator, raw, sample)
    else:
        details = {"gamma": raw.gamma} if isinstance(raw, IMOLS) else {}
        observed = Observed(None, raw, cov=covariance(raw, scale), details=details)
    observed = observed._replace(extras={**observed.extras, **extras})
    return observed._replace(statistic=nan_unless_ok(status, statistic), status=status), scale, fit
