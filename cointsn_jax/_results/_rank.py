"""The result of the rank tests."""

import dataclasses
from typing import TYPE_CHECKING, Any

from .._input import Floats
from ._summary import Shown, Summary, Table, in_one_line, notes_table, percent, recorded_version

if TYPE_CHECKING:
    import pandas as pd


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
            ("Settings", in_one_line(self.settings)),
        ]
        level = percent(self.settings["alpha"])
        tables = [
            Table("test", [("Rank", f"{self.rank}, by the trace test at the {level} level")]),
            Table("ranks", rows, ("eigenvalue", "trace", "p-value", "maximum", "p-value")),
            Table("model", facts),
            notes_table(self.notes),
        ]
        return Summary.of(self.method, tables)
