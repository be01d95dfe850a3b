"""Finding time in a grid: dates across the top, or one or several columns of them."""

import functools
import itertools
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..time import (
    DATE_WORDS,
    ISO,
    PARTS,
    PLAUSIBLE_YEARS,
    as_dates,
    as_text,
    is_date,
    join_parts,
    names_time,
    parse_date,
    readings,
    spacing,
)
from ._formats import TOP_ROWS
from ._grid import Grid, canonical, filled_forward
from ._numbers import is_missing, is_number

SAMPLE, FEW_ROWS = 120, 10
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
    found = readings(list(dict.fromkeys(cells)))
    if not found:
        return False
    starts = np.unique(found[0].starts)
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
    distinct, positions = np.unique(codes, return_inverse=True)
    words = grid.words[distinct]
    dated_words = np.array(
        [bool(isinstance(w, str) and ISO.fullmatch(w)) or is_date(w) for w in words]
    )
    rows: NDArray[np.bool_] = dated_words[positions]
    if not all(map(is_number, dated)):
        written = np.flatnonzero((dated_words & ~np.array([*map(is_number, words)]))[positions])
        beside = (cell for row in written for cell in grid.cells(row, slice(0, SAMPLE)))
        # A few with no numbers beside them are notes, such as the release date above a series.
        is_notes = column and len(written) <= FEW_ROWS and not any(map(is_number, beside))
        return None if is_notes else rows
    named = any(map(names_time, grid.cells(slice(0, rows.argmax()), column)))
    return rows if (named or column == 0) and are_periods(list(words[dated_words]), named) else None


def row_of_dates(grid: Grid) -> int | None:
    """The first row that is mostly distinct dates, beside the names of the key columns."""
    for row in range(min(len(grid.codes) - 1, TOP_ROWS)):
        cells = grid.cells(row, np.flatnonzero(grid.codes[row]))
        lasts = itertools.islice((c for c in reversed(cells) if is_number(c) or is_date(c)), 3)
        if len(cells) < 3 or not any(map(is_date, lasts)):
            continue
        dated = [cell for cell in cells if is_date(cell)]
        distinct = len(set(dated))
        are_many = distinct >= 3 and 4 * distinct > len(cells) and 3 * distinct > len(dated)
        if are_many and (not all(map(is_number, dated)) or are_periods(dated, named=False)):
            return row
    return None


def split_keys(grid: Grid, header: int) -> Grid:
    """Give ``freq,geo\\TIME`` above ``M,AT`` a column for each key."""
    names = str(grid.cells(header, [0])[0]).split("\\")[0].split(",")
    keys = [str(cell).split(",") for cell in grid.cells(slice(header + 1, None), 0)]
    if len(names) < 2 or 2 * sum(len(parts) == len(names) for parts in keys) <= len(keys):
        return grid
    grid = grid._replace(codes=np.hstack([grid.codes[:, :1]] * (len(names) - 1) + [grid.codes]))
    for j, name in enumerate(names):
        cells = [
            parts[j].strip() if len(parts) == len(names) else ",".join(parts) for parts in keys
        ]
        grid = grid.with_column(j, [""] * header + [name.strip(), *cells])
    return grid


def upright(grid: Grid) -> tuple[Grid, bool]:
    """The grid with time running down, and whether it ran across."""
    header = row_of_dates(grid)
    if header is None:
        return grid, False
    n_across = len({cell for cell in grid.cells(header) if is_date(cell)})
    # Without the header, whose date would vouch for values below it that look like years.
    rest = grid._replace(codes=np.delete(grid.codes, header, 0))
    for column in range(min(grid.codes.shape[1], 10)):
        rows = dates_in(rest, column)
        if rows is not None and (column == 0 or len(set(rest.codes[rows, column])) >= n_across):
            return grid, False
    check_widths(grid, np.arange(header + 1, len(grid.codes)), header + 1, ragged=True)
    grid = split_keys(grid, header)
    return with_keys_on_top(grid._replace(codes=grid.codes[header:]).transposed()), True


def with_keys_on_top(grid: Grid) -> Grid:
    """Of a table that was turned upright: text after the dates names the series too."""
    dated = np.flatnonzero([*map(is_date, grid.cells(slice(None), 0))])
    series = 1 + np.flatnonzero(np.count_nonzero(grid.codes[dated, 1:], axis=0) > 1)
    keys = [
        row
        for row in range(dated[-1] + 1, len(grid.codes))
        if 2 * np.count_nonzero(grid.codes[row, series]) > len(series)
        and share_of_numbers(grid.words[grid.codes[row, series]]) < 0.5
    ]
    order = np.insert(np.delete(np.arange(len(grid.codes)), keys), dated[0], keys)
    return grid._replace(codes=grid.codes[order], lines=grid.lines[order]) if keys else grid


def check_widths(grid: Grid, rows: NDArray[np.intp], n_header: int, ragged: bool = False) -> None:
    """A delimiter too many or too few would move values into the wrong column."""
    if grid.widths is None or not n_header or not len(rows):
        return
    width, widths = int(grid.widths[:n_header].max()), grid.widths[rows]
    faulty = grid.codes[rows, width:].any(1)
    # Some programs leave out empty cells at the end of a row. A lone short row lost a cell.
    short = widths < min(width, np.median(widths))
    if not (ragged or short[0] or short[-1] or (short[1:] & short[:-1]).any() or short.sum() > 2):
        faulty |= short & (np.count_nonzero(grid.codes[rows], axis=1) > 1)
    for row in rows[faulty][:1]:
        raise ValueError(
            f"Row {grid.lines[row]} has {grid.widths[row]} cells and the header has {width}, so "
            "values may be in the wrong columns. Quote numbers that hold the delimiter, and mark "
            "missing values."
        )


def with_row_names(grid: Grid) -> Grid:
    """R writes row names without a heading, which shifts every name one column to the left."""
    if grid.widths is None or len(grid.codes) < 2 or (grid.widths[1:] != grid.widths[0] + 1).any():
        return grid
    firsts = grid.cells(slice(1, SAMPLE), 0)
    is_labelled = firsts == [str(n + 1) for n in range(len(firsts))] or all(
        is_date(c) or not is_number(c) for c in firsts
    )
    if (
        not (is_labelled and grid.codes[1:, -1].all())
        or canonical(str(grid.cells(0)[0])) in DATE_WORDS
    ):
        return grid
    codes = grid.codes.copy()
    codes[0] = np.roll(codes[0], 1)
    return grid._replace(codes=codes, widths=np.full(len(codes), grid.widths[1]))


def with_joined_parts(grid: Grid) -> tuple[Grid, list[int]]:
    """Join a column of years to those of its quarters, months or days. Also returns the latter."""
    for header in range(min(len(grid.codes) - 1, TOP_ROWS)):
        names = [canonical(str(cell)) for cell in grid.cells(header, slice(0, 50))]
        parts = {name: j for j, name in enumerate(names) if name in PARTS}
        for column in (
            j for j, name in enumerate(names) if parts and names_time(name) and name not in PARTS
        ):
            below = slice(header + 1, None)
            years = [as_text(cell) for cell in grid.cells(below, column)]
            first = [grid.cells(header + 1, [j])[0] for j in parts.values()]
            if not re.fullmatch(r"[12]\d{3}", years[0]) or any(map(is_date, first)):
                continue
            # A year may be written in its first row alone.
            filled = filled_forward(years)
            join = functools.cache(
                lambda year, *row, parts=parts: join_parts(year, dict(zip(parts, row, strict=True)))
            )
            rows = zip(filled, years, *(grid.cells(below, j) for j in parts.values()), strict=True)
            cells = [
                join(year, *row) if any(cell != "" for cell in row) else own
                for year, own, *row in rows
            ]
            if is_date(cells[0]):
                return grid.with_column(
                    column, grid.cells(slice(0, header + 1), column) + cells
                ), list(parts.values())
    return grid, []


def with_serial_dates(grid: Grid) -> Grid:
    """Excel's day numbers under a heading such as "date", if all start or end a month."""
    for column, title in enumerate(grid.cells(0, slice(0, 50))):
        if names_time(title) and re.fullmatch(r"\d{5}", as_text(grid.cells(-1, [column])[0])):
            cells = [as_text(cell) for cell in grid.cells(slice(1, None), column)]
            if all(re.fullmatch(r"\d{5}", cell) for cell in cells):
                days = np.datetime64("1899-12-30") + np.array(cells, int)
                if any((days + step == (days + step).astype("M8[M]")).all() for step in (0, 1)):
                    grid = grid.with_column(column, [title, *map(str, days)])
    return grid


def time_columns(grid: Grid, date: str | None) -> dict[int, NDArray[np.bool_]]:
    """For each column that dates others, its rows of dates."""
    top = grid.codes[:TOP_ROWS]
    if date is not None:
        wanted = [
            code for code in np.unique(top) if canonical(str(grid.words[code])) == canonical(date)
        ]
        for _, column in np.argwhere(np.isin(top, wanted))[:1]:
            rows = np.array([is_date(cell) for cell in grid.cells(slice(None), column)])
            return {int(column): rows} if rows.any() else {}
        raise ValueError(f"There is no column {date!r} for the dates. Name one of the header's.")
    found = {j: dated for j in range(top.shape[1]) if (dated := dates_in(grid, j)) is not None}
    counts = {j: len(np.unique(grid.codes[rows, j])) for j, rows in found.items()}

    def rank(column: int) -> tuple[bool, int, bool]:
        title = " ".join(map(str, grid.cells(slice(0, found[column].argmax()), column))).casefold()
        moment = parse_date(as_text(grid.cells(found[column].argmax(), [column])[0]), "dmy")
        return (
            not ABOUT_DATES.search(title) or column == 0,
            counts[column],
            bool(moment and moment.unit),
        )

    # Neighbours spell the same dates in two ways.
    groups = np.split(list(found), np.flatnonzero(np.diff(list(found)) > 1) + 1) if found else []
    chosen = [int(max(group, key=rank)) for group in groups]
    best = max(chosen, key=rank, default=0)
    own = [
        j
        for j in chosen
        if j == best or (rank(j)[0] and counts[j] == found[j].sum() and counts[j] > 2)
    ]
    return {column: found[column] for column in own}
