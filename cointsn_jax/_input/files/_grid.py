"""A table's cells, as numbers into a list of its distinct words.

A long table repeats its dates and keys, so each is stored and examined once.
"""

import datetime
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

MAX_CELLS = 50_000_000
CELLS_PER_CHUNK = 500_000


class Grid(NamedTuple):
    codes: NDArray[np.int32]  # (rows, columns); 0 is the empty cell
    words: NDArray[np.object_]  # text without outer spaces; from a workbook, also numbers and dates
    lines: NDArray[np.int64]  # each row's line in the file, or row in the sheet, from 1
    widths: NDArray[np.int64] | None = None  # the cells in each line of a text file
    delimiter: str | None = None

    def cells(self, rows: Any, columns: Any = slice(None)) -> list[Any]:
        return list(self.words[self.codes[rows, columns]])

    def transposed(self) -> "Grid":
        return Grid(
            self.codes.T, self.words, np.arange(1, self.codes.shape[1] + 1), None, self.delimiter
        )

    def with_column(self, column: int, cells: list[Any]) -> "Grid":
        positions, words = pd.factorize(np.array(cells, object))
        codes = self.codes.copy()
        codes[:, column] = np.where(words[positions] == "", 0, len(self.words) + positions)
        return self._replace(codes=codes, words=np.append(self.words, words))


def clean(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell.strip().strip("\ufeff\u200b\x1a").strip()
    if isinstance(cell, int | float | datetime.date):
        return "" if cell != cell else cell
    return (
        ""
        if cell is None or cell is pd.NA
        else float(cell)
        if isinstance(cell, Decimal)
        else str(cell)
    )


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
    kept, words = codes.any(1), np.fromiter(vocabulary, object, len(vocabulary))
    return Grid(
        codes[kept],
        words,
        np.array(lines, np.int64)[kept],
        sizes[kept] if delimiter else None,
        delimiter,
    )


def too_many_cells() -> ValueError:
    return ValueError(
        f"It has more than the limit of {MAX_CELLS:,} cells. Save the part that you need to a "
        "file of its own."
    )
