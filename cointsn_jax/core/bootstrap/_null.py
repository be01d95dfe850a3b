"""Least squares in levels subject to the hypothesis, for schemes that impose the null."""

import jax.numpy as jnp
from jax import Array

from ..model import Sample
from ..numerics import dot, least_squares, qr, solve_lower
from ._scheme import Null


def restricted_regression(sample: Sample, R: Array, working_R: Array, working_r: Array) -> Null:
    """``R`` is the hypothesis as it was given. The others state it on the working ``params``."""
    fit = least_squares(sample.regressors, sample.y)
    # In the orthonormal basis, the restricted estimate is a projection of the free one.
    directions, triangle = qr(dot(working_R, fit.root).T)
    distances = solve_lower(triangle.T, (dot(working_R, fit.coef) - working_r)[:, None])
    resid = fit.resid + dot(fit.basis, dot(directions, distances[:, 0]))
    fixed = (qr(R.T)[0] ** 2).sum(1)  # these shares add up to the number of restrictions
    return Null(sample, resid, 1 - jnp.pad(fixed, (len(fit.coef) - len(fixed), 0)))
