"""Bringing a grid into one shape: time runs down, in one column."""

import functools
import itertools
import re

import numpy as np
from numpy.typing import NDArray

from ..time import (
    DATE_WORDS,
    MONTH,
    PARTS,
    as_text,
    is_date,
    join_parts,
    names_time,
    readings,
)
from ._grid import TOP_ROWS, Grid, Unreadable, canonical, filled_forward, make_grid
from ._numbers import is_number
from ._time_columns import (
    SAMPLE,
    are_periods,
    dates_in,
    part_of_year,
    rows_with_numbers,
    share_of_numbers,
    spread,
)

YEAR = re.compile(r"[12]\d{3}")


def are_parts(labels: list[str]) -> bool:
    parts = [part_of_year(label) for label in set(labels) - {""}]
    return len(set(parts) - {None}) >= 2 and 5 * parts.count(None) <= len(parts)


def with_joined_rows(grid: Grid) -> Grid:
    """Join a row of years to the row of their quarters or months below it."""
    for row in range(min(len(grid.codes) - 2, TOP_ROWS)):
        years = grid.texts(row)
        first = next((j for j, cell in enumerate(years) if YEAR.fullmatch(cell)), len(years))
        if len(years) - first > 2 and are_parts(parts := grid.texts(row + 1)[first:]):
            dates = [
                year + (part_of_year(part) or f" {part}".rstrip()) if part or label else ""
                for year, label, part in zip(
                    filled_forward(years[first:]), years[first:], parts, strict=True
                )
            ]
            keys = [b or a for a, b in zip(years[:first], grid.texts(row + 1)[:first], strict=True)]
            joined = grid._replace(codes=grid.codes.T).with_column(row + 1, keys + dates)
            return joined._replace(codes=joined.codes.T).take(np.arange(len(grid.codes)) != row)
    return grid


def row_of_dates(grid: Grid) -> int | None:
    """The first row of distinct dates that stands beside the names of the key columns."""
    is_first = True
    for row in range(min(len(grid.codes) - 1, TOP_ROWS)):
        cells = grid.cells(row, np.flatnonzero(grid.codes[row]))
        if len(cells) < 3:
            continue
        fewest = 2 if is_first else 3
        is_first = False
        lasts = itertools.islice((c for c in reversed(cells) if is_number(c) or is_date(c)), 3)
        if not any(map(is_date, lasts)):
            continue
        dated = [cell for cell in cells if is_date(cell)]
        distinct = len(set(dated))
        has_values = any(is_number(c) and not is_date(c) for c in cells)
        is_header = not has_values or (4 * distinct > len(cells) and distinct >= 3)
        if distinct >= fewest and is_header and 3 * distinct > len(dated) and are_dates(dated):
            return row
    return None


def are_dates(cells: list[object]) -> bool:
    """Numbers must be evenly spaced, and names such as dec10, dec20 are no months ten years
    apart."""
    if all(map(is_number, cells)):
        return are_periods(cells, named=False)
    meanings = readings(list(dict.fromkeys(cells)))
    if (
        not meanings
        or (meanings[0].units != MONTH).any()
        or any(YEAR.search(str(c)) for c in cells)
    ):
        return True
    return bool(
        np.diff(np.unique(meanings[0].starts.astype("M8[M]"))).astype(int).min(initial=99) <= 12
    )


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
    header = row_of_dates(joined := with_joined_rows(grid))
    if header is None:
        return grid, False
    original = grid
    grid = joined
    n_across = len({cell for cell in grid.cells(header) if is_date(cell)})
    # Without the header, whose date would vouch for values below it that look like years.
    rest = grid._replace(codes=np.delete(grid.codes, header, 0))
    for column in range(min(grid.codes.shape[1], 10)):
        rows = dates_in(rest, column)
        if rows is not None and (column == 0 or len(set(rest.codes[rows, column])) >= n_across):
            return original, False
    check_widths(grid, np.arange(header + 1, len(grid.codes)), header + 1, ragged=True)
    grid = split_keys(grid, header)
    turned = grid._replace(codes=grid.codes[header:]).transposed()
    return with_keys_on_top(without_flags(turned)), True


def without_flags(grid: Grid) -> Grid:
    """Of a table that was turned upright, where each date heads a value and its flag."""
    dated = np.flatnonzero([*map(is_date, grid.cells(slice(None), 0))])
    if dated[-1] + 1 - dated[0] != 2 * len(dated) - 1 or grid.codes[dated[:-1] + 1, 0].any():
        return grid
    after = dated[dated + 1 < len(grid.codes)] + 1
    after = after[grid.codes[after, 0] == 0]
    first, second = (
        any(map(is_number, grid.words[grid.codes[r, 1:]].flat)) for r in (dated, after)
    )
    if first and second:
        return grid
    codes = grid.codes.copy()
    codes[after, 0] = codes[after - 1, 0]
    flags = dated if second else after
    return grid._replace(codes=codes).take(np.delete(np.arange(len(codes)), flags))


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
    width = int(grid.widths[:n_header].max())
    widths = grid.widths[rows]
    faulty = np.asarray(grid.codes[rows, width:].any(1))
    # Some programs leave out empty cells at the end of a row. A lone short row lost a cell.
    short = widths < min(width, np.median(widths))
    if not (ragged or short[0] or short[-1] or (short[1:] & short[:-1]).any() or short.sum() > 2):
        faulty[short] |= np.count_nonzero(grid.codes[rows[short]], axis=1) > 1
    for row in rows[faulty][:1]:
        raise Unreadable(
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
    width = min(grid.codes.shape[1], 50)
    for start in range(min(len(grid.codes) - 1, TOP_ROWS)):
        for column in (j for j in range(width) if YEAR.fullmatch(grid.texts(start, [j])[0])):
            titles = [[canonical(t) for t in grid.texts(slice(0, start), j)] for j in range(width)]
            if column > 1 and not any(map(names_time, titles[column])):
                continue
            parts = {t: j for j in range(width) for t in titles[j] if t in PARTS and j != column}
            parts = {name: j for j, name in {j: name for name, j in parts.items()}.items()}
            rows = start + spread(len(grid.codes) - start)
            for j in {column - 1, column + 1} & set(range(width)) - set(parts.values()):
                if are_parts(grid.texts(np.r_[rows, start : min(start + 12, len(grid.codes))], j)):
                    parts = {"period": j} | parts
            if set(parts) == {"period"}:
                month = parts["period"]
                day = month + 1 if month > column else month - 1  # beyond it, seen from the year
                if 0 <= day < width and not any(titles[day]) and are_days(grid, start, day, month):
                    parts["day"] = day
            if parts and not any(is_date(grid.cells(start, [j])[0]) for j in parts.values()):
                cells = joined_cells(grid, start, column, parts)
                if is_date(cells[start]):
                    return grid.with_column(column, cells), list(parts.values())
        if sum(map(is_number, grid.cells(start, slice(0, width)))) > 1 and start > 20:
            break
    return grid, []


def are_days(grid: Grid, start: int, column: int, month: int) -> bool:
    """Whether a column without a name has the days of the months beside it."""
    rows = start + np.flatnonzero(grid.codes[start : start + TOP_ROWS, column])
    months = filled_forward(grid.texts(rows, month))
    days = grid.texts(rows, column)
    is_daily = 2 * sum(a == b for a, b in itertools.pairwise(months)) > len(months)
    return is_daily and all(day.isdigit() and 1 <= int(day) <= 31 for day in days)


def joined_cells(grid: Grid, start: int, column: int, parts: dict[str, int]) -> list[object]:
    @functools.cache
    def join(year: str, *row: object) -> str:
        named = dict(zip(parts, row, strict=True))
        if len(row) == 1 and (part := part_of_year(as_text(row[0]))):
            return year + part
        if set(parts) == {"period", "day"}:
            named = {"month": named["period"], "day": named["day"]}
        return join_parts(year, named)

    below = slice(start, None)
    years = grid.texts(below, column)
    filled = filled_forward(years)  # a year may be written in its first row alone
    columns = {name: grid.cells(below, j) for name, j in parts.items()}
    for name in columns.keys() - {"day"} if "day" in columns else ():  # and so may a month
        months = filled_forward(map(as_text, columns[name]))
        cells = zip(columns[name], months, columns["day"], strict=True)
        columns[name] = [month if day != "" else cell for cell, month, day in cells]
    rows = zip(filled, years, *columns.values(), strict=True)
    labels = [join(year, *row) if any(c != "" for c in row) else cell for year, cell, *row in rows]
    return grid.cells(slice(0, start), column) + labels


def months_stacked(grid: Grid, name: str) -> Grid | None:
    """A table with years down and all their months or quarters across, as one series.

    Text columns stay as keys. Other numbers, such as yearly averages, are left out.
    """
    if not len(rows := rows_with_numbers(grid, -1)) or not rows[0] or grid.codes.shape[1] < 5:
        return None
    titles = grid.texts(rows[0] - 1)
    parts = {j: part for j, title in enumerate(titles[:SAMPLE]) if (part := part_of_year(title))}
    counts = [sum(part[0] == letter for part in set(parts.values())) for letter in "MQ"]
    if not (counts[0] == 12 or counts == [0, 4]) or "q5" in map(canonical, titles):
        return None
    parts = {j: part for j, part in parts.items() if part[0] == "MQ"[counts[0] != 12]}
    others = [j for j in range(len(titles)) if j not in parts]
    years = [j for j in others if all(map(YEAR.fullmatch, grid.texts(rows[:-1], j)))]
    if not years or len(parts) not in (4, 12):
        return None
    check_widths(grid, rows, int(rows[0]), ragged=True)
    keys = [j for j in others if share_of_numbers(grid.words[grid.codes[rows, j]]) < 0.5]
    stacked = [(int(grid.lines[rows[0] - 1]), ["date", *(titles[j] for j in keys), name])]
    for row in rows:
        cells = grid.cells(row)
        year = grid.texts(row, years[:1])[0]
        for j, part in parts.items():
            label = year + part if YEAR.fullmatch(year) else year
            stacked.append((int(grid.lines[row]), [label, *(cells[k] for k in keys), cells[j]]))
    return make_grid(stacked)._replace(delimiter=grid.delimiter)
