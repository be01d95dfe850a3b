"""The error-correction regression that follows a long-run estimate."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..model import Model, jit
from ..numerics import (
    as_columns,
    check_integer,
    differences,
    first_failure,
    keep_rows,
    lagged,
    least_squares,
    nan_unless_ok,
)
from ._var import MAX_ORDER


class ErrorCorrection(NamedTuple):
    """An error-correction regression.

    Attributes:
        adjustment, adjustment_se: The slope on the lagged error, and its standard error.
        half_life: In rows. It is infinite without adjustment, and NaN if that overshoots.
        params, bse: The coefficients and their standard errors: those of the intercept, the lagged
            error, ``diff(x)``, each lag of ``diff([y, x])``, and ``diff(deterministic)``.
        status: The code of a :class:`Status`.

    Example:
        >>> core.error_correction(y, x, core.ols(y, x).resid).params.shape
        (5,)
    """

    adjustment: Array
    adjustment_se: Array
    half_life: Array
    params: Array
    bse: Array
    status: Array


@jit()
def error_correction(
    y: ArrayLike,
    x: ArrayLike,
    resid: ArrayLike,
    *,
    lags: int = 1,
    deterministic: ArrayLike | None = None,
    nobs: ArrayLike | None = None,
) -> ErrorCorrection:
    """Regress ``diff(y)`` on an intercept, the lagged error, ``diff(x)`` and lagged differences.

    The slope ``a`` on the error is the speed of adjustment, and the half-life is
    ``log(0.5) / log(1 + a)``. The standard errors are those of OLS. They hold under cointegration,
    so the t-ratio of ``a`` does not test for it.

    Args:
        resid: ``(T,)`` residuals of any long-run estimator.
        lags: The number of lags of ``diff(y)`` and ``diff(x)``.
        deterministic: ``(T, columns)`` of the long-run relation, whose differences are added.

    Returns:
        The regression.

    Example:
        >>> print(core.error_correction(y, x, core.ols(y, x).resid).half_life.round(2))
        7.19

    Reference:
        Engle and Granger (1987).
    """
    check_integer("lags", lags, 0, MAX_ORDER)
    sample = Model("c", deterministic).sample(y, x, nobs)
    error = as_columns("resid", jnp.asarray(resid).astype(sample.y.dtype), len(sample.y))
    changes = differences(jnp.column_stack([sample.y, sample.x]), sample.nobs)
    blocks = [sample.d[:, :1], lagged(error, [1]), changes[:, 1:]]
    blocks += [lagged(changes, range(1, lags + 1)), differences(sample.d[:, 1:], sample.nobs)]
    columns = keep_rows(jnp.hstack([*blocks, changes[:, :1]]), 1 + lags, sample.nobs)
    fit = least_squares(columns[:, :-1], columns[:, -1])
    degrees = (sample.nobs - 1 - lags - len(fit.coef)).astype(columns.dtype)
    bse = jnp.sqrt((fit.root**2).sum(1) * (fit.resid**2).sum() / degrees)
    a = fit.coef[1]
    status = first_failure(sample.status(len(fit.coef) + lags + 2), fit.status)
    half_life = jnp.where(a < 0, jnp.log(0.5) / jnp.log1p(a), jnp.inf)
    return nan_unless_ok(status, ErrorCorrection(a, bse[1], half_life, fit.coef, bse, status))
