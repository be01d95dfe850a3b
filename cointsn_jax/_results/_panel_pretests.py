"""The results of a panel's pre-tests: each by itself, and all of them as tables."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._matplotlib import ESTIMATE, LEGEND, literal, make_panels
from ._latex import tabular
from ._panel import MOST_NAMES, units_fact
from ._plots import draw_null
from ._single import TestResult
from ._summary import (
    Shown,
    Summary,
    Table,
    as_plain,
    in_one_line,
    notes_table,
    percent,
    recorded_version,
    with_digits,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

DECISION = ["statistic", "pvalue", "critical_value", "reject"]


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PanelPretestResult(TestResult):
    """One pre-test of a panel: a :class:`TestResult`, with a table of the units.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> list(cs.cross_dependence_test(ys).units)
        ['start', 'end', 'nobs', 'mean_correlation']
    """

    _units: dict[str, Any]  # the columns of the table; the last is each unit's own statistic
    _tests: Mapping[str, tuple[Any, ...]]

    @property
    def units(self) -> "pd.DataFrame":
        """A row for each unit: its sample, and its own part of the statistic."""
        import pandas as pd

        return pd.DataFrame(self._units).set_index("unit")

    @property
    def tests(self) -> "pd.DataFrame":
        """A row for this test, and for each other that came from the same draws."""
        import pandas as pd

        index = pd.Index(list(self._tests), name="test")
        return pd.DataFrame(list(self._tests.values()), index, DECISION)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for ``json.dumps``, with the tables of the units and of the tests."""
        tables = {"units": self.units, "tests": self.tests}
        return super().to_dict() | {
            name: as_plain(table.reset_index().to_dict("records")) for name, table in tables.items()
        }

    def plot(
        self,
        *,
        ax: Any = None,
        figsize: tuple[float, float] | None = None,
        title: str | None = None,
    ) -> "Figure":
        """Each unit's own statistic, and any draws. See :meth:`EstimateResult.plot`."""
        values = self.units.iloc[:, -1].sort_values()
        rows = np.arange(len(values))
        layout = ["units"] if self.draws is None else ["units", "null"]
        size = 1 + 4.5 * len(layout), 2 + min(len(values), MOST_NAMES) / 5
        figure, panels = make_panels([layout], size, self.method, ax, figsize, title)
        axes = panels["units"]
        axes.plot(values, rows, "ko", markersize=3)
        axes.axvline(values.mean(), **ESTIMATE, label="Their mean")
        named = rows if len(values) <= MOST_NAMES else rows[:0]
        axes.set_yticks(named, [literal(str(values.index[row])) for row in named])
        axes.set_xlabel(str(values.name).replace("t_", "t-").replace("_", " "))
        axes.legend(**LEGEND)
        if "null" in panels:
            draw_null(panels["null"], self._null_panel())
        return figure

    def _closing_tables(self) -> list[Table]:
        model, notes = super()._closing_tables()
        model.rows.insert(2, units_fact(self._units["nobs"]))
        rows = [(name, *test[:3]) for name, test in self._tests.items() if len(self._tests) > 1]
        return [Table("tests", rows, ("statistic", "p-value", "critical value")), model, notes]


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PanelPretests(Shown):
    """The three tables that a paper on a cointegrated panel opens with.

    Attributes:
        cross_dependence: The CD test of each series' changes, and of the residuals.
        unit_roots: For each series in levels and in changes, and for ``"cips"`` and ``"ips"``.
        cointegration: Its ``tests`` has all three statistics.
        verdict: What the tests suggest, in a few sentences.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> list(cs.panel_pretests(ys, xs, n_boot=19).cross_dependence)
        ['changes in y', 'changes in x1', 'residuals']
    """

    cross_dependence: Mapping[str, PanelPretestResult]
    unit_roots: Mapping[tuple[str, str], PanelPretestResult]
    cointegration: PanelPretestResult
    verdict: str
    settings: dict[str, Any]
    notes: tuple[str, ...]
    version: str | None = recorded_version()

    def to_frame(self) -> "pd.DataFrame":
        """A row for each test, by its table, its series and its name."""
        import pandas as pd

        results = [
            *(("cross_dependence", name, test) for name, test in self.cross_dependence.items()),
            *(("unit_roots", name, test) for (name, _), test in self.unit_roots.items()),
            ("cointegration", self.cointegration._data.y_name, self.cointegration),
        ]
        rows = [
            (table, series, name, *decision)
            for table, series, result in results
            for name, decision in result._tests.items()
        ]
        return pd.DataFrame(rows, columns=["table", "series", "test", *DECISION])

    def to_dict(self) -> dict[str, Any]:
        """Plain values for ``json.dumps``."""
        fields = {name: getattr(self, name) for name in ("verdict", "settings", "notes", "version")}
        return dict(as_plain({"tests": self.to_frame().to_dict("records")} | fields))

    def _tables(self) -> dict[str, Table]:
        """By the null hypothesis of each."""
        dependence = [
            (name, test.details["mean_correlation"], test.statistic, test.pvalue)
            for name, test in self.cross_dependence.items()
        ]
        roots: dict[str, list[float]] = {}
        for (name, _), test in self.unit_roots.items():
            roots.setdefault(name, []).extend([test.statistic, test.pvalue])
        relations = [(name, *test[:2]) for name, test in self.cointegration._tests.items()]
        return {
            "the units are uncorrelated": Table(
                "cross_dependence", dependence, ("mean correlation", "CD", "p-value")
            ),
            "every unit has a unit root": Table(
                "unit_roots",
                [(name, *values) for name, values in roots.items()],
                ("CIPS", "p-value", "IPS", "p-value"),
            ),
            "no unit is cointegrated": Table("cointegration", relations, ("statistic", "p-value")),
        }

    def summary(self) -> Summary:
        """The tables, the verdict, and every setting."""
        tables = []
        for null, table in self._tables().items():
            tables += [Table("null", [("Null hypothesis", null)]), table]
        facts = [
            (f"At {percent(self.settings['alpha'])}", self.verdict),
            units_fact(self.cointegration._units["nobs"]),
            ("Settings", in_one_line(self.settings)),
        ]
        closing = Table("model", facts), notes_table(self.notes)
        return Summary.of("Pre-tests of a panel", [*tables, *closing])

    def to_latex(self, digits: int = 3) -> str:
        """Three ``tabular`` environments for the package booktabs, each with its notes."""

        def cell(value: float, title: str) -> str:
            if title == "p-value" and value < 10.0**-digits:
                return f"<{10.0**-digits:.{digits}f}"
            return with_digits(value, digits)

        groups = self.cross_dependence.values(), self.unit_roots.values(), [self.cointegration]
        parts = []
        for (null, table), results in zip(self._tables().items(), groups, strict=True):
            rows = [[name, *map(cell, values, table.header)] for name, *values in table.rows]
            notes = dict.fromkeys(note for result in results for note in result.notes)
            below = " ".join([f"The null hypothesis is that {null}.", *notes])
            parts.append(
                tabular([[["", *table.header]], rows], "l" + "r" * len(rows[0][1:]), below)
            )
        return "\n\\bigskip\n".join(parts)
