"""Which rows are data. Every row that holds numbers is data, a row of codes, or a footer."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..time import as_text
from ._grid import TOP_ROWS, Grid, Unreadable, canonical
from ._numbers import is_missing, is_number
from ._table import Table
from ._time_columns import SAMPLE, spread

MOST_ROWS_OF_NOTES = 12  # with numbers, above or below the data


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
        raise Unreadable("It has no numbers. Check that it downloaded in full.")
    # The header is the last row of text that is as wide as any above the bulk of the numbers.
    filled = np.count_nonzero(grid.codes[ends], axis=1)
    texts = ends[
        (ends < np.median(numeric))
        & (2 * counts < filled)
        & (counts < np.median(counts[counts > 0]))
    ]
    header = max(texts, key=lambda row: (np.count_nonzero(grid.codes[row]), -row), default=-1)
    return np.arange(numeric[numeric > header][0], numeric[-1] + 1)


def shape_of(label: str) -> str:
    """Such as ``a 9`` for "Jan 2001"."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", label))


def numbers_the_columns(grid: Grid, row: int) -> bool:
    cells = [cell.strip("()-") for cell in grid.texts(row, slice(0, SAMPLE)) if cell]
    return len(cells) > 2 and cells == [str(n + 1) for n in range(len(cells))]


def without_dates_in_the_title(grid: Grid, column: int, is_dated: NDArray[np.bool_]) -> Any:
    """A date that stands alone above the header says when the file was made."""
    is_dated = is_dated.copy()
    for row in np.flatnonzero(is_dated[:TOP_ROWS])[:-1]:
        is_alone = np.count_nonzero(grid.codes[row]) == 1
        others = grid.words[np.delete(grid.codes[row + 1], column)]
        if not is_alone or is_dated[row + 1] or any(map(is_number, others)):
            break
        is_dated[row] = False
    return is_dated


def are_headings(grid: Grid, column: int, is_dated: NDArray[np.bool_]) -> bool:
    """Whether these dates stand alone in their rows, and the numbers in the rows between them."""
    rows = np.flatnonzero(is_dated)
    if np.count_nonzero(grid.codes[rows[spread(len(rows))]]) > len(spread(len(rows))):
        return False
    others = [j for j in range(grid.codes.shape[1]) if j != column]
    return bool(rows_with_values(grid, range(rows[0], rows[-1])[:TOP_ROWS], others))


def with_undated_data(
    grid: Grid, dated: NDArray[np.intp], time: int, values: list[int]
) -> NDArray[np.intp]:
    """The rows from the first date to the last, and any beyond that are no codes and no footer.

    Reading a series then refuses a value in those, as it has no date.
    """
    shapes = set(map(shape_of, grid.texts(dated[spread(len(dated))], time)))

    def is_recognised(row: int) -> bool:
        label = grid.texts(row, [time])[0]
        cells = grid.texts(row, values[:SAMPLE])
        if row < dated[0] and numbers_the_columns(grid, row):
            return True
        if shape_of(label) in shapes:
            return False
        beside = label if label else " ".join(grid.texts(row, slice(0, values[0])))
        if re.match(r"\W*[^\W\d]{2}", beside) and not is_missing(label or beside):
            return True  # words, such as "Total" or "Series code"
        if row > dated[0]:
            return False
        is_header = not any(all(grid.codes[above, values[:SAMPLE]]) for above in range(row))
        return is_header or (not label[:1].isdigit() and all(c.isdigit() for c in cells if c))

    first = int(dated[0])
    last = int(dated[-1])
    for side in range(dated[0]), range(dated[-1] + 1, len(grid.codes)):
        numeric = rows_with_values(grid, side, values)
        if len(numeric) <= MOST_ROWS_OF_NOTES:
            numeric = [row for row in numeric if not is_recognised(row)]
        first = min([first, *numeric])
        last = max([last, *numeric])
    return np.arange(first, last + 1)


def rows_with_values(grid: Grid, rows: range, values: list[int]) -> list[int]:
    return [row for row in rows if any(map(is_number, grid.cells(row, values[:SAMPLE])))]


def without_repeated_headers(
    grid: Grid, dated: NDArray[np.intp], values: list[int], periods: NDArray[np.int32]
) -> Grid | None:
    """Where a second block of rows repeats the header, the grid without that row and its title.

    If the blocks have the same ``periods``, their titles become a key.
    """

    def names(row: int) -> tuple[str, ...]:
        return tuple(map(canonical, grid.texts(row, values)))

    between = np.flatnonzero(np.bincount(dated) == 0)[dated[0] :]
    headers = {*map(names, range(dated[0])), ("",) * len(values)}
    dropped = [
        row
        for row in between.tolist()
        if not rows_with_values(grid, range(row, row + 1), values) and names(row) in headers
    ]
    repeats = [row for row in dropped if grid.codes[row, values].any()]
    if not repeats:
        return None
    if len(np.unique(periods[dated])) < len(dated):
        first = max(row for row in range(dated[0]) if names(row) == names(repeats[0]))
        grid = with_titles_as_key(grid, [first, *repeats], dated)
    return grid.take(np.delete(np.arange(len(grid.codes)), dropped))


def with_titles_as_key(grid: Grid, headers: list[int], dated: NDArray[np.intp]) -> Grid:
    """With a last column, ``block``, if each header has a title of its own above it."""
    above = [row - 1 for row in headers if row and np.count_nonzero(grid.codes[row - 1]) == 1]
    titles = [" ".join("".join(grid.texts(row)).split()) for row in above if row not in dated]
    if len(set(titles)) < len(headers):
        return grid
    cells = np.full(len(grid.codes), "", object)
    cells[dated] = np.array(titles, object)[np.searchsorted(headers, dated) - 1]
    cells[headers] = "block"
    width = grid.codes.shape[1]
    widths = None if grid.widths is None else grid.widths + 1
    wider = grid._replace(codes=np.pad(grid.codes, ((0, 0), (0, 1))), widths=widths)
    return wider.with_column(width, list(cells))


def note_other_rows(table: Table, values: list[int], rows: NDArray[np.intp]) -> None:
    """Say which rows with numbers were taken for codes or a footer."""
    grid = table.grid
    sides = range(1, rows[0]), range(rows[-1] + 1, len(grid.codes))
    if numeric := [row for side in sides for row in rows_with_values(grid, side, values)]:
        shown = [f"{table.place(row)} ({as_text(grid.cells(row, [0])[0]):.30})" for row in numeric]
        table.notes.append(f"Undated numbers left out of {table.path.name}: {', '.join(shown)}.")
