"""Finding the units and the dates of a table that has a row for each pair of them."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.numerics import warn
from .time import dates_of, holds_dates, is_date_header

UNIT_HEADER = re.compile(r"id$|code|iso|unit|country|state|region|firm|entity|group|panel", re.I)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
PARTS_OF_A_YEAR = {
    "M": re.compile(r"m|mm|mon|month", re.I),
    "Q": re.compile(r"q|qtr|quarter", re.I),
}


class Keys(NamedTuple):
    """What the user said of a table."""

    unit: str | None = None
    date: str | Sequence[str] | None = None
    series: Sequence[str] = ()  # the columns that hold y and x

    @property
    def dates(self) -> list[Any]:
        if self.date is None:
            return []
        return list(self.date) if isinstance(self.date, list | tuple) else [self.date]

    @property
    def named(self) -> list[Any]:
        return self.dates if self.unit is None else [self.unit, *self.dates]


def is_whole(values: Any) -> bool:
    return values.dtype.kind in "iuf" and bool((np.asarray(values, float) % 1 == 0).all())


def says_time(name: Any) -> bool:
    return is_date_header(str(name)) or name in ("t", "T")


def is_time(values: Any) -> bool:
    """Of an index. Periods may be numbered, if their name says what they are."""
    return holds_dates(values) or (says_time(values.name) and is_whole(values))


def check_keys(name: str, table: Any, keys: Keys) -> None:
    known = [*getattr(table, "columns", ()), *(title for title in table.index.names if title)]
    columns = list(getattr(table, "columns", ()))
    for key in keys.named:
        if key not in known:
            raise ValueError(
                f"{name} has no column or index level {key!r}; it has {known}. Check unit= and "
                "date=."
            )
    for key in (key for key in [*keys.named, *keys.series] if columns.count(key) > 1):
        raise ValueError(f"{name} has several columns named {key!r}. Rename all but one.")


def part_of_a_year(title: Any) -> str | None:
    return next(
        (f for f, pattern in PARTS_OF_A_YEAR.items() if pattern.fullmatch(str(title))), None
    )


def joined_dates(name: str, frame: Any, titles: list[Any]) -> Any:
    """A year and a month or a quarter, as periods."""
    import pandas as pd

    year, part = sorted(titles, key=lambda title: part_of_a_year(title) is not None)[:2]
    texts = frame[part].astype(str).str.strip().str.casefold()
    numbers = pd.to_numeric(texts.str.lstrip("qm"), errors="coerce")
    numbers = numbers.fillna(texts.str[:3].map({name: i + 1 for i, name in enumerate(MONTHS)}))
    frequency = part_of_a_year(part) or ("Q" if numbers.max() <= 4 else "M")
    per_year = 12 if frequency == "M" else 4
    is_valid = is_whole(frame[year]) and is_whole(numbers) and numbers.between(1, per_year).all()
    if len(titles) != 2 or not is_valid:
        raise ValueError(
            f"The columns {titles} of {name} are not a year and the number of its month or "
            "quarter. Join them into one column of dates, and pass that as date=."
        )
    ordinals = ((frame[year] - 1970) * per_year + numbers - 1).to_numpy(np.int64)
    return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, pd.PeriodDtype(frequency)), name="date")


def date_columns(frame: Any, keys: Keys) -> list[Any]:
    """The candidates; a year and its part count as one, in a list."""
    import pandas as pd

    if keys.dates:
        return [keys.dates]
    free = [c for c in frame if c != keys.unit and c not in keys.series]
    free = [c for c in free if frame[c].ndim == 1]
    titled = [c for c in free if frame[c].dtype.kind not in "iufb" or says_time(c)]
    dated = [c for c in titled if holds_dates(pd.Index(frame[c]))]
    parts = [c for c in free if part_of_a_year(c) and says_time(c) and frame[c].nunique() > 1]
    if len(dated) == len(parts) == 1 and dated != parts and is_whole(frame[dated[0]]):
        return [dated + parts]
    return [[c] for c in dated or [c for c in titled if is_time(pd.Index(frame[c]))]]


def dates_in(name: str, frame: Any, titles: list[Any]) -> Any:
    import pandas as pd

    return pd.Index(frame[titles[0]]) if len(titles) == 1 else joined_dates(name, frame, titles)


def unit_columns(frame: Any, keys: Keys, titles: list[Any], dates: Any) -> list[Any]:
    """The candidates: text, or else codes that leave one row for each date."""
    if keys.unit is not None:
        return [keys.unit]
    free = [c for c in frame if c not in titles and c not in keys.series and frame[c].ndim == 1]
    texts = [c for c in free if frame[c].dtype.kind not in "iufb"]
    codes = [c for c in free if is_whole(frame[c]) and 3 * frame[c].nunique() <= len(frame)]
    if len(texts) == 1:
        return texts
    fitting = [c for c in texts or codes if frame.set_index([c, dates]).index.is_unique]
    # A name and a code for the same units are as good as one.
    is_one = fitting and all(
        frame.groupby(fitting, observed=True).ngroups == frame[c].nunique() for c in fitting
    )
    return fitting[:1] if is_one else fitting


def with_keys_as_index(name: str, frame: Any, keys: Keys) -> Any:
    """A long table, whose units and dates are columns or levels. Any other frame is left alone."""
    import pandas as pd

    index = frame.index
    if index.nlevels == 2 and len(keys.dates) < 2 and {*keys.named} <= {*index.names}:
        return frame
    flat = frame
    if index.nlevels > 1 or index.name is not None or holds_dates(index):
        flat = frame.reset_index(drop=set(index.names) <= set(frame))
    candidates = date_columns(flat, keys)
    has_text = any(dtype.kind not in "iufb" for dtype in frame.dtypes)
    repeats = len(candidates) == 1 and flat.duplicated(candidates[0]).any()
    if not (keys.named or has_text or repeats or index.nlevels > 1):
        return frame
    units = []
    if len(candidates) == 1:
        dates = dates_in(name, flat, candidates[0])
        units = unit_columns(flat, keys, candidates[0], dates)
    if len(units) != 1:
        raise ValueError(
            f"{name} has the columns {list(flat)}, of which one must hold the units and one the "
            "dates. Name them with unit= and date=."
        )
    keyed = pd.MultiIndex.from_arrays([flat[units[0]], dates])
    return flat.drop(columns=[*units, *candidates[0]]).set_axis(keyed)


def in_time_order(rows: Any) -> Any:
    """Each row of a long table has its own date, so their order in it says nothing."""
    readings = dates_of("y", rows.index)
    if len(readings) == 1:
        return rows.iloc[np.argsort(readings[0].starts, kind="stable")]
    return rows.sort_index(kind="stable") if rows.index.dtype.kind in "iuf" else rows


def unit_level(name: str, index: Any, keys: Keys) -> int:
    """By what the user said; else by the first sign that tells the two levels apart."""
    signs = (
        [keys.unit is not None and title == keys.unit for title in index.names],
        [title not in keys.dates for title in index.names],
        [not says_time(title) for title in index.names],
        [not holds_dates(level) for level in index.levels],
        [level.dtype.kind not in "iuf" for level in index.levels],
        [bool(UNIT_HEADER.search(str(title))) for title in index.names],
    )
    for first, second in signs:
        if first != second:
            return int(second)
    warn(
        f"Neither level of the index of {name} says that it holds the dates, so the first is taken "
        "for the units. Name the levels, and pass unit=."
    )
    return 0


def split_levels(name: str, table: Any, keys: Keys) -> dict[Any, Any]:
    index = table.index
    if index.nlevels != 2 or index.get_level_values(level := unit_level(name, index, keys)).hasnans:
        raise ValueError(f"The index of {name} must have a unit and a date in each row. Mend it.")
    groups = table.groupby(level=level, sort=False, observed=True)
    return {label: in_time_order(rows.droplevel(level)) for label, rows in groups}


def with_own_dates(label: Any, frame: Any, keys: Keys) -> Any:
    """One unit's frame, as ``groupby`` gives it, by its column or its level of dates."""
    name = f"The unit {label!r}"
    check_keys(name, frame, keys)
    index = frame.index
    if index.nlevels == 1 and is_time(index) and keys.dates in ([], [index.name]):
        return frame
    is_named = index.nlevels > 1 or index.name is not None
    flat = frame.reset_index(drop=set(index.names) <= set(frame)) if is_named else frame
    candidates = [c for c in date_columns(flat, keys) if keys.dates or not flat.duplicated(c).all()]
    if len(candidates) > 1:
        raise ValueError(f"{name} has several columns of dates. Name one with date=.")
    return in_time_order(flat.set_axis(dates_in(name, flat, *candidates))) if candidates else frame
