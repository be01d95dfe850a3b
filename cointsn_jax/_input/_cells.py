"""From the bytes of a file to rows of cells, with the header located."""

import codecs
import contextlib
import csv
import io
import itertools
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

MAX_BYTES = 50 * 2**20
MAX_UNPACKED_BYTES = 10 * MAX_BYTES
MAX_ROWS_ABOVE_HEADER = 200
DELIMITERS = ("\t", ";", ",", "|", " ")
# UTF-32's little-endian mark starts with that of UTF-16, so it is tried first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class Row(NamedTuple):
    number: int  # the line of a text file, or the row of a sheet, from 1
    cells: list[Any]  # text without outer spaces; from a workbook, also numbers and dates


class Table(NamedTuple):
    header: list[str]
    rows: list[Row]  # below the header, without the blank ones
    source: str  # the delimiter, or the sheet's name


def clean(cell: Any) -> Any:
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return str(cell)
    return cell.strip().strip("\ufeff\u200b\x1a").strip() if isinstance(cell, str) else cell


def canonical(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    if max(path.stat().st_size, len(content)) > MAX_BYTES:
        raise ValueError(
            f"{path} is larger than the limit of {MAX_BYTES >> 20} MB. "
            "Save the columns that you need to a file of their own."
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
            f"--encoding {encoding} is unknown. Try cp1252, cp1251 or utf-8."
        ) from None
    except UnicodeError:
        if chosen:
            raise ValueError(f"The file is not valid {chosen}. Save it again as UTF-8.") from None
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError("The file is not text, nor an xlsx workbook. Save it as CSV or xlsx.")
    return text


def text_rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = io.StringIO(text.replace("\r\r\n", "\n"), newline=None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num - start > MAX_ROWS_ABOVE_HEADER or swallows_rows(cells, delimiter):
                raise csv.Error("a quotation mark is not closed")
            yield Row(start, [clean(cell) for cell in cells])
            start = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"Row {start} cannot be read: {error}. Check its quotes.") from error


def swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a quoted cell spans lines that look like data, as after a stray quotation mark."""
    later_lines = (line for cell in cells if "\n" in cell for line in cell.split("\n")[1:])
    return any(line[:1].isdigit() and delimiter in line for line in later_lines)


def workbook_rows(content: bytes, sheet: str | None) -> dict[str, list[Row]]:
    try:
        import openpyxl
    except ImportError as error:
        raise ImportError(
            "Reading xlsx needs openpyxl. Install it: pip install openpyxl"
        ) from error
    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise OverflowError(f"it unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            names = book.sheetnames
            pages = [
                p for p in book.worksheets if not sheet or canonical(p.title) == canonical(sheet)
            ]
            for page in pages:
                page.reset_dimensions()  # some programs record too small a range
            sheets = {
                page.title: [
                    Row(number, [clean(cell) for cell in cells])
                    for number, cells in enumerate(page.iter_rows(values_only=True), start=1)
                ]
                for page in pages
            }
    except Exception as error:  # zipfile, XML and openpyxl each fail in their own ways
        raise ValueError(
            f"The workbook cannot be read ({error}). Save it again, or as CSV."
        ) from error
    if not sheets:
        raise ValueError(f"There is no sheet {sheet!r}. The sheets are {listed(names)}.")
    return sheets


def listed(names: Iterable[str], most: int = 60) -> str:
    shown = [repr(name[:60]) for name in names if name]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def top_rows(rows: Iterable[Row]) -> list[Row]:
    top: list[Row] = []
    # A wrong delimiter can misread quotes. The right one's error comes up again later.
    with contextlib.suppress(ValueError):
        top.extend(itertools.islice(rows, MAX_ROWS_ABOVE_HEADER))
    return top


def names_in(row: Row) -> set[str]:
    return {canonical(str(cell)) for cell in row.cells}


def unknown_columns(tops: Iterable[list[Row]], wanted: list[str]) -> ValueError:
    def resemblance(row: Row) -> tuple[int, bool, int]:
        words = sum(any(character.isalpha() for character in str(cell)) for cell in row.cells)
        found = sum(canonical(name) in names_in(row) for name in wanted)
        return found, len(row.cells) > 1, words

    candidates = [row for top in tops for row in top if any(cell != "" for cell in row.cells)]
    if not candidates:
        return ValueError("The file is empty. Check that it downloaded in full.")
    header = max(candidates, key=resemblance)
    absent = [name for name in wanted if canonical(name) not in names_in(header)]
    hint = "" if "".join(absent).isascii() else " If the names look garbled, pass --encoding."
    return ValueError(
        f"There is no column {listed(absent)}. "
        f"The columns in row {header.number} are {listed(map(str, header.cells))}.{hint}"
    )


def read_table(path: Path, wanted: list[str], encoding: str | None, sheet: str | None) -> Table:
    """The header is the first row that has every wanted name, under some delimiter or sheet."""
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("The file is an old or encrypted Excel workbook. Save it as xlsx or CSV.")
    is_workbook = content.startswith(b"PK\x03\x04")
    sheets = workbook_rows(content, sheet) if is_workbook else {}
    text = "" if is_workbook else decode(content, encoding)

    def rows_of(source: str) -> Iterable[Row]:
        return sheets[source] if is_workbook else text_rows(text, source)

    tops = {source: top_rows(rows_of(source)) for source in sheets or DELIMITERS}
    needed = set(map(canonical, wanted))
    matches = {
        source: header
        for source, top in tops.items()
        if (header := next((row for row in top if needed <= names_in(row)), None))
    }
    if not matches:
        raise unknown_columns((top for source, top in tops.items() if source != " "), wanted)
    if is_workbook and len(matches) > 1:
        raise ValueError(f"The sheets {listed(matches)} all have these columns. Pass --sheet.")
    # A title such as "interest and inflation" has both names if spaces delimit, so they come last.
    source, header = next(iter(matches.items()))
    below = (row for row in rows_of(source) if row.number > header.number)
    rows = [row for row in below if any(cell != "" for cell in row.cells)]
    return Table([" ".join(str(cell).split()) for cell in header.cells], rows, source)
