"""From a grid to its series, whatever the layout.

Dates across the top are turned upright first. The rows above the first date are the header. A
column is a series if it holds numbers. Where dates repeat, the columns that tell the rows apart
are keys, and each of their combinations has series of its own.
"""

import dataclasses
import itertools
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..time import as_text
from ._axes import (
    SAMPLE,
    check_widths,
    share_of_numbers,
    time_columns,
    upright,
    with_joined_parts,
    with_row_names,
    with_serial_dates,
)
from ._formats import TOP_ROWS
from ._grid import Grid, filled_forward
from ._numbers import is_number
from ._table import Series, Table

FEWEST_ROWS_FOR_A_UNIT = 3


def undated_rows(grid: Grid) -> NDArray[np.intp]:
    """The rows from the first to the last that holds about as many numbers as most do."""
    ends = np.unique(
        np.r_[
            : min(TOP_ROWS, len(grid.codes)), max(0, len(grid.codes) - TOP_ROWS) : len(grid.codes)
        ]
    )
    counts = np.array([sum(map(is_number, grid.cells(row, slice(0, SAMPLE)))) for row in ends])
    numeric = ends[counts > 0]
    if not len(numeric):
        raise ValueError("It has no numbers. Check that it downloaded in full.")
    # The header is the last row of text that is as wide as any above the bulk of the numbers.
    filled = np.count_nonzero(grid.codes[ends], axis=1)
    texts = ends[
        (ends < np.median(numeric))
        & (2 * counts < filled)
        & (counts < np.median(counts[counts > 0]))
    ]
    header = max(texts, key=lambda row: (np.count_nonzero(grid.codes[row]), -row), default=-1)
    return np.arange(numeric[numeric > header][0], numeric[-1] + 1)


def combined(*columns: NDArray[Any]) -> NDArray[np.intp]:
    """A number from 0 for each distinct combination, in the order of first appearance."""
    groups = np.zeros(len(columns[0]), np.intp)
    for column in columns:
        codes, distinct = pd.factorize(column)
        groups = pd.factorize(groups * len(distinct) + codes)[0]
    return groups


def find_units(periods: NDArray[Any], candidates: list[NDArray[Any]]) -> NDArray[np.intp]:
    """Each row's unit: from the fewest columns that leave each unit one row for a period.

    A flag on single observations would split series, and is left out as it is not needed.
    """
    chosen: list[NDArray[Any]] = []
    cells = combined(periods)
    while cells.max() + 1 < len(cells) and candidates:
        trials = [combined(cells, column) for column in candidates]
        useful = [j for j, trial in enumerate(trials) if trial.max() > cells.max()]
        if not useful:
            break
        best = max(useful, key=lambda j: trials[j].max())
        cells, chosen = trials[best], [*chosen, candidates[best]]
        candidates = [candidates[j] for j in useful if j != best]
    for column in chosen[:-1]:
        others = [other for other in chosen if other is not column]
        chosen = others if combined(periods, *others).max() == cells.max() else chosen
    return combined(np.zeros_like(periods), *chosen)


def split_units(
    grid: Grid, rows: NDArray[np.intp], time: int, shares: dict[int, float]
) -> NDArray[np.intp]:
    """Text makes the keys; whole numbers join it only if that is not enough."""
    periods, columns = grid.codes[rows, time], {j: grid.codes[rows, j] for j in shares}
    if (n_periods := len(pd.unique(periods))) == len(rows):
        return np.zeros(len(rows), np.intp)
    texts = [codes for j, codes in columns.items() if not shares[j] > 0.5]
    units = find_units(periods, texts)
    if combined(periods, units).max() + 1 > 0.9 * len(rows):
        return units

    def is_identifier(codes: NDArray[Any]) -> bool:
        distinct = pd.unique(codes)
        few = len(distinct) * min(FEWEST_ROWS_FOR_A_UNIT, n_periods) <= len(rows)
        return few and all(as_text(word).isdigit() for word in grid.words[distinct])

    return find_units(
        periods, texts + [c for j, c in columns.items() if shares[j] > 0.5 and is_identifier(c)]
    )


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
        return min(time for time in times if time > column)
    return max((time for time in times if time < column), default=times[0])


def find_series(
    grid: Grid,
    path: Path,
    sheet: str,
    date: str | None,
    decimal: str | None,
    date_order: str | None,
) -> list[Series]:
    if not len(grid.codes):
        raise ValueError("It is empty. Check that it downloaded in full.")
    grid, across = upright(with_serial_dates(with_row_names(grid)))
    original, (grid, parts) = grid, with_joined_parts(grid)
    times = time_columns(grid, None if date == "none" else date)
    dated = np.flatnonzero(np.any(list(times.values()), axis=0)) if times else undated_rows(grid)
    rows = np.arange(dated[0], dated[-1] + 1)
    table = Table(grid, path, sheet, int(rows[0]), across, decimal, date_order)
    check_widths(grid, dated, table.n_header)
    shares = {
        j: share_of_numbers(grid.words[pd.unique(grid.codes[dated, j])])
        for j in range(grid.codes.shape[1])
        if j not in times
    }
    values = [j for j, share in shares.items() if share > 0.5 and j not in parts]
    if not values:
        raise ValueError(
            "It has no numbers beside its dates. Check that it downloaded in full, and that "
            "negative numbers start with a minus sign."
        )
    note_other_rows(table, values, rows)

    main = max(times, key=lambda j: times[j].sum(), default=0)
    units = np.zeros(len(rows), np.intp)
    if times:
        own = times[main][rows]
        keyable = {j: share for j, share in shares.items() if j not in parts and share == share}
        units[own] = split_units(grid, rows[own], main, keyable)
        units = units[np.maximum.accumulate(np.where(own, np.arange(len(rows)), 0))]
    members = np.split(rows[np.argsort(units, kind="stable")], np.cumsum(np.bincount(units))[:-1])
    firsts, is_dated = np.array([unit[0] for unit in members]), np.isin(rows, dated)
    constant = [
        j for j in shares if (grid.codes[rows, j] == grid.codes[firsts[units], j])[is_dated].all()
    ]
    if any(not shares[j] > 0.5 and shares[j] == shares[j] for j in constant) or len(members) > 1:
        values = [j for j in values if j not in constant] or values
    keys = {j: next(filter(None, table.titles(j)[::-1]), "") for j in constant if j not in values}

    columns = list(range(grid.codes.shape[1]))
    header = header_rows(table, values, main)
    plain = (
        dataclasses.replace(table, grid=original, _numbers={}, _dates=table._dates)
        if parts
        else table
    )
    series = []
    for unit, column in itertools.product(members, columns):
        is_listed = column in values
        titles = [row[column] for _, row in header] if is_listed else table.titles(column)
        if not (is_listed or any(titles)):
            continue
        time = date_column_of(column, list(times), values) if times else None
        own_keys = [(name, as_text(grid.words[grid.codes[unit[0], j]])) for j, name in keys.items()]
        own_keys += [
            (name, row[column]) for name, row in header if is_listed and (across or len(header) > 1)
        ]
        series.append(
            Series(
                table if is_listed else plain,
                column,
                unit,
                None if time is None else (time, times[time]),
                tuple(filter(None, titles)),
                tuple(own_keys),
                is_listed,
            )
        )
    return series


def note_other_rows(table: Table, values: list[int], rows: NDArray[np.intp]) -> None:
    """Say which rows with numbers were taken for codes, notes or totals."""
    grid = table.grid
    outside = [*range(1, rows[0]), *range(rows[-1] + 1, len(grid.codes))]
    numeric = [row for row in outside if any(map(is_number, grid.cells(row, values[:SAMPLE])))]
    if numeric:
        shown = ", ".join(
            f"{table.place(row)} ({as_text(grid.cells(row, [0])[0]):.30})" for row in numeric[:5]
        )
        table.notes.append(
            f"Undated numbers left out of {table.path.name}: {shown}{', ...' * (len(numeric) > 5)}."
        )
