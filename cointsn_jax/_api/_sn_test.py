"""The self-normalized test on one data set."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._input import (
    Data,
    Hypothesis,
    NamedTerms,
    check_data,
    check_model_hypothesis,
)
from .._results import (
    Fields,
    TestResult,
    diagnosed_fields,
    fit_fields,
    inference_of,
    limit_decision,
    sn_warnings,
)
from ..core.bootstrap import Scheme
from ..core.estimators import Estimator, as_estimator
from ..core.model import Model
from ..core.numerics import warn
from ..core.statistics import Normalizer, as_normalizer, observe_problem
from ._bootstrap import start_bootstrap, variances_of
from ._plan import Plan
from ._running import Inference, fit, problem_of, scheme_of


def start_asymptotic(
    data: Data, hypothesis: Hypothesis, model: Model, plan: Plan
) -> Callable[[], tuple[Any, Fields]]:
    joint, single = plan.limits(hypothesis)
    problem, model = problem_of(data, hypothesis, model)
    test = fit(observe_problem, data, problem, model, plan.estimator, plan.normalizer)
    fields = limit_decision(test.statistic, joint, plan.how.alpha)
    spread = np.sqrt(variances_of(test)[-len(hypothesis.names) :])
    return lambda: (test, fields | {"_coefficient_null": single, "_spread": spread})


def sn_test(
    y: Any,
    x: Any,
    hypothesis: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    origin: str | None = None,
    estimator: str | Estimator = "imols",
    normalizer: str | Normalizer = "eta",
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    fixed_b: float | None = None,
    powers: Mapping[str, int] | int | None = None,
    break_at: Any = None,
    break_in: str | Sequence[str] | None = None,
    coefficients: str = "beta",
    inference: str | Scheme = "bootstrap",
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
            ``"x1 + x2 = 1, x3 = 0"``, in the column names of ``x`` if it has any. In a test that
            takes ``coefficients``, text may also name ``const``, ``trend`` and deterministic
            columns, or be ``"no break"``.
        trend: ``"n"``, ``"c"``, ``"ct"``, ``"ctt"``, ``"cttt"``, or a polynomial degree up to 5.
        deterministic: Further columns, such as seasonal or break dummies.
        stationary: Stationary covariates. They are estimated, but get no test and no interval.
        origin: ``"zero"`` gives the paper's test. Use ``"first"`` if ``x`` starts far from zero;
            it is the default of ``"restricted"`` and ``"robust"``.
        estimator: ``"imols"``, as in the paper; another name of :func:`wald_test`; or a
            :class:`core.Estimator`. All but the first need a bootstrap.
        normalizer: ``"eta"``, ``"bartlett"``, ``"kernel"``, each also with ``"_orthogonal"``;
            ``"none"``; or a :class:`core.Normalizer`. Only the first two have asymptotic values.
        kernel, bandwidth: Of the kernel normalizers, as in :func:`fmols`.
        fixed_b: Their bandwidth as a share of the sample.
        powers: The highest power of a regressor, up to 4, as in ``{"gdp": 2}``. The terms are then
            ``gdp`` and ``gdp^2``.
        break_at: The label of a new regime's first row, or several. It must not be picked from the
            data. The shifts are named like ``const since 1990Q3`` and ``gdp since 1990Q3``.
        break_in: What shifts: ``"const"`` and names of regressors; by default all.
        coefficients: ``"params"`` gives the deterministic terms intervals, and columns in ``R``.
        inference: ``"bootstrap"``, the paper's scheme; ``"restricted"``, which we recommend, as it
            also allows for levels, drift, changing volatility and persistent errors;
            ``"asymptotic"``; ``"robust"`` or ``"refined"``; or a :class:`core.Scheme`.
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
    scheme = scheme_of(inference, order, max_order)
    plan = Plan(
        trend,
        origin,
        as_estimator(estimator),
        as_normalizer(normalizer, kernel, bandwidth, fixed_b),
        scheme,
        Inference.of(inference_of(scheme), alpha, n_boot, seed, progress),
    ).checked(coefficients, deterministic is not None or stationary is not None)
    data = check_data(y, x, trend, missing, deterministic, stationary)
    terms = NamedTerms.of(data.x_names, powers, break_at, break_in)
    data = terms.applied(data)
    restriction = check_model_hypothesis(hypothesis, data, terms.shift_names, coefficients)
    model = plan.model(terms, data, restriction)
    resolved = plan.require(data)
    if scheme is None:
        finish = start_asymptotic(data, restriction, model, plan)
    else:
        finish = start_bootstrap(data, restriction, plan.procedure(model), plan.how)

    title = "asymptotic critical values" if scheme is None else scheme.title
    settings, in_words = plan.settings(model, terms, data) | resolved, restriction.in_words()
    warned = sn_warnings(data, model, scheme)
    test, fields = finish()
    warn(*warned)
    fields = fit_fields(data, test.fit) | fields
    return TestResult(
        method=f"Self-normalized test: {plan.estimator.title} with {title}",
        hypothesis=in_words,
        gamma=getattr(test.fit, "gamma", None),
        settings=settings,
        **fields | diagnosed_fields(data, fields["resid"], warned, model, plan.estimator, scheme),
    )
