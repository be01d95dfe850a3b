"""A table's cells, as numbers into a list of its distinct words.

A long table repeats its dates and keys, so each is stored and examined once.
"""

import datetime
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..time import as_text

MAX_BYTES = 256 * 2**20
MAX_CELLS = 50_000_000
TOP_ROWS = 200  # within which a header is looked for
CELLS_PER_CHUNK = 500_000


class Unreadable(ValueError):
    """A refusal of ours, which names its cause and a remedy. Any other error is reworded."""


class Grid(NamedTuple):
    codes: NDArray[np.int32]  # (rows, columns); 0 is the empty cell
    words: NDArray[np.object_]  # text without outer spaces; from a workbook, also numbers and dates
    lines: NDArray[np.int64]  # each row's line in the file, or row in the sheet, from 1
    widths: NDArray[np.int64] | None = None  # the cells in each line of a text file
    delimiter: str | None = None
    parsed: NDArray[np.float64] | None = None  # the first words as numbers, where that is known

    def cells(self, rows: Any, columns: Any = slice(None)) -> list[Any]:
        return list(self.words[self.codes[rows, columns]])

    def texts(self, rows: Any, columns: Any = slice(None)) -> list[str]:
        return list(map(as_text, self.cells(rows, columns)))

    def take(self, rows: Any) -> "Grid":
        widths = None if self.widths is None else self.widths[rows]
        return self._replace(codes=self.codes[rows], lines=self.lines[rows], widths=widths)

    def rewritten(self, column: int, spellings: Mapping[int, str]) -> "Grid":
        """With other text in place of some of a column's words, which are given by their codes."""
        positions, words = pd.factorize(np.array(list(spellings.values()), object))
        table = np.arange(len(self.words), dtype=np.int32)
        codes = self.codes.copy()
        table[list(spellings)] = len(self.words) + positions
        codes[:, column] = table[codes[:, column]]
        return self._replace(codes=codes, words=np.append(self.words, words))

    def transposed(self) -> "Grid":
        return Grid(
            self.codes.T, self.words, np.arange(1, self.codes.shape[1] + 1), None, self.delimiter
        )

    def with_column(self, column: int, cells: list[Any]) -> "Grid":
        positions, words = pd.factorize(np.array(cells, object))
        codes = self.codes.copy()
        codes[:, column] = np.where(words[positions] == "", 0, len(self.words) + positions)
        return self._replace(codes=codes, words=np.append(self.words, words))


# Digits and their signs, as Japanese keyboards type them.
WIDE_NUMBER = re.compile(r"[\uff0b-\uff19\uff050-9+,./%-]+")


def clean(cell: Any) -> Any:
    if isinstance(cell, str):
        text = cell.strip().strip("\ufeff\u200b\x1a").strip()
        is_wide = not text.isascii() and WIDE_NUMBER.fullmatch(text)
        return unicodedata.normalize("NFKC", text) if is_wide else text
    if isinstance(cell, int | float | datetime.date):
        return "" if cell != cell else cell
    if cell is None or cell is pd.NA:
        return ""
    return float(cell) if isinstance(cell, Decimal) else str(cell)


def canonical(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def filled_forward(cells: Iterable[str]) -> list[str]:
    last = ""
    return [last := cell or last for cell in cells]


def listed(names: Iterable[str], most: int = 60) -> str:
    shown = [repr(name[:60]) for name in names if name]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def make_grid(rows: Iterable[tuple[int, Sequence[Any]]], delimiter: str | None = None) -> Grid:
    """From numbered rows. Blank ones are left out."""
    vocabulary: dict[Any, int] = {"": 0}
    lines, widths, chunks, waiting = (list[Any]() for _ in range(4))

    def encode() -> None:
        positions, words = pd.factorize(np.fromiter(waiting, object, len(waiting)))
        known = [vocabulary.setdefault(clean(word), len(vocabulary)) for word in words]
        chunks.append(np.array([*known, 0], np.int32)[positions])  # position -1 is a missing value
        waiting.clear()
        if len(widths) * max(widths[-CELLS_PER_CHUNK:], default=0) > MAX_CELLS:
            raise too_many_cells()

    for line, cells in rows:
        lines.append(line)
        widths.append(len(cells))
        waiting.extend(cells)
        if len(waiting) > CELLS_PER_CHUNK:
            encode()
    encode()
    sizes = np.array(widths, np.int64)
    if len(sizes) * sizes.max(initial=0) > MAX_CELLS:
        raise too_many_cells()
    codes = np.zeros((len(sizes), sizes.max(initial=0)), np.int32)
    codes[np.arange(codes.shape[1]) < sizes[:, None]] = np.concatenate(chunks)
    kept = codes.any(1)
    words = np.fromiter(vocabulary, object, len(vocabulary))
    return Grid(
        codes[kept],
        words,
        np.array(lines, np.int64)[kept],
        sizes[kept] if delimiter else None,
        delimiter,
    )


def with_rows(grid: Grid, frame: pd.DataFrame, n_before: int) -> Grid:
    """The grid with more rows, after its line ``n_before``. Their columns are floats or
    categories."""
    assert grid.widths is not None
    count, width = frame.shape
    place = int(np.searchsorted(grid.lines, n_before, "right"))
    codes = np.zeros((len(grid.codes) + count, max(width, grid.codes.shape[1])), np.int32, "F")
    codes[np.r_[:place, place + count : len(codes)], : grid.codes.shape[1]] = grid.codes
    vocabulary = {word: code for code, word in enumerate(grid.words)}
    numbers = {}
    for j, column in enumerate(frame[name] for name in frame):
        if column.dtype == float:
            numbers[j] = column.to_numpy()
            continue
        known = [vocabulary.setdefault(clean(w), len(vocabulary)) for w in column.cat.categories]
        codes[place : place + count, j] = np.array([*known, 0], np.int32)[column.cat.codes]
    words = [np.fromiter(vocabulary, object, len(vocabulary))]
    for j, values in numbers.items():
        first = sum(map(len, words))
        codes[place : place + count, j] = np.where(np.isnan(values), 0, first + np.arange(count))
        words.append(values.astype(object))
    lines = np.r_[grid.lines[:place], n_before + 1 + np.arange(count), grid.lines[place:]]
    widths = np.r_[grid.widths[:place], np.full(count, width), grid.widths[place:]]
    values = np.concatenate([np.full(len(vocabulary), np.nan), *numbers.values()])
    whole = Grid(codes, np.concatenate(words), lines, widths, grid.delimiter, values)
    return whole if (kept := codes.any(1)).all() else whole.take(kept)


def too_many_cells() -> ValueError:
    return Unreadable(
        f"It has more than the limit of {MAX_CELLS:,} cells. Save the part that you need to a "
        "file of its own."
    )
