"""The self-normalized test on one data set."""

from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np
from jax import Array

from .._execution import call
from .._input import (
    COPIES,
    Data,
    Hypothesis,
    Model,
    check_data,
    check_model_hypothesis,
    power_notes,
    require_room,
)
from .._results import (
    Fields,
    TestResult,
    bootstrap_decision,
    curves_of,
    fit_fields,
    limit_decision,
    notes_of,
)
from ..core.bootstrap import SCHEMES
from ..core.model import Options, Problem
from ..core.numerics import warn
from ._plan import STAGES, Plan, Report, observe
from ._running import arrays_of, decide_one, draw_one, succeeded


def observe_arrays(y: Array, x: Array, R: Array, r: Array, nobs: Array, **options: Any) -> Any:
    return observe(Problem(y, x, R, r, None, nobs), Options(options))


def asymptotic_fields(plan: Plan, data: Data, hypothesis: Hypothesis) -> tuple[Any, Report, Fields]:
    joint, single = plan.limits(hypothesis)
    require_room(data, COPIES)
    test, report = call(observe_arrays, arrays_of(data, hypothesis), plan.options)
    fields = limit_decision(succeeded(test).statistic, joint, plan.how.alpha)
    return test, jax.tree.map(lambda a: a[None], report), fields | {"_coefficient_null": single}


def bootstrap_fields(plan: Plan, data: Data, hypothesis: Hypothesis) -> tuple[Any, Report, Fields]:
    options, how = plan
    (evidence, report), draws = draw_one(STAGES, data, options, hypothesis, how)
    test, drawn = decide_one(STAGES, evidence, draws, how.alpha), draws.curves
    cov, drawn = test.scale * test.fit.V_beta, None if drawn is None else drawn[:, 0]
    curves = curves_of(options, len(data.x_names), test.beta, cov, drawn)
    return test, report, bootstrap_decision(test, how.alpha) | {"_curves": curves}


def sn_test(
    y: Any,
    x: Any,
    hypothesis: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    origin: str | None = None,
    normalizer: str = "eta",
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    fixed_b: float | None = None,
    powers: Mapping[str, int] | int | None = None,
    break_at: Any = None,
    break_in: str | Sequence[str] | None = None,
    coefficients: str = "beta",
    inference: str = "bootstrap",
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
    progress: bool = True,
) -> TestResult:
    """Test linear restrictions on the coefficients of a cointegrating regression.

    The statistic is the IM-OLS Wald form divided by a self-normalizer, so it needs no kernel or
    bandwidth. Everything is computed in float64, whatever JAX's settings are.

    Args:
        y: ``(T,)`` dependent variable: an array, list or pandas object, oldest first.
        x: ``(T,)`` or ``(T, m)`` integrated regressors, without a constant.
        hypothesis: A number or vector that ``beta`` equals; a pair ``(R, r)``; or text such as
            ``"x1 + x2 = 1, x3 = 0"``, in the column names of ``x`` if it has any. Text may also
            name ``const``, ``trend`` and deterministic columns, or be ``"no break"``.
        trend: ``"n"``, ``"c"``, ``"ct"``, ``"ctt"``, ``"cttt"``, or a polynomial degree up to 5.
        deterministic: Further columns, such as seasonal or break dummies.
        origin: ``"zero"`` gives the paper's test, and is the default but for ``"robust"``. Use
            ``"first"`` if ``x`` starts far from zero.
        normalizer: ``"eta"``, ``"bartlett"``, ``"kernel"``, each also with ``"_orthogonal"``; or
            ``"none"``. The last and the kernel ones need a bootstrap.
        kernel, bandwidth: Of the kernel normalizers, as in :func:`fmols`.
        fixed_b: Their bandwidth as a share of the sample.
        powers: The highest power of a regressor, up to 4, as in ``{"gdp": 2}``. The terms are then
            ``gdp`` and ``gdp^2``.
        break_at: The label of a new regime's first row, or several. It must not be picked from the
            data. The shifts are named like ``const since 1990Q3`` and ``gdp since 1990Q3``.
        break_in: What shifts: ``"const"`` and names of regressors; by default all.
        coefficients: ``"params"`` gives the deterministic terms intervals, and columns in ``R``.
        inference: ``"bootstrap"``, the paper's scheme; ``"robust"``, ours for series with levels,
            drift, changing volatility or persistent errors; ``"refined"``, ours for the last
            alone; or ``"asymptotic"``.
        n_boot: The number of bootstrap draws.
        order: Of the VAR sieve: ``"aic"``, ``"bic"`` or an integer.
        max_order: The largest order to choose from; by default the integer cube root of ``T``.
        alpha: The level of the test, and one less the coverage of its intervals.
        seed: Of the bootstrap.
        missing: ``"raise"``; ``"trim"`` to drop incomplete rows at either end; or ``"drop"`` to
            drop them anywhere and join across gaps in the dates.
        progress: Whether to show progress after two seconds.

    Returns:
        The test, with ``summary()``, ``conf_int()`` and ``plot()``.

    Raises:
        ValueError: For bad input, naming the argument, the cause and the remedy.

    Example:
        >>> data = cs.load_fisher()
        >>> result = cs.sn_test(data["interest"], data["inflation"], "inflation = 1")
        >>> result.reject
        False

    Reference:
        Reichold and Jentsch, "Bootstrap Inference in Cointegrating Regressions: Traditional and
        Self-Normalized Test Statistics", doi:10.1080/07350015.2023.2271538.
    """
    arguments = dict(locals())
    plan, data = Plan.of(arguments), check_data(y, x, trend, deterministic, missing)
    model = Model.of(arguments, data.x_names)
    data = model.applied(data)
    restriction = check_model_hypothesis(hypothesis, data, model.shift_names, coefficients)
    options = plan.with_terms(model, data, restriction, data.breaks)
    settings = plan.settings(model, data, options) | plan.require(data)
    run = bootstrap_fields if plan.how.is_bootstrap else asymptotic_fields
    test, report, fields = run(plan._replace(options=options), data, restriction)
    ((far, others),) = notes_of(report.diagnosis, data.nobs, data, options)
    warned = [*far, *power_notes(data.x, data.x_names)]
    warn(*warned)
    title = SCHEMES[inference].title if plan.how.is_bootstrap else "asymptotic critical values"
    return TestResult(
        method=f"Self-normalized test: IM-OLS with {title}",
        hypothesis=restriction.in_words(),
        gamma=test.fit.gamma,
        persistence=float(report.diagnosis.persistence[0]),
        settings=settings,
        notes=(*data.notes, *warned, *others),
        _spread=np.sqrt(report.variances[0, -len(restriction.names) :]),
        **fit_fields(data, test.fit) | fields,
    )
