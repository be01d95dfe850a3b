"""The classic estimators of a panel."""

from typing import Any

import numpy as np

from .._execution import call
from .._input import (
    check_hypothesis,
    check_panel,
)
from .._results import (
    ChiSquare,
    PanelEstimateResult,
    PanelResult,
    chi_square_decision,
)
from ..core.numerics import check_alpha
from ..core.panels import PanelEstimator, panel_estimate_of
from ._panel import SUBJECTS, data_notes, panel_fields, units_succeeded
from ._running import concrete

OVERSIZED = (
    "In simulations, the tests of these estimators rejected a true hypothesis 23% to 94% of the "
    "time at a level of 5%, and their intervals are as much too narrow. Use panel_test."
)
OFF_CENTRE = (
    "The t-ratio is the sum of the units' t-ratios over sqrt(N). The interval holds the values "
    "that it accepts, so it leans towards the precise units, and may leave out the plain mean."
)


def panel_estimate(
    y: Any,
    x: Any,
    hypothesis: Any = None,
    *,
    estimator: str = "fmols",
    slopes: str = "mean",
    data: Any = None,
    unit: str | None = None,
    date: str | None = None,
    trend: str | int = "c",
    time_dummies: bool = False,
    bandwidth: float | None = None,
    leads: int = 2,
    lags: int = 2,
    alpha: float = 0.05,
) -> PanelEstimateResult:
    """Group-mean or pooled FM-OLS or D-OLS, to compare with. Their tests reject far too often.

    The group mean's t-ratio is Pedroni's, the sum of the units' t-ratios over ``sqrt(N)``. Its
    interval holds the values that this test accepts, so it need not be centred on the mean.

    Args:
        y, x, data, unit, date, trend, alpha: As in :func:`panel_test`.
        hypothesis: As in :func:`sn_test`, about the slopes. Without one, the result has no test.
        estimator: ``"fmols"`` or ``"dols"``.
        slopes: ``"mean"`` for the group mean, or ``"common"`` for the pooled estimator.
        time_dummies: Whether to subtract each date's average from ``y`` and ``x`` first. Every unit
            must then have the same dates.
        bandwidth: Of the Bartlett kernel: one more than its number of lags. By default that number
            is ``round(4 (T / 100)^(2/9))``.
        leads, lags: Of ``diff(x)``, for D-OLS.

    Returns:
        The estimate with the table ``units``; with a hypothesis, a :class:`PanelResult`. The
        ``statistic`` of one restriction is the square of its t-ratio.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> cs.panel_estimate(ys, xs, estimator="dols", slopes="common").method
        'Pooled panel D-OLS'

    Reference:
        Pedroni (2001); Phillips and Moon (1999); Mark and Sul (2003).
    """
    method = concrete(
        PanelEstimator(estimator, slopes, trend, time_dummies, bandwidth, leads, lags)
    )
    alpha, panel = check_alpha(alpha), check_panel(y, x, data, unit, date, trend)
    restriction = check_hypothesis(0 if hypothesis is None else hypothesis, panel.stacked.x_names)
    if time_dummies and (np.isnan(panel.y).any() or len(panel.units) < 2):
        raise ValueError(
            "time_dummies needs several units with the same dates: an average would jump where one "
            "starts or ends. Cut them to their common span, or drop it."
        )
    arrays = panel.y, panel.x, restriction.R, restriction.r
    result = units_succeeded(panel, call(panel_estimate_of, *arrays, method))

    null, settings = ChiSquare(1), method.fields() | {"alpha": alpha}
    if estimator == "fmols":
        del settings["leads"], settings["lags"]
    fields = panel_fields(panel, result, result.unit_bse * np.sqrt(null.critical_value(alpha)))
    for name, errors in zip(restriction.names, result.unit_bse.T, strict=True):
        fields["_units"][f"std_error_{name}"] = errors
    notes = [OVERSIZED, *data_notes(panel)]
    if slopes == "mean":
        notes.append(OFF_CENTRE)
    kind = "Group-mean" if slopes == "mean" else "Pooled"
    fields |= {
        "method": f"{kind} panel {'FM-OLS' if estimator == 'fmols' else 'D-OLS'}",
        "settings": settings,
        "notes": tuple(notes),
        "bse": result.bse,
        "_spread": result.bse,
        "_centers": result.center,
        "_coefficient_null": null,
    }
    if hypothesis is None:
        return PanelEstimateResult(**fields)
    fields |= chi_square_decision(result, len(restriction.R), alpha)
    return PanelResult(hypothesis=f"{restriction.in_words()}, {SUBJECTS[slopes]}", **fields)
