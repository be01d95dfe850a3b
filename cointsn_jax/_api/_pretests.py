"""The tests of a unit root and of the null of cointegration, on one data set."""

from typing import Any

from .. import core
from .._execution import call, pad
from .._input import check_columns, check_data, level_notes, to_columns
from .._results import (
    TestResult,
    common_notes,
    fit_fields,
    limit_decision,
    volatility_notes,
)
from ..core.estimators import LongRunSettings
from ..core.limits import Law
from ..core.model import Model, as_static, trend_terms
from ..core.numerics import check_alpha, warn
from ..core.pretests import shin_origin, shin_test_of
from ._limit import limit_null
from ._running import Inference, concrete, fit, padded, succeeded


def variance_ratio_of(series: Any, nobs: Any, trend: str | int) -> Any:
    return core.variance_ratio_test(series, trend=trend, nobs=nobs)


def variance_ratio_test(
    series: Any, *, trend: str | int = "c", alpha: float = 0.05, missing: str = "raise"
) -> TestResult:
    """Test the null that a series has a unit root. Small values reject.

    For the detrended series ``u``, the statistic is ``sum(cumsum(u)^2) / (T^2 sum(u^2))``. It
    has no
    tuning parameter.

    Args:
        series: ``(T,)``, oldest first.

    Returns:
        The test, with ``summary()`` and ``plot()``.

    Example:
        >>> cs.variance_ratio_test(y).reject
        False

    Reference:
        Breitung (2002).
    """
    trend, how = as_static(trend), Inference("asymptotic", check_alpha(alpha))
    data = check_columns({"series": to_columns("series", series)}, trend, missing)
    test = succeeded(call(variance_ratio_of, pad(data.y), data.nobs, trend=trend))
    null = limit_null(Law("variance_ratio", 0, 0, trend_terms(trend)))
    return TestResult(
        method="Variance ratio test (Breitung); small values reject",
        hypothesis=f"{data.y_name} has a unit root",
        notes=(*data.notes, *volatility_notes(data, "Treat a rejection with care.")),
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
    """A Shin-type test of the null that ``y`` and ``x`` are cointegrated: ``eta / Omega_{u.v}``.

    It rests on IM-OLS residuals, and is weak evidence either way.

    Args:
        origin: By default ``"first"`` if there is an intercept. With ``"zero"`` the test rejects
            far too often unless ``x`` starts at zero.

    Returns:
        The test, with ``summary()`` and ``plot()``.

    Example:
        >>> cs.shin_test(y, x).reject
        False

    Reference:
        Reichold and Jentsch, section 6.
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
        notes=(*common_notes(data), *notes, *volatility_notes(data, "Use stability_test.")),
        **fit_fields(data, test.fit) | limit_decision(test.statistic, null, alpha),
    )
