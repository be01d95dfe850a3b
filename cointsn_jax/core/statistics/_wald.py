"""The Wald form for ``R beta = r``."""

from typing import Generic, NamedTuple, Protocol, TypeVar

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..model import as_restriction, jit
from ..numerics import (
    Status,
    as_floats,
    cholesky,
    diagonal,
    dot,
    first_failure,
    flag,
    nan_unless_ok,
    solve_lower,
    units_status,
)


class HasBeta(Protocol):
    @property
    def beta(self) -> Array: ...
    @property
    def V_beta(self) -> Array: ...
    @property
    def resid(self) -> Array: ...
    @property
    def status(self) -> Array: ...


Fit = TypeVar("Fit", bound=HasBeta)


class Observed(NamedTuple, Generic[Fit]):
    """A Wald statistic of the data."""

    statistic: Array
    scale: Array  # what divides the form: a normalizer, or the long-run variance
    fit: Fit
    status: Array


@jit()
def wald_form(beta: ArrayLike, cov: ArrayLike, R: ArrayLike, r: ArrayLike) -> Array:
    """The quadratic form ``(R beta - r)' (R cov R')^-1 (R beta - r)``.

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


def scaled_wald(fit: Fit, scale: Array, R: ArrayLike, r: ArrayLike) -> Observed[Fit]:
    return with_status(wald_form(fit.beta, scale * fit.V_beta, R, r), scale, fit)


def with_status(statistic: Array, scale: Array, fit: Fit) -> Observed[Fit]:
    status = first_failure(
        fit.status,
        units_status(len(fit.resid), scale, diagonal(fit.V_beta)),
        flag(~jnp.isfinite(scale), Status.TOO_SHORT),
        flag(~jnp.isfinite(statistic), Status.BAD_RESTRICTION),
    )
    return Observed(nan_unless_ok(status, statistic), scale, fit, status)
