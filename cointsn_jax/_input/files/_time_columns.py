"""Which columns hold time. One that may is understood or refused, and never ignored."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._wording import option
from ..time import (
    ISO,
    PLAUSIBLE_YEARS,
    as_dates,
    as_text,
    excel_days,
    is_date,
    is_date_header,
    month_number,
    names_time,
    parse_date,
    readings,
    spacing,
    spelled_out,
    unix_times,
    with_format,
    word_of,
)
from ._grid import TOP_ROWS, Grid, Unreadable, canonical, listed
from ._numbers import is_missing, is_number

Times = dict[int, NDArray[np.bool_]]  # for each column that dates others, its rows of dates

SAMPLE = 120
FEW_ROWS = 10
# Such dates describe an observation, and are not the periods of the columns beside them.
ABOUT_DATES = re.compile("releas|publi|updat|vintage|revis|realtime|expir|matur|announc")


def spread(count: int) -> NDArray[np.intp]:
    return np.unique(np.linspace(0, count - 1, min(count, SAMPLE)).astype(np.intp))


def share_of_numbers(words: NDArray[np.object_]) -> float:
    """Among the cells that are not missing; NaN if there are none."""
    cells = [cell for cell in words[spread(len(words))] if not is_missing(cell)]
    return sum(map(is_number, cells)) / len(cells) if cells else np.nan


def are_periods(cells: list[Any], named: bool) -> bool:
    """Whether numbers that could each be a date are dates: they are then evenly spaced."""
    meanings = readings(list(dict.fromkeys(cells)))
    if not meanings:
        return False
    starts = np.unique(meanings[0].starts)
    first, last = starts[[0, -1]].astype("M8[Y]").astype(int) + 1970
    plausible = named or (PLAUSIBLE_YEARS[0] <= first and last <= PLAUSIBLE_YEARS[1])
    return (
        plausible and len(starts) > 1 and 2 * len(spacing(as_dates(starts)).gaps) < len(starts) - 1
    )


def dates_in(grid: Grid, column: int) -> NDArray[np.bool_] | None:
    """Which rows of the column are dates, if it is a column of dates."""
    codes = grid.codes[:, column]
    filled = np.flatnonzero(codes)
    sample = [
        cell for cell in grid.cells(filled[spread(len(filled))], column) if not is_missing(cell)
    ]
    dated = [cell for cell in sample if is_date(cell)]
    numbers = sum(map(is_number, sample))
    # Notes above and below may outnumber the dates of a short table.
    if len(dated) < 2 or 2 * len(dated) <= numbers or 5 * len(dated) < len(sample):
        return None
    positions, distinct = pd.factorize(codes)
    words = grid.words[distinct]
    dated_words = np.array(
        [bool(isinstance(w, str) and ISO.fullmatch(w)) or is_date(w) for w in words]
    )
    rows: NDArray[np.bool_] = dated_words[positions]
    if not all(map(is_number, dated)):
        written = np.flatnonzero((dated_words & ~np.array([*map(is_number, words)]))[positions])
        beside = (cell for row in written[:FEW_ROWS] for cell in grid.cells(row, slice(0, SAMPLE)))
        # A few with no numbers beside them are notes, such as the release date above a series.
        is_notes = column and len(written) <= FEW_ROWS and not any(map(is_number, beside))
        return None if is_notes else rows
    named = any(map(names_time, grid.cells(slice(0, rows.argmax()), column)))
    return rows if (named or column == 0) and are_periods(list(words[dated_words]), named) else None


def named_column(grid: Grid, name: str) -> int:
    """Of several with that name, the one where it stands lowest, just above the data."""
    top = grid.codes[:TOP_ROWS]
    wanted = [
        code for code in np.unique(top) if canonical(str(grid.words[code])) == canonical(name)
    ]
    for _, column in sorted(np.argwhere(np.isin(top, wanted)).tolist(), key=lambda at: -at[0]):
        return int(column)
    raise Unreadable(f"There is no column {name!r} for the dates. Name one of the header's.")


def rows_with_numbers(grid: Grid, skipped: int) -> NDArray[np.intp]:
    """The rows from the first to the last with a number in another column than ``skipped``."""
    others = [j for j in range(min(grid.codes.shape[1], SAMPLE)) if j != skipped]
    count = len(grid.codes)

    def first_among(rows: range) -> int | None:
        return next(
            (r for r in rows[:TOP_ROWS] if any(map(is_number, grid.cells(r, others)))), None
        )

    first = first_among(range(count))
    last = first_among(range(count - 1, -1, -1))
    return np.arange(0) if first is None or last is None else np.arange(first, last + 1)


def with_dates_spelled_out(grid: Grid, date: str | None, codes: str | None) -> Grid:
    """Rewrite a column of dates whose spelling takes ``date_format``, or the whole column to
    tell."""
    named = None if date in (None, "none") else named_column(grid, str(date))
    columns = range(min(grid.codes.shape[1], SAMPLE)) if named is None else [named]
    if codes is not None:
        return with_date_format(grid, columns, codes)
    for column in columns:
        rows = rows_with_numbers(grid, column)
        titles = grid.texts(slice(0, rows[0] if len(rows) else 0), column)
        says_time = column == named or any(map(is_date_header, titles))
        if not (says_time or column < 2):
            continue
        sample = grid.words[grid.codes[rows[spread(len(rows))], column]]
        if not says_time and share_of_numbers(sample) > 0.5:
            continue
        distinct = pd.unique(grid.codes[rows, column])
        cells = {code: as_text(grid.words[code]) for code in distinct.tolist() if code}
        dated = {code: cell for code, cell in cells.items() if re.search(r"\d", cell)}
        if not dated and column and dates_in(grid, column - 1) is not None:
            dated = cells  # perhaps the months of the years on their left
        header = " ".join(titles)
        if len(dated) > 1 and (
            spelled := spelled_out(
                list(dated.values()), header, says_time and header.casefold() != "data"
            )
        ):
            grid = grid.rewritten(column, dict(zip(dated, spelled, strict=True)))
    return grid


def with_date_format(grid: Grid, columns: Any, codes: str) -> Grid:
    """Rewrite the first of these columns in which most cells with a digit have that format."""
    examples = []
    for column in columns:
        distinct = pd.unique(grid.codes[rows_with_numbers(grid, column), column]).tolist()
        cells = {c: text for c in distinct if re.search(r"\d", text := as_text(grid.words[c]))}
        examples += list(cells.values())[:1]
        if codes in ("excel", "unix"):
            cells = {c: text for c, text in cells.items() if re.fullmatch(r"-?[\d.e+]+", text)}
            convert = excel_days if codes == "excel" else unix_times
            dates = dict(zip(cells, convert(list(cells.values())), strict=True)) if cells else {}
        elif any(with_format(cell, codes) for cell in list(cells.values())[:TOP_ROWS]):
            dates = {c: date for c, cell in cells.items() if (date := with_format(cell, codes))}
        else:
            continue
        if 2 * len(dates) > len(cells):
            for cell in (cell for c, cell in cells.items() if c not in dates and is_date(cell)):
                raise Unreadable(
                    f"{cell!r} does not fit {option('date_format', codes)}. Write the dates alike."
                )
            return grid.rewritten(column, dates)
    raise Unreadable(
        f"{option('date_format', codes)} does not fit cells such as {listed(examples, 3)}. Use "
        "strptime's codes, as in '%d.%m.%Y', with %q for a quarter; or 'excel' or 'unix'."
    )


def has_same_periods(grid: Grid, times: Times, column: int, other: int) -> bool:
    """Whether ``column`` only spells some of the dates of ``other`` again."""
    rows = np.flatnonzero(times[column])
    if not times[other][rows].all():
        return False
    periods, others = (readings(grid.cells(rows[spread(len(rows))], j)) for j in (column, other))
    return any(np.array_equal(a.starts, b.starts) for a in periods for b in others)


def time_columns(grid: Grid, date: str | None) -> Times:
    if date is not None:
        column = named_column(grid, date)
        positions, distinct = pd.factorize(grid.codes[:, column])
        rows = np.array([is_date(word) for word in grid.words[distinct]])[positions]
        return {column: rows} if rows.any() else {}
    is_time = {
        j: dated for j in range(grid.codes.shape[1]) if (dated := dates_in(grid, j)) is not None
    }
    counts = {j: len(pd.unique(grid.codes[rows, j])) for j, rows in is_time.items()}

    def rank(column: int) -> tuple[bool, int, bool]:
        title = " ".join(
            map(str, grid.cells(slice(0, is_time[column].argmax()), column))
        ).casefold()
        moment = parse_date(as_text(grid.cells(is_time[column].argmax(), [column])[0]), "dmy")
        return (
            not ABOUT_DATES.search(title) or column == 0,
            counts[column],
            bool(moment and moment.unit),
        )

    # Neighbours spell the same dates in two ways.
    groups = (
        np.split(list(is_time), np.flatnonzero(np.diff(list(is_time)) > 1) + 1) if is_time else []
    )
    chosen = [int(max(group, key=rank)) for group in groups]
    best = max(chosen, key=rank, default=0)
    complete = [j for j in chosen if rank(j)[0] and counts[j] == is_time[j].sum() and counts[j] > 2]
    complete = [j for j in complete if j != best and not has_same_periods(grid, is_time, j, best)]
    return {column: is_time[column] for column in sorted([best, *complete]) if is_time}


def is_counter(cells: list[str]) -> bool:
    """1, 2, 3, ...: the rows say themselves that they are in order."""
    is_whole = all(re.fullmatch(r"-?\d{1,4}", cell) for cell in cells)
    return is_whole and bool((np.diff(np.array(cells, int)) == 1).all())


def numbered_periods(grid: Grid, rows: NDArray[np.intp], date: str | None) -> int | None:
    """The column of a panel's periods, if they are numbers such as 1 to 40, and not dates."""

    def says_periods(column: int) -> bool:
        titles = [title for title in grid.texts(slice(0, rows[0]), column) if title]
        return any(is_date_header(title) or title == "t" for title in titles)

    columns = range(min(grid.codes.shape[1], SAMPLE))
    named = list(filter(says_periods, columns)) if date is None else [named_column(grid, date)]
    if len(named) != 1:
        return None
    cells = [as_text(word) for word in grid.words[pd.unique(grid.codes[rows, named[0]])]]
    is_numbered = all(re.fullmatch(r"(0|[1-9]\d{0,2})(\.0)?", cell) for cell in cells)
    return named[0] if is_numbered and 2 < len(cells) < len(rows) else None


def refuse_unread_time(
    grid: Grid, rows: NDArray[np.intp], times: Times, understood: list[int], date: str | None
) -> None:
    """Refuse a column that may hold time and was not understood.

    Beside dates that tell the rows apart, under a header that says so, others do no harm.
    """

    def titles(column: int) -> list[str]:
        return [title for title in grid.texts(slice(0, rows[0]), column) if title]

    def is_distinct(column: int) -> bool:
        return len(pd.unique(grid.codes[rows, column])) == len(rows)

    def may_hold_time(column: int) -> bool:
        is_text = share_of_numbers(grid.words[grid.codes[rows[spread(len(rows))], column]]) <= 0.5
        names = [name for name in titles(column) if is_text or name.casefold() != "data"]
        if any(map(is_date_header, names)) and not ABOUT_DATES.search(" ".join(names).casefold()):
            return (
                not times
                or (is_text and len(pd.unique(grid.codes[rows, column])) > 1)
                or is_doubtful
            )
        return column == 0 and is_text and is_distinct(column) and (not times or is_doubtful)

    headers = " ".join(title for column in times for title in titles(column)).casefold()
    is_doubtful = bool(ABOUT_DATES.search(headers))
    if times and (date is not None or (any(map(is_distinct, times)) and not is_doubtful)):
        return
    columns = [j for j in range(min(grid.codes.shape[1], SAMPLE)) if j not in (*times, *understood)]
    for column in filter(may_hold_time, columns) if date is None else [named_column(grid, date)]:
        cells = grid.texts(rows, column)
        if is_counter(cells) or not any(cells):
            continue
        name = " ".join(titles(column)[-1:]) or column + 1
        row = next((i for i, cell in enumerate(cells) if not is_date(cell)), 0)
        otherwise = f"{option('date', 'none')} to use the rows in the file's order"
        if times and not is_doubtful:
            otherwise = f"{option('date', [*titles(min(times)), ''][0])} if it is a key"
        remedy = (
            f"Pass {option('date_format')} with strptime's codes, such as '%d.%m.%Y', or with "
            "'excel' or 'unix'"
        )
        if part_of_year(cells[row]):  # no format can supply the year
            remedy = "Write the calendar year in each row"
        odd = [i for i, cell in enumerate(cells) if not re.fullmatch(r"\d{1,3}", cell)]
        if 0 < 10 * len(odd) < len(cells):
            raise Unreadable(
                f"The column {name!r} numbers the periods, but row {grid.lines[rows[odd[0]]]} has "
                f"{cells[odd[0]]!r:.60}. Remove that row, if it holds totals or units."
            )
        raise Unreadable(
            f"The column {name!r} may hold the dates, but they are not understood: row "
            f"{grid.lines[rows[row]]} has {cells[row]!r:.60}. {remedy}; or pass {otherwise}."
        )


def part_of_year(label: str) -> str | None:
    """The month or the quarter that a label such as "Jan", "Q1" or "IV" names, as M1 or Q1."""
    text = canonical(label).removesuffix(".")
    if match := re.fullmatch(r"(?:q|t|qtr|quarter) ?0?([1-4])|([1-4]) ?(?:q|t|\w\w quarter)", text):
        return f"Q{match[1] or match[2]}"
    if text in ("i", "ii", "iii", "iv"):
        return f"Q{('i', 'ii', 'iii', 'iv').index(text) + 1}"
    if match := re.fullmatch(r"m(0?[1-9]|1[0-2])", text):
        return f"M{int(match[1])}"
    month = month_number(text) if text == word_of(text) else None
    return f"M{month}" if month else None
