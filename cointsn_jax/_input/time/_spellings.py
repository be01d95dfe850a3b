"""Spellings of dates that no single cell shows, and that must fit a whole column.

Each function takes the column's distinct cells, and returns them in a spelling that ``parse_date``
reads, or ``None`` if some cell does not fit.
"""

import datetime
import re
from collections.abc import Callable

import numpy as np

from ._dates import is_date, parse_date, readings
from ._months import ENGLISH, stands_beside_a_number, translations, word_of
from ._timeline import likeliest

Cells = list[str]


def all_match(pattern: str, cells: Cells) -> bool:
    return all(re.fullmatch(pattern, cell) for cell in cells)


def year_and_quarter(cells: Cells) -> Cells | None:
    """20011, 20012, ..."""
    return [f"{c[:4]}Q{c[4]}" for c in cells] if all_match(r"[12]\d{3}[1-4]", cells) else None


def year_and_week(cells: Cells) -> Cells | None:
    """2001-45, under a header that says so."""
    weeks = [re.sub(r"^(\d{4})[-/ ]?(\d\d?)$", r"\1-W\2", cell) for cell in cells]
    return weeks if weeks != cells and all(map(is_date, weeks)) else None


def excel_days(cells: Cells) -> Cells:
    seconds = np.round(np.array(cells, float) * 86_400).astype("m8[s]")
    return list(np.datetime_as_string(np.datetime64("1899-12-30") + seconds, "auto"))


def month_ends_in_excel(cells: Cells) -> Cells | None:
    """Other programs count days too, but from other dates, so only these are certain."""
    if not all_match(r"\d{5}", cells):
        return None
    days = np.array(excel_days(cells), "M8[D]")
    is_edge = any((days + step == (days + step).astype("M8[M]")).all() for step in (0, 1))
    return excel_days(cells) if is_edge else None


def unix_times(cells: Cells) -> Cells:
    """Their size tells seconds from their thousandths, millionths and billionths."""
    values = np.array(cells, float)
    unit = next((10.0**k for k in (0, 3, 6) if abs(values).max() < 10.0 ** (11 + k)), 1e9)
    return list(np.datetime_as_string(np.round(values / unit * 1e3).astype("M8[ms]"), "ms"))


def long_numbers(cells: Cells) -> Cells | None:
    """200103011230, or else Unix times from 1973 on."""
    if not all_match(r"-?\d+(\.\d+)?(e\+?\d+)?", cells):
        return None
    for digits, codes in (10, "%Y%m%d%H"), (12, "%Y%m%d%H%M"), (14, "%Y%m%d%H%M%S"):
        if all_match(rf"(19|20)\d{{{digits - 2}}}", cells):
            dates = [with_format(cell, codes) or "" for cell in cells]
            if all(dates):
                return dates
    return unix_times(cells) if 1e8 <= max(abs(float(cell)) for cell in cells) < 1e19 else None


def foreign_months(cells: Cells) -> Cells | None:
    """With the months' names in English, if they are all of one language."""
    words = {word_of(cell) for cell in cells}
    if not (3 <= len(words) <= 12 and all(words)):
        return None
    is_bare = not any(re.search(r"\d", cell) for cell in cells)

    def translated(months: dict[str, int]) -> Cells:
        def english(cell: str) -> str:
            numbers = re.findall(r"\d+", cell)
            name = ENGLISH[months[word_of(cell)] - 1]
            return " ".join([*numbers[:-1], name, *numbers[-1:]])

        return list(map(english, cells))

    if is_bare:
        versions = list(map(translated, translations(words))) if len(words) == 12 else []
        return versions[0] if len(versions) == 1 else None
    if not all(parse_date(cell, "dmy") for cell in translated(dict.fromkeys(words, 1))):
        return None
    versions = [version for version in map(translated, translations(words)) if readings(version)]
    dates = [readings(version)[0] for version in versions]
    best = likeliest(dates)
    return (
        next(version for version, d in zip(versions, dates, strict=True) if d is best[0])
        if len(best) == 1
        else None
    )


def numbered_months(cells: Cells) -> Cells | None:
    """A year, and a month's number beside the word for "month"."""
    words = {word_of(cell) for cell in cells}
    numbers = [sorted(map(int, re.findall(r"\d+", cell))) for cell in cells]
    if len(words) > 1 or not all(
        len(pair) == 2 and pair[0] <= 12 < 1000 < pair[1] for pair in numbers
    ):
        return None
    is_month = all(words) and stands_beside_a_number(*words)
    return [f"{year}M{month}" for month, year in numbers] if is_month else None


def spelled_out(cells: Cells, header: str, says_time: bool) -> Cells | None:
    """The first spelling that fits every cell. Numbers are dates only if the header says so."""
    spellings: list[Callable[[Cells], Cells | None]] = []
    if re.search("week|woche|semaine|semana", header.casefold()):
        spellings.append(year_and_week)
    if not all(map(is_date, cells)):
        spellings += [year_and_quarter, month_ends_in_excel, long_numbers] if says_time else []
        spellings += [foreign_months, numbered_months]
    return next(filter(None, (spelling(cells) for spelling in spellings)), None)


def with_format(cell: str, codes: str) -> str | None:
    """A cell that is written with ``strptime``'s codes, and ``%q`` for a quarter's number."""
    is_week = bool(re.search("%[VWU]", codes)) and not re.search("%[uwaAd]", codes)
    if "%V" in codes:
        codes = codes.replace("%Y", "%G")  # the year that an ISO week belongs to
    text, pattern = (f"{cell} 1", f"{codes} %u") if is_week else (cell, codes)
    try:
        moment = datetime.datetime.strptime(text, pattern.replace("%q", "%m"))
    except (ValueError, re.error):
        return None
    if moment.year > datetime.date.today().year + 15 and "%y" in codes:
        moment = moment.replace(year=moment.year - 100)
    if is_week:
        return "{}-W{}".format(*moment.isocalendar())
    if "%q" in codes:
        return f"{moment.year}Q{moment.month}" if moment.month <= 4 else None
    if re.search("%[djcxuwaA]", codes):
        return moment.replace(tzinfo=None).isoformat()
    return f"{moment.year}M{moment.month}" if re.search("%[mbB]", codes) else str(moment.year)
