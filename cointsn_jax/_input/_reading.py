"""From a downloaded file to complete series, oldest first."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._cells import Row, Table, canonical, listed, read_table
from ._numbers import decimal_mark, is_number, to_number, unit_of
from ._ordering import cell, date_column, is_date, time_order

DROP_FLAG = "pass --drop-missing to join the rows around it, as for market holidays"


class Series(NamedTuple):
    values: NDArray[np.float64]  # (rows, columns)
    names: tuple[str, ...]
    labels: tuple[str, ...]  # of the rows


def find_column(table: Table, name: str) -> int:
    exact = [i for i, title in enumerate(table.header) if title == name]
    found = exact or [
        i for i, title in enumerate(table.header) if canonical(title) == canonical(name)
    ]
    if len(found) > 1:
        raise ValueError(f"{len(found)} columns are called {name!r}. Rename all but one.")
    return found[0]


def align(table: Table) -> Table:
    """R writes row names without a heading, which shifts every name one column to the left."""
    widths = {len(row.cells) for row in table.rows}
    unheaded = widths == {len(table.header) + 1} and all(row.cells[-1] != "" for row in table.rows)
    firsts = [str(row.cells[0]) for row in table.rows]
    counts_up = firsts == [str(n) for n in range(1, len(firsts) + 1)]
    is_labelled = counts_up or not any(map(is_number, firsts))
    if unheaded and is_labelled and table.source in ("\t", " "):
        return table._replace(header=["", *table.header])
    return table


def observations(table: Table, columns: list[int], date: int | None) -> list[Row]:
    """The rows of data, without the notes and totals above and below them."""
    numeric = [
        i for i, row in enumerate(table.rows) if any(is_number(cell(row, c)) for c in columns)
    ]
    if not numeric:
        names = listed(table.header[column] for column in columns)
        raise ValueError(f"There are no numbers under {names}. Check the columns.")
    first, last = numeric[0], numeric[-1]
    if date is not None:
        dated = [i for i, row in enumerate(table.rows) if is_date(cell(row, date))]
        if 2 * len(dated) > len(numeric):
            first, last = dated[0], dated[-1]
    return table.rows[first : last + 1]


def check_widths(table: Table, rows: list[Row], columns: list[int]) -> None:
    """A delimiter too many or too few would move values into the wrong column."""
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    is_text = len(table.source) == 1 and not table.source.isalnum()
    for row in rows if is_text else []:
        extra = any(value != "" for value in row.cells[len(table.header) :])
        short = len(row.cells) < min(usual, len(table.header)) and all(
            is_number(cell(row, column)) for column in columns
        )
        if extra or short:
            raise ValueError(
                f"Row {row.number} has {len(row.cells)} cells and the header has "
                f"{len(table.header)}, so values may be in the wrong columns. "
                "Quote numbers that hold the delimiter, and mark missing values."
            )


def parse_column(table: Table, rows: list[Row], column: int, decimal: str | None) -> list[float]:
    name, cells = table.header[column], [(row.number, cell(row, column)) for row in rows]
    if decimal is None:
        others = [value for row in rows[:500] for value in row.cells if not is_date(value)]
        # Files with decimal commas are delimited by semicolons or tabs, hardly ever by commas.
        has_comma = any(isinstance(value, str) and "," in value for _, value in cells)
        default = "." if table.source == "," and not has_comma else None
        try:
            decimal = decimal_mark(cells, others, default)
        except ValueError as error:
            raise ValueError(f"Column {name!r}: {error}") from None
    values = []
    units: dict[str, str] = {}
    for number, value in cells:
        parsed = to_number(value, decimal)
        if parsed is None or np.isinf(parsed):
            raise ValueError(
                f"Row {number} of column {name!r} has {value!r:.60}, which is not a finite number "
                f"with the decimal mark {decimal!r}. Correct it, or empty it if it is missing."
            )
        values.append(parsed)
        units |= {} if np.isnan(parsed) else {unit_of(value): f"{value!r} in row {number}"}
    if len(units) > 1:
        raise ValueError(f"Column {name!r} mixes units: {' and '.join(units.values())}. Use one.")
    return values


def read_series(
    path: Path,
    names: list[str],
    *,
    drop_missing: bool = False,
    date: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> tuple[Series, list[str]]:
    """The named columns, labelled as requested, and notes on what was done to the rows."""
    names = [" ".join(name.split()) for name in names]
    named_date = [] if date in (None, "none") else [str(date)]
    table = align(read_table(path, names + named_date, encoding, sheet))
    columns = [find_column(table, name) for name in names]
    if len(set(columns)) < len(columns):
        raise ValueError(f"A column is named twice in {listed(names)}. Use each once.")
    guess = date_column(table, observations(table, columns, None), columns)
    dates = find_column(table, named_date[0]) if named_date else guess
    rows = observations(table, columns, dates)
    check_widths(table, rows, columns)
    rows, labels, skips, notes = time_order(
        table, rows, None if date == "none" else dates, date_order
    )
    values = np.array([parse_column(table, rows, column, decimal) for column in columns]).T

    complete = np.flatnonzero(~np.isnan(values).any(1))
    if not len(complete):
        raise ValueError(f"No row has a value in each of {listed(names)}. Choose other columns.")
    first, last = complete[0], complete[-1]
    gaps = first + np.flatnonzero(np.isnan(values[first:last]).any(1))
    skips = [i for i in skips if first < i <= last]
    if len(gaps) and not drop_missing:
        i, name = gaps[0], names[np.isnan(values[gaps[0]]).argmax()]
        where = f"Row {rows[i].number}" + ("" if labels[i].startswith("row") else f" ({labels[i]})")
        raise ValueError(
            f"{where} has no value for {name!r}: a gap inside the sample. Fill it, or {DROP_FLAG}."
        )
    if skips and not drop_missing:
        i = skips[0]
        raise ValueError(
            f"Row {rows[i].number} ({labels[i]}) follows {labels[i - 1]}: a gap inside the sample. "
            f"Add the absent period, or {DROP_FLAG}."
        )
    counts = {
        "Incomplete rows trimmed at the start": first,
        "Incomplete rows trimmed at the end": len(rows) - 1 - last,
        "Incomplete rows dropped inside the sample": len(gaps),
        "Jumps in the dates that were ignored": len(skips),
    }
    notes += [f"{what}: {count}." for what, count in counts.items() if count]
    return Series(values[complete], tuple(names), tuple(labels[i] for i in complete)), notes
