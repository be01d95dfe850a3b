"""The result of a screen. It is a frame, so this file alone imports pandas at once."""

from typing import Any

import pandas as pd

from ..core.numerics import check_alpha
from ._summary import Summary, Table, in_one_line, notes_table, percent

MOST_PAIRS_SHOWN = 20


class ScreenResult(pd.DataFrame):
    """The frame that :func:`screen` returns, with ``notes`` and a ``summary()``.

    What is computed from it, such as a choice of its rows, is a plain frame.

    Example:
        >>> "Pairs" in cs.screen(cs.load_fisher(), lags=2).summary()
        True
    """

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know before relying on the result."""
        return tuple(self.attrs["notes"])

    @property
    def settings(self) -> dict[str, Any]:
        """Every option, as it was passed or resolved."""
        return dict(self.attrs["settings"])

    def summary(self, alpha: float = 0.05) -> Summary:
        """The count of cointegrated pairs, the strongest of them, the settings and the notes.

        Args:
            alpha: The level for the adjusted p-values.
        """
        n_rejected = (self["adjusted_pvalue"] <= check_alpha(alpha)).sum()
        verdict = [
            ("Null hypothesis", "y is not cointegrated with x"),
            ("Pairs", f"{self['pvalue'].notna().sum():,} tested, of {len(self):,}"),
            ("Decision", f"rejected for {n_rejected:,} at the {percent(alpha)} level, adjusted"),
        ]
        columns = ["y", "x", "beta", "statistic", "pvalue", "adjusted_pvalue"]
        strongest = self[columns].head(MOST_PAIRS_SHOWN).itertuples(index=False)
        rows = [(f"{y} on {x}", *values) for y, x, *values in strongest]
        tables = [
            Table("test", verdict),
            Table("pairs", rows, ("slope", "statistic", "p-value", "adjusted")),
            Table("model", [("Settings", in_one_line(self.settings))]),
            notes_table(self.notes),
        ]
        return Summary.of("Screen of pairs for cointegration; small values reject", tables)
