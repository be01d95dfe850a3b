"""The self-normalized test of a panel."""

from typing import Any

import numpy as np

from .._execution import require_memory
from .._input import (
    Floats,
    Hypothesis,
    Panel,
    check_hypothesis,
    check_panel,
    power_notes,
    require_var,
)
from .._input.time import label_of
from .._results import (
    Bootstrap,
    EqualSlopes,
    Fields,
    PanelResult,
    Population,
    decision,
    regressor_notes,
)
from ..core.model import Problem, trend_terms
from ..core.numerics import Status, warn
from ..core.panels import PANEL_STAGES, PanelSettings
from ._running import Inference, concrete, decide_one, draw_one, succeeded

SUBJECTS = {
    "mean": "on average over these units",
    "common": "in every unit",
    "population": "on average over the population of units",
}
# The designs of docs/panels.md end here.
FEWEST_UNITS, FEWEST_ROWS, MOST_REGRESSORS, MOST_TERMS, MOST_PERSISTENCE = 5, 40, 2, 2, 0.85


def units_succeeded(panel: Panel, result: Any) -> Any:
    for label, code in zip(panel.units, result.unit_status, strict=True):
        if (status := Status(int(code))) != Status.OK:
            raise ValueError(f"The unit {label!r}: {status.message} {status.remedy}")
    return succeeded(result)


def panel_fields(panel: Panel, result: Any, halves: Floats) -> Fields:
    """What both results have. ``halves`` are the half-widths of the units' intervals."""
    data, units = panel.stacked, panel.units.values()
    resid = np.where(np.isnan(panel.y), np.nan, result.resid)
    centred = resid - np.nanmean(resid, 1, keepdims=True)
    persistence = np.nansum(centred[:, 1:] * centred[:, :-1], 1) / np.nansum(centred**2, 1)
    table = {
        "unit": list(panel.units),
        "start": [label_of(unit.labels[0]) for unit in units],
        "end": [label_of(unit.labels[-1]) for unit in units],
        "nobs": [unit.nobs for unit in units],
    }
    for name, beta, half in zip(data.x_names, result.unit_beta.T, halves.T, strict=True):
        table |= {f"beta_{name}": beta, f"lower_{name}": beta - half, f"upper_{name}": beta + half}
    return {
        "beta": result.beta,
        "params": result.beta,
        "param_names": data.x_names,
        "resid": resid,
        "persistence": float(np.median(persistence)),
        "_data": data,
        "_units": table | {"persistence": persistence},
        "_centers": result.beta,
    }


def data_notes(panel: Panel) -> list[str]:
    """Those of a single series, for the first unit that has each."""
    first = next(iter(panel.units.values()))
    warned = power_notes(first.x, first.x_names)
    warn(*warned)
    doubtful = {label: notes for label, u in panel.units.items() if (notes := regressor_notes(u))}
    others = [
        f"In {len(doubtful)} of {len(panel.units)} units, such as {label!r}: "
        f"{notes[0].partition(' If it is,')[0]}"
        for label, notes in list(doubtful.items())[:1]
    ]
    return warned + others


def range_notes(panel: Panel, trend: str | int, persistence: float) -> list[str]:
    beyond = {
        f"there are fewer than {FEWEST_UNITS} units": len(panel.units) < FEWEST_UNITS,
        f"a unit has fewer than {FEWEST_ROWS} rows": (
            min(unit.nobs for unit in panel.units.values()) < FEWEST_ROWS
        ),
        f"there are more than {MOST_REGRESSORS} regressors": panel.x.shape[2] > MOST_REGRESSORS,
        "the trend is not 'c' or 'ct'": not 1 <= trend_terms(trend) <= MOST_TERMS,
        f"the residuals' median autocorrelation is {persistence:.2f}, at which the test rejects "
        "too often, and every unit may not be cointegrated": persistence > MOST_PERSISTENCE,
    }
    if reasons := "; ".join(reason for reason, applies in beyond.items() if applies):
        return [f"These data lie outside the designs in which the size was checked: {reasons}."]
    return []


def population_fields(test: Any, hypothesis: Hypothesis, alpha: float) -> Fields:
    """The critical value is raised to where Hotelling's test rejects too."""
    from scipy.special import fdtri

    (N, _), s, gap = (
        test.unit_beta.shape,
        len(hypothesis.R),
        hypothesis.R @ test.beta - hypothesis.r,
    )
    cov = np.atleast_2d(np.cov(test.unit_beta.T)) / N
    direction = gap if gap.any() else np.ones(s)
    own, hotelling = (
        direction @ np.linalg.solve(hypothesis.R @ M @ hypothesis.R.T, direction)
        for M in (test.M, cov)
    )
    limit = fdtri(s, N - s, 1 - alpha) * s * (N - 1) / (N - s)
    null = Population(Bootstrap(test.coefficient_draws), N, np.diag(cov) / np.diag(test.M))
    critical_value = max(test.critical_value, limit * own / hotelling)
    return {"critical_value": float(critical_value), "_coefficient_null": null}


def panel_test(
    y: Any,
    x: Any,
    hypothesis: Any,
    *,
    slopes: str = "mean",
    data: Any = None,
    unit: str | None = None,
    date: str | None = None,
    trend: str | int = "c",
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    progress: bool = True,
) -> PanelResult:
    """Test the slopes of a cointegrated panel, with a level that holds when units move together.

    Each unit is fitted by IM-OLS. Their slopes are averaged, and divided by a self-normalizer that
    has a term for each pair of units. A joint wild bootstrap gives the critical value.

    Args:
        y: An array ``(N, T)``; a dictionary of series by unit; a pandas or polars table by unit and
            date; or a frame with a column for each unit. With ``data``, a column's name. Units may
            start and end at different dates, and NaN at either end is trimmed.
        x: Likewise, ``(N, T)`` or ``(N, T, m)``. With ``data``, a name or a list of them.
        hypothesis: As in :func:`sn_test`, about the slopes.
        slopes: ``"mean"`` tests the average slope of these units, whose slopes may differ.
            ``"common"`` tests one slope that all share, with more power. ``"population"`` tests the
            mean of the population that the units are drawn from.
        data: A long table, or the dictionary of frames that ``read(..., by=...)`` returns.
        unit, date: The columns or index levels of a long table, if they are not obvious.
        trend: Each unit's own deterministic terms, as in :func:`sn_test`.
        n_boot, order, max_order, alpha, seed, progress: As in :func:`sn_test`.

    Returns:
        The test, with ``equal_slopes``, the table ``units``, and a ``plot()`` of their slopes.

    Raises:
        ValueError: For bad input. A unit that has a gap or is too short is named.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> result = cs.panel_test(ys, xs, "x1 = 0", n_boot=19)
        >>> result.reject, result.conf_int().shape
        (True, (1, 2))

    Reference:
        It is ours, and rests on simulation; the manual's page on panels states it.
    """
    method = concrete(PanelSettings(order, max_order, slopes, trend))
    how = Inference.of("bootstrap", alpha, n_boot, seed, progress)
    panel = check_panel(y, x, data, unit, date, trend)
    restriction = check_hypothesis(hypothesis, panel.stacked.x_names)
    for label, own in panel.units.items():
        try:
            require_var(own, method, in_levels=False)
        except ValueError as error:
            raise ValueError(f"The unit {label!r}: {error}") from None
    require_memory(5 * how.n_boot * panel.x[:, 0].size, "The draws", "Use a smaller n_boot.")

    problem = Problem(panel.y, panel.x, restriction.R, restriction.r)
    observed, draws = draw_one(PANEL_STAGES, problem, method, how)
    test = units_succeeded(panel, decide_one(PANEL_STAGES, observed, draws, how.alpha))

    halves = np.sqrt(test.unit_variance * Bootstrap(test.unit_draws).critical_value(how.alpha))
    fields = panel_fields(panel, test, halves)
    fields["_units"]["order"] = test.order
    fields |= decision(test.statistic, test.pvalue, test.critical_value, how.alpha)
    fields["_coefficient_null"] = Bootstrap(test.coefficient_draws)
    if slopes == "population":
        fields |= population_fields(test, restriction, how.alpha)
    critical_value = Bootstrap(test.equal_draws).critical_value(how.alpha)
    equal = EqualSlopes(
        **decision(test.equal_statistic, test.equal_pvalue, critical_value, how.alpha)
    )
    notes = data_notes(panel) + range_notes(panel, trend, fields["persistence"])
    if slopes == "common" and equal.reject:
        notes.append("Equal slopes are rejected, so there is no common one. Use slopes='mean'.")
    settings = {name: getattr(method, name) for name in ("slopes", "trend", "order", "max_order")}
    return PanelResult(
        method="Self-normalized panel test: IM-OLS with a joint wild sieve bootstrap",
        hypothesis=f"{restriction.in_words()}, {SUBJECTS[slopes]}",
        settings=settings | how.settings,
        notes=tuple(notes),
        draws=test.draws,
        equal_slopes=equal if len(panel.units) > 1 else None,
        _null=Bootstrap(test.draws),
        _spread=np.sqrt(np.diag(test.M)),
        **fields,
    )
