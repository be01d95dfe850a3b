"""Integrated modified OLS (Vogelsang and Wagner 2014)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..model import Options, Sample, as_restriction, declare, jit, make_sample
from ..numerics import (
    dot,
    first_failure,
    keep_rows,
    least_squares,
    nan_unless_ok,
    partial_sums,
    solve_positive,
)
from ._estimate import Estimate, Estimator, first_stage, make_estimate

declare("origin", "zero", ("zero", "first"))


class IMOLS(NamedTuple):
    """An IM-OLS fit. ``theta`` is ``params`` followed by ``gamma``."""

    beta: Array  # (m,)
    params: Array  # (p + m,): deterministic terms, then beta
    gamma: Array  # (m,)
    resid: Array  # (T,): y less the deterministic terms and x beta
    partial_resid: Array  # (T,): the residuals of the partial-sum regression
    V: Array  # the sandwich matrix of theta
    gram_inverse: Array  # (Z'Z)^-1
    basis: Array  # (T, p + 2m): orthonormal columns that span Z
    nobs: Array
    status: Array

    @property
    def V_beta(self) -> Array:
        """The ``(m, m)`` block of ``V`` that belongs to ``beta``."""
        m = self.beta.shape[-1]
        return self.V[..., -2 * m : -m, -2 * m : -m]


def tail_sums(values: Array) -> Array:
    """The paper's ``c_t``: the sum of the rows from ``t`` to the end."""
    return lax.cumsum(values, axis=0, reverse=True)


def fit_imols(sample: Sample, origin: str) -> IMOLS:
    y, x, d, nobs = sample
    levels = jnp.hstack([d, x])
    sums = partial_sums(jnp.column_stack([levels, y]), nobs)
    added = x if origin == "zero" else keep_rows(x - x[:1], 0, nobs)
    Z = jnp.hstack([sums[:, :-1], added])
    fit = least_squares(Z, sums[:, -1])
    influence = dot(tail_sums(fit.basis), fit.root.T)
    params, gamma = jnp.split(fit.coef, [levels.shape[1]])
    status = first_failure(sample.status(min_rows=Z.shape[1] + 2), fit.status)
    result = IMOLS(
        beta=params[d.shape[1] :],
        params=params,
        gamma=gamma,
        resid=y - dot(levels, params),
        partial_resid=fit.resid,
        V=dot(influence.T, influence),
        gram_inverse=dot(fit.root, fit.root.T),
        basis=fit.basis,
        nobs=nobs,
        status=status,
    )
    return nan_unless_ok(status, result)


def estimate_imols(sample: Sample, options: Options) -> Estimate:
    fit = fit_imols(sample, options.origin)
    n = len(fit.params)
    first = first_stage(sample, options)
    return make_estimate(sample, first, fit.params, fit.V[:n, :n], fit.status)._replace(
        gamma=fit.gamma
    )


IM_OLS = Estimator("IM-OLS", estimate_imols, ("origin",), uses_kernel=False, reports=("gamma",))


@jit()
def imols(
    y: ArrayLike,
    x: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    origin: str = "zero",
    nobs: ArrayLike | None = None,
) -> IMOLS:
    """Estimate a cointegrating regression by IM-OLS.

    Regresses ``cumsum(y)`` on ``Z = [cumsum(d), cumsum(x), x]``. The sandwich matrix is
    ``V = (Z'Z)^-1 (sum_t c_t c_t') (Z'Z)^-1``, where ``c_t`` sums ``Z`` from ``t`` to ``T``.

    Args:
        y: ``(T,)`` dependent variable.
        x: ``(T,)`` or ``(T, m)`` integrated regressors.
        trend: ``"n"``, ``"c"``, ``"ct"``, ``"ctt"``, ``"cttt"`` or a polynomial degree.
        deterministic: ``(T, columns)`` further deterministic regressors.
        origin: ``"zero"`` adds ``x_t`` to the regression, as in the paper. ``"first"`` adds
            ``x_t - x_1``, which frees a regression with an intercept from the level of ``x``.
        nobs: The sample's length, if the rows after it are padding. It may be traced.

    Returns:
        The fit; NaN with a ``status`` if the data are degenerate.

    Example:
        >>> print(core.imols(y, x).beta.round(3))
        [0.838]

    Reference:
        Reichold and Jentsch, section 3.1.
    """
    Options.of(locals())
    return fit_imols(make_sample(y, x, trend, deterministic, nobs), origin)


@jit()
def restricted_imols(fit: IMOLS, R: ArrayLike, r: ArrayLike) -> Array:
    """The IM-OLS estimate of ``beta`` subject to ``R beta = r``.

    ``beta - G R' (R G R')^-1 (R beta - r)``, with ``G`` the block of ``(Z'Z)^-1`` for ``beta``.

    Args:
        fit: The unrestricted fit.
        R: ``(s, m)`` restrictions.
        r: ``(s,)`` their values.

    Returns:
        ``(m,)``.

    Reference:
        Reichold and Jentsch, section 4.1, Step 2.
    """
    R, r = as_restriction(R, r, fit.beta)
    m = len(fit.beta)
    direction = dot(fit.gram_inverse[-2 * m : -m, -2 * m : -m], R.T)
    multipliers = solve_positive(dot(R, direction), (dot(R, fit.beta) - r)[:, None])
    return fit.beta - dot(direction, multipliers[:, 0])
