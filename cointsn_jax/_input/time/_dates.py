"""Reading dates as people write them."""

import contextlib
import datetime
import functools
import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ._months import month_number

# A label names a period of so many months, or a week, or a moment.
STAMP = 0
WEEK = -1
MONTH = 1
QUARTER = 3
HALF = 6
YEAR = 12
LATEST_SHORT_YEAR = datetime.date.today().year + 15

Y = r"(?P<year>[12]\d{3})"
PERIODS = [
    re.compile(pattern)
    for pattern in (
        rf"(?:yr?|x|fy ?)?{Y}(?:\.0+|[- ]?[ay]1?)?",
        rf"{Y}[-/.: ]*(?P<unit>[qtkmshw])[- ]?(?P<n>\d{{1,2}})",
        rf"(?P<unit>[qtkmshw])(?P<n>\d{{1,2}})[-/.: ]*{Y}",
        rf"(?P<n>[1-4])(?P<unit>[qt])[-/ ]*{Y}",
        rf"{Y}[-/ ]*(?P<n>[1-4])(?P<unit>q)",
        r"(?P<unit>q)(?P<n>[1-4])[-/' ]+(?P<year>\d\d)",
        rf"{Y}[-/.: ](?P<n>\d{{1,2}})",
        rf"(?P<n>\d{{1,2}})[-/.: ]{Y}",
        rf"{Y}(?P<n>\d\d)",
    )
]
UNITS = {"q": QUARTER, "t": QUARTER, "k": QUARTER, "s": HALF, "h": HALF, "m": MONTH, "w": WEEK}
ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
CLOCK = re.compile(
    r"[t ]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(am|pm)? ?(z|utc|[-+]\d\d:?\d\d)?$"
)
ISO = re.compile(r"[12]\d{3}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?")
ORDERS = ("dmy", "mdy", "ymd")
DATE_WORDS = (
    *("date", "time", "period", "quarter", "month", "year", "obs", "day", "week"),
    *("jahr", "datum", "zeit", "quartal", "monat", "fecha", "data", "année", "mois", "trimestre"),
)
# Further words of such headers, and patterns such as yyyymm.
DATE_PATTERN = re.compile(
    r"dates|datetime|timestamp|unix|epoch|qtr|yearmonth|fiscal|ano|año|anno|tarih|дата|год|日期|年月"
    r"|y{2,4}[mqwd]*|[dm]{2,4}y{2,4}|mm|dd"
)
FISCAL_YEAR = re.compile(r"(?:fy ?)?([12]\d{3}) ?[-/\N{EN DASH}] ?(\d\d|[12]\d{3})")


# What follows a date, as in "1990 [YR1990]" or "2014-15 (RE)": a code, or a kind of estimate.
KIND_OF_ESTIMATE = (
    r"(?:(?:1st|2nd|3rd) )?(?:[rbapqf]\.?e|est|prov|prel|rev|proj|actuals?|provisional)\.?"
)
MARK = re.compile(
    rf"\s*(?:\[.*\]|\((?:\w|{KIND_OF_ESTIMATE})\)|(?<=\d) {KIND_OF_ESTIMATE}|[*#@\N{{DAGGER}}]+)$"
)


class Moment(NamedTuple):
    year: int  # below 100 if it was written so
    month: int
    day: int = 1
    unit: int = STAMP
    seconds: float = 0.0
    offset: int = 0  # of its time zone, in seconds


class Dates(NamedTuple):
    starts: NDArray[np.datetime64]
    units: NDArray[np.int8]

    def take(self, rows: Any) -> "Dates":
        return Dates(self.starts[rows], self.units[rows])


def as_dates(starts: Any, unit: int = STAMP) -> Dates:
    return Dates(np.asarray(starts, "M8[us]"), np.full(len(starts), unit, np.int8))


def names_time(name: object) -> bool:
    return any(word in str(name).casefold() for word in DATE_WORDS)


def is_date_header(name: str) -> bool:
    """Whether a header says that its column holds time, as "obs_date" does and "overtime" not."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"\(.*\)|(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    is_time = [word in DATE_WORDS or bool(DATE_PATTERN.fullmatch(word)) for word in words]
    return bool(words) and (all(is_time) or words[-1] in ("date", "timestamp", "datetime"))


def unmarked(text: str) -> str:
    return MARK.sub("", text.strip().lower())


def fiscal_year(text: str) -> Moment | None:
    """1999-00 or 1999/2000, as its first year."""
    match = FISCAL_YEAR.fullmatch(text)
    if match and str(int(match[1]) + 1).endswith(match[2]):
        return Moment(int(match[1]), 1, 1, YEAR)
    return None


def parse_period(text: str) -> Moment | None:
    if match := re.fullmatch(
        r"(\d{4}-\d\d-\d\d)/(\d{4}-\d\d-\d\d)", text
    ):  # as pandas writes weeks
        first, last = (parse_day(day, "ymd") for day in match.groups())
        is_week = (
            first and last and (datetime.date(*last[:3]) - datetime.date(*first[:3])).days == 6
        )
        return last._replace(unit=WEEK) if last and is_week else None
    text = re.sub(r"(?<=\d) ?[efpr]$", "", text)  # estimated, forecast, provisional or revised
    text = re.sub(r"(?<=\d{4})[-/.: ]+(i{1,3}|iv)$", lambda match: f"q{ROMAN[match[1]]}", text)
    for pattern in PERIODS:
        if match := pattern.fullmatch(text):
            parts = match.groupdict()
            year = int(parts["year"])
            n = int(parts.get("n", 1))
            unit = UNITS[parts.get("unit", "m")] if "n" in parts else YEAR
            if unit != WEEK:
                return Moment(year, (n - 1) * unit + 1, 1, unit) if 1 <= n <= 12 // unit else None
            with contextlib.suppress(ValueError):
                return Moment(*datetime.date.fromisocalendar(year, n, 1).timetuple()[:3], WEEK)
    return None


def parse_day(text: str, order: str) -> Moment | None:
    if re.fullmatch(r"[12]\d{7}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if not re.fullmatch(r"[\w\s/.,'-]+", text):
        return None
    text = re.sub(
        r"(?<=\d)(st|nd|rd|th)\b|\b(mon|tues?|wednes|wed|thurs|thu|fri|satur|sat|sun)(day)?\b",
        "",
        text,
    )
    numbers = re.findall(r"\d+", text)
    words = re.findall(r"[^\W\d]+", text)
    months = [month for word in words if (month := month_number(word))]
    unit = STAMP
    if len(months) == len(words) == 1 and len(numbers) in (1, 2):
        *day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        parts = {"y": year, "m": str(months[0]), "d": day[0] if day else "1"}
        unit = STAMP if day else MONTH
    elif (
        len(numbers) == 3
        and not words
        and not re.fullmatch(r"-?\d+,\d{3}\.\d+|-?\d+\.\d{3},\d+", text)
    ):
        parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    else:
        return None
    if len(parts["y"]) not in (2, 4) or len(parts["d"]) > 2 or len(parts["m"]) > 2:
        return None
    moment = Moment(int(parts["y"]), int(parts["m"]), int(parts["d"]), unit)
    try:
        datetime.date(moment.year if moment.year > 99 else 2000, moment.month, moment.day)
    except ValueError:
        return None
    return moment


def as_text(cell: Any) -> str:
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


@functools.lru_cache(maxsize=2**15)
def parse_date(text: str, order: str) -> Moment | None:
    text = unmarked(text)
    if len(text) > 50:
        return None
    text = re.sub(r" ?[年년月월] ?", "-", re.sub("[日일]$", "", text)).removesuffix("-")
    if period := parse_period(text) or fiscal_year(text):
        return period
    if not (clock := CLOCK.search(text)):
        return parse_day(text, order)
    hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
    zone = re.fullmatch(r"([-+])(\d\d):?(\d\d)", clock[5] or "")
    offset = 60 * int(zone[1] + "1") * (60 * int(zone[2]) + int(zone[3])) if zone else 0
    day = parse_day(text[: clock.start()], order)
    seconds = 60 * (60 * hour + int(clock[2])) + float(clock[3] or 0)
    return day and day._replace(seconds=seconds, offset=offset)


def is_fractional_year(text: str) -> bool:
    return re.fullmatch(r"[12]\d{3}(\.\d+)?", text) is not None


def is_date(cell: Any) -> bool:
    text = as_text(cell)
    return is_fractional_year(text) or any(parse_date(text, order) for order in ORDERS)


def fractional_years(values: NDArray[np.float64]) -> Dates | None:
    """1990.4 is a quarter, 1871.1 is October among 1871.01 to 1871.12, and 1990.25 is April."""
    years, shares = np.divmod(values, 1)
    for unit, count, first, tolerance in (
        (YEAR, shares, 0, 1e-9),
        (QUARTER, 10 * shares, 1, 2e-3),
        (MONTH, 100 * shares, 1, 2e-2),
        (QUARTER, 4 * shares, 0, 1e-3),
        (QUARTER, 4 * shares - 0.5, 0, 0.03),
        (MONTH, 12 * shares, 0, 0.09),
        (MONTH, 12 * shares - 0.5, 0, 0.09),
    ):
        n = np.round(count) - first
        if (
            (abs(count - np.round(count)) <= tolerance).all()
            and n.min() >= 0
            and n.max() < 12 // unit
        ):
            return as_dates((12 * (years - 1970) + unit * n).astype(int).astype("M8[M]"), unit)
    return None


def with_centuries(years: list[int]) -> list[int]:
    """Give each year of two digits the century that brings it closest to the row before it."""
    known = next((year for year in years if year > 99), 2000)
    full = []
    for year in years:
        known = year if year > 99 else known + (year - known + 50) % 100 - 50
        full.append(known)
    too_late = max(years) < 100 and max(full) > LATEST_SHORT_YEAR
    return [year - 100 for year in full] if too_late else full


def from_moments(moments: list[Moment]) -> Dates:
    _, months, days, units, seconds, offsets = (
        np.array(part) for part in zip(*moments, strict=True)
    )
    years = np.array(with_centuries([moment.year for moment in moments]))
    if (units == MONTH).all() and set(months) == {1, 2, 3, 4} and len(set(years)) > 1:
        # Quarters written like months, as in 1999:4.
        months = 3 * months - 2
        units = 3 * units
    starts = (12 * (years - 1970) + months - 1).astype("M8[M]").astype("M8[D]") + (days - 1)
    # A zone orders the moments of a day, but must not move a daily or monthly date.
    if len(set(seconds)) > 1:
        seconds = seconds - offsets
    return Dates(starts + np.round(1e6 * seconds).astype("m8[us]"), units.astype(np.int8))


def readings(cells: Sequence[Any], order: str | None = None) -> list[Dates]:
    """Every distinct way in which all the cells are dates: 01/02/2024 may have two."""
    texts = [as_text(cell) for cell in cells]
    if all(map(ISO.fullmatch, texts)):
        with contextlib.suppress(ValueError):
            return [as_dates(texts)]
    if all(map(is_fractional_year, texts)):
        return [dates] if (dates := fractional_years(np.array(texts, float))) else []
    texts = list(map(unmarked, texts))
    fiscal = list(map(fiscal_year, texts))
    if all(fiscal) and len(set(texts)) > 1:  # 2001-02 is then no month
        return [from_moments(cast(list[Moment], fiscal))]
    if any(
        year and not parse_period(text) for year, text in zip(fiscal, texts, strict=True)
    ) and any(
        FISCAL_YEAR.fullmatch(text) for year, text in zip(fiscal, texts, strict=True) if not year
    ):
        return []  # 2012-13 among months is a mistake, or a week
    meanings: list[list[Moment]] = []
    for candidate in [order] if order else ORDERS:
        moments = list(itertools.takewhile(bool, (parse_date(text, candidate) for text in texts)))
        if len(moments) == len(texts) and moments not in meanings:
            meanings.append(cast(list[Moment], moments))
    return [from_moments(moments) for moments in meanings]


def join_parts(year: Any, parts: Mapping[str, Any]) -> str:
    """One label from a year and its quarter, month, week or day, which are given by name."""
    known = {PARTS[name]: as_text(value) for name, value in parts.items() if as_text(value)}
    if "m" in known and not re.fullmatch(r"(?i)m\d+", known["m"]):
        return "-".join([as_text(year), *(known[unit] for unit in "md" if unit in known)])
    unit, value = next(iter(known.items()), ("", ""))
    letter = unit if unit in ("q", "w") and value.isdigit() else ""
    return f"{as_text(year)}-{letter}{value}".removesuffix("-")


PARTS = {
    **dict.fromkeys(("quarter", "qtr", "q", "quartal", "trimestre"), "q"),
    **dict.fromkeys(("month", "monat", "mois", "mes", "mese"), "m"),
    **{"period": "p", "week": "w", "day": "d"},
}
