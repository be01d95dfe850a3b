"""One series on the calendar: its frequency, averages over longer periods, and transformations."""

import functools
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._wording import option
from ...core.numerics import check_choice
from ..time import (
    DAY,
    FREQUENCIES,
    FREQUENCY_NAMES,
    HALF,
    INTRADAY,
    MONTH,
    QUARTER,
    STAMP,
    WEEK,
    YEAR,
    Dates,
    day_numbers,
    label_of,
    month_numbers,
    spacing,
)
from ._grid import Unreadable
from ._numbers import is_number
from ._table import Series

SPELLINGS = {
    **{name[0]: name for name in FREQUENCIES if name != "intraday"},
    **{
        "y": "annual",
        "yearly": "annual",
        "year": "annual",
        "quarter": "quarterly",
        "month": "monthly",
    },
}
# How near to a period's ends its first and last day of data must be, for it to be complete.
SLACK = {INTRADAY: 4, DAY: 4, WEEK: 6}


class Timed(NamedTuple):
    """Values by period: months since 1970 at a period's start, or else microseconds."""

    unit: int
    values: "pd.Series[float]"
    spelled: Callable[[int], str | None] = lambda key: None  # a period as the file writes it
    has_stata_weeks: bool = False
    is_numbered: bool = False  # whether the keys are the file's own numbers of periods


def frequency_unit(frequency: str | None) -> int | None:
    if frequency is None:
        return None
    name = SPELLINGS.get(str(frequency).lower(), str(frequency).lower())
    check_choice("frequency", name, [name for name in FREQUENCIES if name != "intraday"])
    return FREQUENCIES[name]


def keys_of(dates: Dates, unit: int) -> NDArray[np.int64]:
    if unit > 0:
        return month_numbers(dates) // unit * unit
    if unit == INTRADAY:
        return dates.starts.astype(np.int64)
    days = day_numbers(dates)
    return (
        days if unit == DAY else days - (days + 3) % 7
    ) * 86_400_000_000  # weeks start on Monday


def as_index(keys: Any, unit: int) -> pd.Index:
    keys = np.asarray(keys, np.int64)
    if unit > 0:
        months = QUARTER if unit == HALF else unit
        return pd.PeriodIndex.from_ordinals(
            keys // months, freq={MONTH: "M", QUARTER: "Q", YEAR: "Y"}[months]
        )
    stamps = pd.DatetimeIndex(keys.astype("M8[us]"))
    return stamps.to_period("W") if unit == WEEK else stamps


@functools.lru_cache(maxsize=2**12)
def period_name(key: int, unit: int) -> str:
    return label_of(as_index([key], unit)[0])


def repeated_month(dates: Dates) -> int | None:
    """Among monthly or sparser dates, the first that shares its month with the next."""
    steps = np.diff(day_numbers(dates))
    months = np.diff(month_numbers(dates))
    is_sparse = len(steps) > 2 and np.median(steps) > 25 and (steps % 7).any()
    return int(months.argmin()) if is_sparse and not months.all() else None


def are_stata_weeks(dates: Dates) -> bool:
    """Stata starts each year's 52 weeks on 1 January, so some calendar weeks have no row."""
    days = (dates.starts.astype("M8[D]") - dates.starts.astype("M8[Y]")).astype(int)
    return bool((days % 7 == 0).all() and (np.diff(day_numbers(dates)) % 7).any())


def by_frequency(
    name: str, series: Series, values: NDArray[np.float64]
) -> dict[int, tuple[Timed, Dates]]:
    """The series at each frequency that it has, with the dates of its values."""
    dates = series.dates()
    table = series.table
    present = ~np.isnan(values)
    assert dates is not None
    assert series.time is not None
    column = series.time[0]

    def written(i: int) -> str:
        return label_of(table.grid.cells(series.rows[i], [column])[0]).removesuffix(".0")

    for i in np.flatnonzero(np.isnat(dates.starts) & present)[:1]:
        remedy = f"{option('date', 'none')}, to use every row in the file's order"
        if 2 * np.isnat(dates.starts).sum() > len(present) and re.search(r"\d", written(i)):
            remedy = f"{option('date_format')}, as most dates are not understood"
        raise Unreadable(
            f"{name!r} has a value in {table.place(series.rows[i])}, but {written(i)!r} is not a "
            f"date. Correct the date or remove the row; or pass {remedy}."
        )
    groups = {}
    for labelled in np.unique(dates.units[present]):
        rows = np.flatnonzero((dates.units == labelled) & ~np.isnat(dates.starts))
        rows = rows[np.argsort(dates.starts[rows], kind="stable")]
        filled = rows[present[rows]]
        for i in np.flatnonzero(np.diff(dates.starts[filled]).astype(np.int64) == 0)[:1]:
            places = " and ".join(table.place(series.rows[j]) for j in filled[i : i + 2])
            choice = ""
            for other in np.flatnonzero(
                np.diff(table.grid.codes[series.rows[filled[i : i + 2]]].T)
            ):
                title = "".join(table.titles(int(other))[-1:])
                cell = table.grid.texts(series.rows[filled[i]], [other])[0]
                if title and other != column and not is_number(cell) and not choice:
                    choice = f", or choose with {option('where', {title: cell})}"
            raise Unreadable(
                f"The date {written(filled[i])} is duplicated for {name!r}, in {places}. Keep one "
                f"row for each period{choice}."
            )
        spaced = (
            filled if len(filled) > 3 else rows[np.unique(dates.starts[rows], return_index=True)[1]]
        )
        unit = spacing(dates.take(spaced)).unit
        if unit <= WEEK and (i := repeated_month(dates.take(filled))) is not None:
            raise Unreadable(
                f"{name!r} has rows a month or more apart, but two in "
                f"{dates.starts[filled[i]].astype('M8[M]')}: {written(filled[i])} and "
                f"{written(filled[i + 1])}. Keep one of them, or pass {option('date', 'none')} to "
                "use every row."
            )
        keys = keys_of(dates.take(filled), unit)
        if len(np.unique(keys)) < len(keys):
            unit = DAY
        # An empty row marks a missing day. At lower frequencies the calendar shows what is missing.
        rows = (
            filled
            if unit >= WEEK
            else rows[present[rows] | ~np.isin(dates.starts[rows], dates.starts[filled])]
        )
        keys, first = np.unique(keys_of(dates.take(rows), unit), return_index=True)

        def spelled(key: int, keys: Any = keys, rows: Any = rows[first]) -> str | None:
            return written(rows[keys == key][0]) if key in keys else None

        is_stata = unit == WEEK and are_stata_weeks(dates.take(filled))
        timed = Timed(unit, pd.Series(values[rows[first]], keys), spelled, is_stata)
        groups[unit] = timed, dates.take(filled)
    return groups


def averaged(timed: Timed, dates: Dates, unit: int) -> tuple[Timed, int]:
    """The means over complete periods, and the number of incomplete ones."""
    values = timed.values.dropna()
    keys = keys_of(dates, unit)
    groups = pd.DataFrame({"value": values.to_numpy(), "day": day_numbers(dates)}).groupby(keys)
    means = groups["value"].mean()
    starts = np.unique(keys)
    if timed.unit > 0:
        complete = groups.size().to_numpy() == unit // timed.unit
    elif unit == DAY:
        complete = np.ones(len(means), bool)
    else:
        first, stop = (
            (starts + n * unit).astype("M8[M]").astype("M8[D]").astype(np.int64)
            if unit > 0
            else starts // 86_400_000_000 + 7 * n
            for n in (0, 1)
        )
        # Holidays inside the span leave a period complete, unlike a gap or the span's own ends.
        days = day_numbers(dates)
        gaps = spacing(dates).gaps
        slack = 2 if unit == WEEK else SLACK[timed.unit]
        complete = np.ones(len(means), bool)
        for last, following in zip(
            [-(10**9), *days[gaps - 1], days[-1]], [days[0], *days[gaps], 10**9], strict=True
        ):
            absent = np.minimum(stop, following) - np.maximum(first, last + 1)
            complete &= absent <= slack
    return Timed(unit, means[complete]), int((~complete).sum())


def on_calendar(name: str, series: Series, unit: int | None) -> tuple[Timed, list[str]]:
    """The series at the frequency ``unit``, or at its only one, and notes on what was done."""
    values, n_flags = series.values(name)
    notes = [f"Flags beside {n_flags} values of {name!r} were ignored."] if n_flags else []
    by_unit = by_frequency(name, series, values)
    has = " and ".join(FREQUENCY_NAMES[frequency] for frequency in sorted(by_unit))
    if not by_unit:
        raise Unreadable(f"There are no numbers under {name!r}. Choose another series.")
    if unit is None and len(by_unit) > 1:
        raise Unreadable(
            f"{name!r} mixes frequencies: it has {has} rows. Choose one, as with "
            f"{option('frequency', FREQUENCY_NAMES[min(by_unit)])}."
        )
    target = min(by_unit) if unit is None else unit
    usable = [frequency for frequency in by_unit if frequency <= target]
    if not usable:
        raise Unreadable(
            f"{name!r} is {has}, and nothing is interpolated. Pass "
            f"{option('frequency', FREQUENCY_NAMES[min(by_unit)])}."
        )
    timed, dates = by_unit[max(usable)]
    if left_out := sum(
        len(other.starts) for frequency, (_, other) in by_unit.items() if frequency != timed.unit
    ):
        notes.append(
            f"{name!r} has {has} rows: {left_out} that are not {FREQUENCY_NAMES[timed.unit]} "
            "were left out."
        )
    if timed.unit == target:
        return timed, notes
    means, incomplete = averaged(timed, dates, target)
    notes.append(
        f"{name!r} was averaged from {len(dates.starts)} {FREQUENCY_NAMES[timed.unit]} values "
        f"to {len(means.values)} "
        f"{FREQUENCY_NAMES[target]} ones"
        + (f"; incomplete periods left out: {incomplete}." if incomplete else ".")
    )
    return means, notes


def logarithm(name: str, timed: Timed) -> "pd.Series[float]":
    """A value without one becomes infinite, and is refused if it stays in the sample."""
    values = timed.values
    return pd.Series(np.log(values.where(values > 0))).mask(values <= 0, np.inf)


def yearly_change(name: str, timed: Timed) -> "pd.Series[float]":
    if timed.unit < WEEK or timed.unit == STAMP:
        raise Unreadable(
            f"{name!r} needs dates with a period a year earlier. Pass "
            f"{option('frequency', 'monthly')} or a lower one."
        )
    year = 12 if timed.unit > 0 else 52 * 7 * 86_400_000_000
    values = timed.values
    before = values.set_axis(values.index + year).reindex(values.index)
    undefined = (before == 0) | np.isinf(before) | (np.isinf(values) & before.notna())
    return (100 * (values / before - 1)).mask(undefined, np.inf)


TRANSFORMS = {"log": logarithm, "yoy": yearly_change}
