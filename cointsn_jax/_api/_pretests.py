"""The pre-tests on one data set."""

from typing import Any

from .. import core
from .._execution import call, pad
from .._input import check_columns, level_notes, to_columns
from .._results import TestResult, fit_fields, limit_decision
from ..core.limits import Law
from ..core.model import trend_terms
from ..core.numerics import check_alpha, warn
from ._estimators import data_of
from ._limit import limit_null
from ._running import Inference, fit, options_of, succeeded


def variance_ratio_test(
    series: Any, *, trend: str | int = "c", alpha: float = 0.05, missing: str = "raise"
) -> TestResult:
    """Breitung's test of the null that ``series`` has a unit root. Small values reject.

    It has no tuning parameter. The other arguments are as in :func:`sn_test`.
    """
    options, how = options_of(locals()), Inference("asymptotic", check_alpha(alpha))
    data = check_columns({"series": to_columns("series", series)}, trend, missing)
    test = succeeded(
        call(core.variance_ratio_test, {"series": pad(data.y), "nobs": data.nobs}, options)
    )
    null = limit_null(Law("variance_ratio", 0, 0, trend_terms(trend)))
    return TestResult(
        method="Variance ratio test (Breitung); small values reject",
        hypothesis=f"{data.y_name} has a unit root",
        settings=options | how.settings,
        **fit_fields(data, test.fit) | limit_decision(test.statistic, null, alpha),
    )


def shin_test(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    origin: str = "zero",
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    alpha: float = 0.05,
    missing: str = "raise",
) -> TestResult:
    """A Shin-type test, on IM-OLS residuals, of the null that ``y`` and ``x`` are cointegrated.

    The arguments are as in :func:`sn_test` and :func:`fmols`.
    """
    options, how = options_of(locals()), Inference("asymptotic", check_alpha(alpha))
    data = data_of(locals())
    test = fit(core.shin_test, data, options)
    null = limit_null(Law("shin", len(data.x_names), 0, trend_terms(trend)))
    notes = level_notes(data, origin)
    warn(*notes)
    return TestResult(
        method="Shin-type cointegration test on IM-OLS residuals",
        hypothesis=f"{data.y_name} is cointegrated with {', '.join(data.x_names)}",
        settings=options | how.settings,
        bandwidth=float(test.bandwidth),
        notes=tuple(notes),
        **fit_fields(data, test.fit) | limit_decision(test.statistic, null, alpha),
    )
