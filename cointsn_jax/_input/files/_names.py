"""Names of series: one or more labels, joined by colons, that fit exactly one."""

import difflib
import functools
import itertools
import re
from collections import defaultdict
from typing import Any

from ..._wording import option
from ..time import as_text
from ._grid import Unreadable, canonical, listed
from ._table import Series, unread_sheets

LONGEST_HANDY_NAME = 40


@functools.lru_cache(maxsize=2**14)
def plain(text: str) -> str:
    return re.sub(r"\s*:\s*", ":", canonical(text))


def parts_of(label: str) -> tuple[str, ...]:
    """The code and the text of a label such as ``CH:Switzerland`` or ``Loans (AA)``."""
    if match := re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]", label):
        return match[2], match[1]
    match = re.fullmatch(r"([^\s:]+)\s*:\s*(.+)", label)
    return match.groups() if match else ()


def answers_to(label: str, text: Any) -> bool:
    return plain(as_text(text)) in map(plain, (label, *parts_of(label)))


class Catalogue:
    """The series of some files, by their labels."""

    def __init__(self, series: list[Series]) -> None:
        self.series = series
        self.listed = [one for one in series if one.is_listed]
        # From the most exact match to the least. The first that fits any series decides.
        self.indexes: list[dict[str, set[int]]] = [defaultdict(set) for _ in range(5)]
        exact, columns, labels, parts, described = self.indexes
        spellings = functools.cache(lambda label: (plain(label), [*map(plain, parts_of(label))]))
        for i, one in enumerate(series):
            for title in one.titles[:1]:
                exact[title].add(i)
                columns[spellings(title)[0]].add(i)
            for label in one.labels:
                whole, pieces = spellings(label)
                for index, words in (
                    ((labels, [whole]), (parts, [whole, *pieces]))
                    if one.is_listed
                    else ((described, [whole]),)
                ):
                    for word in words:
                        index[word].add(i)

    def fitting(self, name: str) -> list[Series]:
        exact, columns, *others = self.indexes
        words = plain(name).split(":")

        def fits(index: dict[str, set[int]]) -> set[int]:
            # A label may hold colons itself, so every way to group the words is tried.
            ends: list[set[int] | None] = [None]
            for stop in range(1, len(words) + 1):
                groups = (
                    (ends[start], index.get(":".join(words[start:stop]), set()))
                    for start in range(stop)
                )
                ends.append(
                    set().union(
                        *(group if before is None else before & group for before, group in groups)
                    )
                )
            return ends[-1] or set()

        tiers = (exact.get(" ".join(name.split())), columns.get(":".join(words)))
        for candidates in itertools.chain(tiers, map(fits, others)):
            if candidates:
                series = [self.series[i] for i in sorted(candidates)]
                series = [one for one in series if one.is_listed] or series
                # Of labels that differ in case alone, that of the same spelling wins.
                spelt = [one for one in series if {*name.split(":")} <= {*one.labels}]
                return spelt if len(spelt) == 1 else series
        return []

    def find(self, name: str) -> Series:
        fitting = self.fitting(name)
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            names = [self.name_of(one) for one in fitting[:12]]
            if len(set(names)) == 1:
                raise Unreadable(f"{len(fitting)} columns are called {name!r}. Rename all but one.")
            varying = [
                key
                for key, _ in fitting[0].keys
                if key and len({dict(one.keys).get(key) for one in fitting}) > 1
            ]
            where = (
                ", or keep one unit with "
                f"{option('where', {varying[0]: dict(fitting[0].keys).get(varying[0])})}"
                if varying
                else ""
            )
            if len({one.table.sheet for one in fitting}) > 1:
                where += f", or pass {option('sheet')}"
            more = f" and {len(fitting) - 12} more" if len(fitting) > 12 else ""
            raise Unreadable(
                f"The name {name!r} is ambiguous: it fits {listed(names)}{more}. Use one of "
                f"those{where}."
            )
        labels = {
            plain(part): part
            for one in self.listed
            for label in one.labels
            for part in (label, *parts_of(label))
        }
        near = difflib.get_close_matches(plain(name), labels, 5, 0.5)
        near += [label for label in labels if plain(name) in label and label not in near][:5]
        nearest = f"The nearest are {listed(labels[label] for label in near)}. " if near else ""
        every = [
            one
            for series in self.series[:200]
            if len(self.listed) <= 20
            for one in series.titles[:1]
        ]
        shown = f"The columns are {listed(dict.fromkeys(every))}. " if every else ""
        hint = "" if name.isascii() else f" If the names look garbled, pass {option('encoding')}."
        for sheet, cause in list(unread_sheets(self.series).items())[:3]:
            hint += f" The sheet {sheet!r} was left out. {cause}"
        raise Unreadable(
            f"There is no series {name!r}. {nearest}{shown}`cointsn series` lists them all.{hint}"
        )

    @functools.cached_property
    def levels(self) -> dict[int, list[tuple[int, bool]]]:
        """For each table, the positions of the labels that tell its series apart, handiest first,
        and whether to use their codes."""
        tables = defaultdict(list)
        for one in self.listed:
            tables[id(one.table)].append(levels_of(one))
        return {key: choose_levels(rows) for key, rows in tables.items()}

    def name_of(self, series: Series) -> str:
        """A short name that fits this series alone, if any does."""
        levels = levels_of(series)
        place = (series.table.sheet, series.table.stem)
        chosen = self.levels.get(id(series.table), []) if series.is_listed else []
        name = ":".join(
            code_of(levels[i]) if coded else levels[i]
            for i, coded in chosen
            if levels[i:] and levels[i]
        )
        everything = ":".join(dict.fromkeys(series.labels[:-1]))
        candidates = [
            name,
            *(f"{prefix}:{name}".strip(":") for prefix in place if prefix),
            everything,
            f"{place[1]}:{everything}",
        ]
        unique = (
            c for c in candidates if c and [id(one) for one in self.fitting(c)] == [id(series)]
        )
        return next(unique, name or place[1])


def levels_of(series: Series) -> list[str]:
    values = [value for _, value in series.keys]
    return values if set(series.titles) <= set(values) else [*values, *series.titles[:1]]


def code_of(label: str) -> str:
    return (*parts_of(label), label)[0]


def choose_levels(rows: list[list[str]]) -> list[tuple[int, bool]]:
    columns = list(itertools.zip_longest(*rows, fillvalue=""))
    if len(rows) == 1:
        return [(i, False) for i in range(len(columns)) if rows[0][i]][
            -1 if len(columns) < 3 else 0 :
        ][:1]
    forms: list[tuple[int, bool, Any]] = []
    for i, column in enumerate(columns):
        codes = tuple(map(code_of, column))
        is_long = max(map(len, column)) > LONGEST_HANDY_NAME or all(
            ":" in label for label in column
        )
        coded = is_long and len(set(codes)) == len(set(column))
        forms.append((i, coded, codes if coded else column))
    chosen: list[tuple[int, bool]] = []
    names: list[Any] = [()] * len(rows)
    while len(set(names)) < len(rows):
        i, coded, labels = max(
            forms,
            key=lambda form: (
                len(set(zip(names, form[2], strict=True))),
                max(map(len, form[2])) <= LONGEST_HANDY_NAME,
            ),
            default=(0, False, names),
        )
        longer = list(zip(names, labels, strict=True))
        if len(set(longer)) == len(set(names)):
            break
        chosen = [*chosen, (i, coded)]
        names = longer
    return sorted(chosen)
