"""Size and power curves of a study."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from .._matplotlib import GUIDE, LEGEND, line_style, literal, make_panels, name_panel
from ..core.numerics import check_choice
from ._measures import COLUMNS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_PANELS = 24
MARKERS = "osD^v<>PX*"  # one for each of matplotlib's ten colours


def curves(results: pd.DataFrame, measure: str, alpha: float | None) -> pd.DataFrame:
    """A power curve starts at the size, and a size-adjusted one at the level."""
    rows, null = (results[results["measure"] == name] for name in (measure, "size"))
    if measure == "power":
        return pd.concat([null, rows])
    if measure == "size_adjusted_power" and alpha is not None:
        return pd.concat([null.assign(value=alpha, se=0.0), rows])
    return rows


def plot(
    results: pd.DataFrame,
    measure: str | None = None,
    *,
    x: str | None = None,
    ax: Any = None,
    figsize: tuple[float, float] | None = None,
    title: str | None = None,
) -> "Figure":
    """Plot one measure of a study, a line for each method, with bands of two standard errors.

    Args:
        results: The table of :func:`run`, or some of its rows.
        measure: By default ``"size_adjusted_power"`` if there is any, or else the first measure.
        x: The column on the horizontal axis; by default ``"alternative"`` for power, or else the
            last design setting that varies. Each combination of the others gets a panel.
        ax: Axes to draw the first panel on, or a list of them for the first few panels.
        figsize: Of a new figure, in inches.
        title: Above the panels.

    Returns:
        A matplotlib figure.

    Example:
        >>> table = study.run({"T": 50}, tests="sn", n_replications=50, progress=False)
        >>> len(study.plot(table).axes)
        1
    """
    measures = list(results["measure"].unique())
    if measure is None:
        measure = "size_adjusted_power" if "size_adjusted_power" in measures else measures[0]
    check_choice("measure", measure, measures)
    alpha = results.attrs.get("alpha")
    rows = curves(results, measure, alpha)
    settings = [name for name in results.columns if name not in (*COLUMNS, "paper")]
    varying = [name for name in settings if rows[name].nunique(dropna=False) > 1]
    if x is None:
        x = "alternative" if measure.endswith("power") else (varying or settings or ["method"])[-1]
    check_choice("x", x, [*settings, "alternative", "method"])
    facets = [name for name in varying if name != x]
    facets += [n for n in ("coefficient", "alternative") if n != x and rows[n].nunique() > 1]
    panels: list[Any] = list(rows.groupby(facets, dropna=False)) if facets else [((), rows)]
    if len(panels) > MAX_PANELS:
        raise ValueError(f"That would be {len(panels)} panels. Pass fewer rows of the table.")

    width = min(len(panels), 2 if len(panels) == 4 else 4 if len(panels) % 3 else 3)
    height = -(-len(panels) // width)
    places = [*map(str, range(len(panels))), *"." * (width * height - len(panels))]
    layout = [places[row * width : (row + 1) * width] for row in range(height)]
    size = 3.6 * width + 2, 2.8 * height + 0.6
    figure, grid = make_panels(layout, size, "", ax, figsize, title, sharey=True)
    label = measure.replace("size_", "size-").replace("_", " ").capitalize().replace("Rmse", "RMSE")
    lines = {}
    for place, (axes, (values, cell)) in enumerate(zip(grid.values(), panels, strict=False)):
        for number, method in enumerate(rows["method"].unique()):
            curve = cell[cell["method"] == method].sort_values(x)
            style: Any = line_style(number) | {"marker": MARKERS[number % len(MARKERS)]}
            (lines[literal(method)],) = axes.plot(curve[x], curve["value"], **style, markersize=3.5)
            low, high = (curve["value"] + sign * 2 * curve["se"] for sign in (-1, 1))
            axes.fill_between(curve[x], low, high, color=style["color"], alpha=0.12, linewidth=0)
        if alpha is not None and measure not in ("bias", "rmse"):
            axes.axhline(alpha, **GUIDE)
        facet = ", ".join(f"{name} = {value}" for name, value in zip(facets, values, strict=True))
        name_panel(axes, literal(facet))
        axes.set_xlabel(literal(x))
        if pd.api.types.is_numeric_dtype(rows[x]):
            axes.locator_params("x", nbins=5)
        if ax is not None or place % width == 0:
            axes.set_ylabel(label)
    if ax is None:
        figure.legend(lines.values(), lines, loc="outside right center", **LEGEND)
    else:
        grid["0"].legend(lines.values(), lines, **LEGEND)
    return figure
