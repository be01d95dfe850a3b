"""From the forms that panels come in to checked units on one calendar."""

import itertools
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from .._execution import require_memory
from .._wording import option
from ..core.numerics import warn
from ._arrays import LIBRARIES, Floats, is_pandas, library_of, refuse_tracers, table_of, to_columns
from ._batches import as_items, plainly_fine, stack_of
from ._data import Data, check_rank, rounding_of, usable_data
from ._long_tables import (
    Keys,
    check_keys,
    is_time,
    says_time,
    split_levels,
    with_keys_as_index,
    with_own_dates,
)
from .time import dates_of, holds_dates, label_of


class Panel(NamedTuple):
    units: dict[Any, Data]
    dates: Any  # all that any unit has, in order
    y: Floats  # (N, T), NaN at the dates that a unit lacks
    x: Floats  # (N, T, m)
    notes: tuple[str, ...] = ()

    @property
    def y_name(self) -> str:
        return next(iter(self.units.values())).y_name

    @property
    def stacked(self) -> Data:
        """The units one after another, with the labels of the whole calendar."""
        first = next(iter(self.units.values()))
        is_seen = ~np.isnan(self.y)
        y = self.y[is_seen]
        x = self.x[is_seen]
        names = first.y_name, first.x_names, ()
        return Data(y, x, x[:, :0], *names, self.dates, 0, made_names=first.made_names)

    def with_units(self, change: Callable[[Data], Data]) -> Self:
        return self._replace(units={label: change(data) for label, data in self.units.items()})

    def alone(self, j: int) -> Self:
        """One of ``[y, x]``, without regressors."""

        def column(data: Data) -> Data:
            y, name = (data.x[:, j - 1], data.x_names[j - 1]) if j else (data.y, data.y_name)
            return data._replace(y=y, y_name=name, x=data.x[:, :0], x_names=())

        y = self.x[..., j - 1] if j else self.y
        return self.with_units(column)._replace(y=y, x=self.x[..., :0])

    @property
    def shared_series(self) -> list[str]:
        """The names of those that are the same in every unit, as a world price is."""
        series = np.concatenate([self.y[..., None], self.x], axis=2)
        is_same = ~(np.fmax.reduce(series) > np.fmin.reduce(series)).any(0)
        overlaps = (np.isfinite(self.y).sum(0) > 1).any()
        names = self.y_name, *next(iter(self.units.values())).x_names
        return [name for name, same in zip(names, is_same, strict=True) if same and overlaps]

    def each_series(self) -> dict[str, Self]:
        return {one.y_name: one for one in map(self.alone, range(1 + self.x.shape[2]))}

    def changes(self) -> Self:
        """Of a panel without regressors. It keeps its shape, so that nothing is compiled again."""

        def differenced(data: Data) -> Data:
            return data._replace(
                y=np.diff(data.y),
                y_name=f"changes in {data.y_name}",
                x=data.x[1:],
                deterministic=data.deterministic[1:],
                labels=data.labels[1:],
            )

        return self.with_units(differenced)._replace(y=np.diff(self.y, prepend=np.nan))


def is_frame(value: Any) -> bool:
    return is_pandas(value) and value.ndim == 2


def by_unit(name: str, value: Any, keys: Keys) -> dict[Any, Any]:
    import pandas as pd

    refuse_tracers(name, value)
    if hasattr(value, "ngroups"):  # the result of groupby
        value = dict(iter(value))
    if library_of(value) in LIBRARIES and not hasattr(value, "dims"):
        value = table_of(name, value)
    if is_pandas(value) and (isinstance(value, pd.DataFrame) or value.index.nlevels > 1):
        check_keys(name, value, keys)
        is_split = isinstance(value, pd.Series) and value.index.nlevels == 2
        value = value if is_split else with_keys_as_index(name, pd.DataFrame(value), keys)
        if value.index.nlevels > 1:
            return split_levels(name, value, keys)
    if keys.series and isinstance(value, Mapping) and all(map(is_frame, value.values())):
        own = keys._replace(unit=None) if all(keys.unit in f for f in value.values()) else keys
        return {label: with_own_dates(label, f, own) if len(f) else f for label, f in value.items()}
    if keys.named:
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


def columns_of(data: Any, y: Any, x: Any, keys: Keys) -> tuple[Any, Any]:
    """With ``data``, ``y`` and ``x`` are names."""
    names = [] if x is None else list(x) if isinstance(x, list | tuple) else [x]
    if not all(isinstance(name, str) for name in [y, *names]):
        raise ValueError("With data=, y and x name its columns. Pass names, or drop data=.")
    frames = by_unit("data", data, keys._replace(series=[y, *names]))
    for label, frame in frames.items():
        for name in (name for name in [y, *names] if name not in getattr(frame, "columns", ())):
            raise ValueError(f"The unit {label!r} of data has no column {name!r}. Check its name.")
        if not len(frame):
            cause = " ".join(getattr(frame, "attrs", {}).get("notes", ()))
            raise ValueError(f"The unit {label!r} has no rows. {cause} Mend it or leave it out.")
    ys, xs = ({label: frame[chosen] for label, frame in frames.items()} for chosen in (y, names))
    return ys, xs if names else dict.fromkeys(xs)


def on_same_dates(y: Any, x: Any) -> tuple[Any, Any]:
    """A long table leaves out the dates that a wide one fills with NaN."""
    if is_pandas(y) and is_pandas(x) and y.index.is_unique and x.index.is_unique:
        dates = max(y.index, x.index, key=len)
        if len(y) != len(x) and y.index.isin(dates).all() and x.index.isin(dates).all():
            return y.reindex(dates), x.reindex(dates)
    return y, x


def has_row_numbers(series: Any) -> bool:
    index = series.index if is_pandas(series) else None
    return index is not None and index.dtype.kind in "iu" and not is_time(index)


def paired_by_rows(ys: dict[Any, Any], xs: dict[Any, Any]) -> tuple[Any, Any, tuple[str, ...]]:
    """Units that come one by one with numbered rows, and a note of what was made of those."""
    indexes = [y.index for y in ys.values()]
    remedy = "Index each unit by its dates, or pass the long table as data= with unit= and date=."
    is_ragged = len(set(map(len, indexes))) > 1
    if not indexes[0].append(indexes[1:]).is_unique:
        note = f"No dates were found, so rows with the same number count as one date. {remedy}"
        warn(*[note] * is_ragged)
        return ys, xs, (note,)
    if is_ragged:  # the numbers are those of a long table's rows, and say nothing of the dates
        raise ValueError(f"The units differ in length, and no dates were found. {remedy}")
    ys, xs = (
        {label: s.reset_index(drop=True) if is_pandas(s) else s for label, s in series.items()}
        for series in (ys, xs)
    )
    return ys, xs, (f"No dates were found, so the units' rows are paired in order. {remedy}",)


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


def check_ranks(units: dict[Any, Data], tables: list[Floats], roundings: dict[Any, float]) -> None:
    """Those that are plainly fine are checked together, as in a batch."""
    first = next(iter(units.values()))
    stack = stack_of(range(len(tables)), tables, breaks=[()] * len(tables))
    is_fine = plainly_fine(stack, len(first.x_names), len(first.term_names))
    for label in itertools.compress(units, ~is_fine):
        try:
            check_rank(units[label], roundings[label])
        except ValueError as error:
            raise ValueError(f"The unit {label!r}: {error}") from None


def check_panel(
    y: Any, x: Any, data: Any, unit: Any, date: Any, trend: str | int, needs_x: bool = True
) -> Panel:
    if needs_x and (x is None or (isinstance(x, list | tuple) and not x)):
        raise ValueError("x is missing. Pass the integrated regressors.")
    keys = Keys(unit, date)
    if data is None:
        ys = by_unit("y", y, keys)
        xs = dict.fromkeys(ys) if x is None else by_unit("x", x, keys)
    else:
        ys, xs = columns_of(data, y, x, keys)
    notes: tuple[str, ...] = ()
    is_one_table = is_pandas(y if data is None else data)
    if len(ys) > 1 and not is_one_table and all(map(has_row_numbers, ys.values())):
        ys, xs, notes = paired_by_rows(ys, xs)
    for label in ys.keys() ^ xs.keys():
        raise ValueError(f"The unit {label!r} is in only one of y and x. Give both the same units.")
    units = {}
    roundings = {}
    undated = set()
    for label in ys:
        try:
            own_y, own_x = on_same_dates(ys[label], xs[label])
            columns = {"y": to_columns("y", own_y)}
            columns |= {} if x is None else {"x": to_columns("x", own_x)}
            units[label] = usable_data(columns, trend, "trim")
            roundings[label] = rounding_of(columns)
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
    if not isinstance(dates, range) and dates.dtype.kind in "iu" and says_time(dates.name):
        steps = np.diff(dates) if not holds_dates(dates) else np.ones(1)
        for row in np.flatnonzero(steps > steps.min())[:1]:
            notes += (
                f"No unit has the period after {dates[row]}, so the rows around it were joined.",
            )
            warn(notes[-1])
    shape = len(units), len(dates), 1 + len(first.x_names)
    require_memory(60.0 * np.prod(shape), "This panel", "Use fewer units or dates.")
    tables = [np.column_stack([checked.y, checked.x]) for checked in units.values()]
    check_ranks(units, tables, roundings)
    table = np.full(shape, np.nan)
    for rows, own, place in zip(table, tables, places, strict=True):
        rows[place] = own
    return Panel(units, dates, table[..., 0], table[..., 1:], notes)
