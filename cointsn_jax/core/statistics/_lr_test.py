"""Johansen's likelihood-ratio test of ``R beta = r``."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..estimators import VECM, Canonical, Johansen, VECMSettings, canonical, fit_johansen, make_vecm
from ..model import Model, Problem, traceable
from ..numerics import (
    Status,
    column_scale,
    dot,
    first_failure,
    flag,
    is_dependent,
    nan_unless_ok,
    qr,
    scaled_triangle,
    solve_lower,
)
from ._wald_test import chi_square_pvalue


class LRResult(NamedTuple):
    """A likelihood-ratio test with a chi-square p-value.

    Example:
        >>> core.lr_test(y, x, 1.0, 1.0, order=4).beta.shape
        (1,)
    """

    statistic: Array
    pvalue: Array
    beta: Array
    fit: Johansen
    status: Array


def restrict(problem: Canonical, constraints: Array) -> Canonical:
    """Impose ``[r, R] b = 0``, which is a projection in the orthonormal coordinates."""
    constraints = jnp.pad(constraints, ((0, 0), (0, len(problem.root) - constraints.shape[1])))
    normals, triangle = qr(solve_lower(problem.root.T, constraints.T))
    loadings = problem.loadings - dot(normals, dot(normals.T, problem.loadings))
    return Canonical(problem.root, loadings, is_dependent(triangle).any())


def log_ratio(model: VECM, eigenvalue: Array, restricted_eigenvalue: Array) -> Array:
    """``n log((1 - restricted eigenvalue) / (1 - eigenvalue))``."""
    gap = jnp.log1p(-restricted_eigenvalue) - jnp.log1p(-eigenvalue)
    return (model.nobs - model.order).astype(gap.dtype) * jnp.maximum(gap, 0)


def likelihood_ratio(model: VECM, problem: Canonical, constraints: Array) -> Array:
    restricted = restrict(problem, constraints)
    statistic = log_ratio(model, problem.eigenvalue(), restricted.eigenvalue())
    return jnp.where(problem.singular | restricted.singular, jnp.nan, statistic)


def observe_ratio(model: VECM, series: Array, status: Array, R: Array, r: Array) -> LRResult:
    problem = canonical(model, series)
    fit = fit_johansen(model, series, problem, status)
    statistic = likelihood_ratio(model, problem, jnp.column_stack([r, R]))
    # Dependent rows of R with different r contradict each other, yet [r, R] has full rank.
    dependent = is_dependent(scaled_triangle((R / column_scale(R)[None]).T))
    invalid = ~jnp.isfinite(statistic) | dependent.any()
    status = first_failure(fit.status, flag(invalid, Status.BAD_RESTRICTION))
    statistic = nan_unless_ok(status, statistic)
    return LRResult(statistic, chi_square_pvalue(statistic, len(R)), fit.beta, fit, status)


@jax.jit
def lr_test_of(problem: Problem, model: Model, settings: VECMSettings) -> LRResult:
    sample, R, r = problem.unpack(model)
    return observe_ratio(*make_vecm(sample, settings), R, r)


@traceable()
def lr_test(
    y: ArrayLike,
    x: ArrayLike,
    R: ArrayLike,
    r: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    drift: bool = False,
    order: str | int = "aic",
    max_order: int | None = None,
    nobs: ArrayLike | None = None,
) -> LRResult:
    """Test ``R beta = r``, that is ``[r, R] b = 0``, by Johansen's likelihood ratio.

    Args:
        trend, deterministic, drift, order: As in :func:`johansen`.

    Returns:
        The test; NaN with a ``status`` if the data are degenerate.

    Example:
        >>> bool(core.lr_test(y, x, 1.0, 1.0, order=4).pvalue > 0.05)
        True

    Reference:
        Johansen (1995).
    """
    model, settings = Model(trend, deterministic), VECMSettings(order, max_order, drift)
    return lr_test_of(Problem(y, x, R, r, nobs), model, settings)  # type: ignore[no-any-return]
