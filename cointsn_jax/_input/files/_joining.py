"""Joining series by date, on the span that they share."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._wording import option
from ..time import DAY, FREQUENCY_NAMES, STAMP, WEEK, as_dates, readings
from ._calendar import Timed, as_index, keys_of, period_name
from ._grid import Unreadable


class Joined(NamedTuple):
    frame: pd.DataFrame
    notes: list[str]


def bound(keyword: str, value: Any, unit: int) -> int:
    """The first key of the period that ``start`` names, or the last key of that of ``end``."""
    meanings = readings([value]) if unit != STAMP else []
    if len(meanings) != 1:
        fault = "needs dates, and the file has none" if unit == STAMP else "is not a clear date"
        raise Unreadable(
            f"{keyword}={value!r} {fault}. Write it like 1990, 1990Q3, 1990-07 or 1990-07-31."
        )
    start = meanings[0].starts[0]
    length = int(meanings[0].units[0])
    if keyword == "end" and (length or start == start.astype("M8[D]")):
        after = (
            start.astype("M8[M]") + length
            if length > 0
            else start.astype("M8[D]") + (7 if length else 1)
        )
        start = after - np.timedelta64(1, "us")
    return int(keys_of(as_dates([start]), unit)[0])


def span_of(values: "pd.Series[float] | pd.DataFrame") -> tuple[Any, Any]:
    return values.first_valid_index(), values.last_valid_index()


def check_one_frequency(timed: dict[str, Timed]) -> int:
    examples = {one.unit: name for name, one in reversed(timed.items())}
    if len(examples) == 1:
        return next(iter(examples))
    if STAMP in examples:
        raise Unreadable(
            f"{examples[STAMP]!r} has no dates, so it cannot be joined to the others. Give it "
            "a column of dates."
        )
    described = ", ".join(f"{name!r} is {FREQUENCY_NAMES[unit]}" for unit, name in examples.items())
    raise Unreadable(
        f"The series mix frequencies: {described}. Pass "
        f"{option('frequency', FREQUENCY_NAMES[max(examples)])} to average the finer ones."
    )


def on_stata_weeks(frame: pd.DataFrame) -> pd.DataFrame:
    """From calendar weeks to the days on which Stata's start. A week without one is no gap."""
    days = frame.index.to_numpy().astype("M8[us]").astype("M8[D]")[:, None] + np.arange(7)
    of_year = (days - days.astype("M8[Y]")).astype(int)
    weeks, weekdays = np.nonzero((of_year % 7 == 0) & (of_year < 52 * 7))
    return frame.iloc[weeks].set_axis(days[weeks, weekdays].astype("M8[us]").astype(np.int64))


def join(
    timed: dict[str, Timed], groups: dict[str, list[str]], start: Any, end: Any, drop_missing: bool
) -> Joined:
    """``groups`` name the sets of series that must each have a value at both ends of the sample."""
    unit = check_one_frequency(timed)
    notes = []
    frequency = FREQUENCY_NAMES.get(unit)
    is_numbered = all(one.is_numbered for one in timed.values())
    frame = pd.concat({name: one.values for name, one in timed.items()}, axis=1, sort=True)

    def label(key: Any) -> str:
        if unit != STAMP:
            return period_name(key, unit)
        return f"period {key}" if is_numbered else f"row {key}"

    low, high = (
        None if value is None else int(value) if is_numbered else bound(name, value, unit)
        for name, value in (("start", start), ("end", end))
    )
    if len(inside := frame.loc[low:high]) < len(frame):
        notes.append(f"Rows outside the requested dates: {len(frame) - len(inside)}.")
    spans = {name: span_of(inside[names]) for name, names in groups.items()}
    described = "; ".join(
        f"{name!r} has " + ("no values" if a is None else f"{label(a)} to {label(b)}")
        for name, (a, b) in spans.items()
    )
    if any(a is None for a, _ in spans.values()) or (first := max(a for a, _ in spans.values())) > (
        last := min(b for _, b in spans.values())
    ):
        raise Unreadable(
            f"The series share no period{' in those dates' if start or end else ''}: "
            f"{described}. Choose other series or dates."
        )
    filled = np.all([inside[names].notna().any(axis=1) for names in groups.values()], axis=0)
    first, last = inside.index[filled][[0, -1]] if filled.any() else (first, last)
    frame = inside.loc[first:last]
    if len(frame) < len(inside):
        before = (inside.index < first).sum()
        after = (inside.index > last).sum()
        notes.append(
            f"Rows left out of the span that all share: {before} at the start and {after} at "
            f"the end ({described})."
        )

    for row, column in np.argwhere(np.isinf(frame.to_numpy()))[:1]:
        raise Unreadable(
            f"{frame.columns[column]!r} is undefined at {label(frame.index[row])}: a logarithm "
            "needs a positive value, and a change a base other than zero. Choose the sample with "
            f"{option('start')} or {option('end')}."
        )
    if (is_numbered or (unit >= WEEK and unit != STAMP)) and len(frame) > 1:
        step = np.gcd.reduce(np.diff(frame.index))
        frame = frame.reindex(range(first, last + 1, step))
    if all(one.has_stata_weeks for one in timed.values()):
        frame = on_stata_weeks(frame)
        unit = DAY
    incomplete = frame.index[frame.isna().any(axis=1)]
    if len(incomplete):
        shown = ", ".join(map(label, incomplete[:10])) + (", ..." if len(incomplete) > 10 else "")
        notes.append(
            f"Incomplete rows {'dropped' if drop_missing else 'kept'} inside the sample: "
            f"{len(incomplete)} ({shown})."
        )
    frame = frame.drop(incomplete) if drop_missing else frame
    spelled = next(iter(timed.values())).spelled
    sample = [spelled(key) or label(key) for key in frame.index[:1].append(frame.index[-1:])]
    if unit != STAMP:
        frame = frame.set_axis(as_index(frame.index, unit).rename("date"))
    else:
        frame = frame.rename_axis("period") if is_numbered else frame.reset_index(drop=True)
    frame.attrs = {"sample": sample, "frequency": frequency}
    return Joined(frame, notes)
