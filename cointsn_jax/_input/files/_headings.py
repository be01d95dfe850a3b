"""A first column in which each year is a heading, above its months or quarters."""

import itertools
import re

import numpy as np

from ..time import fiscal_year, unmarked
from ._grid import TOP_ROWS, Grid
from ._shapes import YEAR
from ._time_columns import part_of_year


def first_month(blocks: list[list[int]]) -> int | None:
    """That of the fiscal year, if every step from one block of months to the next agrees on it."""
    starts = set()
    for earlier, later in itertools.pairwise(blocks):
        steps = {
            (later[0] - earlier[-1]) % 12: later[0],
            (earlier[-1] - later[0]) % 12: earlier[-1],
        }
        starts.add(steps.get(1))
    if len(blocks) == 1 and len(blocks[0]) == 12:
        is_rising = (blocks[0][1] - blocks[0][0]) % 12 == 1
        starts.add(blocks[0][0 if is_rising else -1])
    return starts.pop() if len(starts) == 1 else None


def with_years_above_months(grid: Grid) -> Grid:
    """Give each month its year. Under "2001-02", April to March are in 2001 and then in 2002."""
    if not any(map(part_of_year, grid.texts(slice(0, TOP_ROWS), 0))):
        return grid
    labels = grid.texts(slice(None), 0)
    blocks: dict[int, dict[int, str]] = {}  # by the heading's row, each row's month or quarter
    heading = None
    for row, label in enumerate(map(unmarked, labels)):
        if YEAR.fullmatch(label) or fiscal_year(label):
            heading = row
        elif heading is not None and (part := part_of_year(label)):
            blocks.setdefault(heading, {})[row] = part
    parts = [list(block.values()) for block in blocks.values()]
    numbers = [[int(part[1:]) for part in block] for block in parts]
    kinds = {bool(fiscal_year(unmarked(labels[row]))) for row in blocks}
    is_monthly = {part[0] for block in parts for part in block} == {"M"}
    start = first_month(numbers) if kinds == {True} and is_monthly else 1
    is_in_order = all(sorted(block) in (block, block[::-1]) for block in numbers)
    # A fiscal year's quarters, or a plain year whose months wrap round, could mean two things.
    is_clear = (start or 1) > 1 if kinds == {True} else kinds == {False} and is_in_order
    if not is_clear or start is None:
        return grid
    for heading, block in blocks.items():
        year = int(re.findall(YEAR, labels[heading])[0])
        labels[heading] = str(year)
        for row in range(heading + 1, min(block)):  # perhaps a misspelt month, and so no title
            labels[row] = f"{year}: {labels[row]}?"
        for row, part in block.items():
            labels[row] = f"{year + (int(part[1:]) < start)}{part}"
    if kinds == {True}:  # a year without months below it would be taken for a month
        labels = [str(y.year) if (y := fiscal_year(unmarked(text))) else text for text in labels]
    empty = [row for row in blocks if not grid.codes[row, 1:].any()]
    return grid.with_column(0, labels).take(np.delete(np.arange(len(labels)), empty))
