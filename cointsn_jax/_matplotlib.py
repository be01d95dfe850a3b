"""matplotlib is optional, so every plot gets it here."""

from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


DASHES = ("-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (9, 3)), (0, (1, 3)))


def pyplot() -> ModuleType:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Install it: pip install matplotlib") from error
    return plt


def literal(text: str) -> str:
    """Keep a dollar sign in a name from starting mathematics."""
    return text.replace("$", r"\$")


def make_panels(
    layout: list[list[str]],
    size: tuple[float, float],
    default_title: str,
    ax: Any,
    figsize: tuple[float, float] | None,
    title: str | None,
    **shared: bool,
) -> tuple["Figure", dict[str, "Axes"]]:
    """A figure and its panels by name, as every ``plot()`` makes them.

    The last three arguments are the user's. Their ``ax`` takes the place of the first panel, or a
    list of them that of the first few, and the other panels are then left out.
    """
    if ax is None:
        figure, panels = pyplot().subplot_mosaic(
            layout, figsize=figsize or size, layout="constrained", **shared
        )
        figure.suptitle(literal(default_title) if title is None else title, fontsize=11)
        for axes in panels.values():
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(labelsize=9)
        return figure, panels
    if figsize is not None:
        raise ValueError("figsize is for a new figure, and ax has its own. Drop one of the two.")
    given = list(np.ravel(ax))
    names = list(dict.fromkeys(name for row in layout for name in row if name != "."))
    if not 1 <= len(given) <= len(names):
        raise ValueError(f"ax has {len(given)} axes. Pass from 1 to {len(names)}, one for a panel.")
    if title is not None:
        given[0].set_title(title)
    return given[0].figure, dict(zip(names, given, strict=False))


def name_panel(axes: "Axes", title: str) -> None:
    """Unless the user has named it."""
    axes.set_title(axes.get_title() or title, fontsize=10)


def line_style(number: int) -> dict[str, Any]:
    """Curves differ in their dashes as well as their colours, so that they can be read in grey."""
    return {"color": f"C{number % 10}", "linestyle": DASHES[number % len(DASHES)], "linewidth": 1.2}


# What is marked in the same way in every figure. Each differs from the others in grey too.
ESTIMATE: dict[str, Any] = {"color": "C0", "linewidth": 1.5}
BAND: dict[str, Any] = {"color": "C0", "alpha": 0.2, "linewidth": 0}
CRITICAL: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}
OBSERVED: dict[str, Any] = {"color": "C3", "linewidth": 2}
HYPOTHESIS: dict[str, Any] = {"color": "black", "linestyle": "-.", "linewidth": 1}
GUIDE: dict[str, Any] = {"color": "0.4", "linestyle": ":", "linewidth": 1}
LEGEND: dict[str, Any] = {"fontsize": 8, "framealpha": 0.9, "edgecolor": "0.85"}
