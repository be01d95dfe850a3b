"""From the bytes of a file to grids of cells. The content, not the name, tells the format."""

import codecs
import contextlib
import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ..time import is_date
from ._grid import MAX_CELLS, Grid, canonical, clean, listed, make_grid, too_many_cells
from ._numbers import is_number

MAX_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 2 * MAX_BYTES
TOP_ROWS = 200
DELIMITERS = ("\t", ";", ",", "|", " ")
# UTF-32's little-endian mark starts with that of UTF-16, so it is tried first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"It cannot be read: {error.strerror}. Check the path.") from error
    if max(path.stat().st_size, len(content)) > MAX_BYTES:
        raise ValueError(
            f"It is larger than the limit of {MAX_BYTES >> 20} MB. "
            "Save the series that you need to a file of their own."
        )
    return content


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
        raise ValueError(
            f"encoding={encoding!r} is unknown. Try cp1252, cp1251 or utf-8."
        ) from None
    except UnicodeError:
        if chosen:
            raise ValueError(f"It is not valid {chosen}. Save it again as UTF-8.") from None
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError("It is not text, Excel, Stata or Parquet. Save it as CSV or xlsx.")
    return text


def text_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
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
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"Row {start} cannot be read: {error}. Check its quotes.") from error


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


def workbook_grids(content: bytes, sheet: str | None) -> dict[str, Grid]:
    from python_calamine import CalamineWorkbook

    try:
        if zipfile.is_zipfile(io.BytesIO(content)):
            unpacked = sum(
                item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist()
            )
            if unpacked > MAX_UNPACKED_BYTES:
                raise OverflowError(f"it unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [n for n in book.sheet_names if not sheet or canonical(n) == canonical(sheet)]
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }
    except Exception as error:  # zipfile and calamine each fail in their own ways
        raise ValueError(
            f"The workbook cannot be read ({error}). Save it again, or as CSV."
        ) from error
    if not sheets:
        raise ValueError(f"There is no sheet {sheet!r}. The sheets are {listed(book.sheet_names)}.")
    return {name: make_grid(enumerate(rows, start=1)) for name, rows in sheets.items()}


def frame_grid(content: bytes, kind: str) -> Grid:
    described: dict[str, str] = {}
    try:
        if kind == "Parquet":
            frame = pd.read_parquet(io.BytesIO(content))
        else:
            with (
                warnings.catch_warnings(action="ignore"),
                pd.read_stata(io.BytesIO(content), iterator=True) as reader,
            ):
                frame, described = reader.read(), reader.variable_labels()  # type: ignore[attr-defined]
    except ImportError as error:
        raise ImportError(
            "Reading Parquet needs pyarrow. Install it: pip install pyarrow"
        ) from error
    except Exception as error:  # each reader fails in its own ways
        raise ValueError(
            f"It cannot be read as {kind} ({error}). Save it again, or as CSV."
        ) from error
    if frame.size > MAX_CELLS:
        raise too_many_cells()
    if frame.index.names != [None] or frame.index.dtype.kind != "i":
        frame = frame.reset_index(allow_duplicates=True)
    header = [
        frame.columns.get_level_values(level).tolist() for level in range(frame.columns.nlevels)
    ]
    header += (
        [[described.get(name, "") for name in frame.columns]] if any(described.values()) else []
    )
    rows = itertools.chain(header, frame.itertuples(index=False, name=None))
    return make_grid(enumerate(rows, start=1 - len(header)))


def read_grids(path: Path, encoding: str | None, sheet: str | None) -> dict[str, Grid]:
    """By the name of the sheet, which is empty for other formats."""
    content = read_bytes(path)
    if content.startswith((b"\xd0\xcf\x11\xe0", b"PK\x03\x04")):
        return workbook_grids(content, sheet)
    if content.startswith(b"PAR1"):
        return {"": frame_grid(content, "Parquet")}
    if re.match(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", content):
        return {"": frame_grid(content, "Stata")}
    text = decode(content, encoding)
    del content
    delimiter = find_delimiter(text)
    return {"": make_grid(text_rows(text, delimiter), delimiter)}
