"""Tables as files of Word and Excel. Every cell is text, so no name becomes a formula or a date."""

import os
import re
from typing import Any

from .._wording import optional_library

Sections = list[list[list[str]]]  # the first is the header
CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")  # XML cannot hold these


def with_minus_signs(text: str) -> str:
    return re.sub(r"(?<![^\s\[(])-(?=\d|inf)", "\N{MINUS SIGN}", CONTROL.sub(" ", text))


def write_word(
    path: str | os.PathLike[str], sections: Sections, caption: str, notes: list[str]
) -> None:
    docx = optional_library("docx", "Writing Word's files", "python-docx")
    document = docx.Document()
    if caption:
        document.add_paragraph(CONTROL.sub(" ", caption), "Caption")
    table = document.add_table(0, len(sections[0][0]))

    def rule(cells: Any, side: str) -> None:
        for cell in cells:
            properties = cell._tc.get_or_add_tcPr()
            for old in properties.xpath("w:tcBorders"):
                properties.remove(old)
            lines = "".join(f'<w:{edge} w:val="single" w:sz="6"/>' for edge in side.split())
            namespace = docx.oxml.ns.nsdecls("w")
            properties.append(
                docx.oxml.parse_xml(f"<w:tcBorders {namespace}>{lines}</w:tcBorders>")
            )

    for section in sections:
        for label, *values in section:
            cells = table.add_row().cells
            cells[0].text = CONTROL.sub(" ", label)
            for cell, value in zip(cells[1:], values, strict=True):
                cell.text = with_minus_signs(value)
                cell.paragraphs[0].alignment = docx.enum.text.WD_ALIGN_PARAGRAPH.CENTER
        rule(cells, "top bottom" if section is sections[0] else "bottom")
    for note in notes:
        document.add_paragraph().add_run(CONTROL.sub(" ", note)).font.size = docx.shared.Pt(9)
    document.save(os.fspath(path))


def write_excel(
    path: str | os.PathLike[str], sections: Sections, caption: str, notes: list[str]
) -> None:
    openpyxl = optional_library("openpyxl", "Writing Excel's files")
    styles = openpyxl.styles
    workbook = openpyxl.Workbook()
    sheet = workbook.active

    def add(row: list[str], is_ruled: bool = False) -> None:
        sheet.append([CONTROL.sub(" ", text) for text in row])
        for cell in sheet[sheet.max_row][: len(row)]:
            cell.data_type = "s"
            cell.alignment = styles.Alignment("center" if cell.column > 1 else "left")
            cell.border = styles.Border(bottom=styles.Side("thin" if is_ruled else None))

    if caption:
        add([caption])
    for section in sections:
        for row in section:
            add(row, row is section[-1])
    for note in notes:
        add([note])
    rows = (row for section in sections for row in section)
    for number, column in enumerate(zip(*rows, strict=True), start=1):
        letter = openpyxl.utils.get_column_letter(number)
        sheet.column_dimensions[letter].width = 2 + max(map(len, column))
    workbook.save(path)
