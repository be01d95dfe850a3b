"""The traditional tests on one data set."""

from typing import Any

from .. import core
from .._input import check_hypothesis, dummy_notes, level_notes, require_estimator, require_var
from .._results import (
    TestResult,
    bootstrap_decision,
    chi_square_decision,
    fit_fields,
    johansen_fields,
    kernel_fields,
)
from ..core.bootstrap import LR_STAGES, WALD_STAGES
from ..core.estimators import ESTIMATORS, estimator_options
from ..core.model import Options, is_set, warn_ignored
from ..core.numerics import warn
from ._estimators import data_of
from ._running import ASYMPTOTIC, Inference, fit, options_of, resample

CHI_SQUARE = "chi-square critical values"
EXPLOSIVE = (
    "The model fitted under the null is explosive, so the bootstrap draws are too and the p-value "
    "is unreliable. Try another order, or the asymptotic test."
)


def own_options(given: Options, how: Inference) -> Options:
    """The options that this test uses. One that belongs to another estimator is refused."""
    # The sieve is fitted to IM-OLS residuals, whichever estimator is tested.
    sieve = ("origin", "order", "max_order")
    own = ("estimator", "trend", *estimator_options(given.estimator), *sieve * how.is_bootstrap)
    others = {name: value for name, value in given.items() if name not in own}
    warn_ignored({name: others.pop(name) for name in sieve[1:] if name in others}, ASYMPTOTIC)
    for name, value in others.items():
        if is_set(name, value):
            raise ValueError(
                f"{name}={value!r} does not apply to estimator={given.estimator!r}. Drop it."
            )
    ESTIMATORS[given.estimator].screen(given)
    return given.pick(*(name for name in own if name in given))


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
    prewhiten: bool = False,
    df_adjust: bool = False,
    x_trend: str | int | None = None,
    diff: bool = False,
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
    progress: bool = True,
    **others: Any,
) -> TestResult:
    """The traditional Wald test, which divides by a kernel estimate of the long-run variance.

    Args:
        estimator: ``"imols"``, ``"fmols"``, ``"dols"`` or ``"ccr"``. Each takes the options of the
            function with its name.
        inference: ``"asymptotic"`` for chi-square critical values, or ``"bootstrap"`` for the VAR
            sieve, with the bandwidth and the long-run variance estimated again in every draw.
        **others: Further options of the estimator.

    The other arguments are as in :func:`sn_test` and :func:`fmols`.
    """
    how = Inference.of(locals())
    options, data = own_options(options_of(locals(), **others), how), data_of(locals())
    restriction, chosen = check_hypothesis(hypothesis, data.x_names), ESTIMATORS[estimator]
    settings = options | how.settings | require_estimator(data, options)
    if how.is_bootstrap:
        settings |= require_var(data, options, in_levels=False)
        test = resample(WALD_STAGES, data, options, restriction, how)
        title, fields = "the VAR sieve bootstrap", bootstrap_decision(test, alpha)
    else:
        test = fit(core.wald_test, data, options, restriction)
        title, fields = CHI_SQUARE, chi_square_decision(test, len(restriction.R), alpha)
    notes = level_notes(data, origin) if "origin" in options else []
    warn(*notes)
    return TestResult(
        method=f"Wald test: {chosen.title} with {title}",
        hypothesis=restriction.in_words(),
        settings=settings,
        notes=(*data.notes, *notes),
        **fit_fields(data, test.fit) | kernel_fields(test.fit, chosen.reports) | fields,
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
    progress: bool = True,
) -> TestResult:
    """Johansen's likelihood-ratio test of restrictions on one cointegrating relation.

    ``inference="bootstrap"`` draws from the model fitted under the null, and warns if that model
    is explosive. The other arguments are as in :func:`johansen` and :func:`sn_test`.
    """
    how, options, data = Inference.of(locals()), options_of(locals()), data_of(locals())
    restriction = check_hypothesis(hypothesis, data.x_names)
    settings = options | how.settings | require_var(data, options, in_levels=True)
    if how.is_bootstrap:
        test = resample(LR_STAGES, data, options, restriction, how)
        title = "the restricted bootstrap"
        fields = bootstrap_decision(test, alpha)
        fields["explosive"] = bool(test.explosive)
    else:
        test = fit(core.lr_test, data, options, restriction)
        title, fields = CHI_SQUARE, chi_square_decision(test, len(restriction.R), alpha)
    notes = [EXPLOSIVE] * bool(fields.get("explosive")) + dummy_notes(data, options)
    warn(*notes)
    return TestResult(
        method=f"Johansen likelihood-ratio test with {title}",
        hypothesis=restriction.in_words(),
        settings=settings,
        notes=(*data.notes, *notes),
        **johansen_fields(data, test.fit) | fields,
    )
