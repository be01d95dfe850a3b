"""Numbers as people write them, with either decimal mark."""

import math
import re
from typing import Any

MISSING = {
    *("", ".", "..", "...", ":", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "?"),
    *("na", "n/a", "n.a.", "n.a", "#n/a", "#nv", "<na>", "nan", "nd", "null", "none"),
}
SPACES = (
    " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'\N{RIGHT SINGLE QUOTATION MARK}"
)
UNITS = "%$\N{EURO SIGN}\N{POUND SIGN}\N{YEN SIGN}"
UNIT = re.compile(rf"\s*[{UNITS}]\s*")


def grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands}{SPACES}])\d{{3}}(?:(?P=mark)\d{{3}})*"
    digits = rf"(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[-+]?{digits}(?:[eE][-+]?\d+)?")


GRAMMARS = {".": grammar(".", ","), ",": grammar(",", ".")}


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


def unit_of(cell: Any) -> str:
    found = UNIT.search(cell) if isinstance(cell, str) else None
    return found[0].strip() if found else ""


def to_number(cell: Any, decimal: str) -> float | None:
    """The value under this decimal mark: NaN if it is missing, ``None`` if it is no number."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float) else None
    if is_missing(cell):
        return math.nan
    text = UNIT.sub("", cell.replace("\N{MINUS SIGN}", "-"), count=1)
    if not (match := GRAMMARS[decimal].fullmatch(text)):
        return None
    return float((text.replace(match["mark"], "") if match["mark"] else text).replace(decimal, "."))


def is_number(cell: Any) -> bool:
    return not is_missing(cell) and any(to_number(cell, mark) is not None for mark in GRAMMARS)


def decimal_mark(cells: list[tuple[int, Any]], others: list[Any], default: str | None) -> str:
    """The mark that a column's cells, given with their rows, prove. Failing that, the other
    columns decide, and then ``default``.
    """

    def evidence(values: list[Any]) -> dict[str, Any]:
        readable = (([m for m in GRAMMARS if to_number(v, m) is not None], v) for v in values)
        return {marks[0]: value for marks, value in readable if len(marks) == 1}

    marked = [
        (row, c)
        for row, c in cells
        if isinstance(c, str) and ("." in c or "," in c) and is_number(c)
    ]
    proven = evidence([cell for _, cell in marked])
    if len(proven) == 2:
        rows = {cell: row for row, cell in marked}
        point, comma = (f"{cell!r} in row {rows[cell]}" for cell in (proven["."], proven[","]))
        raise ValueError(f"it mixes decimal marks: {point} and {comma}. Use one of them")
    if not proven and marked:
        proven = evidence(others)
    if len(proven) == 1:
        return next(iter(proven))
    if not marked or (default and not proven):
        return default or "."
    row, cell = marked[0]
    raise ValueError(
        f"{cell!r} in row {row} may have a decimal mark or a thousands separator. "
        "Pass --decimal . or --decimal ,"
    )
