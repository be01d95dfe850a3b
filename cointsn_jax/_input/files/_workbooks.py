"""From a workbook to grids, with each cell as the spreadsheet shows it.

calamine reads the values. It gives error values as empty cells, percentages as fractions, and dates
before 1900 as times of day. In an xlsx or ods file, those are looked up in the XML.
"""

import datetime
import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any
from xml.etree import ElementTree

from ._grid import MAX_BYTES, Grid, Unreadable, canonical, listed, make_grid

MAX_UNPACKED_BYTES = 2 * MAX_BYTES
BUILT_IN_PERCENT_FORMATS = {"9", "10"}

Rows = list[list[Any]]


def percent_styles(archive: zipfile.ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = BUILT_IN_PERCENT_FORMATS | {
        entry.get("numFmtId")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|\\.|[_*].', "", entry.get("formatCode", ""))  # not as a literal
    }
    entries = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(number) for number, entry in entries if entry.get("numFmtId") in formats}


def sheet_source(archive: zipfile.ZipFile, name: str) -> tuple[bytes, datetime.datetime]:
    """A sheet's XML, and the date from which its workbook counts days."""
    book, links = (
        ElementTree.fromstring(archive.read(f"xl/{part}"))
        for part in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    sheet = next(entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    target = next(entry.get("Target", "") for entry in links if entry.get("Id") == link)
    from_1904 = any(e.get("date1904") in ("1", "true") for e in book.iterfind("{*}workbookPr"))
    epoch = datetime.datetime(1904, 1, 1) if from_1904 else datetime.datetime(1899, 12, 30)
    return archive.read(target[1:] if target.startswith("/") else f"xl/{target}"), epoch


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def in_percent(fraction: float) -> str:
    return f"{100 * Decimal(repr(fraction)):f}%"


def restore_cells(rows: Rows, archive: zipfile.ZipFile, name: str) -> None:
    source, epoch = sheet_source(archive, name)
    percents = percent_styles(archive)
    has_times = any(type(cell) is datetime.time for row in rows for cell in row)
    if not (percents or has_times or re.search(rb""" t=["']e["']""", source)):
        return
    i = -1
    for _, row in ElementTree.iterparse(io.BytesIO(source)):
        if not row.tag.endswith("}row"):
            continue
        i = int(row.get("r", i + 2)) - 1
        j = -1
        for cell in row.iterfind("{*}c"):
            j = column_number(cell.get("r", "").rstrip("0123456789")) if cell.get("r") else j + 1
            stored = cell.findtext("{*}v")
            if not stored or i >= len(rows) or j >= len(rows[i]):
                continue
            if cell.get("t") == "e":
                rows[i][j] = stored
            elif type(rows[i][j]) is datetime.time and float(stored) <= 0:
                rows[i][j] = epoch + datetime.timedelta(float(stored))
            elif cell.get("s") in percents and type(rows[i][j]) in (int, float):
                rows[i][j] = in_percent(rows[i][j])
        row.clear()


def restore_percentages(rows: Rows, archive: zipfile.ZipFile, name: str) -> None:
    """In an OpenDocument file, where equal neighbours are stored once."""

    def attribute(element: Any, key: str) -> Any:
        return next((value for k, value in element.items() if k.endswith(f"}}{key}")), None)

    def spans(elements: Any, key: str, limit: int) -> Iterator[tuple[Any, range]]:
        stop = 0
        for element in elements:
            start = stop
            stop += int(attribute(element, key) or 1)
            yield element, range(start, min(stop, limit))

    source = archive.read("content.xml")
    if b"percentage" not in source:
        return
    tables = ElementTree.fromstring(source).iterfind(".//{*}spreadsheet/{*}table")
    table = next(table for table in tables if attribute(table, "name") == name)
    width = max(map(len, rows), default=0)
    for row, lines in spans(table.iterfind(".//{*}table-row"), "number-rows-repeated", len(rows)):
        for cell, columns in spans(row, "number-columns-repeated", width):
            if attribute(cell, "value-type") == "percentage":
                for i, j in itertools.product(lines, columns):
                    rows[i][j] = in_percent(rows[i][j])


def workbook_grids(content: bytes, sheet: str | None) -> dict[str, Grid]:
    from python_calamine import CalamineWorkbook

    try:
        archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
        if archive and sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise OverflowError(f"it unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {}
        for name in book.sheet_names:
            if not sheet or canonical(name) == canonical(sheet):
                sheets[name] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                if archive and "xl/workbook.xml" in archive.namelist():
                    restore_cells(sheets[name], archive, name)
                elif archive and "content.xml" in archive.namelist():
                    restore_percentages(sheets[name], archive, name)
    except Exception as error:  # zipfile, calamine and the XML parser each fail in their own ways
        raise Unreadable(
            f"The workbook cannot be read ({error}). Save it again, or as CSV; and delete any "
            "stray cell far from the table."
        ) from error
    if not sheets:
        raise Unreadable(f"There is no sheet {sheet!r}. The sheets are {listed(book.sheet_names)}.")
    return {name: make_grid(enumerate(rows, start=1)) for name, rows in sheets.items()}
