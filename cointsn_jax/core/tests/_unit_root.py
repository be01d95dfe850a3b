"""Breitung's test of a unit root in one series."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..estimators import OLS, fit_ols
from ..limits import Law, tabulated_pvalue
from ..model import Model, Observed, Problem, jit, trend_terms
from ..numerics import column_scale, first_failure, nan_unless_ok, partial_sums
from ._test import Test, register


class VarianceRatioResult(NamedTuple):
    """A test of the null of a unit root. Small values reject.

    Attributes:
        fit: Of the trend.

    Example:
        >>> core.variance_ratio_test(y).statistic.shape
        ()
    """

    statistic: Array
    pvalue: Array
    fit: OLS
    status: Array


def variance_ratio(u: Array, nobs: Array) -> Array:
    unit = nobs.astype(u.dtype) * jnp.sqrt((u**2).sum())
    return ((partial_sums(u, nobs) * (1 / unit)) ** 2).sum()


class UnitRootTest(Test, built_in=True):
    title = "Variance ratio test (Breitung); small values reject"
    null_hypothesis = "{y} has a unit root"
    small_values_reject = True
    _uses_x = False
    _takes = ()

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        sample = problem.sample
        fit = fit_ols(sample.replace(x=sample.x[:, :0]))
        u = fit.resid / column_scale(fit.resid)
        status = first_failure(sample.status(min_rows=sample.d.shape[1] + 3), fit.status)
        return Observed(nan_unless_ok(status, variance_ratio(u, sample.nobs)), fit, status), None

    def law(self, problem: Problem, observed: Observed) -> Law:
        return Law("variance_ratio", 0, 0, trend_terms(problem.model.trend))

    def assumptions(self, model: Model) -> dict[str, str]:
        return {"constant volatility": "Treat a rejection with care."}


register("variance_ratio", UnitRootTest)


@jit()
def variance_ratio_test(
    series: ArrayLike, *, trend: str | int = "c", nobs: ArrayLike | None = None
) -> VarianceRatioResult:
    """Test for a unit root with ``sum(cumsum(u)^2) / (T^2 sum(u^2))``. Small values reject.

    Args:
        series: ``(T,)``; ``u`` is its residual on the trend.
        trend, nobs: As in :func:`imols`.

    Returns:
        The test. Past a cubic trend, where the table ends, the p-value is NaN.

    Example:
        >>> bool(core.variance_ratio_test(y).pvalue > 0.05)
        True

    Reference:
        Breitung (2002).
    """
    test = UnitRootTest()
    problem = Problem(series, series, nobs=nobs, model=Model(trend))
    observed = test.prepare(problem)[0]
    pvalue = tabulated_pvalue(observed.statistic, test.law(problem, observed))
    return VarianceRatioResult(observed.statistic, pvalue, observed.fit, observed.status)
