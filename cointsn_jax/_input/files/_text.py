"""From delimited text to a grid."""

import codecs
import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._wording import option
from ..time import is_date
from ._grid import (
    MAX_CELLS,
    TOP_ROWS,
    Grid,
    Unreadable,
    clean,
    make_grid,
    too_many_cells,
    with_rows,
)
from ._numbers import are_plain, is_number, proven_marks

# Characters: from which pandas' parser is worth its preparation, and that it leaves at each end.
LONG_TEXT = 2**20
EDGE = 2**17
KANA = re.compile("[\u3041-\u30fc]{2}")  # in Windows-1252, their first bytes are rare signs
DELIMITERS = ("\t", ";", ",", "|", " ")
# UTF-32's little-endian mark starts with that of UTF-16, so it is tried first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# pandas rounds the last digit unless it is asked not to, until the release that retires the option.
ROUNDS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if ROUNDS else {}


def decode(content: bytes, encoding: str | None) -> str:
    """Digits are the same in every code page, so a wrong guess can spoil a name but no number."""
    marked = next((name for mark, name in MARKS.items() if content.startswith(mark)), None)
    even, odd = (content[start:2000:2].count(0) for start in (0, 1))
    unmarked = (
        ("utf-16-be" if even > odd else "utf-16-le")
        if even + odd > len(content[:2000]) / 4
        else None
    )
    chosen = marked or encoding or unmarked
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise Unreadable(
            f"{option('encoding', encoding)} is unknown. Try cp1252, cp1251 or utf-8."
        ) from None
    except UnicodeError:
        if chosen:
            raise Unreadable(f"It is not valid {chosen}. Save it again as UTF-8.") from None
        text = content.decode("cp932", errors="replace")
        if "\ufffd" in text or not KANA.search(text):
            text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise Unreadable("It is not text, or any format that can be read. Save it as CSV or xlsx.")
    return text


def text_rows(text: str, delimiter: str, first_line: int = 1) -> Iterator[tuple[int, list[str]]]:
    # A StringIO would hold four bytes for each character.
    encoded = io.BytesIO(text.replace("\r\r\n", "\n").encode(errors="replace"))
    reader = csv.reader(
        io.TextIOWrapper(encoded, "utf-8"), delimiter=delimiter, skipinitialspace=True
    )
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and (
                reader.line_num - start > TOP_ROWS or swallows_rows(cells, delimiter)
            ):
                raise csv.Error("a quotation mark is not closed")
            yield first_line - 1 + start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise Unreadable(
            f"Row {first_line - 1 + start} cannot be read: {error}. Check its quotes."
        ) from error


def swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a quoted cell spans lines that look like data, as after a stray quotation mark."""
    later_lines = (line for cell in cells if "\n" in cell for line in cell.split("\n")[1:])
    return any(line[:1].isdigit() and delimiter in line for line in later_lines)


def find_delimiter(text: str) -> str:
    """The one that leaves the largest share of the top rows as dates and numbers."""

    def share_understood(delimiter: str) -> float:
        cells: list[str] = []
        # A wrong delimiter can misread quotes. The right one's error comes up again later.
        with contextlib.suppress(ValueError):
            for _, row in itertools.islice(text_rows(text[:400_000], delimiter), 2 * TOP_ROWS):
                cells += (
                    [clean(cell) for cell in row[:50]]
                    if len(row) > 1
                    else [""] + [f"?{c}" for c in row]
                )
        understood = sum(len(cell) for cell in cells if is_number(cell) or is_date(cell))
        # Titles and names hold spaces too, so spaces must do clearly better than any other.
        return understood / max(1, sum(map(len, cells))) / (2 if delimiter == " " else 1)

    return max(
        (mark for mark in DELIMITERS if mark in text[:400_000]), key=share_understood, default=","
    )


def with_header_split(text: str) -> str:
    """A header with spaces between its names, above rows with tabs, gets tabs too."""
    header, row = [*text[:100_000].splitlines(), "", ""][:2]
    cells = [clean(cell) for cell in row.split("\t")]
    is_data = len(cells) > 1 and all(is_number(cell) or is_date(cell) for cell in cells)
    if is_data and "\t" not in header and len(header.split()) == len(cells):
        return "\t".join(header.split()) + text[len(header) :]
    return text


def text_grid(text: str) -> Grid:
    if declared := re.match(r'"?sep=([,;|\t])"?(?=[\r\n])', text):  # Excel's hint
        text = text[declared.end() :]
    text = with_header_split(text)
    delimiter = declared[1] if declared else find_delimiter(text)
    if len(text) > LONG_TEXT and (grid := long_grid(text, delimiter)):
        return grid
    return make_grid(text_rows(text, delimiter), delimiter)


def long_grid(text: str, delimiter: str) -> Grid | None:
    """The same grid, with all but the first and last lines parsed by pandas, which is far faster.

    It is ``None`` unless each of those lines is one row, as wide as the others.
    """
    start = text.find("\n", EDGE) + 1
    stop = text.rfind("\n", 0, -EDGE) + 1
    head = text[:start]
    body = text[start:stop].encode(errors="replace")
    if not start or delimiter == " " or head.count('"') % 2:
        return None
    top = list(text_rows(head, delimiter))
    width = len(top[-1][1])
    n_lines = body.count(b"\n")
    if width * n_lines > MAX_CELLS:
        raise too_many_cells()
    if len(top) < TOP_ROWS or count_delimiters(body, delimiter) != n_lines * (width - 1):
        return None
    sample = [cells for _, cells in top[-TOP_ROWS // 2 :] if len(cells) == width]
    types = {
        j: float if holds_values(c) else "category" for j, c in enumerate(zip(*sample, strict=True))
    }
    for dtype in types, "category":
        with contextlib.suppress(ValueError):  # a value is no plain number, or a line is too wide
            frame = pd.read_csv(
                io.BytesIO(body),
                sep=delimiter,
                header=None,
                dtype=dtype,
                keep_default_na=False,
                na_values=[""],
                skip_blank_lines=False,
                skipinitialspace=True,
                **EXACT_FLOATS,
            )
            if frame.shape == (n_lines, width):
                n_before = head.count("\n")
                tail = text_rows(text[stop:], delimiter, 1 + n_before + n_lines)
                return with_rows(make_grid([*top, *tail], delimiter), frame, n_before)
    return None


def holds_values(cells: tuple[str, ...]) -> bool:
    """Many plain numbers, whose decimal point cannot be a thousands separator."""
    is_varied = 2 * len(set(cells)) > len(cells) and not any(map(is_date, cells[:3]))
    return is_varied and are_plain(list(cells)) and "." in proven_marks(cells)


def count_delimiters(content: bytes, delimiter: str) -> int:
    """Those outside quotes; -1 if a quote stands inside a cell, or runs past its line."""
    if b'"' not in content:
        return content.count(delimiter.encode())
    characters = np.frombuffer(content, np.uint8)
    is_quote = characters == ord('"')
    is_quoted = np.logical_xor.accumulate(is_quote)
    before = characters[np.flatnonzero(is_quote & is_quoted) - 1]
    is_regular = np.isin(before, list(f'\n"{delimiter}'.encode())).all()
    if not is_regular or is_quoted[characters == ord("\n")].any():
        return -1
    return int(np.count_nonzero((characters == ord(delimiter)) & ~is_quoted))
