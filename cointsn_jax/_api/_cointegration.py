"""The tests of no cointegration on one data set."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._input import Data, NamedTerms, check_data, require_var
from .._results import (
    BreakResult,
    Tabulated,
    TestResult,
    bootstrap_decision,
    common_notes,
    decision,
    fit_fields,
    volatility_notes,
)
from ..core.estimators import VAROrder
from ..core.limits import residual_probabilities, shortest_tabulated
from ..core.model import Model, as_static, changed, warn_ignored
from ..core.numerics import check_choice, check_flag, is_integer
from ..core.pretests import ResidualTest, as_residual_test, tabulated_test
from ..core.specification import NO_COINTEGRATION_STAGES, NoCointegration
from ._running import ASYMPTOTIC, Inference, concrete, fit, padded
from ._searching import require_search, search_fields, whole_bootstrap

DRIFT = (
    "x seems to drift, so the critical value is that of drifting regressors. Pass drift=False if "
    "it does not."
)


def described(data: Data, chosen: ResidualTest, test: Any) -> dict[str, Any]:
    return {
        "hypothesis": f"{data.y_name} is not cointegrated with {', '.join(data.x_names)}",
        "lags": int(test.lags) if "lags" in chosen.fields() else None,
        "bandwidth": float(test.bandwidth) if "bandwidth" in chosen.fields() else None,
    }


def by_table(
    data: Data, chosen: ResidualTest, settings: dict[str, Any], drift: bool | None, how: Inference
) -> TestResult:
    trend, tails = settings["trend"], residual_probabilities()
    if not tails[0] <= how.alpha <= tails[-1]:
        raise ValueError(
            f"alpha={how.alpha:g} is beyond the table, which ends at {tails[0]:g}. Use a larger "
            "one."
        )
    arrays = padded(data, Model(trend))[:3]
    test = fit(tabulated_test, data, *arrays, how.alpha, chosen, trend=trend, drift=drift)
    notes = [*common_notes(data), *volatility_notes(data, "Use inference='bootstrap'.")]
    if test.drift and drift is None:
        notes.append(DRIFT)
    return TestResult(
        method=f"{chosen.title} test of no cointegration; small values reject",
        settings=settings | {"drift": bool(test.drift)} | how.settings,
        pvalue_is_bound=bool(test.pvalue <= tails[0] * (1 + 1e-6)),
        notes=tuple(notes),
        _null=Tabulated(tails, test.quantiles),
        **fit_fields(data, test.fit) | described(data, chosen, test),
        **decision(test.statistic, test.pvalue, test.critical_value, how.alpha),
    )


def by_bootstrap(
    data: Data,
    chosen: ResidualTest,
    settings: dict[str, Any],
    terms: tuple[Any, Any, Any],
    sieve: VAROrder,
    how: Inference,
) -> TestResult:
    """``terms`` has ``powers``, ``break_at`` and ``break_in``, as the user gave them."""
    named = NamedTerms.of(data.x_names, *terms)
    is_search = named.dates == ("unknown",)
    if is_search:
        require_search(data, len(named.shift_names))
    else:
        data = named.applied(data)
    settings |= sieve.fields() | require_var(data, sieve, in_levels=False)
    settings |= named.settings(data.x_names) | how.settings
    model = Model(settings["trend"], None, "zero", *named.for_core(data.breaks or [1]))
    method = NoCointegration(model, chosen, sieve, () if is_search else None)
    test = whole_bootstrap(NO_COINTEGRATION_STAGES, data, method, how, not is_search)
    fields = described(data, chosen, test) | bootstrap_decision(test, how.alpha)
    fields |= {"settings": settings, "notes": common_notes(data), "order": int(test.order)}
    if not is_search:
        title = f"{chosen.title} bootstrap test of no cointegration; small values reject"
        return TestResult(method=title, **fit_fields(data, test.fit) | fields)
    fields |= search_fields(data, test)
    fields["hypothesis"] += ", with or without a break"
    named = NamedTerms.of(data.x_names, terms[0], [fields["break_at"]], terms[2])
    data = named.named(data)._replace(breaks=(int(test.break_at),))
    title = f"Gregory-Hansen bootstrap test: {chosen.title}; small values reject"
    return BreakResult(method=title, **fit_fields(data, test.fit) | fields)


def cointegration_test(
    y: Any,
    x: Any,
    *,
    method: str = "variance_ratio",
    trend: str | int = "c",
    deterministic: Any = None,
    powers: Mapping[str, int] | int | None = None,
    break_at: Any = None,
    break_in: str | Sequence[str] | None = None,
    lags: str | int = "bic",
    max_lags: int | None = None,
    bandwidth: str | float = "andrews",
    drift: bool | None = None,
    inference: str | None = None,
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
    progress: bool = True,
) -> TestResult:
    """Test the null of no cointegration. A rejection is evidence that there is a relation.

    The statistic asks whether the residuals of OLS in levels have a unit root. Small values reject.

    Args:
        method: ``"variance_ratio"``, which has no tuning parameter; ``"engle_granger"``; or
            ``"phillips_ouliaris"``.
        break_at: The label of a new regime's first row, or several. With ``"unknown"``, the
            statistic is the smallest over the middle 70% of the dates: Gregory and Hansen's test.
        lags: Engle-Granger's lagged differences: a number, ``"bic"`` or ``"aic"``.
        max_lags: For a criterion; by default ``ceil(12 (T / 100)^(1/4))``.
        bandwidth: Of Phillips-Ouliaris's Bartlett kernel, as in :func:`long_run_covariance`.
        drift: Whether ``x`` drifts, which changes the table's law. By default the data decide.
        inference: ``"asymptotic"`` reads a table. ``"bootstrap"`` draws unrelated walks with the
            data's drift and volatility. It is the default if there are further terms.

    Returns:
        The test. After a search it is a :class:`BreakResult`, with the date in ``break_at``.

    Example:
        >>> cs.cointegration_test(y, x, method="phillips_ouliaris").reject
        True

    Reference:
        Engle and Granger (1987); Phillips and Ouliaris (1990); Reichold, arXiv:2211.06288; Gregory
        and Hansen (1996). The bootstrap is ours, and rests on simulation.
    """
    chosen = concrete(as_residual_test(method, lags=lags, max_lags=max_lags, bandwidth=bandwidth))
    sieve, has_terms = (
        concrete(VAROrder(order, max_order)),
        any(value is not None for value in (deterministic, powers, break_at)),
    )
    inference = inference or ("bootstrap" if has_terms else "asymptotic")
    check_choice("inference", inference, ("asymptotic", "bootstrap"))
    check_flag("drift", drift)
    how = Inference.of(inference, alpha, n_boot, seed, progress)
    data = check_data(y, x, trend, missing, deterministic)
    settings = {"trend": as_static(trend), "method": method} | chosen.fields()
    if is_integer(settings.get("lags")):
        del settings["max_lags"]
    n_lags = lags if is_integer(settings.get("lags")) else settings.get("max_lags") or 0
    shortest = shortest_tabulated(len(data.x_names), len(data.term_names)) * 4 // 5
    data.require_rows(max(shortest, 2 * int(n_lags) + 6), "this test")
    if how.is_bootstrap:
        warn_ignored(changed({"drift": drift}, {"drift": None}), "by the bootstrap, which draws it")
        return by_bootstrap(data, chosen, settings, (powers, break_at, break_in), sieve, how)
    if has_terms:
        raise ValueError(
            "inference='asymptotic' has no table for deterministic columns, powers or breaks. Use "
            "inference='bootstrap'."
        )
    warn_ignored(changed({"break_in": break_in}, {"break_in": None}), "without break_at")
    warn_ignored(changed(sieve.fields(), sieve.defaults()), ASYMPTOTIC)
    return by_table(data, chosen, settings, as_static(drift), how)
