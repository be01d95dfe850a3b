"""Plots of one result."""

from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from .._input import Data, Floats
from .._matplotlib import literal, pyplot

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
    bulk = max(np.quantile(finite, 0.98), 1.15 * panel.critical_value)
    # A statistic far out in the tail would squeeze the distribution into one bar.
    visible = panel.statistic < 4 * bulk
    right = max(bulk, 1.08 * panel.statistic) if visible else bulk
    weights = np.full(len(finite), 1 / len(panel.draws))
    axes.hist(finite, bins=50, range=(0, right), weights=weights, color="0.75")
    label = f"{panel.level} critical value: {panel.critical_value:.4g}"
    axes.axvline(panel.critical_value, color="black", linestyle="--", label=label)
    label = f"Statistic: {panel.statistic:.4g}{'' if visible else ' (off the scale)'}"
    axes.axvline(panel.statistic, color="C3", label=label)
    axes.set(title=panel.name, xlabel="Statistic", ylabel="Probability", xlim=(0, right))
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


def plot_result(title: str, data: Data, resid: Floats, panel: NullPanel | None) -> "Figure":
    layout = [["fit"], ["resid"]] if panel is None else [["null", "fit"], ["null", "resid"]]
    size = (7, 5) if panel is None else (11, 4.8)
    figure, axes = pyplot().subplot_mosaic(layout, figsize=size, layout="constrained")
    figure.suptitle(title)
    if panel is not None:
        draw_null(axes["null"], panel)
    time = time_axis(axes["fit"], data.labels)
    lines = axes["fit"].plot(time, data.y, "0.2", time, data.y - resid, "C0", linewidth=1)
    axes["fit"].legend(lines, [literal(data.y_name), "Fitted"])
    axes["fit"].set_title("Fit")
    axes["resid"].sharex(axes["fit"])
    axes["resid"].axhline(0, color="0.6", linewidth=0.8)
    axes["resid"].plot(time, resid, "C0", linewidth=1)
    axes["resid"].set_title("Residuals")
    return cast("Figure", figure)
