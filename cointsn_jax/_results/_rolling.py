"""The result of tests in windows."""

import dataclasses
import textwrap
from typing import TYPE_CHECKING, cast

from .._matplotlib import literal, pyplot
from ._batch import BatchResult
from ._plots import time_axis
from ._summary import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class RollingResult(BatchResult):
    """A :class:`BatchResult` with a row for each window, labelled by its last date.

    Attributes:
        notes: On the whole result. Those on one window are in ``message``.

    Example:
        >>> windows = cs.rolling(y, x, 1, window=120, step=40, origin="first")
        >>> windows.notes[0][:37]
        'The bands and p-values are pointwise:'
    """

    notes: tuple[str, ...] = ()

    def plot(self) -> "Figure":
        """Each slope with its band, and the windows that reject the hypothesis."""
        import pandas as pd

        size, bounds = (7.5, 1 + 2.8 * len(self.names)), self.conf_int()
        figure, grid = pyplot().subplots(
            len(self.names), sharex=True, squeeze=False, figsize=size, layout="constrained"
        )
        time = pd.Index(time_axis(grid[-1, 0], pd.Index(self.labels)))
        band = f"Pointwise {percent(1 - self.settings['alpha'])} band"
        for j, axes in enumerate(grid[:, 0]):
            axes.fill_between(time, *bounds[:, j].T, alpha=0.2, linewidth=0, label=band)
            axes.plot(time, self.beta[:, j], "C0", label="Estimate")
            rejected = time[self.reject], self.beta[self.reject, j]
            axes.plot(*rejected, "C3.", markersize=5, label="The hypothesis is rejected")
            axes.set_ylabel(f"Coefficient on {literal(self.names[j])}")
        kind = "Expanding windows, from" if self.settings["expanding"] else "Rolling windows of"
        grid[0, 0].set_title(f"{kind} {self.settings['window']} rows")
        grid[0, 0].legend(fontsize=8)
        grid[-1, 0].set_xlabel("The window's last date")
        return cast("Figure", figure)

    def __repr__(self) -> str:
        notes = (textwrap.fill(f"Note: {note}", 78) for note in self.notes)
        return "\n".join([super().__repr__(), *notes])
