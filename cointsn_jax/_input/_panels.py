"""From the forms that panels come in to checked units on one calendar."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._execution import require_memory
from .._wording import option
from ._arrays import LIBRARIES, Floats, is_pandas, library_of, refuse_tracers, table_of, to_columns
from ._batches import as_items
from ._data import Data, check_columns
from .time import dates_of, holds_dates, is_date_header, label_of


class Panel(NamedTuple):
    units: dict[Any, Data]
    dates: Any  # all that any unit has, in order
    y: Floats  # (N, T), NaN at the dates that a unit lacks
    x: Floats  # (N, T, m)

    @property
    def stacked(self) -> Data:
        """The units one after another, with the labels of the whole calendar."""
        first = next(iter(self.units.values()))
        is_seen = ~np.isnan(self.y)
        y = self.y[is_seen]
        x = self.x[is_seen]
        return Data(y, x, x[:, :0], first.y_name, first.x_names, (), self.dates, 0)


def with_keys_as_index(name: str, frame: Any, unit: str | None, date: str | None) -> Any:
    """A long table whose units and dates are columns, or its index and a column."""
    import pandas as pd

    if isinstance(frame.index, pd.MultiIndex):
        return frame
    texts = [c for c in frame if frame[c].dtype.kind not in "iufb"]
    if not texts and unit is None:
        return frame
    if frame.index.name is not None or holds_dates(frame.index):
        return with_keys_as_index(name, frame.reset_index().rename_axis(None), unit, date)
    dated = [c for c in frame if c in texts or is_date_header(str(c))]
    dates = [c for c in dated if c != unit and holds_dates(pd.Index(frame[c]))]
    dates = dates if date is None else [date]
    units = [c for c in texts if c not in dates] if unit is None else [unit]
    if len(units) != 1 or len(dates) != 1 or not {*units, *dates} <= {*frame}:
        raise ValueError(
            f"{name} has the columns {list(frame)}, of which one must hold the units and one the "
            "dates. Name them with unit= and date=."
        )
    return frame.set_index([*units, *dates])


def in_time_order(rows: Any) -> Any:
    """Each row of a long table has its own date, so their order in it says nothing."""
    readings = dates_of("y", rows.index)
    if len(readings) == 1:
        return rows.iloc[np.argsort(readings[0].starts, kind="stable")]
    return rows.sort_index(kind="stable") if rows.index.dtype.kind in "iuf" else rows


def split_levels(name: str, table: Any, unit: str | None, date: str | None) -> dict[Any, Any]:
    index = table.index
    is_time = [holds_dates(level) or is_date_header(str(level.name)) for level in index.levels]
    level = 1 if is_time == [True, False] else 0
    if unit in index.names or date in index.names:
        named = [
            i for i, title in enumerate(index.names) if title is not None and title in (unit, date)
        ]
        level = level if not named else named[0] if index.names[named[0]] == unit else 1 - named[0]
    if index.nlevels != 2 or index.get_level_values(level).hasnans:
        raise ValueError(f"The index of {name} must have a unit and a date in each row. Mend it.")
    groups = table.groupby(level=level, sort=False, observed=True)
    return {label: in_time_order(rows.droplevel(level)) for label, rows in groups}


def by_unit(name: str, value: Any, unit: str | None, date: str | None) -> dict[Any, Any]:
    import pandas as pd

    refuse_tracers(name, value)
    if library_of(value) in LIBRARIES and not hasattr(value, "dims"):
        value = table_of(name, value)
    if isinstance(value, pd.DataFrame):
        value = with_keys_as_index(name, value, unit, date)
    if is_pandas(value) and isinstance(value.index, pd.MultiIndex):
        return split_levels(name, value, unit, date)
    if unit is not None or date is not None:
        raise ValueError(
            f"unit= and date= name columns of a long table, and {name} is none. Drop them."
        )
    if isinstance(value, pd.DataFrame):  # a column for each unit
        return {label: column.rename(None) for label, column in value.items()}
    if not isinstance(value, Mapping) and (is_pandas(value) or getattr(value, "ndim", 2) < 2):
        raise ValueError(
            f"{name} is one series. Pass an array with the units on its first axis, a dictionary "
            "of units, or a table that is indexed by unit and date."
        )
    return dict(zip(*as_items(name, value), strict=True))


def columns_of(data: Any, y: Any, x: Any, unit: str | None, date: str | None) -> tuple[Any, Any]:
    """With ``data``, ``y`` and ``x`` are names."""
    names = [x] if isinstance(x, str) else list(x) if isinstance(x, list | tuple) else [None]
    if not all(isinstance(name, str) for name in [y, *names]):
        raise ValueError("With data=, y and x name its columns. Pass names, or drop data=.")
    frames = by_unit("data", data, unit, date)
    for label, frame in frames.items():
        for name in (name for name in [y, *names] if name not in getattr(frame, "columns", ())):
            raise ValueError(f"The unit {label!r} of data has no column {name!r}. Check its name.")
        if not len(frame):
            cause = " ".join(getattr(frame, "attrs", {}).get("notes", ()))
            raise ValueError(f"The unit {label!r} has no rows. {cause} Mend it or leave it out.")
    ys, xs = ({label: frame[chosen] for label, frame in frames.items()} for chosen in (y, names))
    return ys, xs


def on_same_dates(y: Any, x: Any) -> tuple[Any, Any]:
    """A long table leaves out the dates that a wide one fills with NaN."""
    if is_pandas(y) and is_pandas(x) and y.index.is_unique and x.index.is_unique:
        dates = max(y.index, x.index, key=len)
        if len(y) != len(x) and y.index.isin(dates).all() and x.index.isin(dates).all():
            return y.reindex(dates), x.reindex(dates)
    return y, x


def on_calendar(units: dict[Any, Data]) -> tuple[Any, list[Any]]:
    """All their dates in order, and the positions of each unit's among them."""
    first, *others = (data.labels for data in units.values())
    if isinstance(first, range) and all(isinstance(o, range) and o == first for o in others):
        return first, [slice(None)] * len(units)
    import pandas as pd

    indexes = [pd.Index(data.labels) for data in units.values()]
    if len({str(index.dtype) for index in indexes if index.dtype.kind not in "iuM"}) > 1:
        raise ValueError("The units' dates differ in kind or frequency. Bring them to one.")
    dates = indexes[0].append(indexes[1:]).unique()
    readings = dates_of("y", dates)
    if readings:
        dates = dates[np.argsort(readings[0].starts)]
    elif dates.dtype.kind in "iuf":
        dates = dates.sort_values()
    places = [dates.get_indexer(index) for index in indexes]
    for label, rows in zip(units, places, strict=True):
        for row in np.flatnonzero(np.diff(rows) != 1):
            raise ValueError(
                f"The unit {label!r} has a gap after {label_of(dates[rows[row]])}, where other "
                "units "
                "have dates. Fill it, use the rows on one side of it, or drop those dates for all."
            )
    return dates, places


def check_panel(
    y: Any, x: Any, data: Any, unit: str | None, date: str | None, trend: str | int
) -> Panel:
    if data is None:
        ys = by_unit("y", y, unit, date)
        xs = by_unit("x", x, unit, date)
    else:
        ys, xs = columns_of(data, y, x, unit, date)
    for label in ys.keys() ^ xs.keys():
        raise ValueError(f"The unit {label!r} is in only one of y and x. Give both the same units.")
    units = {}
    undated = set()
    for label in ys:
        try:
            own_y, own_x = on_same_dates(ys[label], xs[label])
            columns = {"y": to_columns("y", own_y), "x": to_columns("x", own_x)}
            units[label] = check_columns(columns, trend, "trim")
        except ValueError as error:
            # A panel cannot join across a gap, as its units must keep their dates.
            message = re.sub(
                rf",? or pass {re.escape(option('missing', 'drop'))}[^.]*", "", str(error)
            )
            raise ValueError(f"The unit {label!r}: {message}") from None
        if all(part.index is None for part in columns.values()):
            undated.add(len(columns["y"].values))
    if len(undated) > 1:
        raise ValueError(
            "The units differ in length and have no dates, so their rows cannot be paired. Give "
            "them an index of dates, or fill the dates that they lack with NaN."
        )
    first = next(iter(units.values()))
    for label, checked in units.items():
        is_moved = checked.x_names != first.x_names and set(checked.x_names) & set(first.x_names)
        if len(checked.x_names) != len(first.x_names) or is_moved:
            raise ValueError(
                f"The unit {label!r} has the regressors {checked.x_names}, and the first has "
                f"{first.x_names}. Give all the same ones, in the same order."
            )
    dates, places = on_calendar(units)
    shape = len(units), len(dates), 1 + len(first.x_names)
    require_memory(60.0 * np.prod(shape), "This panel", "Use fewer units or dates.")
    table = np.full(shape, np.nan)
    for rows, checked, place in zip(table, units.values(), places, strict=True):
        rows[place] = np.column_stack([checked.y, checked.x])
    return Panel(units, dates, table[..., 0], table[..., 1:])
