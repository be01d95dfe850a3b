"""Reading dates far enough to know their order."""

import datetime
import re
from typing import Any

# Year, month, day, seconds. A quarter is its first month; a week is a "day" of month 0.
Moment = tuple[int, int, int, float]

# The first letters of each month in English, French, German, Spanish, Italian and Dutch.
MONTHS = {
    prefix: month
    for month, prefixes in enumerate(
        (
            *("jan jän ene gen", "feb fév fev", "mar mär mrz maa mrt", "apr avr abr"),
            *("may mai mag mei", "jun juin giu", "jul juil lug", "aug aoû aou ago"),
            *("sep set", "oct okt ott", "nov", "dec déc dez dic"),
        ),
        start=1,
    )
    for prefix in prefixes.split()
}
YEAR = r"(?P<year>[12]\d{3})"
PERIODS = [
    re.compile(pattern)
    for pattern in (
        rf"{YEAR}(?:\.0)?",
        rf"{YEAR}[-/.: ]*(?P<unit>[qtkmshw])[- ]?(?P<n>\d{{1,2}})",
        rf"(?P<unit>[qtkmshw])(?P<n>\d{{1,2}})[-/.: ]*{YEAR}",
        rf"(?P<n>[1-4])(?P<unit>q)[-/ ]*{YEAR}",
        rf"{YEAR}[-/.: ](?P<n>\d{{1,2}})",
        rf"(?P<n>\d{{1,2}})[-/.: ]{YEAR}",
        rf"{YEAR}(?P<n>\d\d)",
    )
]
MONTHS_IN = {"q": 3, "t": 3, "k": 3, "s": 6, "h": 6, "m": 1}
CLOCK = re.compile(
    r"[t ]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(am|pm)? ?(z|utc|[-+]\d\d:?\d\d)?$"
)
ORDERS = ("ymd", "dmy", "mdy")


def month_number(word: str) -> int | None:
    return MONTHS.get(word[:4]) or MONTHS.get(word[:3])


def parse_period(text: str) -> Moment | None:
    for pattern in PERIODS:
        if match := pattern.fullmatch(text):
            parts = match.groupdict()
            year, n, unit = int(parts["year"]), int(parts.get("n", 1)), parts.get("unit", "m")
            if unit == "w":
                return (year, 0, n, 0.0)
            month = (n - 1) * MONTHS_IN[unit] + 1
            return (year, month, 1, 0.0) if 1 <= month <= 12 else None
    return None


def parse_day(text: str, order: str) -> tuple[int, int, int] | None:
    """A year of two digits stays below 100."""
    if re.fullmatch(r"[12]\d{7}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if not re.fullmatch(r"[\w\s/.,'-]+", text):
        return None
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d]+", text)
    months = [month for word in words if (month := month_number(word))]
    if len(months) == len(words) == 1 and len(numbers) in (1, 2):
        *day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        parts = {"y": year, "m": str(months[0]), "d": day[0] if day else "1"}
    elif len(numbers) == 3 and not words:
        parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    else:
        return None
    if len(parts["y"]) not in (2, 4) or len(parts["d"]) > 2 or len(parts["m"]) > 2:
        return None
    year_number, month, day_number = (int(parts[letter]) for letter in "ymd")
    try:
        datetime.date(year_number if year_number > 99 else 2000, month, day_number)
    except ValueError:
        return None
    return year_number, month, day_number


def parse_date(cell: Any, order: str) -> Moment | None:
    text = (cell.isoformat() if isinstance(cell, datetime.date) else str(cell)).lower()
    seconds = 0.0
    if clock := CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        zone = re.fullmatch(r"([-+])(\d\d):?(\d\d)", clock[5] or "")
        offset = int(zone[1] + "1") * (60 * int(zone[2]) + int(zone[3])) if zone else 0
        seconds = 60 * (60 * hour + int(clock[2]) - offset) + float(clock[3] or 0)
        text = text[: clock.start()] if parse_period(text) is None else text
    day = parse_day(text, order)
    return parse_period(text) or (day and (*day, seconds))


def with_centuries(moments: list[Moment]) -> list[Moment]:
    """Give each year of two digits the century that brings it closest to the row before it."""
    known = next((year for year, *_ in moments if year > 99), 2000)
    result = []
    for year, month, day, seconds in moments:
        known = year if year > 99 else known + (year - known + 50) % 100 - 50
        result.append((known, month, day, seconds))
    return result


def readings(cells: list[Any], order: str | None) -> list[list[Moment]]:
    """Every distinct way in which all the cells are dates: 01/02/2024 may have two."""
    found: list[list[Moment]] = []
    for candidate in [order] if order else ORDERS:
        moments = []
        for cell in cells:
            if (moment := parse_date(cell, candidate)) is None:
                break
            moments.append(moment)
        else:
            found += [] if (full := with_centuries(moments)) in found else [full]
    return found
