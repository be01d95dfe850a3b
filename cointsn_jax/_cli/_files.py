"""The series that the command's arguments name."""

import re
import warnings
from argparse import Namespace
from typing import Any, NamedTuple

import cointsn_jax as cs

from ._arguments import given


class Reading(NamedTuple):
    frames: dict[str, Any]  # by unit
    y: str
    x: list[str]
    deterministic: list[str]
    sources: dict[str, str]  # each series' labels
    notes: list[str]
    stationary: tuple[str, ...] = ()

    @property
    def further(self) -> dict[str, list[str]]:
        """The keywords for further columns that were given, with their series."""
        columns = {"deterministic": self.deterministic, "stationary": list(self.stationary)}
        return {keyword: names for keyword, names in columns.items() if names}

    def spelled(self, text: str) -> str:
        """Let names in the text, like those of the series, differ in letter case and spacing."""
        names = sorted([*self.x, *self.deterministic, *self.stationary], key=len, reverse=True)
        if len({name.casefold() for name in names}) < len(names):
            return text
        groups = "|".join(f"({r'[ ]+'.join(map(re.escape, name.split()))})" for name in names)
        return re.sub(
            rf"(?<![\w.])(?:{groups})(?![\w.])",
            lambda match: names[(match.lastindex or 1) - 1],
            text,
            flags=re.IGNORECASE,
        )


def reading_options(arguments: Namespace) -> dict[str, Any]:
    where: dict[str, list[str]] = {}
    for key, value in arguments.where or ():
        where.setdefault(key, []).append(value)
    names = ("date", "date_order", "date_format", "decimal", "encoding", "sheet")
    return given(arguments, *names, "frequency", "start", "end", "by", "drop_missing") | {
        "where": where
    }


def as_in_file(name: str, source: str) -> str:
    def words(text: str) -> list[str]:
        return text.casefold().split()

    return next((label for label in source.split(":") if words(label) == words(name)), name)


def read_named(arguments: Namespace) -> Reading:
    asked = [arguments.y, *arguments.x, *arguments.deterministic, *arguments.stationary]
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # they are notes too
        table = cs.read(arguments.files, series=asked, **reading_options(arguments))
    frames = table if arguments.by else {"": table}
    sources: dict[str, str] = next((f.attrs["sources"] for f in frames.values() if len(f)), {})
    names = [as_in_file(name, sources.get(name, "")) for name in asked]
    frames = {unit: frame.set_axis(names, axis=1) for unit, frame in frames.items()}
    y, *others = names
    m = len(arguments.x)
    p = len(arguments.deterministic)
    described = dict(zip(names, sources.values(), strict=False))
    notes = [] if arguments.by else table.attrs["notes"]
    return Reading(frames, y, others[:m], others[m : m + p], described, notes, (*others[m + p :],))
