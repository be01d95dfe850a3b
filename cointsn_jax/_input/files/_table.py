"""A table with time running down, and the values and dates of its series."""

import dataclasses
import functools
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._wording import option
from ..time import Dates, as_dates, as_text, is_date, likeliest, readings
from ._grid import Grid, Unreadable, listed
from ._numbers import PLAIN, are_plain, decimal_mark, has_flag, to_number, unit_of

MANY_CELLS = 5000


class Hints(NamedTuple):
    """What the user has said of a file; see ``read``."""

    date: str | None = None
    date_order: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


@dataclasses.dataclass
class Table:
    grid: Grid
    path: Path
    sheet: str
    n_header: int  # the rows above the data
    across: bool  # whether time runs across in the file
    hints: Hints
    stem: str  # the file's name, which labels every series
    notes: list[str] = dataclasses.field(default_factory=list)
    unread_sheets: dict[str, str] = dataclasses.field(default_factory=dict)  # with the causes
    _dates: dict[int, Dates] = dataclasses.field(default_factory=dict)
    _numbers: dict[int, NDArray[np.float64]] = dataclasses.field(default_factory=dict)
    _titles: dict[int, list[str]] = dataclasses.field(default_factory=dict)
    _plain: set[int] = dataclasses.field(default_factory=set)  # columns without flags or units

    def place(self, row: int) -> str:
        return f"{'column' if self.across else 'row'} {self.grid.lines[row]}"

    def titles(self, column: int) -> list[str]:
        """The header cells above a column, the empty ones too."""
        if column not in self._titles:
            texts = self.grid.texts(slice(0, self.n_header), column)
            self._titles[column] = [" ".join(text.split()) for text in texts]
        return self._titles[column]

    @functools.cached_property
    def missing_codes(self) -> list[float]:
        """Those that the text above the data declares, as in "Missing data are -99.99"."""
        lines = (" ".join(self.grid.texts(row, slice(0, 5))) for row in range(self.n_header))
        declared = " ".join(line for line in lines if "missing" in line.casefold())
        return list(map(float, re.findall(r"(?<![\w.])-99+(?:\.9+)?(?!\d)", declared)))

    def read_dates(self, column: int, rows: NDArray[np.bool_]) -> Dates:
        """For every row; not a time in those without a date."""
        if column not in self._dates:
            positions, codes = pd.factorize(self.grid.codes[rows, column])
            cells = list(self.grid.words[codes])
            meanings = likeliest(readings(cells, self.hints.date_order))
            if len(meanings) > 1 and all(
                np.array_equal(np.argsort(d.starts), np.argsort(meanings[0].starts))
                for d in meanings
            ):
                # Years of two digits come last, unless that leaves the dates irregular.
                meanings = (
                    meanings[:-1]
                    if any(
                        np.array_equal(d.starts, meanings[-1].starts)
                        for d in readings(cells, "ymd")
                    )
                    else meanings
                )
            if len(meanings) != 1:
                fault = "can be read in two ways" if meanings else "do not all have one format"
                raise Unreadable(
                    f"Dates such as {listed(map(as_text, cells[:3]))} {fault}. "
                    + (
                        f"Pass {option('date_order', 'dmy')}, 'mdy' or 'ymd'."
                        if meanings
                        else f"Write them alike, or pass {option('date_format')}."
                    )
                )
            dates = as_dates(np.full(len(rows), np.datetime64("NaT", "us")))
            dates.starts[rows], dates.units[rows] = meanings[0].take(positions)
            self._dates[column] = dates
        return self._dates[column]

    def numbers(self, column: int) -> NDArray[np.float64]:
        """For every row of data; infinite where a cell is no number."""
        if column not in self._numbers:
            codes = self.grid.codes[:, column]
            known = self.grid.parsed
            values = np.full(len(codes), np.nan)
            if known is not None:
                values = np.append(known, np.nan)[np.minimum(codes, len(known))]
            rest = self.n_header + np.flatnonzero(np.isnan(values[self.n_header :]))
            positions, distinct = pd.factorize(codes[rest])
            cells = self.grid.words[distinct].tolist()
            if are_plain(cells):
                self._plain.add(column)
            values[rest] = np.array(self.parsed(cells, column in self._plain), float)[positions]
            self._numbers[column] = values
        return self._numbers[column]

    def parsed(self, cells: list[Any], is_plain: bool) -> Any:
        # Among thousands of plain numbers, a sample settles the mark, and NumPy reads them all.
        if len(cells) > MANY_CELLS and is_plain and self.mark_of(cells[:MANY_CELLS]) == ".":
            return np.array([cell or "nan" for cell in cells], float)
        mark = self.mark_of(cells)
        return [np.inf if (value := to_number(cell, mark)) is None else value for cell in cells]

    def mark_of(self, cells: list[Any]) -> str:
        # Files with decimal commas are delimited by semicolons or tabs, hardly ever by commas.
        has_points = self.grid.delimiter in (",", None) and not any("," in str(c) for c in cells)
        default = "." if has_points else None
        return self.hints.decimal or decimal_mark(cells, self.sample_of_cells, default)

    def sample_of_cells(self) -> list[Any]:
        codes = np.unique(self.grid.codes[self.n_header :][:500, :100])
        return [cell for cell in self.grid.words[codes] if not is_date(cell)]


class Series(NamedTuple):
    """One series of a table, not yet parsed."""

    table: Table
    column: int
    rows: NDArray[np.intp]
    time: tuple[int, NDArray[np.bool_]] | None  # its column of dates, and that column's dated rows
    titles: tuple[str, ...]  # its header cells
    keys: tuple[tuple[str, str], ...]  # the name and value of each key, and of each header row
    is_listed: bool = True  # or else it describes others, and is read only if it is named
    numbering: int | None = None  # in a panel without dates, the column that numbers the periods

    @property
    def labels(self) -> list[str]:
        return [
            label
            for label in (
                *(value for _, value in self.keys),
                *self.titles,
                self.table.sheet,
                self.table.stem,
            )
            if label
        ]

    def dates(self) -> Dates | None:
        return None if self.time is None else self.table.read_dates(*self.time).take(self.rows)

    def values(self, name: str) -> tuple[NDArray[np.float64], int]:
        """The numbers, and how many of them have a flag."""
        table = self.table
        try:
            values = table.numbers(self.column)[self.rows]
        except ValueError as error:
            raise Unreadable(f"In {name!r}, {error}") from None
        if (is_coded := np.isin(values, table.missing_codes)).any():
            values = np.where(is_coded, np.nan, values)
            note = f"In {name!r}, the file's codes for missing values were left out."
            table.notes += [note] if note not in table.notes else []
        if self.column in table._plain and not np.isinf(values).any():
            return values, 0
        cells = table.grid.cells(self.rows, self.column)
        for i in np.flatnonzero(np.isinf(values))[:1]:
            raise Unreadable(
                f"{name!r} has {cells[i]!r:.60} in {table.place(self.rows[i])}, which is not "
                "a finite number. Correct it, or empty it if it is missing."
            )
        present = [
            cell for cell, missing in zip(cells, np.isnan(values), strict=True) if not missing
        ]
        marked = [cell for cell in present if isinstance(cell, str) and not PLAIN.fullmatch(cell)]
        units = {unit_of(cell): cell for cell in marked}
        units |= {unit_of(cell): cell for cell in (present if units else ())}
        if len(units) > 1:
            raise Unreadable(f"{name!r} mixes units: {listed(map(str, units.values()))}. Use one.")
        if "%" in units:
            value = values[cells.index(units["%"])]
            note = f"{name!r} is in percent: {units['%']} is read as {value:g}."
            table.notes += [note] if note not in table.notes else []
        return values, sum(map(has_flag, marked))


def unread_sheets(series: list[Series]) -> dict[str, str]:
    return {name: cause for one in series for name, cause in one.table.unread_sheets.items()}
