"""From Stata and Parquet files to a grid."""

import io
import itertools
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from ..time import holds_dates, is_date_header
from ._grid import MAX_CELLS, Grid, Unreadable, make_grid, too_many_cells

PERIODS_IN_A_YEAR = {"w": 52, "m": 12, "q": 4, "h": 2}


def stata_date(count: Any, unit: str) -> str:
    """Stata counts periods from 1960. Its year has 52 weeks, of which the last is longer."""
    if count != count:
        return ""
    if unit in "cCd":
        milliseconds = round(float(count) * (86_400_000 if unit == "d" else 1))
        return str(np.datetime64("1960-01-01") + np.timedelta64(milliseconds, "ms"))
    if unit == "y":
        return str(int(count))
    years, period = divmod(int(count), PERIODS_IN_A_YEAR[unit])
    if unit == "w":
        return str(np.datetime64(f"{1960 + years:04}-01-01") + 7 * period)
    return f"{1960 + years}{unit.upper()}{period + 1}"


def read_stata(content: bytes) -> tuple[pd.DataFrame, dict[str, str]]:
    """The table and its variables' labels. A variable with value labels keeps its numbers.

    If each of its values has a label of its own, a column of those is added, to serve as a key.
    """
    raw = {"convert_dates": False, "convert_categoricals": False}
    reader: Any = pd.read_stata(io.BytesIO(content), iterator=True, **raw)  # type: ignore[call-overload]
    with warnings.catch_warnings(action="ignore"), reader:
        frame = reader.read()
        described = reader.variable_labels()
        value_labels = reader.value_labels()
    # pandas has no public way to the display formats, or to which labels a variable uses.
    for name, shown, labelled in zip(list(frame), reader._fmtlist, reader._lbllist, strict=True):
        labels = value_labels.get(labelled, {})
        values = frame[name].dropna().unique()
        if unit := re.match(r"%-?t?(?<=t)([cCdwmqhy])|%-?(d)", shown):
            frame[name] = frame[name].map({v: stata_date(v, unit[1] or unit[2]) for v in values})
        elif labels and not is_date_header(name):
            texts = {labels.get(value) for value in values}
            if None not in texts and len(texts) == len(values):
                frame.insert(0, name, frame[name].map(labels), allow_duplicates=True)
    return frame, described


def frame_grid(content: bytes, kind: str) -> Grid:
    try:
        frame, described = (
            (pd.read_parquet(io.BytesIO(content)), {}) if kind == "Parquet" else read_stata(content)
        )
    except ImportError as error:
        raise ImportError(
            "Reading Parquet needs pyarrow. Install it: pip install pyarrow"
        ) from error
    except Exception as error:  # each reader fails in its own ways
        raise Unreadable(
            f"It cannot be read as {kind} ({error}). Save it again, or as CSV."
        ) from error
    return grid_of(frame, described)


def grid_of(frame: pd.DataFrame, described: dict[str, str]) -> Grid:
    """``described`` has the variables' labels."""
    if frame.size > MAX_CELLS:
        raise too_many_cells()
    index = frame.index
    if index.names != [None] or index.dtype.kind != "i" or (len(index) and holds_dates(index)):
        frame = frame.reset_index(allow_duplicates=True)
    header = [frame.columns.get_level_values(i).tolist() for i in range(frame.columns.nlevels)]
    if any(described.values()):
        header.append([described.get(name, "") for name in frame.columns])
    rows = itertools.chain(header, frame.itertuples(index=False, name=None))
    return make_grid(enumerate(rows, start=1 - len(header)))


def periods_from(year: int, part: int, unit: str, count: int) -> list[str]:
    first = {"Y": f"{year}", "Q": f"{year}Q{part}", "M": f"{year}-{part:02}"}[unit]
    return list(pd.period_range(first, periods=count, freq=unit).astype(str))


GRETL_UNITS = {"1": "Y", "4": "Q", "12": "M"}


Frames = dict[str, pd.DataFrame]  # by the name of the object, as a workbook's are by sheet
