"""From the bytes of a file to grids of cells. The content, not the name, tells the format."""

import re
from pathlib import Path

from ._grid import MAX_BYTES, Grid, Unreadable, listed
from ._other_programs import frames_in, refuse_foreign, unpacked
from ._stored_frames import frame_grid, grid_of
from ._text import decode, text_grid
from ._workbooks import workbook_grids

MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table|head|meta|workbook)", re.IGNORECASE)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise Unreadable(f"It cannot be read: {error.strerror}. Check the path.") from error
    if max(path.stat().st_size, len(content)) > MAX_BYTES:
        raise Unreadable(
            f"It is larger than the limit of {MAX_BYTES >> 20} MB. "
            "Save the series that you need to a file of their own."
        )
    return content


def read_grids(path: Path, encoding: str | None, sheet: str | None) -> dict[str, Grid]:
    """By the name of the sheet, which is empty for other formats."""
    content = unpacked(read_bytes(path))
    refuse_foreign(content, path.suffix)
    if frames := frames_in(content):
        if sheet not in (None, *frames) and any(frames):
            raise Unreadable(f"It has no object {sheet!r}. Choose from {listed(frames)}.")
        chosen = [sheet] if sheet in frames else list(frames)
        return {name: grid_of(frames[name], {}) for name in chosen}
    if content.startswith((b"\xd0\xcf\x11\xe0", b"PK\x03\x04")):
        return workbook_grids(content, sheet)
    if content.startswith(b"PAR1"):
        return {"": frame_grid(content, "Parquet")}
    if re.match(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", content):
        return {"": frame_grid(content, "Stata")}
    text = decode(content, encoding)
    del content
    if MARKUP.match(text):
        raise Unreadable(
            "It is XML or a web page, whatever its name says. Open it in a spreadsheet, and save "
            "it as xlsx or CSV."
        )
    return {"": text_grid(text)}
