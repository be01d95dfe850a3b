"""Several results side by side, as a paper shows them."""

import html
import os
import re
import textwrap
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..core.model import ChiSquare, changed, warn_ignored
from ..core.numerics import check_flag, check_integer, quoted
from ._adjustment import ErrorCorrectionResult
from ._latex import tabular
from ._listings import has_own_rows, own_rows
from ._office import write_excel, write_word
from ._rank import RankResult
from ._single import EstimateResult, TestResult
from ._summary import PADDING, WIDTH, percent, pvalue_in_words, with_digits

if TYPE_CHECKING:
    import pandas as pd

# A column's cells, by their section, their row's label, and which of its lines they are on.
Cells = dict[tuple[int, str, int], str]
COEFFICIENTS, DERIVED, FACTS, SPECIFICATION = range(4)
STAR_LEVELS = 0.1, 0.05, 0.01
STARS = (
    "One, two and three stars mark a coefficient whose 90%, 95% and 99% interval leaves out zero."
)
Result = EstimateResult | RankResult | ErrorCorrectionResult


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
    _caption = ""
    _label = ""

    @classmethod
    def _of(
        cls, sections: list[list[list[str]]], notes: list[str], caption: str, label: str
    ) -> Self:
        rows = [row for section in sections for row in section]
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))

        def line(row: list[str]) -> str:
            cells = (cell.center(width + 3) for cell, width in zip(row[1:], widths, strict=True))
            return (row[0].ljust(first + 1) + "".join(cells)).rstrip()

        rule = "-" * (first + sum(widths) + 3 * len(widths))
        lines = [text for section in sections for text in (*map(line, section), rule)]
        lines = [caption, rule, *lines] if caption else lines
        shown = cls("\n".join([*lines, *(textwrap.fill(note, WIDTH) for note in notes)]))
        shown._sections = sections
        shown._notes = notes
        shown._caption = caption
        shown._label = label
        return shown

    def __repr__(self) -> str:
        return str(self)

    @property
    def notes(self) -> tuple[str, ...]:
        """What stands below the table: each column's method and notes, then what all share."""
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
            rest = "".join(
                f'<{tag} style="text-align:center;{PADDING}">{value}</{tag}>' for value in values
            )
            return f'<tr><th style="text-align:left;{PADDING}">{label}</th>{rest}</tr>'

        (header,), *sections = self._sections
        rows = [row(header, "th"), *(row(cells, "td") for part in sections for cells in part)]
        notes = (f"<p><small>{html.escape(note)}</small></p>" for note in self._notes)
        rows[:0] = [f"<caption>{html.escape(self._caption)}</caption>"] if self._caption else []
        opening = '<div class="tex2jax_ignore mathjax_ignore">'
        return "\n".join([opening, "<table>", *rows, "</table>", *notes, "</div>"])

    _repr_html_ = to_html

    def to_markdown(self) -> str:
        """A pipe table, with its notes."""
        rows = [[escape_markdown(cell) for cell in row] for part in self._sections for row in part]
        rows.insert(1, [":--", *[":-:"] * (len(rows[0]) - 1)])
        lines = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        caption = [escape_markdown(self._caption)] if self._caption else []
        return "\n\n".join([*caption, lines, *map(escape_markdown, self._notes)]) + "\n"

    def to_latex(self) -> str:
        """A ``tabular`` for the package booktabs, and its notes. With a caption, a ``table``.

        One that is wider than an article's page gets a smaller font, then breaks its long cells,
        and at last continues with its further columns below. One that is longer than a page does
        not float, and continues on the next under the same header.
        """
        columns = "l" + "c" * (len(self._sections[0][0]) - 1)
        return tabular(self._sections, columns, " ".join(self._notes), self._caption, self._label)

    def to_word(self, path: str | os.PathLike[str]) -> None:
        """Write a ``.docx`` file. It needs the extra ``formats``."""
        write_word(path, self._sections, self._caption, self._notes)

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write an ``.xlsx`` file, whose cells are text. It needs the extra ``formats``."""
        write_excel(path, self._sections, self._caption, self._notes)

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
        pvalue = pvalue_in_words(result.pvalue, digits, "<" * result.pvalue_is_bound)
        facts = {"Statistic": number(result.statistic), "p-value": pvalue} | facts
    return cells | {(FACTS, label, 0): text for label, text in facts.items()}


def cells_of_ranks(result: RankResult, digits: int) -> Cells:
    cells = {}
    for rank, (trace, pvalue) in enumerate(zip(result.trace, result.trace_pvalue, strict=True)):
        cells[DERIVED, f"Trace, rank {rank}", 0] = with_digits(trace, digits)
        cells[DERIVED, f"Trace, rank {rank}", 1] = f"p {pvalue_in_words(pvalue, digits, '= ')}"
    facts = {"Rank": result.rank, "Observations": result.nobs}
    return cells | {(FACTS, label, 0): str(value) for label, value in facts.items()}


def cells_of_adjustment(result: ErrorCorrectionResult, digits: int) -> Cells:
    cells = {}
    for name, value, error in zip(result.param_names, result.params, result.bse, strict=True):
        cells[COEFFICIENTS, name, 0] = with_digits(value, digits)
        cells[COEFFICIENTS, name, 1] = f"({with_digits(error, digits)})"
    cells[DERIVED, "Half-life, rows", 0] = with_digits(result.half_life, digits)
    return cells | {(FACTS, "Observations", 0): str(result.nobs)}


def star_counts(result: Result, slopes: set[str]) -> dict[str, int]:
    """By row: how many of its intervals leave out zero."""
    if isinstance(result, ErrorCorrectionResult):
        pvalues = ChiSquare(1).pvalue((result.params / result.bse) ** 2)
        counts = sum(pvalues <= level for level in STAR_LEVELS)
        return dict(zip(result.param_names, np.ravel(counts), strict=True))
    if isinstance(result, RankResult) or result._spread is None:
        return {}
    shown = "params" if len(result._spreads()) == len(result.params) else "beta"
    bounds = np.array([result._intervals(level, shown)[0] for level in STAR_LEVELS])
    counts = ((bounds[..., 0] > 0) | (bounds[..., 1] < 0)).sum(0)
    return dict(zip(row_labels(result, slopes)[-len(counts) :], counts, strict=True))


def setting_in_words(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        return ", ".join(f"{name}: {part}" for name, part in value.items())
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def column_of(result: Result, digits: int, slopes: set[str], stars: bool, settings: bool) -> Cells:
    if isinstance(result, RankResult):
        cells = cells_of_ranks(result, digits)
    elif isinstance(result, ErrorCorrectionResult):
        cells = cells_of_adjustment(result, digits)
    else:
        cells = cells_of(result, digits, slopes)
    for name, count in star_counts(result, slopes).items() if stars else ():
        cells[COEFFICIENTS, name, 0] += "*" * count
    for name, value in result.settings.items() if settings else ():
        if value is not None:
            cells[SPECIFICATION, name, 0] = setting_in_words(value)
    return cells


def legend_of(result: Result) -> list[str]:
    legend = []
    if isinstance(result, EstimateResult) and result._spread is not None:
        legend.append(f"Brackets hold {percent(1 - result._alpha)} intervals.")
    if getattr(result, "bse", None) is not None:
        legend.append("Parentheses hold standard errors.")
    return legend


def remarks_on(result: Result, with_caveats: bool) -> list[str]:
    if not isinstance(result, EstimateResult):
        return list(result.notes * with_caveats)
    remarks = [f"Null hypothesis: {result.hypothesis}."] if isinstance(result, TestResult) else []
    if not with_caveats:
        return remarks
    remarks += [*result.notes, *result._shown_intervals()[1]]
    if result._regimes is not None:
        remarks += result._regimes.inversion.intervals(result._regimes.names, (), result._alpha)[1]
    for point in result._turning_points():
        remarks += [f"Turning point of {point.name}: {' '.join(point.notes)}"] * bool(point.notes)
    return remarks


def footnotes(results: Mapping[Any, Result], with_caveats: bool) -> list[str]:
    """One for each column; then, once, what holds for all of them."""
    remarks = [remarks_on(result, with_caveats) for result in results.values()]
    legends = list(map(legend_of, results.values()))
    legend = list(dict.fromkeys(sentence for own in legends for sentence in own))
    if len(results) == 1 or sum(sentence.startswith("Brackets") for sentence in legend) > 1:
        remarks = [own + more for own, more in zip(legends, remarks, strict=True)]
        legend = []
    shared = [text for text in remarks[0] if remarks[1:] and all(text in own for own in remarks)]
    lines = []
    for (title, result), own in zip(results.items(), remarks, strict=True):
        sample = ", {} to {}".format(*result._sample) if isinstance(result, EstimateResult) else ""
        lines.append([f"{title}: {result.method}{sample}.", *(t for t in own if t not in shared)])
    lines += [["All columns:", *shared] * bool(shared), legend]
    return [" ".join(" ".join(line).split()) for line in lines if line]


def sections_of(columns: list[Cells], renamed: Mapping[str, str]) -> list[list[list[str]]]:
    """The rows of each section. The coefficients in ``renamed`` come first."""
    keys = {key for column in columns for key in column}
    labels = list(dict.fromkeys(key[:2] for column in columns for key in column))
    terms = [label for section, label in labels if section == COEFFICIENTS]
    for unknown in (name for name in renamed if name not in terms):
        raise ValueError(f"terms has the unknown name {unknown!r}. Choose from {quoted(terms)}.")
    labels = list(dict.fromkeys([*((COEFFICIENTS, name) for name in renamed), *labels]))
    labels.sort(key=lambda key: key in ((FACTS, "Dependent variable"), (FACTS, "Observations")))
    sections: list[list[list[str]]] = [[], [], [], []]
    for section, label in labels:
        shown = str(renamed.get(label, label)) if section == COEFFICIENTS else label
        for key in sorted(key for key in keys if key[:2] == (section, label)):
            cells = [column.get(key, "") for column in columns]
            sections[section].append(["" if key[2] else shown, *cells])
    return sections


def table(
    results: Sequence[Result] | Mapping[str, Result] | Any,
    *,
    digits: int = 3,
    stars: bool = False,
    terms: Sequence[str] | Mapping[str, str] | None = None,
    settings: bool = False,
    notes: bool = True,
    caption: str = "",
    label: str = "",
) -> ResultTable:
    """Put results side by side, with a column for each and its notes below.

    A result with a break also gives each regime's slopes, and a quadratic its turning point.

    Args:
        results: Estimates, tests, rank tests or error corrections: a list, or a dictionary whose
            keys are the columns' titles. A batch, a screen, or a table of unit roots or of a
            panel's pre-tests comes alone, and has a row for each of its items.
        digits: After the decimal point. A value that would round to zero gets an exponent.
        stars: Whether to mark the coefficients whose 90%, 95% and 99% intervals leave out zero.
        terms: The coefficients that come first, in this order. A dictionary renames them too.
        settings: Whether to add a row for each setting of the models.
        notes: ``False`` drops the results' caveats. What explains the columns stays.
        caption, label: The table's title, and its label in LaTeX.

    Returns:
        Text, with ``to_latex()``, ``to_word(path)``, ``to_excel(path)``, ``to_html()``,
        ``to_markdown()`` and ``to_frame()``.

    Example:
        >>> shown = cs.table({"OLS": cs.ols(y, x), "FM-OLS": cs.fmols(y, x)}, digits=2)
        >>> shown.to_frame().loc["x1", "OLS"]
        '0.53'
    """
    check_integer("digits", digits, 0, 15)
    for name, value in ("stars", stars), ("settings", settings), ("notes", notes):
        check_flag(name, value)
    if label and not (caption and re.fullmatch(r"[\w:.-]+", label, re.ASCII)):
        raise ValueError("A label needs a caption, and has letters, digits and : . - _ alone.")
    if isinstance(results, list | tuple) and len(results) == 1 and has_own_rows(results[0]):
        results = results[0]
    if has_own_rows(results):
        warn_ignored(
            changed({"stars": stars, "terms": terms}, {"stars": False, "terms": None}),
            "without coefficients",
        )
        sections, below = own_rows(results, digits, settings, notes is None or bool(notes))
        return ResultTable._of(sections, below, caption, label)
    if not isinstance(results, Mapping):
        listed: Any = results if isinstance(results, list | tuple) else [results]
        results = {f"({i})": result for i, result in enumerate(listed, start=1)}
    if not results or not all(isinstance(result, Result) for result in results.values()):
        raise ValueError(
            "results must hold estimates or tests. Pass a list or dictionary of them; or one "
            "batch, screen, or table of pre-tests by itself."
        )
    fits = {str(title): r for title, r in results.items() if isinstance(r, EstimateResult)}
    slopes = {name for result in fits.values() for name in result.names}
    columns = [column_of(result, digits, slopes, stars, settings) for result in results.values()]
    first = [terms] if isinstance(terms, str) else list(terms or ())
    sections = sections_of(columns, terms if isinstance(terms, Mapping) else {t: t for t in first})
    sections.insert(0, [["", *map(str, results)]])
    one_line = [[[" ".join(cell.split()) for cell in row] for row in part] for part in sections]
    # Only an explicit False drops a caveat.
    below = footnotes(results, notes is None or bool(notes)) + [STARS] * bool(stars)
    shown = ResultTable._of([section for section in one_line if section], below, caption, label)
    shown._results = fits
    return shown
