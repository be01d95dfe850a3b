"""Plots of one result."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from .._input import Data, Floats
from .._matplotlib import literal, pyplot
from ._curves import Curve, TurningPoint, first_shift

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class NullPanel(NamedTuple):
    name: str
    draws: Floats
    statistic: float
    critical_value: float
    level: str


def draw_null(axes: "Axes", panel: NullPanel) -> None:
    finite = panel.draws[np.isfinite(panel.draws)]
    low, high = np.quantile(finite, [0.005, 0.98])
    marks = 0, low, high, 1.15 * panel.critical_value
    # A statistic far out in the tail would squeeze the distribution into one bar.
    visible = abs(panel.statistic) < 4 * np.abs(marks).max()
    shown = (*marks, 1.08 * panel.statistic) if visible else marks
    span = min(shown), max(shown)
    weights = np.full(len(finite), 1 / len(panel.draws))
    axes.hist(finite, bins=50, range=span, weights=weights, color="0.75")
    label = f"{panel.level} critical value: {panel.critical_value:.4g}"
    axes.axvline(panel.critical_value, color="black", linestyle="--", label=label)
    label = f"Statistic: {panel.statistic:.4g}{'' if visible else ' (off the scale)'}"
    axes.axvline(panel.statistic, color="C3", label=label)
    axes.set(title=panel.name, xlabel="Statistic", ylabel="Probability", xlim=span)
    axes.legend(loc="upper right", framealpha=1)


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
    axes.plot(grid, curve(grid) + rest, "C0")
    axes.set(
        title="Fitted curve before the first break" if first_shift(curve, data) else "Fitted curve",
        xlabel=literal(data.x_names[curve.regressor]),
        ylabel=f"{literal(data.y_name)}, other terms at their mean",
    )


def draw_turning_set(axes: "Axes", point: TurningPoint) -> None:
    low, high = axes.get_xlim()
    label = f"Its {100 * (1 - point.alpha):.6g}% set"
    axes.axvline(point.estimate, color="C3", label=f"Turning point: {point.estimate:.4g}")
    for i, piece in enumerate(np.clip(point.intervals, low, high)):
        axes.axvspan(*piece, color="C3", alpha=0.12, linewidth=0, label=None if i else label)
    axes.set_xlim(low, high)
    axes.legend(framealpha=1)


def plot_result(
    title: str,
    data: Data,
    resid: Floats,
    panel: NullPanel | None,
    curves: Sequence[Curve],
    points: Sequence[TurningPoint],
) -> "Figure":
    # An estimator whose deterministic terms are off would draw its fit beside the data.
    explained = data.d @ np.linalg.lstsq(data.d, resid)[0]
    if is_refitted := np.sqrt(np.mean(explained**2)) > resid.std() / 10:
        resid = resid - explained
    shared = [f"curve {i}" for i in range(len(curves))]
    if panel is not None:
        shared.insert(0, "null")
    layout = [[*shared, "fit"], [*shared, "resid"]]
    size = (5.5 + 5.5 * len(shared), 4.8) if shared else (7, 5)
    figure, axes = pyplot().subplot_mosaic(layout, figsize=size, layout="constrained")
    figure.suptitle(title)
    if panel is not None:
        draw_null(axes["null"], panel)
    for i, curve in enumerate(curves):
        draw_curve(axes[f"curve {i}"], curve, data, resid)
        for point in (point for point in points if point.name == data.x_names[curve.regressor]):
            draw_turning_set(axes[f"curve {i}"], point)
    time = time_axis(axes["fit"], data.labels)
    lines = axes["fit"].plot(time, data.y, "0.2", time, data.y - resid, "C0", linewidth=1)
    axes["fit"].legend(lines, [literal(data.y_name), "Fitted"])
    axes["fit"].set_title(
        "Fit, with deterministic terms by least squares" if is_refitted else "Fit"
    )
    axes["resid"].sharex(axes["fit"])
    axes["resid"].axhline(0, color="0.6", linewidth=0.8)
    axes["resid"].plot(time, resid, "C0", linewidth=1)
    for start, name in itertools.product(data.breaks, ("fit", "resid")):
        axes[name].axvline(time[start], color="0.6", linestyle=":")
    axes["resid"].set_title("Residuals")
    return cast("Figure", figure)
