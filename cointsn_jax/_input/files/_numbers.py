"""Numbers as people write them, with either decimal mark."""

import functools
import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from ..._wording import option
from ._grid import Unreadable

MISSING = {
    *("", ".", "..", "...", ":", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "?"),
    *("na", "n/a", "n.a.", "n.a", "#n/a", "#nv", "<na>", "nan", "nd", "null", "none"),
    *(
        "\N{HORIZONTAL ELLIPSIS}",
        "\N{HORIZONTAL ELLIPSIS}.",
        "....",
        "n.d.",
        "nat",
        "#na",
        "x",
        "c",
    ),
}
SPACES = (
    " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'\N{RIGHT SINGLE QUOTATION MARK}"
)
CURRENCIES = "%$\N{EURO SIGN}\N{POUND SIGN}\N{YEN SIGN}"
UNIT = re.compile(rf"\s*[{CURRENCIES}]\s*")

PLAIN = re.compile(r"-?\d+(?:\.\d+)?")
# A mark beside a value, as in "2.1 e", "2.1 (p)" or ": c". Letters that scale a value are not
# flags.
FLAG = re.compile(
    r"(?<=[\d:])(?:\s+(?!(?:k|mn?|bn|tn|mio|mrd|mil|bil|mln|bln|bps?)$)(?:[a-z]{1,3}|[AEFPR])"
    r"|\s*[(\[][A-Za-z]{1,3}[)\]]|\s*[*\N{DAGGER}]+|[pre])$|(?<=^:)\s*[a-z@]{1,3}$"
)


DASHES = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}", "-")
    | dict.fromkeys("\N{FIGURE DASH}\N{FULLWIDTH HYPHEN-MINUS}\N{SMALL HYPHEN-MINUS}", "-")
)
NEGATIVE = re.compile(r"\(\s*([\d.,][^()]*?)\s*\)|([\d.,][^-]*?)\s*-")  # as accountants write it
EXPONENTS = {"k": "e3", "K": "e3", "M": "e6", "B": "e9"}
# These are numbers in a column of numbers, but alone they are more often a note or a maturity.
LABEL = re.compile(r"\(\d\d?\)|\d+[MB]|\d{4}-")


def grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands}{SPACES}])\d{{3}}(?:(?P=mark)\d{{3}})*"
    if decimal == ".":  # lakhs and crores, as in 48,78,000
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"
    digits = rf"(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[-+]?{digits}(?:[eE][-+]?\d+)?")


GRAMMARS = {".": grammar(".", ","), ",": grammar(",", ".")}


def is_missing(cell: Any) -> bool:
    if not isinstance(cell, str):
        return bool(cell != cell)
    return FLAG.sub("", cell).lower().strip("[]") in MISSING


def are_plain(cells: list[Any]) -> bool:
    """Whether each is empty, or text such as -12.5."""
    if set(map(type, cells)) != {str}:
        return False
    text = ";".join(cells) + ";"
    return text.count(";") == len(cells) and bool(
        re.fullmatch(rf"(?:(?:{PLAIN.pattern})?;)*+", text)
    )


def has_flag(cell: Any) -> bool:
    return isinstance(cell, str) and not cell[-1:].isdigit() and FLAG.search(cell) is not None


def unit_of(cell: Any) -> str:
    match = UNIT.search(cell) if isinstance(cell, str) else None
    return match[0].strip() if match else ""


def to_number(cell: Any, decimal: str) -> float | None:
    """The value under this decimal mark: NaN if it is missing, ``None`` if it is no number."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float) else None
    if decimal == "." and PLAIN.fullmatch(cell):
        return float(cell)
    if is_missing(cell):
        return math.nan
    text = UNIT.sub("", FLAG.sub("", cell).translate(DASHES), count=1)
    if negative := NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    if text[-1:] in EXPONENTS:
        text = text[:-1] + EXPONENTS[text[-1]]
    if not (match := GRAMMARS[decimal].fullmatch(text)):
        return None
    mark = match["mark"] or ("," if decimal == "." else ".")
    return float(text.replace(mark, "").replace(decimal, "."))


@functools.lru_cache(maxsize=2**14)
def is_number(cell: Any) -> bool:
    if is_missing(cell) or (isinstance(cell, str) and LABEL.fullmatch(cell)):
        return False
    return any(to_number(cell, mark) is not None for mark in GRAMMARS)


def proven_marks(cells: Iterable[Any]) -> dict[str, str]:
    """For each decimal mark, a cell that is a number under it alone."""
    proven = {}
    for cell in cells:
        if not isinstance(cell, str) or ("." not in cell and "," not in cell):
            continue
        if "." in proven and "," not in cell and cell.count(".") == 1:
            continue  # it could prove nothing else
        marks = [mark for mark in GRAMMARS if to_number(cell, mark) is not None]
        if len(marks) == 1:
            proven[marks[0]] = cell
    return proven


def decimal_mark(cells: list[Any], others: Callable[[], Iterable[Any]], default: str | None) -> str:
    """The mark that these cells prove. Failing that, the others decide, and then ``default``."""
    proven = proven_marks(cells)
    if len(proven) == 2:
        raise Unreadable(f"it mixes decimal marks: {proven['.']!r} and {proven[',']!r}. Use one.")
    marked = (c for c in cells if isinstance(c, str) and ("." in c or "," in c) and is_number(c))
    if not proven and (unclear := next(marked, None)):
        proven = proven_marks(others())
        if len(proven) == 2 or not (proven or default):
            raise Unreadable(
                f"{unclear!r} may have a decimal mark or a thousands separator. "
                f"Pass {option('decimal', '.')} or {option('decimal', ',')}."
            )
    return next(iter(proven), default or ".")
