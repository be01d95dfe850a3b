"""OLS in levels."""

from typing import NamedTuple

from jax import Array
from jax.typing import ArrayLike

from ..model import Model, Sample, jit
from ..numerics import first_failure, keep_rows, least_squares, nan_unless_ok


class OLS(NamedTuple):
    """An OLS fit. It has no standard errors: its limit law has nuisance parameters.

    Attributes:
        params: Deterministic terms, then beta.

    Example:
        >>> core.ols(y, x).resid.shape
        (202,)
    """

    beta: Array
    params: Array
    resid: Array
    status: Array


def fit_ols(sample: Sample, start: int = 0) -> OLS:
    regressors = sample.regressors
    fit = least_squares(
        *(keep_rows(a, start, sample.nobs) if start else a for a in (regressors, sample.y))
    )
    status = first_failure(sample.status(min_rows=regressors.shape[1] + 1), fit.status)
    return nan_unless_ok(status, OLS(fit.coef[sample.d.shape[1] :], fit.coef, fit.resid, status))


def ols_of(y: ArrayLike, x: ArrayLike, nobs: ArrayLike | None, model: Model) -> OLS:
    return fit_ols(model.sample(y, x, nobs))


@jit()
def ols(
    y: ArrayLike,
    x: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    nobs: ArrayLike | None = None,
) -> OLS:
    """Regress ``y`` on the deterministic terms and ``x``, in levels.

    Returns:
        The fit; NaN with a ``status`` if the data are degenerate.

    Example:
        >>> print(core.ols(y, x).beta.round(3))
        [0.534]
    """
    return ols_of(y, x, nobs, Model(trend, deterministic))
