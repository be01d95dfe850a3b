"""Plots of one result."""

import re
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._input import Data, Floats
from .._matplotlib import (
    BAND,
    CRITICAL,
    ESTIMATE,
    GUIDE,
    HYPOTHESIS,
    LEGEND,
    OBSERVED,
    literal,
    make_panels,
    name_panel,
)
from ._curves import Curve, TurningPoint, first_shift
from ._summary import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class NullPanel(NamedTuple):
    name: str
    draws: Floats
    statistic: float
    critical_value: float
    level: str
    hypothesis: str | None = None


class AlongRoots(NamedTuple):
    roots: Floats  # (m, points): across each regressor's set, falling
    intervals: Floats  # (drifts, 2, m, points): each slope there, and the root of its variance


def mark_hypothesis(line: Callable[..., Any], hypothesis: str | None, name: str) -> None:
    """Draw ``axhline`` or ``axvline`` at the value that the hypothesis gives this coefficient."""
    stated = rf"(?:^|; )the coefficient on {re.escape(name)} equals ([-+.\de]+)"
    if match := re.search(stated, hypothesis or ""):
        line(float(match[1]), **HYPOTHESIS, label="The hypothesis")


def in_a_legend(hypothesis: str) -> str:
    text = re.sub(r"the coefficient on (.+?) equals", r"\1 =", hypothesis)
    text = text.replace("the coefficients satisfy ", "")
    return literal(textwrap.fill(f"Null: {text}", 44, max_lines=3, placeholder=" ..."))


def draw_roots(
    axes: "Axes", along: AlongRoots, j: int, critical_value: float, union: Floats, level: str
) -> None:
    slopes, spreads = along.intervals[:, :, j].swapaxes(0, 1)
    halves = spreads * np.sqrt(critical_value)
    band = (slopes - halves).min(0), (slopes + halves).max(0)
    axes.fill_between(along.roots[j], *band, **BAND, label=f"{level} interval")
    axes.plot(along.roots[j], slopes[0], **ESTIMATE, label="Estimate")
    for bound, label in zip(union, ("The interval over all roots", None), strict=True):
        axes.axhline(bound, **CRITICAL, label=label)


def draw_null(axes: "Axes", panel: NullPanel) -> None:
    finite = panel.draws[np.isfinite(panel.draws)]
    low, high = np.quantile(finite, [0.005, 0.98])
    marks: tuple[float, ...] = 0, low, high, 1.15 * panel.critical_value
    if high < 2 * (low - high):  # a sum over many units lies far from zero
        marks = marks[1:]
    # A statistic far out in the tail would squeeze the distribution into one bar.
    visible = abs(panel.statistic) < 4 * np.abs(marks).max()
    shown = (*marks, 1.08 * panel.statistic) if visible else marks
    span = min(shown), max(shown)
    weights = np.full(len(finite), 1 / len(panel.draws))
    axes.hist(finite, bins=50, range=span, weights=weights, color="0.75")
    label = f"{panel.level} critical value: {panel.critical_value:.4g}"
    axes.axvline(panel.critical_value, **CRITICAL, label=label)
    label = f"Statistic: {panel.statistic:.4g}{'' if visible else ' (off the scale)'}"
    axes.axvline(panel.statistic, **OBSERVED, label=label)
    name_panel(axes, panel.name)
    axes.set(xlabel="Statistic", ylabel="Probability", xlim=span)
    axes.legend(loc="upper right", **LEGEND, title=panel.hypothesis, title_fontsize=8)


def time_axis(axes: "Axes", labels: Any) -> Any:
    """Where each row goes. Labels that are neither dates nor numbers name a few of the rows."""
    if hasattr(labels, "to_timestamp") and labels.inferred_type == "period":
        return labels.to_timestamp()
    if isinstance(labels, range) or (hasattr(labels, "dtype") and labels.dtype.kind in "iufM"):
        return labels
    ticks = np.linspace(0, len(labels) - 1, 4).round().astype(int)
    axes.set_xticks(ticks, [literal(str(labels[row])) for row in ticks])
    return range(len(labels))


def draw_curve(axes: "Axes", curve: Curve, data: Data, resid: Floats) -> None:
    """The other terms are held at their mean."""
    x = data.x[:, curve.regressor]
    rest = (data.y - resid - curve(x))[: first_shift(curve, data)].mean()
    grid = np.linspace(x.min(), x.max(), 200)
    axes.plot(x, curve(x) + rest + resid, ".", color="0.5", markersize=4)
    axes.plot(grid, curve(grid) + rest, **ESTIMATE)
    name_panel(
        axes, "Fitted curve before the first break" if first_shift(curve, data) else "Fitted curve"
    )
    axes.set(
        xlabel=literal(data.x_names[curve.regressor]),
        ylabel=f"{literal(data.y_name)}, other terms at their mean",
    )


def draw_turning_set(axes: "Axes", point: TurningPoint) -> None:
    low, high = axes.get_xlim()
    label = f"Its {percent(1 - point.alpha)} set"
    axes.axvline(point.estimate, **OBSERVED, label=f"Turning point: {point.estimate:.4g}")
    for i, piece in enumerate(np.clip(point.intervals, low, high)):
        axes.axvspan(*piece, color="C3", alpha=0.12, linewidth=0, label=None if i else label)
    axes.set_xlim(low, high)
    axes.legend(**LEGEND)


def draw_residuals(axes: "Axes", data: Data, resid: Floats) -> Any:
    """Returns where each row is drawn."""
    time = time_axis(axes, data.labels)
    axes.axhline(0, color="0.6", linewidth=0.8)
    axes.plot(time, resid, "C0", linewidth=1)
    for start in data.breaks:
        axes.axvline(time[start], **GUIDE)
    name_panel(axes, "Residuals")
    return time


def draw_mean(axes: "Axes", data: Data, resid: Floats) -> None:
    """Against its one regressor; with several, the data against the fitted mean."""
    fitted = data.y - resid
    has_one = len(data.x_names) == 1
    across = data.x[:, 0] if has_one else fitted
    axes.plot(across, data.y, ".", color="0.5", markersize=4)
    axes.plot(np.sort(across), fitted[np.argsort(across)], **ESTIMATE)
    axes.set(xlabel=literal(data.x_names[0]) if has_one else "Fitted", ylabel=literal(data.y_name))
    name_panel(axes, "Fitted mean")


def draw_fit(axes: "Axes", data: Data, resid: Floats, title: str) -> None:
    time = time_axis(axes, data.labels)
    lines = axes.plot(time, data.y, color="0.65", linewidth=2.2)
    lines += axes.plot(time, data.y - resid, color="#10405f", linewidth=0.9)
    axes.legend(lines, [literal(data.y_name), "Fitted"], **LEGEND)
    for start in data.breaks:
        axes.axvline(time[start], **GUIDE)
    name_panel(axes, title)


def plot_result(
    method: str,
    data: Data,
    resid: Floats,
    null: NullPanel | None,
    curves: Sequence[Curve],
    points: Sequence[TurningPoint],
    **placing: Any,
) -> "Figure":
    """``placing`` has the user's ``ax``, ``figsize`` and ``title``."""
    tall = [] if null is None else ["null"]
    if data.parameter_names:
        tall.insert(0, "mean")
    tall += [f"curve {i}" for i in range(len(curves))]
    layout = [tall]
    fit_title = "Fit"
    if len(resid):
        layout = [[*tall, "fit"], [*tall, "resid"]]
        # An estimator whose deterministic terms are off would draw its fit beside the data.
        explained = data.d @ np.linalg.lstsq(data.d, resid)[0]
        if np.sqrt(np.mean(explained**2)) > resid.std() / 10:
            resid = resid - explained
            fit_title = "Fit, with deterministic terms by least squares"
    size = (min(15, max(7, 5.5 * len(layout[0]))), 4.8)
    figure, panels = make_panels(layout, size, method, **placing)
    if "mean" in panels:
        draw_mean(panels["mean"], data, resid)
    if null is not None and "null" in panels:
        draw_null(panels["null"], null)
    for i, curve in enumerate(curves):
        if axes := panels.get(f"curve {i}"):
            draw_curve(axes, curve, data, resid)
            for point in points:
                if point.name == data.x_names[curve.regressor]:
                    draw_turning_set(axes, point)
    if "fit" in panels:
        draw_fit(panels["fit"], data, resid, fit_title)
    if "resid" in panels:
        if placing["ax"] is None:
            panels["resid"].sharex(panels["fit"])
        draw_residuals(panels["resid"], data, resid)
    return figure
