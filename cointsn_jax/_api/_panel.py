"""The tests and estimators of a panel."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._execution import DataSets, require_memory
from .._input import (
    Floats,
    Hypothesis,
    NamedTerms,
    Panel,
    check_hypothesis,
    check_panel,
    require_all,
)
from .._input.time import label_of
from .._results import (
    EqualSlopes,
    Evidence,
    Fields,
    PanelEstimateResult,
    PanelResult,
    Population,
    curves_of,
    decision_fields,
    findings,
    summed_up,
)
from .._wording import OptionError, keyword
from ..core.bootstrap import Bootstrap, Outcome, Scheme
from ..core.model import ChiSquare, FLaw, Model, Problem
from ..core.numerics import Status, device_notes
from ..core.panels import ClassicPanelTest, SelfNormalizedPanelTest
from ..core.tests import Test
from ._pipeline import Inference, refuse_arrays, start_test, succeeded

SUBJECTS = {
    "mean": "on average over these units",
    "common": "in every unit",
    "population": "on average over the population of units",
}


def run_panel(
    test: Test,
    panel: Panel,
    hypothesis: Hypothesis | None,
    model: Model,
    how: Inference,
    start: Callable[..., Any] = start_test,
) -> tuple[Outcome, Fields]:
    """The pipeline's steps, on units. Returns the test, and the fields that it has in common."""
    refuse_arrays(test)
    test = test._for_model(model)
    of_each_length = {data.nobs: label for label, data in reversed(panel.units.items())}
    for label, data in panel.units.items():
        try:
            if of_each_length[data.nobs] is label:
                require_all(data, test, model)
        except ValueError as error:
            raise ValueError(f"The unit {label!r}: {error}") from None
    if how.is_bootstrap:
        remedy = f"Use a smaller {keyword('n_boot')}."
        require_memory(5 * how.n_boot * panel.x[:, 0].size, "The draws", remedy)
    R, r = (None, None) if hypothesis is None else hypothesis[:2]
    outcome, law = start(test, Problem(panel.y, panel.x, R, r, model=model), how)()
    for label, code in zip(panel.units, outcome.extras["unit_status"], strict=True):
        status = Status(int(code))
        if status != Status.OK:
            raise ValueError(f"The unit {label!r}: {status.message} {status.remedy}")
    succeeded(outcome)

    data = panel.stacked
    resid = np.where(
        np.isnan(panel.y), np.nan, panel.y if hypothesis is None else outcome.fit.resid
    )
    evidence = evidence_of(panel, model, resid, {**outcome.extras, "reject": outcome.reject})
    fields: Fields = decision_fields(outcome, law, how.alpha) | {
        "method": test.title,
        "hypothesis": test.null_hypothesis.format(y=data.y_name, x=", ".join(data.x_names)),
        "settings": {"trend": model.trend} | test.settings(),
        "notes": panel.notes
        + device_notes()
        + summed_up(findings(test, evidence), list(panel.units), "units"),
        "_data": data,
    }
    if hypothesis is None:
        fields["settings"] |= how.settings
        return outcome, fields
    beta = outcome.fit.beta
    fields["settings"] |= NamedTerms.of(data.x_names, model.powers, None, None).settings(
        data.x_names
    )
    return outcome, fields | {
        "hypothesis": f"{hypothesis.in_words()}, {SUBJECTS[test.settings()['slopes']]}",
        "beta": beta,
        "params": beta,
        "param_names": hypothesis.names,
        "resid": resid,
        "persistence": float(np.median(evidence.persistence)),
        "_units": {"persistence": evidence.persistence},
        "_curves": curves_of(
            model, len(data.x_names), beta, outcome.cov, outcome.extras.get("curve_draws")
        ),
    }


def with_powers(panel: Panel, trend: str | int, powers: Any) -> tuple[Panel, Model]:
    terms = NamedTerms.of(panel.stacked.x_names, powers, None, None)
    return panel.with_units(terms.named), Model(trend, powers=terms.powers)


def refuse_shared_series(panel: Panel, method: str, remedy: str) -> None:
    for name in panel.shared_series:
        raise ValueError(
            f"{name!r} is the same in every unit, so {method} cannot tell it from their average. "
            f"{remedy}"
        )


def sample_columns(panel: Panel) -> dict[str, Any]:
    units = list(panel.units.values())
    return {
        "unit": list(panel.units),
        "start": [label_of(unit.labels[0]) for unit in units],
        "end": [label_of(unit.labels[-1]) for unit in units],
        "nobs": [unit.nobs for unit in units],
    }


def evidence_of(panel: Panel, model: Model, resid: Floats, extras: Mapping[str, Any]) -> Evidence:
    """Each unit's rows are moved to the top. What the test found of all holds for each."""
    nobs = np.array([data.nobs for data in panel.units.values()])
    table = np.zeros((len(nobs), nobs.max(), 2 + panel.x.shape[2]))
    for rows, data, errors in zip(table, panel.units.values(), resid, strict=True):
        rows[: data.nobs] = np.column_stack([data.y, data.x, errors[~np.isnan(errors)]])
    data_sets = DataSets(table[..., :-1], nobs, np.zeros((len(nobs), 0), int))
    measured = {n: np.full(len(nobs), v) for n, v in extras.items() if isinstance(v, np.generic)}
    return Evidence(next(iter(panel.units.values())), model, data_sets, measured, table[..., -1])


def unit_columns(panel: Panel, slopes: Floats, halves: Floats) -> dict[str, Any]:
    """``halves`` are the half-widths of the units' intervals."""
    table = sample_columns(panel)
    for name, beta, half in zip(panel.stacked.slope_names, slopes.T, halves.T, strict=True):
        table |= {f"beta_{name}": beta, f"lower_{name}": beta - half, f"upper_{name}": beta + half}
    return table


def population_fields(outcome: Outcome, hypothesis: Hypothesis, alpha: float) -> Fields:
    """The critical value is raised to where Hotelling's test rejects too."""
    R = hypothesis.R
    slopes = outcome.extras["unit_beta"]
    N = len(slopes)
    s = len(R)
    gap = R @ outcome.fit.beta - hypothesis.r
    direction = gap if gap.any() else np.ones(s)

    def form(cov: Floats) -> Any:
        return direction @ np.linalg.solve(R @ cov @ R.T, direction)

    cov = np.atleast_2d(np.cov(slopes.T)) / N
    limit = FLaw(s, N - s).critical_value(alpha) * s * (N - 1) / (N - s)
    critical_value = max(outcome.critical_value, limit * form(outcome.cov) / form(cov))
    law = Population(Bootstrap(outcome.coefficient_draws), N, np.diag(cov) / np.diag(outcome.cov))
    return {"critical_value": float(critical_value), "_coefficient_null": law}


def panel_test(
    y: Any,
    x: Any,
    hypothesis: Any,
    *,
    slopes: str = "mean",
    data: Any = None,
    unit: str | None = None,
    date: str | list[str] | None = None,
    trend: str | int = "c",
    powers: Any = None,
    inference: str | Scheme = "bootstrap",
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
        data: A long table, or the dictionary of frames that ``read(..., by=...)`` or
            ``groupby`` gives.
        unit, date: The columns or index levels of a long table, if they are not obvious. ``date``
            may be two columns: a year, and its month or quarter.
        trend: Each unit's own deterministic terms, as in :func:`sn_test`.
        powers: As in :func:`sn_test`. With a square, the result has a ``turning_point()``.
        inference: ``"bootstrap"``, the joint sieve; or a scheme, as in :func:`core.panel_test`.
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
    test = SelfNormalizedPanelTest.of(slopes, inference, order, max_order)
    how = Inference(test._inference, alpha, n_boot, seed, progress).checked()
    panel, model = with_powers(check_panel(y, x, data, unit, date, trend), trend, powers)
    if test.scheme is not None and np.isnan(panel.y).any():
        cause = "draws each unit by itself, so the units must have the same dates"
        raise OptionError(
            "inference", inference, cause, "Cut them to their common span, or drop it"
        )
    restriction = check_hypothesis(hypothesis, panel.stacked.slope_names)
    test = test.with_quadratics(model, panel.x.shape[2])
    outcome, fields = run_panel(test, panel, restriction, model, how)
    extras = outcome.extras
    critical_values = Bootstrap(extras["unit_draws"]).critical_value(how.alpha)
    halves = np.sqrt(extras["unit_variance"] * critical_values)
    fields["_units"] = unit_columns(panel, extras["unit_beta"], halves) | fields["_units"]
    fields["_units"]["order"] = extras["order"]
    fields["settings"] |= how.settings
    fields["_coefficient_null"] = Bootstrap(outcome.coefficient_draws)
    if slopes == "population":
        fields |= population_fields(outcome, restriction, how.alpha)
        fields["_curves"] = ()  # their sets would leave out the sampling of the units
    if len(panel.units) > 1:
        equal = extras["equal"]
        numbers = map(float, (equal.statistic, equal.pvalue, equal.critical_value))
        fields["equal_slopes"] = EqualSlopes._make([*numbers, bool(extras["slopes_differ"])])
    return PanelResult(_spread=np.sqrt(np.diag(outcome.cov)), _centers=outcome.fit.beta, **fields)


def panel_estimate(
    y: Any,
    x: Any,
    hypothesis: Any = None,
    *,
    estimator: str = "fmols",
    slopes: str = "mean",
    data: Any = None,
    unit: str | None = None,
    date: str | list[str] | None = None,
    trend: str | int = "c",
    powers: Any = None,
    time_dummies: bool | str = False,
    bandwidth: float | None = None,
    leads: int = 2,
    lags: int = 2,
    std_error: str = "mean",
    alpha: float = 0.05,
) -> PanelEstimateResult:
    """Group-mean or pooled FM-OLS, D-OLS or common correlated effects, to compare with.

    The tests of FM-OLS and D-OLS reject far too often. The t-ratio of their group mean is
    Pedroni's, the sum of the units' t-ratios over ``sqrt(N)``.

    Args:
        y, x, data, unit, date, trend, powers, alpha: As in :func:`panel_test`. D-OLS takes no
            powers.
        hypothesis: As in :func:`sn_test`, about the slopes. Without one, the result has no test.
        estimator: ``"fmols"``, ``"dols"``, or ``"cce"`` for common correlated effects.
        slopes: ``"mean"`` for the group mean, or ``"common"`` for the pooled estimator.
        time_dummies: Whether to subtract each date's average from ``y`` and ``x`` first. Every unit
            must then have the same dates. ``"mark_sul"`` subtracts it after each unit's leads and
            lags, in pooled D-OLS.
        bandwidth: Of the Bartlett kernel: one more than its number of lags. By default that number
            is ``round(4 (T / 100)^(2/9))``.
        leads, lags: Of ``diff(x)``, for D-OLS.
        std_error: Of a group mean. ``"mean"`` is that of the plain mean, as Stata prints it. With
            ``"t_ratios"``, the interval holds the values that Pedroni's t-ratio accepts.

    Returns:
        The estimate with the table ``units``; with a hypothesis, a :class:`PanelResult`. The
        ``statistic`` of one restriction is the square of its t-ratio.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> cs.panel_estimate(ys, xs, estimator="dols", slopes="common").method
        'Pooled panel D-OLS'

    Reference:
        Pedroni (2001); Phillips and Moon (1999); Mark and Sul (2003); Pesaran (2006).
    """
    test = ClassicPanelTest.of(
        estimator,
        slopes,
        time_dummies,
        bandwidth=bandwidth,
        leads=leads,
        lags=lags,
        std_error=std_error,
    )
    how = Inference("asymptotic", alpha).checked()
    panel, model = with_powers(check_panel(y, x, data, unit, date, trend), trend, powers)
    restriction = check_hypothesis(
        0 if hypothesis is None else hypothesis, panel.stacked.slope_names
    )
    if estimator == "cce" or time_dummies:
        refuse_shared_series(
            panel, "this estimator", "Use FM-OLS without time_dummies, or panel_test."
        )
    if time_dummies and (np.isnan(panel.y).any() or len(panel.units) < 2):
        raise ValueError(
            "time_dummies needs several units with the same dates: an average would jump where one "
            "starts or ends. Cut them to their common span, or drop it."
        )
    outcome, fields = run_panel(test, panel, restriction, model, how)
    extras = outcome.extras
    law = ChiSquare(1)
    halves = extras["unit_bse"] * np.sqrt(law.critical_value(how.alpha))
    fields["_units"] = unit_columns(panel, extras["unit_beta"], halves) | fields["_units"]
    for name, errors in zip(restriction.names, extras["unit_bse"].T, strict=True):
        fields["_units"][f"std_error_{name}"] = errors
    fields["settings"]["alpha"] = how.alpha
    fields |= {
        "bse": extras["bse"],
        "_spread": extras["bse"],
        "_centers": extras["center"],
        "_coefficient_null": law,
    }
    if hypothesis is not None:
        return PanelResult(**fields)
    kept = {field.name for field in dataclasses.fields(PanelEstimateResult)}
    return PanelEstimateResult(**{name: value for name, value in fields.items() if name in kept})
