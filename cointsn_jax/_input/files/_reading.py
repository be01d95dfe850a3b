"""From files as people have them to a frame of series, oldest first."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ...core.numerics import warn
from ._assembly import assemble
from ._calendar import frequency_unit
from ._selection import Paths, by_unit, open_files, reworded, select
from ._table import Hints

# Notes that change what a number means are warnings too.
MATERIAL = (
    "was averaged",
    "span that all share",
    "keep the file's order",
    "is in percent",
    "codes for missing",
    "are dated by",
)


def read(
    paths: Paths,
    *,
    series: str | Iterable[str] | None = None,
    where: Mapping[str, Any] | None = None,
    frequency: str | None = None,
    start: Any = None,
    end: Any = None,
    by: str | None = None,
    drop_missing: bool = False,
    ragged: bool = False,
    date: str | None = None,
    date_order: str | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Any:
    """Read series from CSV, Excel, Parquet, Stata, R, SPSS, MATLAB or gretl files, in any layout.

    Several files are joined by date. The sample is the span that the named series share; without
    names, the span that the files share. Nothing is interpolated: a gap stays NaN.

    Args:
        paths: A file, or a list of them.
        series: Names, which become the columns; by default every series. A name is one or more
            labels joined by ``:``, and may be inside ``log(...)`` or ``yoy(...)``. Names and
            numbers may be combined with ``+ - * /``, as in ``100 * log(cpi / us_cpi)``.
        where: Keep the rows whose keys have these values, as in ``{"country": "DNK"}``.
        frequency: ``"annual"``, ``"semiannual"``, ``"quarterly"``, ``"monthly"``, ``"weekly"`` or
            ``"daily"``. It picks those rows, or averages finer ones over complete periods.
        start, end: The first and last period, such as ``"1990"`` or ``"1990Q3"``.
        by: A key. The result is then a dictionary with a frame for each of its values. That of a
            unit which cannot be read is empty, with the cause as its note.
        drop_missing: Whether to drop the incomplete rows inside the sample.
        ragged: Whether to keep every period that any series has, and not the span that all share.
        date: The column of dates, or ``"none"`` to keep every row, in the file's order.
        date_order: ``"dmy"``, ``"mdy"`` or ``"ymd"``, for dates such as 01/02/03.
        date_format: The last resort for dates that are not understood: ``strptime``'s codes, such
            as ``"%d.%m%Y"``, with ``%q`` for a quarter; or ``"excel"`` or ``"unix"`` for counts.
        decimal: ``"."`` or ``","``, for numbers such as 1,234.
        encoding: By default UTF-8, UTF-16 or Windows-1252.
        sheet: Of a workbook, or an object of an ``.RData`` file; by default all of them.

    Returns:
        A DataFrame with a time index, oldest first. ``attrs["notes"]`` says which rows were
        reordered, averaged or left out.

    Raises:
        ValueError: If a file or a name is unclear, with the cause and the remedy.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     cs.load_fisher().to_csv(path := pathlib.Path(folder, "us.csv"))
        ...     print(cs.read(path, series="interest", start="2000").shape)
        (39, 1)
    """
    names = [series] if isinstance(series, str) else None if series is None else [*map(str, series)]
    if names == []:
        raise ValueError("series is empty. Name at least one, or leave it out to read them all.")
    settings = names, frequency_unit(frequency), date != "none", ragged, start, end, drop_missing
    hints = Hints(date, date_order, date_format, decimal, encoding, sheet)
    selected = select(open_files(paths, hints), where)
    if by is None:
        with reworded(""):
            frame = assemble(selected, *settings)
        warn(
            *[note for note in frame.attrs["notes"] if any(words in note for words in MATERIAL)][:3]
        )
        return frame
    frames = {}
    for label, members in by_unit(selected, by).items():
        try:
            with reworded(""):
                frames[label] = assemble(members, *settings)
        except ValueError as error:
            frames[label] = pd.DataFrame(columns=names, dtype=float)
            frames[label].attrs["notes"] = [str(error)]
    return frames
