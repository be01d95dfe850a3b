"""The names of months. All but the English ones are CLDR's, from Babel, which loads on demand."""

import functools
import re
from collections.abc import Collection

ENGLISH = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
# These agree wherever their names overlap, so a single cell can be read without its column.
COMMON_LANGUAGES = ("fr", "de", "de_AT", "es", "it", "nl")
# The larger languages are tried first. The others take a second to load.
LOCALES = re.compile(r"[a-z]{2}(_Latn)?"), re.compile(r".*")
SPREADSHEET_NAMES = {"mrz": 3, "fev": 2, "aou": 8, "set": 9}  # which CLDR lacks


def word_of(text: str) -> str:
    """The text without its digits, spaces and punctuation."""
    return re.sub(r"[\d\s.,/'-]", "", text).casefold()


@functools.cache
def names_in(language: str) -> dict[str, int]:
    from babel.dates import get_month_names

    return {
        word_of(name): number
        for width in ("wide", "abbreviated")
        for context in ("format", "stand-alone")
        for number, name in get_month_names(width, context, language).items()
    }


def look_up(word: str, names: dict[str, int]) -> int | None:
    """The month with this name, or the only one whose name starts with these letters."""
    if word in names:
        return names[word]
    months = {number for name, number in names.items() if name.startswith(word)}
    return months.pop() if len(months) == 1 and len(word) >= 3 else None


@functools.lru_cache(maxsize=2**12)
def month_number(word: str) -> int | None:
    """In English or one of ``COMMON_LANGUAGES``."""
    if len(word) < 3:
        return None
    english = {name: number for number, name in enumerate(ENGLISH, start=1)}
    if month := look_up(word, english | SPREADSHEET_NAMES):
        return month
    return next(filter(None, (look_up(word, names_in(name)) for name in COMMON_LANGUAGES)), None)


def translations(words: Collection[str]) -> list[dict[str, int]]:
    """Every distinct way in which all these words are months of one language."""
    from babel.localedata import locale_identifiers

    languages: list[dict[str, int]] = []
    for kind in LOCALES:
        for language in filter(kind.fullmatch, locale_identifiers()):
            months = {word: look_up(word, names_in(language)) or 0 for word in words}
            if all(months.values()) and months not in languages:
                languages.append(months)
        if languages:
            break
    return languages


def stands_beside_a_number(word: str) -> bool:
    """Whether it is "month" in a language that numbers its months, as in the Vietnamese "thg 2"."""
    from babel.dates import get_month_names
    from babel.localedata import locale_identifiers

    return any(
        word_of(name := get_month_names(width, context, language)[2]) == word
        and re.search(r"\d", name)
        for language in sorted(locale_identifiers(), key=len)
        for width in ("wide", "abbreviated")
        for context in ("format", "stand-alone")
    )
