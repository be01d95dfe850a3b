"""The frequency of dates, and where they fail to be consecutive periods."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._dates import HALF, MONTH, QUARTER, WEEK, YEAR, Dates, as_dates

FREQUENCIES = {
    "intraday": -3,
    "daily": -2,
    "weekly": WEEK,
    "monthly": MONTH,
    "quarterly": QUARTER,
    "semiannual": HALF,
    "annual": YEAR,
}
INTRADAY = FREQUENCIES["intraday"]
DAY = FREQUENCIES["daily"]
FREQUENCY_NAMES = {unit: name for name, unit in FREQUENCIES.items()}
LONGEST_HOLIDAY = 21  # days
# So many long steps in a row are another frequency, and not gaps.
CHANGED_SPACING = 4


class Spacing(NamedTuple):
    unit: int
    gaps: NDArray[np.intp]  # the rows before which a period is absent
    change: int | None  # the first row at another frequency


def day_numbers(dates: Dates) -> NDArray[np.int64]:
    return dates.starts.astype("M8[D]").astype(np.int64)


def month_numbers(dates: Dates) -> NDArray[np.int64]:
    return dates.starts.astype("M8[M]").astype(np.int64)


def mixed_row(dates: Dates) -> int | None:
    """The first row whose label names another kind of period than the first."""
    others = np.flatnonzero(dates.units != dates.units[:1])
    return int(others[0]) if len(others) else None


def spacing(dates: Dates) -> Spacing:
    """For rising dates. Weekends, holidays and irregular stamps within days are not gaps."""
    labelled = int(dates.units[0])
    days = day_numbers(dates)
    steps = np.diff(days)
    months = np.diff(month_numbers(dates))
    if not len(steps):
        return Spacing(labelled or DAY, steps, None)
    if labelled > 0 or (months.min() > 0 and np.median(steps) > 25):
        steps = months
        smallest = max(1, int(np.gcd.reduce(months)))
        unit = max(n for n in (MONTH, QUARTER, HALF, YEAR) if smallest % n == 0)
        long = months > smallest
    elif steps.min() == 0:
        unit = INTRADAY
        long = steps < 0
    elif np.quantile(steps, 0.1) >= 5:
        usual = 7 * max(1, round(float(np.quantile(steps, 0.1)) / 7))
        unit = WEEK
        long = steps > 1.5 * usual
    else:
        every_day = np.bincount(days % 7, minlength=7).min() > len(days) / 10
        weekly = (
            np.convolve(steps == 7, np.ones(CHANGED_SPACING), "same")[: len(steps)]
            >= CHANGED_SPACING - 1
        )
        unit = DAY
        long = (steps > (1 if every_day else LONGEST_HOLIDAY)) | (weekly & (steps == 7))
    runs = np.flatnonzero(
        np.convolve(long, np.ones(CHANGED_SPACING))[: len(long)] >= CHANGED_SPACING
    )
    change = int(runs[0]) - CHANGED_SPACING + 2 if len(runs) else None
    return Spacing(unit, np.flatnonzero(long) + 1, change)


def irregularity(dates: Dates) -> tuple[bool, int]:
    """How far sorted dates are from consecutive periods, and whether their rows are shuffled."""
    starts = np.unique(dates.starts)
    steps = np.diff(dates.starts)
    turns = min((steps > np.timedelta64(0)).sum(), (steps < np.timedelta64(0)).sum())
    return bool(turns), len(spacing(as_dates(starts)).gaps)


def likeliest(candidates: list[Dates]) -> list[Dates]:
    """The readings with the fewest absent periods, and among those the ones in order."""
    scores = [irregularity(dates)[::-1] for dates in candidates] if len(candidates) > 1 else [0]
    return [dates for dates, score in zip(candidates, scores, strict=False) if score == min(scores)]
