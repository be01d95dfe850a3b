"""Putting rows in time order, or refusing to."""

import itertools
from collections import Counter
from typing import Any

from ._cells import Row, Table, canonical, listed
from ._dates import ORDERS, Moment, parse_date, readings
from ._numbers import is_number

DATE_WORDS = (
    *("date", "time", "period", "quarter", "month", "year", "obs", "day", "week"),
    *("jahr", "datum", "zeit", "quartal", "monat", "fecha", "data", "année", "mois", "trimestre"),
)
KEPT = "the rows keep the file's order."
SUBPERIODS = ("quarter", "qtr", "q", "month", "period", "week", "day", "quartal", "monat")


def cell(row: Row, column: int) -> Any:
    return row.cells[column] if column < len(row.cells) else ""


def is_date(value: Any) -> bool:
    return any(parse_date(value, order) for order in ORDERS)


def date_column(table: Table, rows: list[Row], used: list[int]) -> int | None:
    """The column that looks most like dates. Plain numbers count only under a fitting name."""
    sample = rows[:: max(1, len(rows) // 50)]

    def likeness(column: int) -> int:
        name, values = canonical(table.header[column]), [cell(row, column) for row in sample]
        named = any(word in name for word in DATE_WORDS)
        dated = 2 * sum(map(is_date, values)) > len(values)
        if dated and 2 * sum(map(is_number, values)) <= len(values):
            return 3
        return 2 if dated and (named or column == 0) else int(named and column == 0)

    scores = {column: likeness(column) for column in range(len(table.header)) if column not in used}
    best = max(scores, key=lambda column: scores[column], default=None)
    return best if best is not None and scores[best] else None


def date_cells(table: Table, rows: list[Row], column: int) -> list[Any]:
    """The column's cells; a year is joined to its quarter, month or day in further columns."""
    values = [cell(row, column) for row in rows]
    parts = [
        i for i, name in enumerate(table.header) if canonical(name) in SUBPERIODS and i != column
    ]
    years = [str(value).removesuffix(".0") for value in values]
    if not parts or not all(len(year) == 4 and year.isdigit() for year in years):
        return values
    parts.sort(key=lambda i: SUBPERIODS.index(canonical(table.header[i])))
    if len(parts) > 1 and canonical(table.header[parts[0]]).startswith("q"):
        del parts[0]
    unit = "W" * (canonical(table.header[parts[0]]) == "week")
    return [
        f"{year}-{unit}" + "-".join(str(cell(row, i)).removesuffix(".0") for i in parts)
        for year, row in zip(years, rows, strict=True)
    ]


def direction(moments: list[Any]) -> int:
    """1 if they rise throughout, -1 if they fall throughout, or else 0."""
    steps = {(a < b) - (a > b) for a, b in itertools.pairwise(moments)}
    return steps.pop() if len(steps) == 1 else int(not steps)


def disorder(moments: list[Moment], labels: list[str], rows: list[Row]) -> ValueError:
    seen: dict[Moment, int] = {}
    for i, moment in enumerate(moments):
        if (first := seen.setdefault(moment, i)) != i:
            return ValueError(
                f"The date {labels[i]} is duplicated, in rows {rows[first].number} and "
                f"{rows[i].number}. Keep one row for each period, or pass --date none."
            )
    rising = [a < b for a, b in itertools.pairwise(moments)]
    i = rising.index(2 * sum(rising) < len(rising)) + 1
    return ValueError(
        f"The dates are out of order: {labels[i]} in row {rows[i].number} follows {labels[i - 1]}. "
        "Sort the rows by date."
    )


def skipped_periods(moments: list[Moment]) -> list[int]:
    """In monthly, quarterly or yearly data, the positions before which a period is absent."""
    # Quarters are also written like months, as in 1999:4.
    per_year = 4 if {month for _, month, _, _ in moments} == {1, 2, 3, 4} else 12
    months = [per_year * year + month for year, month, _, _ in moments]
    steps = [b - a for a, b in itertools.pairwise(months)]
    if len(steps) < 3 or min(steps) < 1:
        return []
    usual, count = Counter(steps).most_common(1)[0]
    return [i + 1 for i, step in enumerate(steps) if step > usual and 2 * count > len(steps)]


def time_order(
    table: Table, rows: list[Row], column: int | None, order: str | None
) -> tuple[list[Row], list[str], list[int], list[str]]:
    """The rows oldest first, their labels, where periods are skipped, and notes for the user."""
    numbers = [f"row {row.number}" for row in rows]
    if column is None:
        return rows, numbers, [], [f"No date column is used: {KEPT}"]
    values, name = date_cells(table, rows, column), table.header[column] or f"number {column + 1}"
    labels = [str(value).removesuffix(" 00:00:00") for value in values]
    candidates = readings(values, order)
    if not candidates:
        known = [i for i, value in enumerate(values) if is_date(value)]
        odd = next(i for i in [*sorted(set(range(len(rows))) - set(known)), 0])
        example = f"{labels[odd]!r} in row {rows[odd].number}"
        partial = readings([values[i] for i in known], order) if 2 * len(known) > len(rows) else []
        if partial and all(direction(moments) != 1 for moments in partial):
            raise ValueError(
                f"Column {name} does not run oldest first, and {example} is not a date. "
                "Correct it, or pass --date none to keep the file's order."
            )
        note = f"The dates in column {name} could not be parsed ({example}): {KEPT}"
        return rows, numbers, [], [note]
    ordered = [moments for moments in candidates if direction(moments)]
    if not ordered:
        fewest_turns = min(
            candidates, key=lambda m: min(Counter(a < b for a, b in itertools.pairwise(m)).values())
        )
        raise disorder(fewest_turns, labels, rows)
    if len({direction(moments) for moments in ordered}) > 1:
        raise ValueError(
            f"Dates such as {listed(labels[:2])} run forwards or backwards, depending on which "
            "number is the day. Pass --date-order."
        )
    step = direction(ordered[0])
    skips = min((skipped_periods(moments[::step]) for moments in ordered), key=len)
    notes = [] if step == 1 else ["The file runs newest first: its rows were reversed."]
    return rows[::step], labels[::step], skips, notes
