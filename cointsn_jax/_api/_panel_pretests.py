"""The tests that come before a panel's slopes: dependence, unit roots and cointegration."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._execution import observe_one
from .._input import Panel, check_panel
from .._results import PanelPretestResult, PanelPretests, fit_fields
from ..core.bootstrap import Bootstrap, Outcome
from ..core.model import Model, Problem, trend_terms
from ..core.numerics import check_flag, quoted
from ..core.panels import (
    STATISTICS,
    CrossDependenceTest,
    PanelCointegrationTest,
    PanelUnitRootTest,
)
from ..core.tests import Test
from ._panel import refuse_shared_series, run_panel, sample_columns
from ._pipeline import Inference, start_test


@functools.lru_cache(maxsize=32)
def gaussian_draws(test: Test, trend: str | int, is_seen: bytes, N: int, how: Inference) -> Any:
    """They depend on the panel's dates alone, so all its series share them."""
    rows = np.frombuffer(is_seen, bool).reshape(N, -1)
    y = np.where(rows, np.random.default_rng(0).normal(size=rows.shape), np.nan)
    problem = Problem(y, np.empty((*y.shape, 0)), model=Model(trend))
    return start_test(test, problem, how)()[0].draws


def with_stored_draws(test: Test, problem: Problem, how: Inference) -> Callable[[], Any]:
    """Like ``start_test``."""
    is_seen = ~np.isnan(problem.y)
    observed = observe_one(test, problem)
    draws = gaussian_draws(test, problem.model.trend, is_seen.tobytes(), len(is_seen), how).copy()
    with np.errstate(all="ignore"):
        outcome = test.decide(observed, draws, how.alpha)
    return lambda: (outcome, Bootstrap(draws))


def tests_of(outcome: Outcome, name: str) -> dict[str, tuple[Any, ...]]:
    tests = {STATISTICS[key]: test for key, test in outcome.extras.get("tests", {}).items()}
    return {
        title: (*map(float, test[:3]), bool(test[3]))
        for title, test in (tests or {name: outcome}).items()
    }


def pretest(test: Test, panel: Panel, trend: str | int, how: Inference) -> PanelPretestResult:
    if len(panel.units) < 2:
        raise ValueError("This test needs two units or more. For one, use the tests of one series.")
    start = with_stored_draws if isinstance(test, PanelUnitRootTest) else start_test
    outcome, fields = run_panel(test, panel, None, Model(trend), how, start)
    is_cd = isinstance(test, CrossDependenceTest)
    details = {name: value.item() for name, value in outcome.details.items()}
    if "lags" in details:
        fields["settings"]["lags"] = details.pop("lags")
    own = {"mean_correlation" if is_cd else "t_ratio": outcome.extras["unit_statistics"]}
    return PanelPretestResult(
        details=details,
        _units=sample_columns(panel) | own,
        _tests=tests_of(outcome, getattr(test, "method", "cd").upper()),
        **fields | fit_fields(panel.stacked, None, ()),
    )


def cross_dependence_test(
    y: Any,
    x: Any = None,
    *,
    differences: bool | None = None,
    data: Any = None,
    unit: str | None = None,
    date: str | list[str] | None = None,
    trend: str | int = "c",
    alpha: float = 0.05,
) -> PanelPretestResult:
    """Test that a panel's units are uncorrelated, by Pesaran's CD.

    Args:
        y, data, unit, date, trend, alpha: As in :func:`panel_test`.
        x: If it is given, the test is of the residuals of each unit's OLS regression on it.
        differences: Whether to take the changes. By default it does without ``x``, as the normal
            law needs stationary series.

    Returns:
        The two-sided test. Its ``units`` has each one's mean correlation with the others.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> cs.cross_dependence_test(ys).reject
        True

    Reference:
        Pesaran (2004).
    """
    test = CrossDependenceTest.of(differences, x is not None)
    how = Inference("asymptotic", alpha).checked()
    return pretest(test, check_panel(y, x, data, unit, date, trend, needs_x=False), trend, how)


def panel_unit_root_test(
    y: Any,
    *,
    method: str = "cips",
    differences: bool = False,
    data: Any = None,
    unit: str | None = None,
    date: str | list[str] | None = None,
    trend: str | int = "c",
    lags: int | None = None,
    n_boot: int = 1499,
    alpha: float = 0.05,
    seed: int = 0,
    progress: bool = True,
) -> PanelPretestResult:
    """Test that every unit has a unit root, by the mean of their Dickey-Fuller t-ratios.

    Its law is simulated from independent Gaussian walks, with the panel's own units and dates.

    Args:
        y, data, unit, date, trend, n_boot, alpha, seed, progress: As in :func:`panel_test`.
        method: ``"cips"``, which allows for a common factor; or ``"ips"``, which does not.
        differences: Whether to test the changes of ``y``.
        lags: Of the changes; by default ``floor(2 (T / 100)^(1/4))``, and at least one.

    Returns:
        The test, which small values reject. Its ``units`` has the t-ratios.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> cs.panel_unit_root_test(ys, differences=True, n_boot=19).reject
        True

    Reference:
        Pesaran (2007); Im, Pesaran and Shin (2003).
    """
    test = PanelUnitRootTest(method, lags)
    check_flag("differences", differences)
    how = Inference("simulated", alpha, n_boot, seed, progress).checked()
    panel = check_panel(y, None, data, unit, date, trend, needs_x=False)
    refuse_shared_series(panel, "a panel's test", "Test it once, with unit_root_test.")
    return pretest(test, panel.changes() if differences else panel, trend, how)


def panel_cointegration_test(
    y: Any,
    x: Any,
    *,
    method: str = "pedroni",
    data: Any = None,
    unit: str | None = None,
    date: str | list[str] | None = None,
    trend: str | int = "c",
    lags: int | None = None,
    leads: int = 0,
    inference: str = "bootstrap",
    n_boot: int = 1499,
    alpha: float = 0.05,
    seed: int = 0,
    progress: bool = True,
) -> PanelPretestResult:
    """Test that no unit is cointegrated. A rejection says that some units are, not all.

    Args:
        y, x, data, unit, date, trend, n_boot, alpha, seed, progress: As in :func:`panel_test`.
        method: ``"pedroni"`` for his group ADF statistic, or ``"westerlund_group"`` or
            ``"westerlund_panel"`` for Westerlund's Gt and Pt.
        lags: Of the changes; by default ``floor(2 (T / 100)^(1/4))``, and at least one.
        leads: Of ``diff(x)``, in Westerlund's regressions.
        inference: ``"bootstrap"`` keeps the dependence between the units, and each date's
            volatility. ``"simulated"`` draws independent Gaussian walks, as published tables do.

    Returns:
        The test, which small values reject. Its ``tests`` has all three, from the same draws.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> cs.panel_cointegration_test(ys, xs, n_boot=19).tests.shape
        (3, 4)

    Reference:
        Pedroni (1999); Westerlund (2007). The bootstrap is ours, and rests on simulation; the
        manual's page on panels states it.
    """
    test = PanelCointegrationTest(method, lags, leads, inference)
    how = Inference(inference, alpha, n_boot, seed, progress).checked()
    return pretest(test, check_panel(y, x, data, unit, date, trend), trend, how)


def verdict_on(
    dependence: dict[str, Any], roots: dict[tuple[str, str], Any], names: list[str], relation: Any
) -> str:
    is_dependent = any(test.reject for test in dependence.values())
    stationary = [name for name in names if roots[name, "cips"].reject]
    smooth = [name for name in names if not roots[f"changes in {name}", "cips"].reject]
    sentences = {
        "The units move together, so read CIPS and not IPS.": is_dependent,
        "The units show no correlation.": not is_dependent,
        f"Some units look stationary in {quoted(stationary)}.": stationary,
        f"Even the changes of {quoted(smooth)} may have a unit root.": smooth,
        "Every series looks integrated of order one.": not stationary and not smooth,
        "By Pedroni's test, some units are cointegrated.": relation.reject,
        "Pedroni's test finds no cointegration, so slopes may be spurious.": not relation.reject,
    }
    return " ".join(sentence for sentence, holds in sentences.items() if holds)


def panel_pretests(
    y: Any,
    x: Any,
    *,
    data: Any = None,
    unit: str | None = None,
    date: str | list[str] | None = None,
    trend: str | int = "c",
    lags: int | None = None,
    leads: int = 0,
    n_boot: int = 1499,
    alpha: float = 0.05,
    seed: int = 0,
    progress: bool = True,
) -> PanelPretests:
    """The tables that a paper on a panel opens with: dependence, unit roots and cointegration.

    It runs :func:`cross_dependence_test`, :func:`panel_unit_root_test` and
    :func:`panel_cointegration_test`. The changes of a series get one trend term fewer than its
    levels, but keep an intercept.

    Args:
        y, x, data, unit, date, trend, n_boot, alpha, seed, progress: As in :func:`panel_test`.
        lags, leads: As in :func:`panel_cointegration_test`.

    Returns:
        The tests, with ``summary()``, ``to_frame()`` and ``to_latex()``.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> cs.panel_pretests(ys, xs, n_boot=19).to_frame().shape
        (14, 7)
    """
    test = PanelCointegrationTest("pedroni", lags, leads)
    drawn = Inference("bootstrap", alpha, n_boot, seed, progress).checked()
    panel = check_panel(y, x, data, unit, date, trend)
    relation = pretest(test, panel, trend, drawn)

    normal = Inference("asymptotic", drawn.alpha)
    n_trend = trend_terms(trend)
    trend_of_changes = trend if n_trend < 2 else "c" if n_trend == 2 else n_trend - 2
    dependence = {}
    roots = {}
    shared = panel.shared_series
    each = {name: one for name, one in panel.each_series().items() if name not in shared}
    for levels in each.values():
        changes = levels.changes()
        dependence[changes.y_name] = pretest(
            CrossDependenceTest(True, False), levels, trend, normal
        )
        for series, terms in (levels, trend), (changes, trend_of_changes):
            for method in "cips", "ips":
                how = drawn._replace(name="simulated")
                roots[series.y_name, method] = pretest(
                    PanelUnitRootTest(method, relation.settings["lags"]), series, terms, how
                )
    dependence["residuals"] = pretest(CrossDependenceTest(False, True), panel, trend, normal)
    results = *dependence.values(), *roots.values(), relation
    notes = [f"{n!r} is the same in every unit. Test it once, with unit_root_test." for n in shared]
    notes += [note for result in results for note in result.notes]
    return PanelPretests(
        cross_dependence=dependence,
        unit_roots=roots,
        cointegration=relation,
        verdict=verdict_on(dependence, roots, list(each), relation),
        settings={name: value for name, value in relation.settings.items() if name != "method"},
        notes=tuple(dict.fromkeys(notes)),
    )
