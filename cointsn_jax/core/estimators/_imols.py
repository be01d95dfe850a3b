"""Integrated modified OLS (Vogelsang and Wagner 2014)."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..model import Model, Sample, as_restriction, jit, traceable
from ..numerics import (
    dot,
    first_failure,
    keep_rows,
    least_squares,
    nan_unless_ok,
    partial_sums,
    solve_positive,
)
from ._estimator import Estimator, in_raw_terms


class IMOLS(NamedTuple):
    """An IM-OLS fit. ``theta`` is ``params`` followed by ``gamma``.

    Attributes:
        beta: ``(m,)``, or one for each term.
        params: ``(p + m,)``: deterministic terms, then beta.
        gamma: ``(m,)``: the coefficients of the added ``x``.
        resid: ``(T,)``: y less the deterministic terms and x beta.
        partial_resid: ``(T,)``: the residuals of the partial-sum regression.
        V: The sandwich matrix of theta.
        gram_inverse: ``(Z'Z)^-1``.
        basis: ``(T, p + 2m)``: orthonormal columns that span Z.

    Example:
        >>> core.imols(y, x).V.shape
        (3, 3)
    """

    beta: Array
    params: Array
    gamma: Array
    resid: Array
    partial_resid: Array
    V: Array
    gram_inverse: Array
    basis: Array
    nobs: Array
    status: Array

    @property
    def V_beta(self) -> Array:
        """The block of ``V`` that belongs to ``beta``."""
        return self.V[..., self._block, self._block]

    @property
    def _block(self) -> slice:
        return slice(-self.beta.shape[-1] - self.gamma.shape[-1], -self.gamma.shape[-1])


def tail_sums(values: Array) -> Array:
    """The paper's ``c_t``: the sum of the rows from ``t`` to the end."""
    return lax.cumsum(values, axis=0, reverse=True)


def fit_imols(sample: Sample) -> IMOLS:
    """In the sample's working terms; see ``in_raw_terms``."""
    y = sample.y
    x = sample.x
    nobs = sample.nobs
    regressors = sample.regressors
    p = sample.d.shape[1]
    n = regressors.shape[1]

    # Equation (3.1): regress the partial sums of y on those of the regressors, and on x.
    sums = partial_sums(jnp.column_stack([regressors, y]), nobs)
    added = keep_rows(x - x[:1], 0, nobs) if sample.origin == "first" else x
    Z = jnp.hstack([sums[:, :-1], added])
    fit = least_squares(Z, sums[:, -1])

    # The estimate is influence' y, so V = influence' influence is equation (3.6).
    theta = fit.coef
    influence = dot(tail_sums(fit.basis), fit.root.T)
    if sample.terms_in_levels and p:
        # Regress y - x beta on d instead. The partial sums mistake a drift in x for an intercept.
        in_levels = least_squares(sample.d, y)
        weights = dot(in_levels.basis, in_levels.root.T)
        loadings = dot(regressors[:, p:].T, weights)
        theta = theta.at[:p].set(in_levels.coef - dot(theta[p:n], loadings))
        influence = influence.at[:, :p].set(weights - dot(influence[:, p:n], loadings))

    status = first_failure(sample.status(min_rows=Z.shape[1] + 2), fit.status)
    result = IMOLS(
        beta=theta[p:n],
        params=theta[:n],
        gamma=theta[n:],
        resid=y - dot(regressors, theta[:n]),
        partial_resid=fit.resid,
        V=dot(influence.T, influence),
        gram_inverse=dot(fit.root, fit.root.T),
        basis=fit.basis,
        nobs=nobs,
        status=status,
    )
    return nan_unless_ok(status, result)


class IntegratedModifiedOLS(Estimator, built_in=True):
    """IM-OLS as an object. It has no settings; its formula and source are in :func:`imols`.

    Its ``fit`` returns an :class:`IMOLS`, which has the fields of a :class:`Fit` and more.

    Example:
        >>> estimator = core.IntegratedModifiedOLS()
        >>> print(core.sn_statistic(y, x, R=1.0, r=1.0, estimator=estimator).round(2))
        7.61
    """

    equivariant = True
    _name = "imols"
    _title = "IM-OLS"
    _reports = ("gamma",)

    def fit(self, sample: Sample) -> IMOLS:
        return fit_imols(sample)

    def _assumptions(self, model: Model) -> dict[str, str]:
        assumed = super()._assumptions(model)
        if model.origin == "zero":
            assumed["origin at zero"] = ""
        if not model.terms_in_levels:
            assumed["terms from partial sums"] = ""
        return assumed


@jax.jit
def imols_of(y: ArrayLike, x: ArrayLike, nobs: ArrayLike | None, model: Model) -> IMOLS:
    sample = model.sample(y, x, nobs)
    return in_raw_terms(fit_imols(sample), sample)  # type: ignore[no-any-return]


@traceable()
def imols(
    y: ArrayLike,
    x: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    origin: str = "zero",
    powers: int | Sequence[int] | None = None,
    break_at: ArrayLike | Sequence[int] | None = None,
    break_in: Sequence[int | str] | None = None,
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
        powers: The highest power of each regressor, or one for all; at most 4.
        break_at: Rows, from 0, at which a new regime starts. An array of them may be traced.
        break_in: What shifts there: ``"const"``, ``"trend"``, and regressors by position; by
            default all but the trend.
            ``beta`` has the regressors, their higher powers, then each break's shifts of those.
            The shifts of the intercept, then of the trend, are the last deterministic terms.
        nobs: The sample's length, if the rows after it are padding. It may be traced.
        throw: Whether a bad ``status`` is an error. Inside ``jit``, that needs
            ``jax.experimental.checkify`` around it.

    Returns:
        The fit; NaN with a ``status`` if the data are degenerate.

    Example:
        >>> print(core.imols(y, x).beta.round(3))
        [0.838]

    Reference:
        Reichold and Jentsch, section 3.1.
    """
    model = Model(trend, deterministic, origin, powers, break_at, break_in)
    return imols_of(y, x, nobs, model)  # type: ignore[no-any-return]


def impose(estimate: Array, metric: Array, R: Array, r: Array) -> Array:
    """The nearest point with ``R @ point = r``, equation (4.1). ``metric`` is ``(Z'Z)^-1``."""
    direction = dot(metric, R.T)
    multipliers = solve_positive(dot(R, direction), (dot(R, estimate) - r)[:, None])
    return estimate - dot(direction, multipliers[:, 0])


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

    Example:
        >>> print(core.restricted_imols(core.imols(y, x), R=1.0, r=1.0).round(9))
        [1.]

    Reference:
        Reichold and Jentsch, section 4.1, Step 2.
    """
    R, r = as_restriction(R, r, fit.beta)
    return impose(fit.beta, fit.gram_inverse[fit._block, fit._block], R, r)
