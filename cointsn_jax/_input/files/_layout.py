"""From a grid to its series, whatever the layout.

Dates across the top are turned upright first. The rows above the first date are the header. A
column is a series if it holds numbers. Where dates repeat, the columns that tell the rows apart
are keys, and each of their combinations has series of its own.
"""

import dataclasses
import itertools
import re
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..time import as_text
from ._data_rows import (
    are_headings,
    note_other_rows,
    undated_rows,
    with_undated_data,
    without_dates_in_the_title,
    without_repeated_headers,
)
from ._grid import Grid, Unreadable, filled_forward
from ._headings import with_years_above_months
from ._shapes import check_widths, months_stacked, upright, with_joined_parts, with_row_names
from ._table import Hints, Series, Table
from ._time_columns import (
    is_counter,
    numbered_periods,
    refuse_unread_time,
    share_of_numbers,
    time_columns,
    with_dates_spelled_out,
)

FEWEST_ROWS_FOR_A_UNIT = 3


class Groups(NamedTuple):
    """Rows in groups. Their numbers are below ``bound``, but need not all occur."""

    numbers: NDArray[np.intp]
    bound: int

    @classmethod
    def of(cls, column: NDArray[Any]) -> Self:
        numbers, distinct = pd.factorize(column)
        return cls(numbers, len(distinct))

    def split_by(self, *others: "Groups") -> "Groups":
        groups: Groups = self
        for other in others:
            groups = Groups(
                groups.numbers * other.bound + other.numbers, groups.bound * other.bound
            )
            if groups.bound > 16 * len(groups.numbers):
                groups = Groups.of(groups.numbers)
        return groups

    def count_distinct(self) -> int:
        occurs = np.zeros(self.bound, bool)
        occurs[self.numbers] = True
        return int(np.count_nonzero(occurs))


def find_keys(periods: Groups, candidates: list[Groups]) -> tuple[list[Groups], int]:
    """The fewest columns that leave each unit one row for a period; and the rows they tell apart.

    A flag on single observations would split series, and is left out as it is not needed.
    """
    chosen: list[Groups] = []
    cells = periods
    count = periods.bound
    candidates = [column for column in candidates if column.bound > 1]
    while count < len(periods.numbers) and candidates:
        counts = [cells.split_by(column).count_distinct() for column in candidates]
        if max(counts) == count:
            break
        best = candidates[int(np.argmax(counts))]
        candidates = [
            c for c, n in zip(candidates, counts, strict=True) if n > count and c is not best
        ]
        cells = cells.split_by(best)
        count = max(counts)
        chosen = [*chosen, best]
    for column in chosen[:-1]:
        others = [other for other in chosen if other is not column]
        chosen = others if periods.split_by(*others).count_distinct() == count else chosen
    return chosen, count


def split_units(
    grid: Grid, rows: NDArray[np.intp], time: int, shares: dict[int, float]
) -> NDArray[np.intp]:
    """Each row's unit, from 0. Text makes the keys; whole numbers join if that is not enough."""
    periods = Groups.of(grid.codes[rows, time])
    whole = Groups(np.zeros(len(rows), np.intp), 1)
    if periods.bound == len(rows):
        return whole.numbers
    texts = [Groups.of(grid.codes[rows, j]) for j, share in shares.items() if not share > 0.5]
    keys, count = find_keys(periods, texts)

    def is_identifier(column: int) -> bool:
        distinct = pd.unique(grid.codes[rows, column])
        few = len(distinct) * min(FEWEST_ROWS_FOR_A_UNIT, periods.bound) <= len(rows)
        return few and all(as_text(word).isdigit() for word in grid.words[distinct])

    if count <= 0.9 * len(rows):
        numbers = [j for j, share in shares.items() if share > 0.5 and is_identifier(j)]
        keys, _ = find_keys(periods, texts + [Groups.of(grid.codes[rows, j]) for j in numbers])
    return Groups.of(whole.split_by(*keys).numbers).numbers


def distinct_sample(codes: NDArray[np.int32]) -> NDArray[np.int32]:
    """Distinct cells of a column, in the order of its rows. Of a long one, only some."""
    filled = codes[codes != 0]
    return np.asarray(pd.unique(filled[:: len(filled) // 50_000 | 1]))


def header_rows(table: Table, columns: list[int], corner: int) -> list[tuple[str, dict[int, str]]]:
    """Each row of the header: its own name, and its cell for each column."""
    cells = {j: table.titles(j) for j in {*columns, corner}}
    rows = [(cells[corner][i], {j: cells[j][i] for j in columns}) for i in range(table.n_header)]
    rows = [(name, row) for name, row in rows if any(row.values())]
    for (_, upper), (_, lower) in itertools.pairwise(rows):
        # A merged cell is stored once, at its left.
        if all(lower.values()) and len(set(lower.values())) < len(lower) and upper[columns[0]]:
            upper.update(zip(columns, filled_forward(upper.values()), strict=True))
    return rows


def date_column_of(column: int, times: list[int], values: list[int]) -> int:
    """The nearest on its left; on its right, if that is where they all stand."""
    if len(times) > 1 and times[-1] > values[-1] and times[0] > values[0]:
        return min((time for time in times if time > column), default=times[-1])
    return max((time for time in times if time < column), default=times[0])


def find_series(grid: Grid, path: Path, sheet: str, hints: Hints) -> list[Series]:
    if not len(grid.codes):
        raise Unreadable("It is empty. Check that it downloaded in full.")
    grid = with_years_above_months(with_row_names(grid))
    if hints.date != "none" and (stacked := months_stacked(grid, sheet or path.stem)):
        # Each month's own column can still be read by its name.
        others = series_of(grid, path, sheet, hints, across=False)
        listed_series = series_of(stacked, path, sheet, hints._replace(date=None), across=False)
        listed_series[0].table.notes.append(
            f"The months or quarters across {path.name} were stacked."
        )
        return listed_series + [one._replace(is_listed=False) for one in others]
    if hints.date_format is not None:
        grid = with_dates_spelled_out(grid, hints.date, hints.date_format)
    grid, across = upright(grid)
    if hints.date_format is None:
        grid = with_dates_spelled_out(grid, hints.date, None)
    return series_of(grid, path, sheet, hints, across)


def series_of(original: Grid, path: Path, sheet: str, hints: Hints, across: bool) -> list[Series]:
    grid, parts = with_joined_parts(original)
    times = time_columns(grid, None if hints.date == "none" else hints.date)
    times = {j: without_dates_in_the_title(grid, j, rows) for j, rows in times.items()}
    if times and all(are_headings(grid, j, rows) for j, rows in times.items()):
        times = {}
    dated = np.flatnonzero(np.any(list(times.values()), axis=0)) if times else undated_rows(grid)
    numbering = None if times or hints.date == "none" else numbered_periods(grid, dated, hints.date)
    if hints.date != "none" and numbering is None:
        refuse_unread_time(grid, dated, times, parts, hints.date)
    shares = {
        j: share_of_numbers(grid.words[distinct_sample(grid.codes[dated, j])])
        for j in range(grid.codes.shape[1])
        if j not in times and j != numbering
    }
    values = [j for j, share in shares.items() if share > 0.5 and j not in parts]
    if not values:
        for cell in (c for c in grid.texts(dated[0], list(shares)) if re.search(r"\d", c)):
            raise Unreadable(
                f"It has no numbers beside its dates: {cell!r:.40} is not understood as one. "
                "Save the values without their words and separators."
            )
        raise Unreadable("It has no numbers beside its dates. Check that it downloaded in full.")
    main = max(times, key=lambda j: times[j].sum(), default=0)
    rows = dated
    if times:
        if shorter := without_repeated_headers(original, dated, values, grid.codes[:, main]):
            return series_of(shorter, path, sheet, hints, across)
        rows = with_undated_data(grid, dated, main, values)
    table = Table(grid, path, sheet, int(rows[0]), across, hints, path.stem)
    check_widths(grid, dated, table.n_header)
    note_other_rows(table, values, rows)

    units = np.zeros(len(rows), np.intp)
    if times:
        stamps = times[main][rows]
        keyable = {j: share for j, share in shares.items() if j not in parts and share == share}
        units[stamps] = split_units(grid, rows[stamps], main, keyable)
        units = units[np.maximum.accumulate(np.where(stamps, np.arange(len(rows)), 0))]
    elif numbering is not None:
        units = split_units(grid, rows, numbering, {j: s for j, s in shares.items() if s == s})
        if Groups.of(units).split_by(Groups.of(grid.codes[rows, numbering])).count_distinct() < len(
            rows
        ):
            refuse_unread_time(grid, dated, times, parts, hints.date)  # no key tells its rows apart
    order = np.argsort(units.astype(np.min_scalar_type(units.max())), kind="stable")  # by radix
    members = np.split(rows[order], np.cumsum(np.bincount(units))[:-1])
    is_dated = np.isin(rows, dated, kind="table")
    firsts = np.array([unit[is_dated[unit - rows[0]].argmax()] for unit in members])
    span = slice(rows[0], rows[-1] + 1)
    constant = [
        j for j in shares if (grid.codes[span, j] == grid.codes[firsts, j][units])[is_dated].all()
    ]
    if any(not shares[j] > 0.5 and shares[j] == shares[j] for j in constant) or len(members) > 1:
        values = [j for j in values if j not in constant] or values
    keys = {j: next(filter(None, table.titles(j)[::-1]), "") for j in constant if j not in values}

    columns = list(range(grid.codes.shape[1]))
    header = header_rows(table, values, main)
    plain = (
        dataclasses.replace(table, grid=original, _numbers={}, _plain=set(), _dates=table._dates)
        if parts
        else table
    )
    # A row number or a constant says nothing of where each series has its dates.
    measured = [j for j in values if j not in constant and not is_counter(grid.texts(rows[:99], j))]
    measured = measured or values
    series = []
    described = {j: table.titles(j) for j in columns if any(table.titles(j))}
    described |= {j: [row[j] for _, row in header] for j in values}
    dated_by = {j: date_column_of(j, list(times), measured) for j in described if times}
    for unit, first in zip(members, firsts, strict=True):
        unit_keys = list(zip(keys.values(), grid.texts(first, list(keys)), strict=True))
        for column, titles in sorted(described.items()):
            is_listed = column in values
            own_keys = unit_keys
            if is_listed and (across or len(header) > 1):
                own_keys = unit_keys + [(name, row[column]) for name, row in header]
            series.append(
                Series(
                    table if is_listed else plain,
                    column,
                    unit,
                    (dated_by[column], times[dated_by[column]]) if times else None,
                    tuple(filter(None, titles)),
                    tuple(own_keys),
                    is_listed,
                    numbering,
                )
            )
    return series
