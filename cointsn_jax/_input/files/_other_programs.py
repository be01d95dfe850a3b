"""From the files of R, SPSS, MATLAB and gretl to frames; and the formats that cannot be read."""

import bz2
import contextlib
import io
import lzma
import re
import warnings
import zlib
from collections.abc import Callable
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from ..._wording import optional_library
from ._grid import MAX_BYTES, Unreadable
from ._r_objects import r_frames
from ._stored_frames import GRETL_UNITS, Frames, periods_from

# By how they start, or else by their ending: what each is, and the way to export it.
FOREIGN = [
    (
        rb"New MicroTSP|EViews",
        (".wf1", ".wf2"),
        "an EViews workfile",
        "run wfsave(type=text) data.csv",
    ),
    (rb"gretl-bin", (".gdtb",), "a binary file of gretl", "run store data.csv"),
    (rb"MATLAB 7\.3", (), "a MATLAB 7.3 file", "save it with the flag -v7"),
    (
        rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*",
        (".sas7bdat", ".xpt"),
        "a SAS file",
        "run proc export",
    ),
    (rb"\x89HDF", (), "an HDF5 file", "write the series to a CSV file"),
    (rb"ARROW1|FEA1", (), "a Feather file", "write it as Parquet or CSV"),
    (rb"%PDF", (), "a PDF document", "copy its table to a spreadsheet"),
]
PACKERS: dict[bytes, Callable[[], Any]] = {
    rb"\x1f\x8b": lambda: zlib.decompressobj(wbits=31),
    rb"BZh[1-9]1AY": bz2.BZ2Decompressor,
    rb"\xfd7zXZ": lzma.LZMADecompressor,
}


def refuse_foreign(content: bytes, suffix: str) -> None:
    for start, suffixes, kind, way in FOREIGN:
        if re.match(start, content) or (suffix.lower() in suffixes and b"\0" in content[:4096]):
            raise Unreadable(f"It is {kind}, which cannot be read. In its own program, {way}.")


def unpacked(content: bytes) -> bytes:
    """R and gretl compress their files. This does it for them, within the limit on a file's
    size."""
    for start, make in PACKERS.items():
        if re.match(start, content):
            unpacker = make()
            with contextlib.suppress(OSError, EOFError, zlib.error, lzma.LZMAError):
                whole: bytes = unpacker.decompress(content, MAX_BYTES)
                if unpacker.eof and not unpacker.unused_data.strip(b"\0"):
                    return whole
            raise Unreadable(
                f"It is compressed, and damaged, in several parts, or over {MAX_BYTES >> 20} MB. "
                "Download it again, or unpack it yourself."
            )
    return content


def spss_frames(content: bytes) -> Frames:
    return {
        "": optional_library("pyreadstat", "Reading SPSS's files").read_sav(io.BytesIO(content))[0]
    }


def matlab_frames(content: bytes) -> Frames:
    """Numeric variables with as many rows make one table. Column 2 of ``X`` is called ``X2``."""
    from scipy.io import loadmat

    by_length: dict[int, dict[str, Any]] = {}
    for name, value in loadmat(io.BytesIO(content), squeeze_me=True).items():
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.ndim in (1, 2):
            numbered = {f"{name}{j}": column for j, column in enumerate(value.T, start=1)}
            by_length.setdefault(len(value), {}).update(
                numbered if value.ndim == 2 else {name: value}
            )
    return {
        f"{length} rows" * (len(by_length) > 1): pd.DataFrame(columns)
        for length, columns in by_length.items()
    }


def gretl_frames(content: bytes) -> Frames:
    if b"<!ENTITY" in content:  # such a file can swell without bound, and gretl writes none
        raise ValueError("it defines XML entities")
    root = ElementTree.fromstring(content)
    rows = list(root.iter("obs"))
    names = [variable.attrib["name"] for variable in root.iter("variable")]
    frame = pd.DataFrame([(row.text or "").split() for row in rows], columns=names)
    frame = frame.replace("NA", "nan").astype(float)
    unit = GRETL_UNITS.get(root.get("frequency", ""))
    start = re.fullmatch(r"(\d{4})(?:[:.](\d\d?))?", root.get("startobs", ""))
    if root.get("type") == "time-series" and unit and start:
        frame.insert(
            0, "date", periods_from(int(start[1]), int(start[2] or 1), unit, len(rows)), True
        )
    elif all(row.get("label") for row in rows):
        frame.insert(0, "label", [row.get("label") for row in rows], True)
    if root.get("type") == "stacked-time-series":
        units, periods = np.divmod(np.arange(len(rows)), int(root.attrib["frequency"]))
        keys = {"period": periods + 1, "unit": units + 1}
        has_dates = {"year", "date"} & {name.casefold() for name in names}
        frame = frame if has_dates else pd.concat([pd.DataFrame(keys), frame], axis=1)
    return {"": frame}


READERS = {
    rb"RD[XAB][23]\n|[XB]\n\x00\x00\x00[\x02\x03]": ("R", r_frames),
    rb"\$FL[23]": ("SPSS", spss_frames),
    rb"MATLAB 5\.0": ("MATLAB", matlab_frames),
    rb"(?s)<\?xml.{0,300}<gretldata": ("gretl", gretl_frames),
}


def frames_in(content: bytes) -> Frames | None:
    """``None`` if it is no file of these programs."""
    for start, (program, reader) in READERS.items():
        if re.match(start, content):
            try:
                with warnings.catch_warnings(action="ignore"):
                    frames = reader(content)
            except ImportError:
                raise
            except Exception as error:  # each reader fails in its own ways
                raise Unreadable(
                    f"It cannot be read as a file of {program} ({error}). Save it again, or as CSV."
                ) from error
            if not frames:
                raise Unreadable(f"It holds no table of numbers. Save one from {program} as CSV.")
            return frames
    return None
