"""The traditional tests and the pre-tests on one data set."""

from typing import Any

from .. import core
from .._execution._call import call, pad, raise_for, request, submit
from .._input._arrays import to_columns
from .._input._data import check_columns, check_data, level_notes, warn
from .._input._hypothesis import check_hypothesis
from .._input._requirements import (
    Settings,
    check_dols_rows,
    check_kernel_options,
    check_options,
    check_var_rows,
)
from .._results._fields import (
    NAMES,
    bootstrap_decision,
    check_inference,
    chi_square_decision,
    fit_fields,
    johansen_fields,
    kernel_fields,
    limit_decision,
)
from .._results._null import Bootstrap
from .._results._single import TestResult
from ..core.limits._table import Law
from ..core.numerics._checks import trend_terms
from ..core.statistics._wald_test import Method
from ._limit import limit_null

INFERENCE = ("asymptotic", "bootstrap")
OWN_OPTIONS = {
    "imols": ("origin",),
    "fmols": ("bias_scale",),
    "dols": ("leads", "lags", "criterion", "max_lead_lag"),
    "ccr": (),
}
EXPLOSIVE = (
    "The model fitted under the null is explosive, so the bootstrap draws are too and the p-value "
    "is unreliable. Try another order, or the asymptotic test."
)


def own_options(estimator: str, is_bootstrap: bool, **options: Any) -> Settings:
    """The options that this estimator uses. Setting any other is an error, not a silent no-op."""
    checked = check_options(estimator=estimator, **options)
    # The sieve is fitted to IM-OLS residuals, whichever estimator is tested.
    own = ("estimator", *OWN_OPTIONS[estimator], *(["origin"] if is_bootstrap else []))
    for name, value in checked.items():
        if name not in own and value != Method._field_defaults[name]:
            raise ValueError(
                f"{name}={value!r} does not apply to estimator={estimator!r}. Drop it."
            )
    return {name: checked[name] for name in own}


def wald_test(
    y: Any,
    x: Any,
    hypothesis: Any,
    *,
    estimator: str = "imols",
    inference: str = "asymptotic",
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    trend: str | int = "c",
    deterministic: Any = None,
    origin: str = "zero",
    bias_scale: str = "T",
    leads: int | None = None,
    lags: int | None = None,
    criterion: str = "bic",
    max_lead_lag: int | None = None,
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
) -> TestResult:
    """The traditional Wald test, which divides by a kernel estimate of the long-run variance.

    Args:
        estimator: ``"imols"``, ``"fmols"``, ``"dols"`` or ``"ccr"``. Each takes the options of the
            function with its name.
        inference: ``"asymptotic"`` for chi-square critical values, or ``"bootstrap"`` for the VAR
            sieve, with the bandwidth and the long-run variance estimated again in every draw.

    The other arguments are as in :func:`sn_test` and :func:`fmols`.
    """
    reported, bootstrap = check_inference(inference, INFERENCE, alpha, n_boot, seed)
    shifts = {"leads": leads, "lags": lags, "criterion": criterion, "max_lead_lag": max_lead_lag}
    options = own_options(
        estimator, bool(bootstrap), origin=origin, bias_scale=bias_scale, **shifts
    )
    options |= check_options(trend=trend)
    options |= check_kernel_options(kernel, bandwidth, center, first_difference)
    sieve = check_options(order=order, max_order=max_order)
    data = check_data(y, x, trend, deterministic, missing)
    R, r, _ = restriction = check_hypothesis(hypothesis, data.x_names)
    settings = options | reported | (check_dols_rows(data, options) if estimator == "dols" else {})
    if bootstrap:
        settings |= sieve | check_var_rows(data, sieve, in_levels=False)
        test = call(core.wald_bootstrap_test, data, R=R, r=r, **options, **sieve, **bootstrap)
        fields = bootstrap_decision(test, alpha)
        fields["order"] = int(test.order)
        fields["_coefficient_null"] = Bootstrap(test.coefficient_draws)
    else:
        test = call(core.wald_test, data, R=R, r=r, **options)
        fields = chi_square_decision(test, len(R), alpha)
    notes = level_notes(data, origin) if "origin" in options else []
    warn(notes)
    critical_values = "the VAR sieve bootstrap" if bootstrap else "chi-square critical values"
    return TestResult(
        method=f"Wald test: {NAMES[estimator]} with {critical_values}",
        hypothesis=restriction.in_words(),
        settings=settings,
        notes=tuple(notes),
        **fit_fields(data, test.fit) | kernel_fields(test.fit, estimator) | fields,
    )


def lr_test(
    y: Any,
    x: Any,
    hypothesis: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    drift: bool = False,
    order: str | int = "aic",
    max_order: int | None = None,
    inference: str = "asymptotic",
    n_boot: int = 1499,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
) -> TestResult:
    """Johansen's likelihood-ratio test of restrictions on one cointegrating relation.

    ``inference="bootstrap"`` draws from the model fitted under the null, and warns if that model
    is explosive. The other arguments are as in :func:`johansen` and :func:`sn_test`.
    """
    reported, bootstrap = check_inference(inference, INFERENCE, alpha, n_boot, seed)
    options = check_options(trend=trend, drift=drift, order=order, max_order=max_order)
    data = check_data(y, x, trend, deterministic, missing)
    R, r, _ = restriction = check_hypothesis(hypothesis, data.x_names)
    settings = options | reported | check_var_rows(data, options, in_levels=True)
    if bootstrap:
        test = call(core.lr_bootstrap_test, data, R=R, r=r, **options, **bootstrap)
        fields = bootstrap_decision(test, alpha)
        fields["explosive"] = bool(test.explosive)
    else:
        test = call(core.lr_test, data, R=R, r=r, **options)
        fields = chi_square_decision(test, len(R), alpha)
    notes = [EXPLOSIVE] if fields.get("explosive") else []
    warn(notes)
    critical_values = "the restricted bootstrap" if bootstrap else "chi-square critical values"
    return TestResult(
        method=f"Johansen likelihood-ratio test with {critical_values}",
        hypothesis=restriction.in_words(),
        settings=settings,
        notes=tuple(notes),
        **johansen_fields(data, test.fit) | fields,
    )


def variance_ratio_test(
    series: Any, *, trend: str | int = "c", alpha: float = 0.05, missing: str = "raise"
) -> TestResult:
    """Breitung's test of the null that ``series`` has a unit root. Small values reject.

    It has no tuning parameter. The other arguments are as in :func:`sn_test`.
    """
    options = check_options(trend=trend)
    reported, _ = check_inference("asymptotic", INFERENCE, alpha, 0, 0)
    data = check_columns({"series": to_columns("series", series)}, trend, missing)
    test = submit(core.variance_ratio_test, request(series=pad(data.y), nobs=data.nobs, **options))
    raise_for(test.status)
    null = limit_null(Law("variance_ratio", 0, 0, trend_terms(trend)))
    return TestResult(
        method="Variance ratio test (Breitung); small values reject",
        hypothesis=f"{data.y_name} has a unit root",
        settings=options | reported,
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
    options = check_options(trend=trend, origin=origin)
    options |= check_kernel_options(kernel, bandwidth, center, first_difference)
    reported, _ = check_inference("asymptotic", INFERENCE, alpha, 0, 0)
    data = check_data(y, x, trend, None, missing)
    test = call(core.shin_test, data, **options)
    null = limit_null(Law("shin", len(data.x_names), 0, trend_terms(trend)))
    notes = level_notes(data, origin)
    warn(notes)
    return TestResult(
        method="Shin-type cointegration test on IM-OLS residuals",
        hypothesis=f"{data.y_name} is cointegrated with {', '.join(data.x_names)}",
        settings=options | reported,
        bandwidth=float(test.bandwidth),
        notes=tuple(notes),
        **fit_fields(data, test.fit) | limit_decision(test.statistic, null, alpha),
    )
