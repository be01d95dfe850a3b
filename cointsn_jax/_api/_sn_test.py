"""The self-normalized test on one data set."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._input import Data, Hypothesis, check_data, check_hypothesis, level_notes, require_var
from .._results import TestResult, bootstrap_decision, fit_fields, limit_decision
from ..core.bootstrap import SCHEMES, SN_STAGES
from ..core.limits import sn_law
from ..core.model import Options, Problem, warn_ignored
from ..core.numerics import warn
from ..core.statistics import rows_for_normalizer, self_normalized
from ._limit import limit_null
from ._running import ASYMPTOTIC, Inference, fit, options_of, resample


def sn_fit(y, x, R, r, nobs, **o):
    return self_normalized(Problem(y, x, R, r, None, nobs), Options(o))


class Plan(NamedTuple):
    """The checked options of a self-normalized test, which a whole batch shares."""

    options: Options
    how: Inference

    @property
    def settings(self) -> dict[str, Any]:
        return {n: v for n, v in self.options.items() if n != "inference"} | self.how.settings

    def run(self, data: Data, hypothesis: Hypothesis) -> TestResult:
        options, how, settings = *self, self.settings
        columns = len(data.term_names) + 2 * len(data.x_names)
        needed = rows_for_normalizer(columns, options.normalizer)
        data.require_rows(needed, f"normalizer={options.normalizer!r}")
        if how.is_bootstrap:
            settings |= require_var(data, options, in_levels=False)
            test = resample(SN_STAGES, data, options, hypothesis, how)
            title, fields = SCHEMES[how.inference].title, bootstrap_decision(test, how.alpha)
        else:
            test, (s, m) = fit(sn_fit, data, options, hypothesis), hypothesis.R.shape
            joint, single = (
                limit_null(sn_law(m, n, options.trend, options.normalizer)) for n in (s, 1)
            )
            title = "asymptotic critical values"
            fields = limit_decision(test.statistic, joint, how.alpha) | {
                "_coefficient_null": single
            }
        return TestResult(
            method=f"Self-normalized test: IM-OLS with {title}",
            hypothesis=hypothesis.in_words(),
            gamma=test.fit.gamma,
            settings=settings,
            notes=tuple(level_notes(data, options.origin)),
            _spread=np.sqrt(test.scale * np.diag(test.fit.V_beta)),
            **fit_fields(data, test.fit) | fields,
        )


def make_plan(arguments: Mapping[str, Any]) -> Plan:
    options, how = options_of(arguments), Inference.of(arguments, SCHEMES)
    if how.is_bootstrap:
        return Plan(Options(options, inference=how.inference), how)
    if arguments["deterministic"] is not None:
        raise ValueError(
            "inference='asymptotic' does not apply with deterministic columns: the table of "
            "critical values covers polynomial trends only. Use inference='bootstrap'."
        )
    sn_law(1, 1, options.trend, options.normalizer)
    warn_ignored(options.pick("order", "max_order"), ASYMPTOTIC)
    return Plan(options.pick("trend", "origin", "normalizer"), how)


def sn_test(
    y: Any,
    x: Any,
    hypothesis: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    origin: str = "zero",
    normalizer: str = "eta",
    inference: str = "bootstrap",
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
) -> TestResult:
    """Test linear restrictions on the coefficients of a cointegrating regression.

    The statistic is the IM-OLS Wald form divided by a self-normalizer, so it needs no kernel or
    bandwidth. Everything is computed in float64, whatever JAX's settings are.

    Args:
        y: ``(T,)`` dependent variable: an array, list or pandas object, oldest first.
        x: ``(T,)`` or ``(T, m)`` integrated regressors, without a constant.
        hypothesis: A number or vector that ``beta`` equals; a pair ``(R, r)``; or text such as
            ``"x1 + x2 = 1, x3 = 0"``, in the column names of ``x`` if it has any.
        trend: ``"n"``, ``"c"``, ``"ct"``, ``"ctt"``, ``"cttt"``, or a polynomial degree up to 5.
        deterministic: Further columns, such as seasonal or break dummies.
        origin: ``"zero"`` gives the paper's test. Use ``"first"`` if ``x`` starts far from zero.
        normalizer: ``"eta"``, ``"bartlett"``, ``"eta_orthogonal"``, ``"bartlett_orthogonal"``, or
            ``"none"``, which needs the bootstrap.
        inference: ``"bootstrap"``, the paper's scheme; ``"refined"``, ours for short samples with
            persistent errors; or ``"asymptotic"``.
        n_boot: The number of bootstrap draws.
        order: Of the VAR sieve: ``"aic"``, ``"bic"`` or an integer.
        max_order: The largest order to choose from; by default the integer cube root of ``T``.
        alpha: The level of the test, and one less the coverage of its intervals.
        seed: Of the bootstrap.
        missing: ``"raise"``, or ``"trim"`` to drop incomplete rows at either end.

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
    plan = make_plan(locals())
    data = check_data(y, x, trend, deterministic, missing)
    result = plan.run(data, check_hypothesis(hypothesis, data.x_names))
    warn(*result.notes)
    return result
