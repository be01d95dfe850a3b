"""Tables for the package booktabs, which stay within an article's pages."""

import itertools
import re
import textwrap
from collections.abc import Iterator
from typing import NamedTuple

from ._summary import escape_latex


class Font(NamedTuple):
    """Its lengths are in points."""

    command: str
    digit: float  # the width of one
    space: int  # beside a column
    line: float  # the height of one


FONTS = (
    Font("", 5.0, 6, 12),
    Font(r"\small", 4.63, 4, 11),
    Font(r"\footnotesize", 4.26, 3, 9.5),
    Font(r"\scriptsize", 3.99, 2, 8),
)
# A page of the class article, less the height of a caption and of a table's rules.
PAGE_WIDTH = 345.0
PAGE_HEIGHT = 550.0 - 70
NOTE_CHARACTERS = 75  # on one line, at least
UNBROKEN = 1000, 1000
BROKEN = (24, 16), (18, 9), (12, 8)  # the characters in a line of the first column, and of others
# The widths of Computer Modern, rounded up, in digits. Any other character has 1.12.
WIDTHS = {
    **dict.fromkeys(" ijltfrsI.,:;'[]()!-", 0.79),
    **dict.fromkeys(".,:;'[]il", 0.56),
    **dict.fromkeys("0123456789*aceogz", 1.0),
    **dict.fromkeys("ABCDEFGHKLNOPQRTUVXYZw&<>=+", 1.57),
    **dict.fromkeys("mMW%#", 2.06),
}
Sections = list[list[list[str]]]  # the first is the header


def width_of(cell: str) -> float:
    minus_signs = len(re.findall(r"(?<![^\s\[(])-", cell))
    return (
        cell.startswith("  ")
        + sum(WIDTHS.get(character, 1.12) for character in cell)
        + 0.8 * minus_signs
    )


def fits(sections: Sections, digit: float, space: float) -> bool:
    columns = zip(*(row for section in sections for row in section), strict=True)
    return sum(digit * max(map(width_of, column)) + 2 * space for column in columns) <= PAGE_WIDTH


def wrapped(sections: Sections, first: int, others: int) -> Sections:
    """With the cells broken after so many characters, and a further row for each further line."""
    if (first, others) == UNBROKEN:
        return sections

    def lines(row: list[str]) -> Iterator[list[str]]:
        cells = (
            textwrap.wrap(cell, others if j else first, break_long_words=len(cell) > 2 * first)
            for j, cell in enumerate(row)
        )
        return map(list, itertools.zip_longest(*cells, fillvalue=""))

    return [[line for row in section for line in lines(row)] for section in sections]


def one_row(cells: list[str]) -> str:
    return re.sub("^  ", r"\\quad ", " & ".join(map(escape_latex, cells))) + r" \\"


def one_tabular(sections: Sections, columns: str) -> str:
    parts = ("\n".join(map(one_row, section)) for section in sections)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", "\n\\midrule\n".join(parts)]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])


def n_lines(sections: Sections) -> int:
    return sum(map(len, sections))


def pages_of(sections: Sections, lengths: tuple[int, int], font: Font) -> Iterator[Sections]:
    """Each has the header. A row without a label stays with the one above it."""
    header, *others = sections
    page: Sections = [header]
    for section in others:
        page.append([])
        starts = [i for i, row in enumerate(section) if row[0] or i == 0]
        for start, stop in itertools.pairwise([*starts, len(section)]):
            rows = section[start:stop]
            is_full = font.line * n_lines(wrapped([*page, rows], *lengths)) > PAGE_HEIGHT
            if is_full and any(page[1:]):
                yield [part for part in page if part]
                page = [header, []]
            page[-1] += rows
    yield page


def fitted(sections: Sections, columns: str) -> list[tuple[str, float]]:
    """One ``tabular`` or several, each with its height."""
    # With the usual font, a table may stand beside a paragraph's indent.
    is_narrow = fits(sections, FONTS[0].digit, FONTS[0].space + 15 / 2 / len(columns))
    trials = [(UNBROKEN, font) for font in FONTS[:3]]
    trials += itertools.product(BROKEN, FONTS[1:3])
    trials.append((BROKEN[-1], FONTS[-1]))
    fitting = [
        (lengths, font)
        for lengths, font in trials
        if fits(wrapped(sections, *lengths), font.digit, font.space)
    ]
    if not fitting and len(columns) > 2:
        half = 1 + len(columns) // 2
        parts = []
        for part in slice(1, half), slice(half, None):
            chosen = [[row[:1] + row[part] for row in rows] for rows in sections]
            parts += fitted(chosen, columns[0] + columns[part])
        return parts

    lengths, font = fitting[0] if fitting else trials[-1]
    opening = rf"\noindent{{{font.command}\setlength{{\tabcolsep}}{{{font.space}pt}}%"
    parts = []
    for page in pages_of(sections, lengths, font):
        shown = wrapped(page, *lengths)
        text = one_tabular(shown, columns)
        parts.append((text if is_narrow else f"{opening}\n{text}}}", font.line * n_lines(shown)))
    return parts


def tabular(
    sections: Sections, columns: str, notes: str, caption: str = "", label: str = ""
) -> str:
    """With a rule between the sections, and the notes below."""
    texts, heights = zip(*fitted(sections, columns), strict=True)
    below = rf"\par\smallskip{{\footnotesize\raggedright {escape_latex(notes)}\par}}"
    body = "\n".join(["\n\\par\\medskip\n".join(texts), below, ""])
    if not caption:
        return body
    heading = rf"\caption{{{escape_latex(caption)}}}" + (rf"\label{{{label}}}" if label else "")
    further_lines = len(notes) / NOTE_CHARACTERS + 4 * (len(texts) - 1)
    if sum(heights) + FONTS[2].line * further_lines <= PAGE_HEIGHT:
        return "\n".join(
            [r"\begin{table}[htbp]", heading + r"\smallskip", body + r"\end{table}", ""]
        )
    # LaTeX would cut a float off at the foot of its page, so this one stands in the text.
    as_a_table = r"\par\begingroup\expandafter\def\csname @captype\endcsname{table}"
    opening = r"\noindent\begin{minipage}{\linewidth}" + heading + r"\smallskip"
    body = body.replace(texts[0], texts[0] + "\n" + r"\end{minipage}", 1)
    return "\n".join([as_a_table, opening, body + r"\endgroup", ""])
