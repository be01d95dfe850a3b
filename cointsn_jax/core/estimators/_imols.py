"""Integrated modified OLS (Vogelsang and Wagner 2014)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..model import Options, Sample, as_restriction, declare, jit, make_model
from ..numerics import (
    check_choice,
    dot,
    first_failure,
    keep_rows,
    least_squares,
    nan_unless_ok,
    partial_sums,
    solve_positive,
)
from ._estimate import Estimate, Estimator, first_stage, make_estimate


def check_origin(name: str, value: Any) -> None:
    check_choice(name, "zero" if value is None else value, ("zero", "first"))


declare("origin", "zero", check_origin)  # None leaves it to the method


class IMOLS(NamedTuple):
    """An IM-OLS fit. ``theta`` is ``params`` followed by ``gamma``."""

    beta: Array  # (m,), or one for each term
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
        """The block of ``V`` that belongs to ``beta``."""
        return self.V[..., self._block, self._block]

    @property
    def _block(self) -> slice:
        return slice(-self.beta.shape[-1] - self.gamma.shape[-1], -self.gamma.shape[-1])


def tail_sums(values: Array) -> Array:
    """The paper's ``c_t``: the sum of the rows from ``t`` to the end."""
    return lax.cumsum(values, axis=0, reverse=True)


def fit_imols(sample: Sample, origin: str) -> IMOLS:
    """In the sample's working terms; see ``in_raw_terms``."""
    y, x, d, nobs, _ = sample
    levels = sample.levels
    sums = partial_sums(jnp.column_stack([levels, y]), nobs)
    added = keep_rows(x - x[:1], 0, nobs) if origin == "first" else x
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


def in_raw_terms(fit: IMOLS, sample: Sample) -> IMOLS:
    if sample.terms is None:
        return fit
    p, n = sample.d.shape[1], len(fit.params)
    matrix = jnp.eye(len(fit.V), dtype=fit.V.dtype).at[:n, :n].set(sample.terms.to_raw(p))
    params = dot(matrix[:n, :n], fit.params)
    V, gram_inverse = (dot(dot(matrix, block), matrix.T) for block in (fit.V, fit.gram_inverse))
    return fit._replace(beta=params[p:], params=params, V=V, gram_inverse=gram_inverse)


def estimate_imols(sample: Sample, options: Options) -> Estimate:
    fit = fit_imols(sample, options.origin)
    n = len(fit.params)
    first = first_stage(sample, options)
    raw = in_raw_terms(fit, sample)
    estimate = make_estimate(sample, first, fit.params, raw.V[:n, :n], fit.status)
    return nan_unless_ok(
        estimate.status, estimate._replace(beta=raw.beta, params=raw.params, gamma=fit.gamma)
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
        break_in: What shifts there: ``"const"``, and regressors by position; by default all.
            ``beta`` has the regressors, their higher powers, then each break's shifts of those.
            The intercept's shifts are the last deterministic terms.
        nobs: The sample's length, if the rows after it are padding. It may be traced.

    Returns:
        The fit; NaN with a ``status`` if the data are degenerate.

    Example:
        >>> print(core.imols(y, x).beta.round(3))
        [0.838]

    Reference:
        Reichold and Jentsch, section 3.1.
    """
    sample = make_model(y, x, deterministic, nobs, Options.of(locals()))
    return in_raw_terms(fit_imols(sample, origin), sample)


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
    direction = dot(fit.gram_inverse[fit._block, fit._block], R.T)
    multipliers = solve_positive(dot(R, direction), (dot(R, fit.beta) - r)[:, None])
    return fit.beta - dot(direction, multipliers[:, 0])
