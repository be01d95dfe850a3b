"""The rule for a pandas index that holds time: forward, at one frequency, and without gaps."""

import re
import sys
from typing import Any

import numpy as np

from ..._wording import option
from ._dates import (
    MONTH,
    PARTS,
    QUARTER,
    STAMP,
    WEEK,
    YEAR,
    Dates,
    as_dates,
    is_date,
    join_parts,
    names_time,
    readings,
)
from ._timeline import likeliest, mixed_row, spacing

# Numbers without a name that says otherwise are years only in this range, and else row numbers.
PLAUSIBLE_YEARS = (1700, 2100)
PERIOD_UNITS = {"Y": YEAR, "A": YEAR, "Q": QUARTER, "M": MONTH, "W": WEEK}
READ = "or read the file with cointsn_jax.read"


class TimeError(ValueError):
    """Rows that are not consecutive periods."""


class GapError(TimeError):
    """The one such fault that a user may ask to join across."""


def label_of(value: Any) -> str:
    return str(value).removesuffix(" 00:00:00")


def time_level(name: str, index: Any) -> Any:
    """The labels of time in a ``MultiIndex`` that holds one series."""
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    varying = [level for level in levels if level.nunique() > 1] or levels[-1:]
    if len(varying) == 1:
        return varying[0]
    if unique := [level for level in varying if level.is_unique and holds_dates(level)]:
        return unique[0]  # the others group it, as years do
    years, *parts = varying
    names = [str(part.name).casefold() for part in parts]
    if parts[0].name is None and parts[0].dtype.kind in "iu" and len(parts) == 1:
        names = ["period"]
    if years.dtype.kind in "iuf" and all(map(is_date, years.unique())) and set(names) <= set(PARTS):
        rows = zip(years, *parts, strict=True)
        return sys.modules["pandas"].Index(
            [join_parts(year, dict(zip(names, row, strict=True))) for year, *row in rows]
        )
    units = [level for level in varying if not holds_dates(level)] or varying
    level = (
        units[0].name
        if units[0].name is not None
        else [unit is units[0] for unit in levels].index(True)
    )
    first = units[0].tolist()[0]
    raise TimeError(
        f"The index of {name} holds several units, such as {first!r} and "
        f"{units[0].unique().tolist()[1]!r}. "
        f"Pick one with .xs({first!r}, level={level!r}), or test each: pass sn_test_batch "
        f"dict(list({name}.groupby(level={level!r})))."
    )


def holds_dates(index: Any) -> bool:
    if index.dtype.kind == "M" or hasattr(index, "to_timestamp"):
        return True
    sample = index[:: max(1, len(index) // 20)].tolist()
    if index.dtype.kind not in "iuf":
        return 2 * sum(map(is_date, sample)) > len(sample)
    low, high = (1000, 2999) if names_time(index.name) else PLAUSIBLE_YEARS
    ends = (str(index.min())[:4], str(index.max())[:4])
    return all(map(is_date, sample)) and all(
        end.isdigit() and low <= int(end) <= high for end in ends
    )


def dates_of(name: str, index: Any) -> list[Dates]:
    """The ways to read the index as dates: none if it does not hold time."""
    if not len(index) or not holds_dates(index):
        return []
    if index.hasnans:
        row = int(index.isna().argmax())
        raise TimeError(
            f"The index of {name} has no date in row {row}. Drop or date that row, {READ}."
        )
    if hasattr(index, "to_timestamp"):
        unit = PERIOD_UNITS.get(index.freqstr.lstrip("0123456789").split("-")[0], STAMP)
        if unit > 0:  # counted from 1970, which also serves years that no timestamp can hold
            return [as_dates((index.asi8 * unit).astype("M8[M]"), unit)]
        return [as_dates(index.to_timestamp(), unit)]
    if index.dtype.kind == "M":
        local = index.tz_localize(None)
        return [
            as_dates(local if index.tz is None or local.is_normalized else index.tz_convert(None))
        ]
    if (meanings := readings(index.tolist())) or index.dtype.kind in "iuf":
        return likeliest(meanings)
    odd = next((label for label in index if not is_date(label)), index[0])
    raise TimeError(
        f"The index of {name} holds dates, but {odd!r} is not one of them. Drop that row, {READ}."
    )


def check_dates(name: str, dates: Dates, index: Any) -> None:
    def around(row: int) -> str:
        return f"{label_of(index[row])} follows {label_of(index[row - 1])}"

    def mixed(row: int) -> TimeError:
        return TimeError(
            f"The index of {name} mixes frequencies: {around(row)}. Keep the rows of one "
            f"frequency, {READ} and its frequency=."
        )

    if (row := mixed_row(dates)) is not None:
        raise mixed(row)
    steps = np.diff(dates.starts).astype(np.int64)
    if (steps <= 0).any():
        order = np.argsort(dates.starts, kind="stable")
        if len(repeats := order[1:][np.diff(dates.starts[order]).astype(np.int64) == 0]):
            raise duplicates(name, index[repeats.min()])
        fault = "runs newest first" if (steps < 0).all() else "is not in time order"
        # Sorting text would put the dates in the order of the alphabet.
        remedy = (
            "Sort it with .sort_index(),"
            if index[order].is_monotonic_increasing
            else (
                "Reverse it with .iloc[::-1],"
                if (steps < 0).all()
                else "Convert it to dates and then sort it,"
            )
        )
        raise TimeError(
            f"The index of {name} {fault}: {around(int((steps <= 0).argmax()) + 1)}. "
            f"{remedy} {READ}."
        )
    _, gaps, change = spacing(dates)
    if change is not None:
        raise mixed(change)
    if len(gaps):
        raise GapError(
            f"The index of {name} has a gap: {around(gaps[0])}. Add the absent periods, use the "
            f"rows on one side of it, or pass {option('missing', 'drop')} to join across it."
        )


def duplicates(name: str, label: Any) -> TimeError:
    return TimeError(
        f"The index of {name} holds duplicates, such as {label_of(label)}. Keep one row for each "
        "period; from a panel, pick one unit or use sn_test_batch."
    )


def check_index(name: str, index: Any, join_gaps: bool = False) -> int:
    """Refuse an index whose rows are not consecutive periods. Returns the gaps that were joined."""
    if len(index) < 2:
        return 0
    index = time_level(name, index) if index.nlevels > 1 else index
    index = index.astype(index.categories.dtype) if hasattr(index, "categories") else index
    candidates = dates_of(name, index)
    errors = []
    for dates in candidates:
        try:
            check_dates(name, dates, index)
        except TimeError as error:
            if join_gaps and isinstance(error, GapError):
                return len(spacing(dates).gaps)
            errors.append(error)
    if errors:
        unsure = index.dtype.kind in "iu" and not names_time(index.name)
        hint = " If these are row numbers and not years, drop them with .reset_index(drop=True)."
        raise type(errors[0])(str(errors[0]) + (hint if unsure else ""))
    if not candidates:
        check_other_labels(name, index)
    return 0


def check_other_labels(name: str, index: Any) -> None:
    """Row numbers may be in any order, unlike durations and text that starts with a year."""
    if index.has_duplicates:
        raise duplicates(name, index[index.duplicated()][0])
    is_text = index.dtype.kind not in "iufm"
    if index.is_monotonic_decreasing and is_text and re.match(r"\d{4}", str(index[-1])):
        raise TimeError(f"The index of {name} runs newest first. Reverse it with .iloc[::-1].")
    if index.dtype.kind == "m" and not index.is_monotonic_increasing:
        raise TimeError(f"The index of {name} is not in time order. Sort it with .sort_index().")
