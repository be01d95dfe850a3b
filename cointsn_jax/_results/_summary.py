"""Summaries as text, HTML, LaTeX and a DataFrame."""

import dataclasses
import html
import math
import re
import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from .._version import __version__

if TYPE_CHECKING:
    import pandas as pd

WIDTH = 78
PADDING = "padding:0.15em 0.6em"  # of a cell in HTML, which some pages give none
LATEX_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"},
}


class Table(NamedTuple):
    """Rows of a label and its values. Without a header, each has one value."""

    name: str
    rows: list[tuple[Any, ...]]
    header: tuple[str, ...] = ()

    def cells(self) -> list[list[str]]:
        header = [["", *self.header]] if self.header else []
        return header + [[show(cell) for cell in row] for row in self.rows]


def show(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:#.5g}".removesuffix(".")
    return str(value)


def with_digits(value: float, digits: int) -> str:
    """So many after the point. A value that would round to zero gets an exponent."""
    if math.isnan(value):
        return ""
    is_lost = 0 < abs(value) < 10.0**-digits / 2
    return f"{value:.{min(digits, 2)}e}" if is_lost else f"{value:.{digits}f}"


def pvalue_in_words(pvalue: float, digits: int, sign: str) -> str:
    smallest = 10.0**-digits
    return f"{'<' if pvalue < smallest else sign}{max(pvalue, smallest):.{digits}f}"


def as_text(table: Table) -> list[str]:
    cells = table.cells()
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    if table.header:
        return [
            row[0].ljust(widths[0])
            + "".join(c.rjust(w + 3) for c, w in zip(row[1:], widths[1:], strict=True)).rstrip()
            for row in cells
        ]
    indent = " " * (widths[0] + 2)
    return [
        textwrap.fill(
            value,
            WIDTH,
            initial_indent=label.ljust(len(indent)),
            subsequent_indent=indent,
            break_on_hyphens=False,
            break_long_words=False,
        )
        for label, value in cells
    ]


def escape_latex(text: str) -> str:
    escaped = re.sub(r"[&%$#_{}\\~^<>|\[*]", lambda match: LATEX_ESCAPES[match[0]], text)
    return re.sub(
        r"(?:(?<!\S)|(?<=\{\[\}))-(?=[\d ]|inf)", "$-$", escaped
    )  # a minus sign, not a hyphen


class Summary(str):
    """A result as text. In a notebook it shows as HTML."""

    _title: str
    _tables: list[Table]

    @classmethod
    def of(cls, title: str, tables: list[Table]) -> Self:
        tables = [table for table in tables if table.rows]
        body = f"\n{'-' * WIDTH}\n".join("\n".join(as_text(table)) for table in tables)
        summary = cls(f"{title}\n{'=' * WIDTH}\n{body}")
        summary._title = title
        summary._tables = tables
        return summary

    def __repr__(self) -> str:
        return str(self)

    def to_html(self) -> str:
        def row(cells: list[str], align: str, tag: str) -> str:
            label, *values = map(html.escape, cells)
            rest = "".join(
                f'<{tag} style="text-align:{align};{PADDING}">{v}</{tag}>' for v in values
            )
            return f'<tr><th style="text-align:left;{PADDING}">{label}</th>{rest}</tr>'

        def rows(table: Table) -> str:
            align = "right" if table.header else "left"
            return "\n".join(
                row(cells, align, "th" if table.header and not i else "td")
                for i, cells in enumerate(table.cells())
            )

        tables = "\n".join(f"<table>\n{rows(table)}\n</table>" for table in self._tables)
        # The classes keep MathJax from reading a dollar sign in a name as mathematics.
        opening = '<div class="tex2jax_ignore mathjax_ignore">'
        return f"{opening}\n<h4>{html.escape(self._title)}</h4>\n{tables}\n</div>"

    _repr_html_ = to_html

    def to_latex(self) -> str:
        """``tabular`` environments that need no package."""
        parts = [rf"\noindent\textbf{{{escape_latex(self._title)}}}"]
        for table in self._tables:
            columns = "l" + "r" * len(table.header) if table.header else r"lp{0.65\linewidth}"
            lines = [" & ".join(map(escape_latex, cells)) + r" \\" for cells in table.cells()]
            opening = rf"\noindent\begin{{tabular}}{{{columns}}}"
            parts.append("\n".join([opening, r"\hline", *lines, r"\end{tabular}"]))
        return "\n\n\\smallskip\n".join(parts) + "\n"

    def to_frame(self) -> "pd.DataFrame":
        """Every entry, unrounded: the columns ``section``, ``name``, ``quantity`` and ``value``."""
        import pandas as pd

        records = [
            (table.name, row[0], quantity, value)
            for table in self._tables
            for row in table.rows
            for quantity, value in zip(table.header or ("",), row[1:], strict=True)
        ]
        return pd.DataFrame(records, columns=["section", "name", "quantity", "value"])


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def in_one_line(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in settings.items())


def notes_table(notes: Iterable[str]) -> Table:
    return Table("notes", [("Note", note) for note in notes])


def as_plain(value: Any) -> Any:
    """In JSON's types, which have no NaN or infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {name: as_plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)


def public_fields(result: Any) -> dict[str, Any]:
    names = (field.name for field in dataclasses.fields(result))
    return {name: getattr(result, name) for name in names if name[0] != "_"}


class Version:
    """The default of a field that records the package's version. A result that was pickled without
    the field reads ``None``, and not the version that opened it."""

    def __get__(self, result: Any, kind: type) -> str | None:
        return __version__ if result is None else None


def recorded_version() -> Any:
    return Version()


class Shown:
    """A result that shows as its summary."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """Plain values for ``json.dumps``."""
        return dict(as_plain(public_fields(self)))

    def to_latex(self) -> str:
        """The summary as LaTeX."""
        return self.summary().to_latex()

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html()
