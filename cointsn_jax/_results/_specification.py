"""The results of the rank test, and of tests that search for a break."""

import dataclasses
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .._input import Floats
from .._input.time import label_of
from .._matplotlib import pyplot
from ._plots import time_axis
from ._single import TestResult
from ._summary import Shown, Summary, Table, percent, recorded_version

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class BreakResult(TestResult):
    """A :class:`TestResult` whose statistic is the most extreme of those at many dates.

    Attributes:
        break_at: The label of the first row of the likeliest new regime.
        path: The statistic at each date.

    Example:
        >>> result = cs.stability_test(y, x, n_boot=19)
        >>> int(result.path.idxmax()) == result.break_at
        True
    """

    break_at: Any
    _rows: Any
    _path: Floats

    @property
    def path(self) -> "pd.Series[float]":
        """The statistic at each date that was tried."""
        import pandas as pd

        return pd.Series(self._path, pd.Index(self._data.labels)[self._rows], name="statistic")

    def plot(self) -> "Figure":
        """The statistic at each date with the critical value, above the residuals."""
        figure, (upper, lower) = pyplot().subplots(
            2, sharex=True, figsize=(7.5, 5), layout="constrained"
        )
        time = np.asarray(time_axis(lower, self._data.labels))
        upper.plot(time[self._rows], self._path, "C0", label="Statistic")
        label = f"{percent(self._alpha)} critical value"
        upper.axhline(self.critical_value, color="black", linestyle="--", label=label)
        likeliest = time[self._rows[np.argmin(abs(self._path - self.statistic))]]
        label = f"Likeliest break: {label_of(self.break_at)}"
        upper.axvline(likeliest, color="C3", linestyle=":", label=label)
        upper.legend(framealpha=1)
        upper.set_title(self.method, fontsize=10)
        lower.axhline(0, color="0.6", linewidth=0.8)
        lower.axvline(likeliest, color="C3", linestyle=":")
        lower.plot(time, self.resid, "0.2", linewidth=1)
        lower.set_title("Residuals", fontsize=10)
        return cast("Figure", figure)

    def _closing_tables(self) -> list[Table]:
        tables = super()._closing_tables()
        tables[0].rows.insert(0, ("Likeliest break", label_of(self.break_at)))
        return tables


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RankResult(Shown):
    """Johansen's tests of the ranks ``r = 0, ..., k - 1`` of ``k`` series.

    Attributes:
        rank: The first that the trace test does not reject; ``k`` if it rejects all.
        trace, trace_pvalue: ``(k,)``: of rank ``r`` against rank ``k``.
        max_eigenvalue, max_eigenvalue_pvalue: ``(k,)``: of rank ``r`` against rank ``r + 1``.
        eigenvalues: ``(k,)``: the squared canonical correlations, largest first.
        names: Of the series.
        order: Lags in levels.
        nobs: The number of rows, with the first ``order``.

    Example:
        >>> cs.rank_test(cs.load_fisher(), order=4).to_frame().shape
        (2, 5)
    """

    method: str
    rank: int
    eigenvalues: Floats
    trace: Floats
    trace_pvalue: Floats
    max_eigenvalue: Floats
    max_eigenvalue_pvalue: Floats
    names: tuple[str, ...]
    order: int
    nobs: int
    settings: dict[str, Any]
    notes: tuple[str, ...]
    version: str | None = recorded_version()

    def to_frame(self) -> "pd.DataFrame":
        """A row for each rank."""
        import pandas as pd

        names = "eigenvalues", "trace", "trace_pvalue", "max_eigenvalue", "max_eigenvalue_pvalue"
        return pd.DataFrame({name: getattr(self, name) for name in names}).rename_axis("rank")

    def summary(self) -> Summary:
        """The result as text, with ``to_html``, ``to_latex`` and ``to_frame``."""
        rows = [(f"rank {r}", *row) for r, row in enumerate(self.to_frame().to_numpy().tolist())]
        facts = [
            ("Series", f"{', '.join(self.names)} ({self.nobs} observations)"),
            ("VAR order", self.order),
            ("Settings", ", ".join(f"{name}={value}" for name, value in self.settings.items())),
        ]
        level = percent(self.settings["alpha"])
        tables = [
            Table("test", [("Rank", f"{self.rank}, by the trace test at the {level} level")]),
            Table("ranks", rows, ("eigenvalue", "trace", "p-value", "maximum", "p-value")),
            Table("model", facts),
            Table("notes", [("Note", note) for note in self.notes]),
        ]
        return Summary.of(self.method, tables)
