"""Tables as files of Word and Excel. Every cell is text, so no name becomes a formula or a date."""

import os
import re
from typing import Any

from .._wording import optional_library
from ._latex import Sections

CHARACTER = 0.55  # its width, for each point of its font
CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")  # XML cannot hold these


def column_lengths(sections: Sections) -> list[int]:
    """In characters, with the space beside them."""
    rows = (row for section in sections for row in section)
    return [3 + max(map(len, column)) for column in zip(*rows, strict=True)]


def with_minus_signs(text: str) -> str:
    return re.sub(r"(?<![^\s\[(])-(?=\d|inf)", "\N{MINUS SIGN}", CONTROL.sub(" ", text))


def write_word(
    path: str | os.PathLike[str], sections: Sections, caption: str, notes: list[str]
) -> None:
    docx = optional_library("docx", "Writing Word's files", "python-docx")
    document = docx.Document()
    if caption:
        heading = document.add_paragraph(CONTROL.sub(" ", caption), "Caption")
        heading.runs[0].font.color.rgb = docx.shared.RGBColor(0, 0, 0)
    table = document.add_table(0, len(sections[0][0]))
    table.autofit = False
    page = document.sections[0]
    room = (page.page_width - page.left_margin - page.right_margin) / docx.shared.Pt(1)
    lengths = column_lengths(sections)
    size = min(10, max(8, int(room / (CHARACTER * sum(lengths)))))
    if CHARACTER * size * sum(lengths) > room:  # cells then break between their words
        lengths = column_lengths(
            [[[max(c.split() or [""], key=len) for c in row] for row in rows] for rows in sections]
        )
    for column, length in zip(table.columns, lengths, strict=True):
        column.width = docx.shared.Pt(room * length / sum(lengths))

    def write(paragraph: Any, text: str, points: int) -> None:
        paragraph.add_run(CONTROL.sub(" ", text)).font.size = docx.shared.Pt(points)
        paragraph.paragraph_format.space_after = docx.shared.Pt(1)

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
            write(cells[0].paragraphs[0], label, size)
            for cell, value in zip(cells[1:], values, strict=True):
                write(cell.paragraphs[0], with_minus_signs(value), size)
                cell.paragraphs[0].alignment = docx.enum.text.WD_ALIGN_PARAGRAPH.CENTER
        rule(cells, "top bottom" if section is sections[0] else "bottom")
    for note in notes:
        write(document.add_paragraph(), note, 8)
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
    lengths = column_lengths(sections)
    for note in notes:
        add([note])
        row_number = sheet.max_row
        sheet.merge_cells(None, row_number, 1, row_number, len(lengths))
        sheet.cell(row_number, 1).alignment = styles.Alignment("left", "top", wrap_text=True)
        sheet.row_dimensions[row_number].height = 15 * (1 + len(note) // sum(lengths))
    for number, length in enumerate(lengths, start=1):
        sheet.column_dimensions[openpyxl.utils.get_column_letter(number)].width = length
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0
    workbook.save(path)
