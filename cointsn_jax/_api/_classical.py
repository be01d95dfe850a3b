"""The traditional tests on one data set."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._input import (
    NamedTerms,
    check_data,
    check_hypothesis,
    check_model_hypothesis,
    dummy_notes,
    require_estimator,
)
from .._results import (
    ChiSquare,
    FLaw,
    TestResult,
    bootstrap_decision,
    chi_square_decision,
    common_notes,
    exact_decision,
    fit_fields,
    inference_of,
    johansen_fields,
    kernel_fields,
    term_fields,
)
from ..core.bootstrap import LR_STAGES, Procedure, Scheme
from ..core.estimators import (
    ESTIMATOR_KEYWORDS,
    Estimator,
    LongRunSettings,
    TransformedOLS,
    VECMSettings,
    as_estimator,
)
from ..core.model import Model, changed
from ..core.numerics import check_choice, warn
from ..core.statistics import OTHER_KEYWORDS, as_wald_method, lr_test_of, takes_origin, wald_test_of
from ._bootstrap import start_bootstrap
from ._johansen import vecm_settings
from ._plan import model_of, require_scheme, scheme_settings
from ._running import (
    Inference,
    concrete,
    decide_one,
    draw_one,
    fit,
    problem_of,
    require_draws,
    scheme_of,
    succeeded,
)
from ._taols import transformed_fields

CHI_SQUARE = "chi-square critical values"
EXPLOSIVE = (
    "The model fitted under the null is explosive, so the bootstrap draws are too and the p-value "
    "is unreliable. Try another order, or the asymptotic test."
)


def refuse_others(estimator: str | Estimator, keywords: dict[str, Any], origin: str | None) -> None:
    """Refuse what belongs to another estimator or test. ``origin`` is ``None`` in a bootstrap."""
    chosen, known = as_estimator(estimator), ESTIMATOR_KEYWORDS | OTHER_KEYWORDS
    own = chosen.defaults() | LongRunSettings.defaults()
    others = changed({n: v for n, v in keywords.items() if n in known and n not in own}, known)
    if origin not in (None, "zero") and not takes_origin(chosen):
        others["origin"] = origin
    for name, value in others.items():
        raise ValueError(f"{name}={value!r} does not apply to estimator={estimator!r}. Drop it.")


def wald_test(
    y: Any,
    x: Any,
    hypothesis: Any,
    *,
    estimator: str | Estimator = "imols",
    inference: str | Scheme = "asymptotic",
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    prewhiten: bool = False,
    df_adjust: bool = False,
    x_trend: str | int | None = None,
    diff: bool = False,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    origin: str | None = None,
    powers: Mapping[str, int] | int | None = None,
    break_at: Any = None,
    break_in: str | Sequence[str] | None = None,
    coefficients: str = "beta",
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
    progress: bool = True,
    **others: Any,
) -> TestResult:
    """The traditional Wald test, which divides by a kernel estimate of the long-run variance.

    Args:
        estimator: ``"imols"``, ``"fmols"``, ``"dols"``, ``"ccr"``, or ``"taols"``, whose test is an
            F test. Each takes the options of the function with its name.
            A :class:`core.Estimator` holds its own.
        inference: ``"asymptotic"`` for chi-square critical values, or ``"bootstrap"`` for the VAR
            sieve, with the bandwidth and the long-run variance estimated again in every draw. The
            other schemes of :func:`sn_test` are accepted too.
        **others: Further options of the estimator.

    Returns:
        The test, with ``summary()``, ``conf_int()`` and ``plot()``.

    Example:
        >>> cs.wald_test(y, x, 0, estimator="fmols").reject
        True

    Reference:
        Reichold and Jentsch, sections 3.2 and 5.1.
    """
    scheme = scheme_of(inference, order, max_order)
    how = Inference.of(inference_of(scheme), alpha, n_boot, seed, progress)
    keywords = others | {
        "kernel": kernel,
        "bandwidth": bandwidth,
        "center": center,
        "first_difference": first_difference,
        "prewhiten": prewhiten,
        "df_adjust": df_adjust,
        "x_trend": x_trend,
        "diff": diff,
        "bias_scale": bias_scale,
        "leads": leads,
        "lags": lags,
        "criterion": criterion,
        "max_lead_lag": max_lead_lag,
    }
    refuse_others(estimator, keywords, origin if scheme is None else None)
    chosen, variance = as_wald_method(estimator, keywords)
    concrete(chosen), concrete(variance.long_run)
    check_choice("coefficients", coefficients, ("beta", "params"))

    data = check_data(y, x, trend, missing, deterministic, stationary)
    terms = NamedTerms.of(data.x_names, powers, break_at, break_in)
    data = terms.applied(data)
    restriction = check_model_hypothesis(hypothesis, data, terms.shift_names, coefficients)
    is_wide = len(restriction.names) > len(data.slope_names)
    model = model_of(trend, origin, scheme, terms.for_core(data.breaks), is_wide)
    chosen.check_model(model)
    is_transformed = isinstance(chosen, TransformedOLS)
    settings = chosen.settings() | {"trend": model.trend}
    settings |= {} if is_transformed else variance.settings()
    if scheme is not None or takes_origin(chosen):
        settings["origin"] = model.origin
    if is_wide:
        settings["coefficients"] = "params"
    settings |= scheme_settings(scheme) | terms.settings(data.x_names) | how.settings
    settings |= require_estimator(data, chosen) | require_scheme(data, scheme)

    if scheme is None:
        problem = problem_of(data, restriction, model, chosen.allows_padding)
        test = fit(wald_test_of, data, *problem, chosen, variance)
        title, fields = CHI_SQUARE, chi_square_decision(test, len(restriction.R), alpha)
        fields |= term_fields(data, model, test.fit, ChiSquare(1))
        if is_wide:
            fields["_spread"] = kernel_fields(data, test.fit, ())["bse"]
    else:
        procedure = Procedure(model, chosen, variance, scheme)
        title, (test, fields) = scheme.title, start_bootstrap(data, restriction, procedure, how)()
    if is_transformed:
        own, degrees = transformed_fields(data, model, chosen, test.fit)
        settings |= {"K": int(test.fit.bandwidth), "degrees": degrees}
        fields["bandwidth"] = None
        if scheme is None:
            title = "F critical values"
            fields |= own | exact_decision(test, FLaw(len(restriction.R), degrees), alpha)
    return TestResult(
        method=f"Wald test: {chosen.title} with {title}",
        hypothesis=restriction.in_words(),
        settings=settings,
        notes=common_notes(data, model, chosen),
        **fit_fields(data, test.fit) | kernel_fields(data, test.fit, chosen._reports) | fields,
    )


def lr_test(
    y: Any,
    x: Any,
    hypothesis: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    drift: bool = False,
    order: str | int = "aic",
    max_order: int | None = None,
    inference: str = "asymptotic",
    n_boot: int = 1499,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
    progress: bool = True,
) -> TestResult:
    """Johansen's likelihood-ratio test of restrictions on one cointegrating relation.

    Args:
        trend, deterministic, drift, order: As in :func:`johansen`.
        inference: ``"asymptotic"`` for chi-square critical values, or ``"bootstrap"``, which draws
            from the model fitted under the null, and warns if that model is explosive.

    Returns:
        The test, with ``summary()`` and ``plot()``.

    Example:
        >>> cs.lr_test(y, x, 1, order=4).reject
        False

    Reference:
        Johansen (1995); Cavaliere, Nielsen and Rahbek (2015).
    """
    check_choice("inference", inference, ("bootstrap", "asymptotic"))
    how = Inference.of(inference, alpha, n_boot, seed, progress)
    vecm = concrete(VECMSettings(order, max_order, drift))
    data = check_data(y, x, trend, missing, deterministic, stationary)
    restriction = check_hypothesis(hypothesis, data.x_names)
    settings = vecm_settings(data, trend, vecm) | how.settings
    problem, model = problem_of(data, restriction, Model(trend))
    notes = dummy_notes(data, trend, drift)
    if how.is_bootstrap:
        require_draws(data, how)
        observed, draws = draw_one(LR_STAGES, problem, (model, vecm), how)
        test = succeeded(decide_one(LR_STAGES, observed, draws, how.alpha))
        title, fields = "the restricted bootstrap", bootstrap_decision(test, alpha)
        fields["explosive"] = bool(test.explosive)
        if test.explosive:
            notes.insert(0, EXPLOSIVE)
    else:
        test = fit(lr_test_of, data, problem, model, vecm)
        title, fields = CHI_SQUARE, chi_square_decision(test, len(restriction.R), alpha)
    warn(*notes)
    return TestResult(
        method=f"Johansen likelihood-ratio test with {title}",
        hypothesis=restriction.in_words(),
        settings=settings,
        notes=(*common_notes(data), *notes),
        **johansen_fields(data, test.fit) | fields,
    )
