"""A Shin-type test of the null of cointegration, on the residuals of IM-OLS."""

from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..estimators import IMOLS, LongRunSettings, first_stage, fit_imols
from ..limits import Law, tabulated_pvalue
from ..model import Model, Observed, Problem, model_for, traceable, trend_terms
from ..numerics import Status, first_failure, flag, nan_unless_ok, units_status
from ..statistics import self_normalizer
from ._test import Test, register


class ShinResult(NamedTuple):
    """A test of the null of cointegration. Large values reject.

    Example:
        >>> core.shin_test(y, x).fit.beta.shape
        (1,)
    """

    statistic: Array
    pvalue: Array
    bandwidth: Array
    fit: IMOLS
    status: Array


class ShinTest(Test, LongRunSettings, built_in=True):
    title = "Shin-type cointegration test on IM-OLS residuals"
    null_hypothesis = "{y} is cointegrated with {x}"
    _takes = ()

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        sample = problem.sample
        fit = fit_imols(sample)
        first = first_stage(sample, self)
        eta = self_normalizer(fit)
        units = units_status(len(sample.y), eta, first.variance)
        statistic = nan_unless_ok(units, eta / first.variance)
        singular = flag(~jnp.isfinite(statistic), Status.SINGULAR_ERRORS)
        status = first_failure(fit.status, first.ols.status, units, singular)
        return Observed(statistic, fit, status, None, {"bandwidth": first.long_run.bandwidth}), None

    def law(self, problem: Problem, observed: Observed) -> Law:
        return Law("shin", problem.n_regressors, 0, trend_terms(problem.model.trend))

    def assumptions(self, model: Model) -> dict[str, str]:
        assumed = super().assumptions(model) | {"constant volatility": "Use stability_test."}
        return assumed | ({"origin at zero": ""} if model.origin == "zero" else {})

    def _default_origin(self, trend: str | int) -> str:
        return "first" if trend_terms(trend) else "zero"


register("shin", ShinTest)


@jax.jit
def shin_result(test: ShinTest, problem: Problem) -> ShinResult:
    observed = test.prepare(problem)[0]
    pvalue = tabulated_pvalue(observed.statistic, test.law(problem, observed))
    bandwidth = observed.details["bandwidth"]
    return ShinResult(observed.statistic, pvalue, bandwidth, observed.fit, observed.status)


@traceable()
def shin_test(
    y: ArrayLike,
    x: ArrayLike,
    *,
    trend: str | int = "c",
    origin: str | None = None,
    kernel: str = "bartlett",
    bandwidth: str | ArrayLike = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    prewhiten: bool = False,
    df_adjust: bool = False,
    x_trend: str | int | None = None,
    diff: bool = False,
    nobs: ArrayLike | None = None,
) -> ShinResult:
    """Test the null of cointegration with ``eta / Omega_{u.v}``. Large values reject.

    Its limit is the denominator of the self-normalized limit, so Shin's own table does not apply.

    Args:
        y, x, trend, nobs: As in :func:`imols`.
        origin: Likewise; by default ``"first"`` if there is an intercept. With ``"zero"`` the test
            rejects far too often unless ``x`` starts at zero.
        kernel, bandwidth, center, first_difference, prewhiten, df_adjust, x_trend, diff: As in
            :func:`fmols`.

    Returns:
        The test. Past 12 regressors or a cubic trend, where the table ends, the p-value is NaN.

    Example:
        >>> bool(core.shin_test(y, x).pvalue > 0.05)
        True

    Reference:
        Reichold and Jentsch, section 6.
    """
    test = ShinTest(
        kernel, bandwidth, center, first_difference, prewhiten, df_adjust, x_trend, diff
    )
    problem = Problem(y, x, nobs=nobs, model=model_for(test, trend, origin))
    return cast(ShinResult, shin_result(test, problem))
