"""The pre-tests on one data set."""

from typing import Any

from .. import core
from .._execution import call, pad
from .._input import check_columns, check_data, level_notes, to_columns
from .._results import Tabulated, TestResult, common_notes, decision, fit_fields, limit_decision
from ..core.estimators import LongRunSettings
from ..core.limits import Law, residual_probabilities, shortest_tabulated
from ..core.model import Model, as_static, trend_terms
from ..core.numerics import check_alpha, check_flag, is_integer, warn
from ..core.pretests import as_residual_test, shin_origin, shin_test_of, tabulated_test
from ._limit import limit_null
from ._running import Inference, concrete, fit, padded, succeeded


def variance_ratio_of(series: Any, nobs: Any, trend: str | int) -> Any:
    return core.variance_ratio_test(series, trend=trend, nobs=nobs)


def variance_ratio_test(
    series: Any, *, trend: str | int = "c", alpha: float = 0.05, missing: str = "raise"
) -> TestResult:
    """Breitung's test of the null that ``series`` has a unit root. Small values reject.

    It has no tuning parameter. The other arguments are as in :func:`sn_test`.
    """
    trend, how = as_static(trend), Inference("asymptotic", check_alpha(alpha))
    data = check_columns({"series": to_columns("series", series)}, trend, missing)
    test = succeeded(call(variance_ratio_of, pad(data.y), data.nobs, trend=trend))
    null = limit_null(Law("variance_ratio", 0, 0, trend_terms(trend)))
    return TestResult(
        method="Variance ratio test (Breitung); small values reject",
        hypothesis=f"{data.y_name} has a unit root",
        notes=data.notes,
        settings={"trend": trend} | how.settings,
        **fit_fields(data, test.fit) | limit_decision(test.statistic, null, alpha),
    )


def shin_test(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    origin: str | None = None,
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    prewhiten: bool = False,
    df_adjust: bool = False,
    x_trend: str | int | None = None,
    diff: bool = False,
    alpha: float = 0.05,
    missing: str = "raise",
) -> TestResult:
    """A Shin-type test, on IM-OLS residuals, of the null that ``y`` and ``x`` are cointegrated.

    With an intercept ``origin`` is ``"first"`` by default: with ``"zero"`` the test rejects far too
    often unless ``x`` starts at zero. The other arguments are as in :func:`sn_test` and
    :func:`fmols`.
    """
    model = Model(trend, origin=shin_origin(trend) if origin is None else origin)
    long_run = concrete(
        LongRunSettings(
            kernel, bandwidth, center, first_difference, prewhiten, df_adjust, x_trend, diff
        )
    )
    how, data = Inference("asymptotic", check_alpha(alpha)), check_data(y, x, trend, missing)
    test = fit(shin_test_of, data, *padded(data, model), long_run)
    null = limit_null(Law("shin", len(data.x_names), 0, trend_terms(trend)))
    notes = level_notes(data, model.origin)
    warn(*notes)
    return TestResult(
        method="Shin-type cointegration test on IM-OLS residuals",
        hypothesis=f"{data.y_name} is cointegrated with {', '.join(data.x_names)}",
        settings={"trend": model.trend, "origin": model.origin} | long_run.fields() | how.settings,
        bandwidth=float(test.bandwidth),
        notes=(*common_notes(data), *notes),
        **fit_fields(data, test.fit) | limit_decision(test.statistic, null, alpha),
    )


DRIFT = (
    "x seems to drift, so the critical value is that of drifting regressors. Pass drift=False if "
    "it does not."
)


def cointegration_test(
    y: Any,
    x: Any,
    *,
    method: str = "variance_ratio",
    trend: str | int = "c",
    lags: str | int = "bic",
    max_lags: int | None = None,
    bandwidth: str | float = "andrews",
    drift: bool | None = None,
    alpha: float = 0.05,
    missing: str = "raise",
) -> TestResult:
    """Test the null that ``y`` and ``x`` are not cointegrated. ``reject`` is evidence that they
    are.

    The arguments are as in :func:`core.cointegration_test` and :func:`sn_test`.

    Example:
        >>> cs.cointegration_test(y, x, method="phillips_ouliaris").reject
        True
    """
    chosen = concrete(as_residual_test(method, lags=lags, max_lags=max_lags, bandwidth=bandwidth))
    check_flag("drift", drift)
    trend, how = as_static(trend), Inference("asymptotic", check_alpha(alpha))
    data, tails = check_data(y, x, trend, missing), residual_probabilities()
    used = {"method": method} | chosen.fields()
    if is_integer(used.get("lags")):
        del used["max_lags"]
    if not tails[0] <= alpha <= tails[-1]:
        raise ValueError(
            f"alpha={alpha:g} is beyond the table, which ends at {tails[0]:g}. Use a larger one."
        )
    m, p = len(data.x_names), len(data.term_names)
    n_lags = lags if is_integer(used.get("lags")) else used.get("max_lags") or 0
    data.require_rows(max(shortest_tabulated(m, p) * 4 // 5, 2 * int(n_lags) + 6), "this test")
    arrays = padded(data, Model(trend))[:3]
    test = fit(
        tabulated_test, data, *arrays, how.alpha, chosen, trend=trend, drift=as_static(drift)
    )
    notes = common_notes(data)
    if test.drift and drift is None:
        notes += (DRIFT,)
    fields = decision(test.statistic, test.pvalue, test.critical_value, alpha)
    return TestResult(
        method=f"{chosen.title} test of no cointegration; small values reject",
        hypothesis=f"{data.y_name} is not cointegrated with {', '.join(data.x_names)}",
        settings={"trend": trend} | used | {"drift": bool(test.drift)} | how.settings,
        lags=int(test.lags) if "lags" in used else None,
        bandwidth=float(test.bandwidth) if "bandwidth" in used else None,
        pvalue_is_bound=bool(test.pvalue <= tails[0] * (1 + 1e-6)),
        notes=notes,
        _null=Tabulated(tails, test.quantiles),
        **fit_fields(data, test.fit) | fields,
    )
