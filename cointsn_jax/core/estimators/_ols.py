"""OLS in levels."""

from typing import Any, NamedTuple

from jax import Array
from jax.typing import ArrayLike

from ..model import Analysis, Model, Observed, Problem, Sample, jit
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


class LeastSquaresInLevels(Analysis, built_in=True):
    _takes = ("deterministic", "stationary")

    title = "OLS"

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        fit = fit_ols(problem.sample)
        return Observed(None, fit, fit.status), None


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
    return fit_ols(Model(trend, deterministic).sample(y, x, nobs))
