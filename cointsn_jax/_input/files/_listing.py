"""What files hold."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..time import FREQUENCY_NAMES, spacing
from ._calendar import by_frequency, period_name
from ._grid import canonical
from ._names import Catalogue
from ._selection import Paths, open_files, reworded, select
from ._table import Hints, Series, unread_sheets

Span = tuple[str, str, str, int, int]  # the frequency, the start and the end, values and gaps


def list_series(
    paths: Paths,
    *,
    match: str | None = None,
    where: Mapping[str, Any] | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """What files hold: a row for each series and frequency.

    Args:
        match: Keep the series that have this text in a label.
        paths, where: As in :func:`read`.
        **reading: The hints of :func:`read`, from ``date`` on.

    Returns:
        The columns ``name``, which :func:`read` takes, ``frequency``, ``start``, ``end``,
        ``values``, ``gaps`` (the stretches without values inside that span) and ``labels``.
        A series or a sheet that cannot be read has the frequency ``unreadable``, and the cause.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     cs.load_fisher().to_csv(path := pathlib.Path(folder, "us.csv"))
        ...     print(len(cs.list_series(path)))
        2
    """
    opened = open_files(paths, Hints(**reading))
    catalogue = Catalogue(select(opened, where))
    rows = []
    known: dict[Any, list[Span]] = {}
    for one in catalogue.listed:
        labels = ", ".join(dict.fromkeys(one.labels))
        if match is None or canonical(match) in canonical(labels):
            name = catalogue.name_of(one)
            dated = one._replace(time=None) if reading.get("date") == "none" else one
            try:
                with reworded(""):
                    rows += [(name, *span, labels) for span in spans_of(name, dated, known)]
            except ValueError as error:
                rows.append((name, "unreadable", "", "", 0, 0, str(error)))
    for sheet, cause in unread_sheets(opened).items():
        rows.append((f"The sheet {sheet!r}", "unreadable", "", "", 0, 0, cause))
    return pd.DataFrame(
        rows, columns=["name", "frequency", "start", "end", "values", "gaps", "labels"]
    )


def spans_of(name: str, series: Series, known: dict[Any, list[Span]]) -> list[Span]:
    """Most series of a long table have values at the same dates as some other."""
    values = series.values(name)[0]
    table = series.table
    dates = table.grid.codes[series.rows, series.time[0]].tobytes() if series.time else b""
    pattern = id(table), dates, np.isnan(values).tobytes()
    if pattern not in known:
        known[pattern] = list(spans(name, series, values))
    return known[pattern]


def spans(name: str, series: Series, values: NDArray[np.float64]) -> Iterator[Span]:
    if series.time is None:
        yield "undated", "", "", int((~np.isnan(values)).sum()), 0
        return
    for unit, (timed, dates) in by_frequency(name, series, values).items():
        present = np.flatnonzero(~np.isnan(timed.values.to_numpy()))
        first, last = timed.values.index.to_numpy()[present[[0, -1]]].tolist()
        gaps = max(len(spacing(dates).gaps), int((np.diff(present) > 1).sum()))
        yield (
            FREQUENCY_NAMES[unit],
            period_name(first, unit),
            period_name(last, unit),
            len(dates.starts),
            gaps,
        )
