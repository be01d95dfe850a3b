"""Several results side by side, as a paper shows them."""

import html
import re
import textwrap
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..core.numerics import check_integer
from ._single import EstimateResult, TestResult
from ._summary import WIDTH, percent, tabular, with_digits

if TYPE_CHECKING:
    import pandas as pd

# A column's cells, by their section, their row's label, and which of its lines they are on.
Cells = dict[tuple[int, str, int], str]
COEFFICIENTS, DERIVED, FACTS = range(3)


def escape_markdown(text: str) -> str:
    text = re.sub(r"[\\`*_|$~#!]", r"\\\g<0>", html.escape(text, quote=False))
    return text.replace("](", "]&#40;")


class ResultTable(str):
    """The text that :func:`table` returns. In a notebook it shows as HTML.

    Example:
        >>> cs.table([cs.ols(y, x)]).to_latex().splitlines()[:2]
        ['\\\\begin{tabular}{lc}', '\\\\toprule']
    """

    _sections: list[list[list[str]]]  # the first is the header
    _notes: list[str]
    _results: dict[str, EstimateResult] | None = None

    @classmethod
    def _of(cls, sections: list[list[list[str]]], notes: list[str]) -> Self:
        rows = [row for section in sections for row in section]
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))

        def line(row: list[str]) -> str:
            cells = (cell.center(width + 3) for cell, width in zip(row[1:], widths, strict=True))
            return (row[0].ljust(first + 1) + "".join(cells)).rstrip()

        rule = "-" * (first + sum(widths) + 3 * len(widths))
        lines = [text for section in sections for text in (*map(line, section), rule)]
        shown = cls("\n".join([*lines, *(textwrap.fill(note, WIDTH) for note in notes)]))
        shown._sections = sections
        shown._notes = notes
        return shown

    def __repr__(self) -> str:
        return str(self)

    @property
    def notes(self) -> tuple[str, ...]:
        """What stands below the table: for each column, its method and all its notes."""
        return tuple(self._notes)

    def summary(self) -> Self:
        """The table itself, which has ``to_html``, ``to_latex`` and ``to_frame`` like any other."""
        return self

    def conf_int(self, alpha: float | None = None) -> "pd.DataFrame":
        """The slopes' intervals, by column and term, of the results that have any.

        Args:
            alpha: As in :meth:`EstimateResult.conf_int`.
        """
        import pandas as pd

        if self._results is None:
            raise ValueError("This table was stored without its results. Make it again from them.")
        frames = {
            title: pd.DataFrame(result.conf_int(alpha), list(result.names), ["lower", "upper"])
            for title, result in self._results.items()
            if result._spread is not None
        }
        if not frames:
            raise ValueError("No result in this table has intervals. Use sn_test or wald_test.")
        return pd.concat(frames, names=["column", "term"])

    def to_html(self) -> str:
        """An HTML table, with its notes."""

        def row(cells: list[str], tag: str) -> str:
            label, *values = map(html.escape, cells)
            rest = "".join(f'<{tag} style="text-align:center">{value}</{tag}>' for value in values)
            return f'<tr><th style="text-align:left">{label}</th>{rest}</tr>'

        (header,), *sections = self._sections
        rows = [row(header, "th"), *(row(cells, "td") for part in sections for cells in part)]
        notes = (f"<p><small>{html.escape(note)}</small></p>" for note in self._notes)
        opening = '<div class="tex2jax_ignore mathjax_ignore">'
        return "\n".join([opening, "<table>", *rows, "</table>", *notes, "</div>"])

    _repr_html_ = to_html

    def to_markdown(self) -> str:
        """A pipe table, with its notes."""
        rows = [[escape_markdown(cell) for cell in row] for part in self._sections for row in part]
        rows.insert(1, [":--", *[":-:"] * (len(rows[0]) - 1)])
        lines = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        return "\n\n".join([lines, *map(escape_markdown, self._notes)]) + "\n"

    def to_latex(self) -> str:
        """A ``tabular`` that needs the package booktabs, and a paragraph of notes."""
        columns = "l" + "c" * (len(self._sections[0][0]) - 1)
        return tabular(self._sections, columns, " ".join(self._notes))

    def to_frame(self) -> "pd.DataFrame":
        """The cells, as text."""
        import pandas as pd

        header, *rows = (row for section in self._sections for row in section)
        return pd.DataFrame([row[1:] for row in rows], [row[0] for row in rows], header[1:])


def row_labels(result: EstimateResult, slopes: set[str]) -> list[str]:
    """A deterministic term is marked if any result has a regressor of its name."""
    terms = result.param_names[: len(result.params) - len(result.beta)]
    labels = [f"{name} (deterministic)" if name in slopes else name for name in terms]
    labels += result.names
    # What still repeats is numbered, so that no row is lost.
    counts = [labels[:row].count(label) for row, label in enumerate(labels)]
    return [f"{label} ({n + 1})" if n else label for label, n in zip(labels, counts, strict=True)]


def cells_of(result: EstimateResult, digits: int, slopes: set[str]) -> Cells:
    number = partial(with_digits, digits=digits)

    def interval(bounds: Any) -> str:
        return f"[{number(bounds[0])}, {number(bounds[1])}]"

    cells: Cells = {}
    frames = {COEFFICIENTS: result.to_frame().set_axis(row_labels(result, slopes))}
    if result._regimes is not None:
        frames[DERIVED] = result.regimes()
    for section, frame in frames.items():
        for name, row in zip(frame.index, frame.to_dict("records"), strict=True):
            cells[section, name, 0] = number(row["estimate"])
            if not np.isnan(row.get("std_error", np.nan)):
                cells[section, name, 1] = f"({number(row['std_error'])})"
            if not np.isnan(row.get("lower", np.nan)):
                cells[section, name, 2] = interval([row["lower"], row["upper"]])
    for point in result._turning_points():
        label = f"Turning point of {point.name}"
        cells[DERIVED, label, 0] = number(point.estimate)
        cells[DERIVED, label, 2] = " and ".join(map(interval, point.intervals))
    facts = {"Dependent variable": result._data.y_name, "Observations": str(result.nobs)}
    if isinstance(result, TestResult):
        smallest = 10.0**-digits
        is_small = result.pvalue < smallest or result.pvalue_is_bound
        pvalue = f"{'<' * is_small}{max(result.pvalue, smallest):.{digits}f}"
        facts = {"Statistic": number(result.statistic), "p-value": pvalue} | facts
    return cells | {(FACTS, label, 0): text for label, text in facts.items()}


def note_on(title: str, result: EstimateResult) -> str:
    first, last = result._sample
    parts = [f"{title}: {result.method}, {first} to {last}."]
    if isinstance(result, TestResult):
        parts.append(f"Null hypothesis: {result.hypothesis}.")
    if result._spread is not None:
        parts.append(f"Brackets hold {percent(1 - result._alpha)} intervals.")
    if result.bse is not None:
        parts.append("Parentheses hold standard errors.")
    parts += [*result.notes, *result._shown_intervals()[1]]
    if result._regimes is not None:
        parts += result._regimes.inversion.intervals(result._regimes.names, (), result._alpha)[1]
    for point in result._turning_points():
        parts += [f"Turning point of {point.name}:", *point.notes] if point.notes else []
    return " ".join(parts)


def table(
    results: Sequence[EstimateResult] | Mapping[str, EstimateResult], *, digits: int = 3
) -> ResultTable:
    """Put estimates and tests side by side, with a column for each and its notes below.

    A result with a break also gives each regime's slopes, and a quadratic its turning point.

    Args:
        results: A list of results, or a dictionary whose keys are the columns' titles.
        digits: After the decimal point. A value that would round to zero gets an exponent.

    Returns:
        Text, with ``to_html()``, ``to_markdown()``, ``to_latex()`` and ``to_frame()``.

    Example:
        >>> shown = cs.table({"OLS": cs.ols(y, x), "FM-OLS": cs.fmols(y, x)}, digits=2)
        >>> shown.to_frame().loc["x1", "OLS"]
        '0.53'
    """
    check_integer("digits", digits, 0, 15)
    if not isinstance(results, Mapping):
        listed: Any = results if isinstance(results, list | tuple) else [results]
        results = {f"({i})": result for i, result in enumerate(listed, start=1)}
    if not results or not all(isinstance(result, EstimateResult) for result in results.values()):
        raise ValueError("results must hold estimates or tests. Pass a list or dictionary of them.")
    slopes = {name for result in results.values() for name in result.names}
    columns = [cells_of(result, digits, slopes) for result in results.values()]
    keys = {key for column in columns for key in column}
    labels = list(dict.fromkeys(key[:2] for column in columns for key in column))
    labels.sort(key=lambda key: key in ((FACTS, "Dependent variable"), (FACTS, "Observations")))
    sections = [[["", *map(str, results)]], [], [], []]
    for section, label in labels:
        for key in sorted(key for key in keys if key[:2] == (section, label)):
            cells = [column.get(key, "") for column in columns]
            sections[1 + section].append(["" if key[2] else label, *cells])
    one_line = [[[" ".join(cell.split()) for cell in row] for row in part] for part in sections]
    notes = [" ".join(note_on(str(title), result).split()) for title, result in results.items()]
    shown = ResultTable._of([section for section in one_line if section], notes)
    shown._results = {str(title): result for title, result in results.items()}
    return shown
