"""The table of unit-root tests that a paper opens with."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..core.tests import UNIT_ROOT_METHODS
from ._latex import tabular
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

FORMS = ("levels", "differences")


def verdict_on(tests: Mapping[tuple[str, str], TestResult]) -> str:
    """From one series' tests, by form and method. Three of the four must agree."""
    levels, differences = (
        sum(tests[form, method].reject != (method == "kpss") for method in UNIT_ROOT_METHODS)
        for form in FORMS
    )
    if levels >= 3:
        return "I(0)"
    if levels == 2:
        return "I(0) or I(1)"
    return "I(1)" if differences >= 3 else "I(1) or more"


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class UnitRootTable(Shown):
    """Four tests of each series, in levels and in differences.

    Attributes:
        tests: By series, ``"levels"`` or ``"differences"``, and method.
        verdicts: Each series' order of integration, where three of the four tests agree on it.

    Example:
        >>> list(cs.unit_root_table(cs.load_fisher()).verdicts)
        ['interest', 'inflation']
    """

    tests: Mapping[tuple[str, str, str], TestResult]
    verdicts: Mapping[str, str]
    settings: dict[str, Any]
    notes: tuple[str, ...]
    version: str | None = recorded_version()

    def to_frame(self) -> "pd.DataFrame":
        """A row for each test."""
        import pandas as pd

        fields = ["statistic", "pvalue", "critical_value", "reject", "lags", "nobs"]
        rows = [
            (*key, *(getattr(test, name) for name in fields), self.verdicts[key[0]])
            for key, test in self.tests.items()
        ]
        return pd.DataFrame(rows, columns=["series", "form", "method", *fields, "verdict"])

    def to_dict(self) -> dict[str, Any]:
        """Plain values for ``json.dumps``."""
        fields = {
            name: getattr(self, name) for name in ("verdicts", "settings", "notes", "version")
        }
        return dict(as_plain({"tests": self.to_frame().to_dict("records")} | fields))

    def _rows(self, digits: int) -> list[list[str]]:
        def cell(test: TestResult) -> str:
            return f"{with_digits(test.statistic, digits)}{'*' * test.reject} ({test.lags})"

        return [
            [
                name if form == "levels" else "  differences",
                *(cell(self.tests[name, form, method]) for method in UNIT_ROOT_METHODS),
                verdict if form == "levels" else "",
            ]
            for name, verdict in self.verdicts.items()
            for form in FORMS
        ]

    @property
    def _legend(self) -> str:
        return (
            f"A star marks a rejection at {percent(self.settings['alpha'])}, and parentheses hold "
            "the lags. The null hypothesis of KPSS is stationarity, and that of the others a unit "
            "root."
        )

    def summary(self) -> Summary:
        """The table, with its settings and notes."""
        header = *UNIT_ROOT_METHODS.values(), "verdict"
        facts = [("Key", self._legend), ("Settings", in_one_line(self.settings))]
        tables = [Table("tests", list(map(tuple, self._rows(2))), header), Table("model", facts)]
        return Summary.of("Unit-root tests", [*tables, notes_table(self.notes)])

    def to_latex(self, digits: int = 2) -> str:
        """A ``tabular`` that needs the package booktabs, and a paragraph of notes."""
        header = ["", *UNIT_ROOT_METHODS.values(), "Verdict"]
        return tabular(
            [[header], self._rows(digits)], "lrrrrl", " ".join([self._legend, *self.notes])
        )
