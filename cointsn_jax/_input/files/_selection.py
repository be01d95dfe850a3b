"""Opening files, and keeping the series and rows whose keys match."""

import contextlib
import difflib
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ..._wording import option
from ...core.numerics import check_choice, warn
from ..time import ORDERS, TimeError, as_text
from ._formats import read_grids
from ._grid import Unreadable, listed
from ._layout import find_series
from ._names import answers_to
from ._numbers import GRAMMARS, is_number
from ._table import Hints, Series

NUMBERS_OF_A_COVER = 5  # a sheet with more is taken to hold data

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


@contextlib.contextmanager
def reworded(subject: str) -> Iterator[None]:
    """No error of Python's own reaches the user as the message."""
    try:
        yield
    except (Unreadable, TimeError) as error:
        raise Unreadable(f"{subject}{error}") from None
    except (ValueError, LookupError, TypeError, ArithmeticError) as error:
        raise Unreadable(
            f"{subject}The layout is not understood. Save the series as CSV, with one row of "
            "names, a column of dates, and a column for each series."
        ) from error


def open_files(paths: Paths, hints: Hints) -> list[Series]:
    check_choice("date_order", hints.date_order or "ymd", ORDERS)
    check_choice("decimal", hints.decimal or ".", GRAMMARS)
    for name, value in hints._asdict().items():
        if not isinstance(value, str | None):
            raise Unreadable(f"{name}={value!r} is not text. Pass a name, or leave it out.")
    if hints.date_format is not None and (hints.date == "none" or hints.date_order):
        other = f"{option('date', 'none')}" if hints.date == "none" else "date_order="
        raise Unreadable(
            f"{option('date_format')} and {other} contradict each other. Drop one of them."
        )
    given = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if not given or not all(isinstance(path, str | os.PathLike) for path in given):
        raise Unreadable("paths names no files. Pass the path of a file, or a list of them.")
    series: list[Series] = []
    for path in dict.fromkeys(Path(path).expanduser() for path in given):
        opened = []
        errors = []
        unread = {}
        with reworded(f"{path}: "):
            for name, grid in read_grids(path, hints.encoding, hints.sheet).items():
                try:
                    with reworded(""):
                        opened += find_series(grid, path, name, hints)
                except Unreadable as error:  # a cover sheet is no fault
                    errors.append((grid.codes.size, str(error)))
                    if sum(map(is_number, grid.words[:1000])) > NUMBERS_OF_A_COVER:
                        unread[name] = str(error)
            if not opened:
                raise Unreadable(max(errors)[1])
        if errors and max(errors)[0] >= max(one.table.grid.codes.size for one in opened):
            opened[0].table.notes.append(f"A sheet of {path.name} was left out. {max(errors)[1]}")
        opened[0].table.unread_sheets.update(unread)
        series += opened
    warn_of_unused(hints, series)
    return series


def warn_of_unused(hints: Hints, series: list[Series]) -> None:
    grids = [one.table.grid for one in series]
    if hints.sheet and not any(one.table.sheet for one in series):
        warn(f"{option('sheet', hints.sheet)}: ignored, as no file is a workbook.")
    if hints.encoding and not any(grid.delimiter for grid in grids):
        warn(f"{option('encoding', hints.encoding)}: ignored, as no file is text.")


def key_value(series: Series, key: str) -> str | None:
    return next((value for name, value in series.keys if answers_to(name, key)), None)


def keep_matching(series: list[Series], key: str, wanted: Any) -> list[Series]:
    """A table without this key is kept whole, so one file may be a panel and another not."""
    values = list(wanted) if isinstance(wanted, list | tuple | set) else [wanted]
    seen: dict[str, bool] = {}

    def matches(label: str) -> bool:
        if label not in seen:
            seen[label] = any(answers_to(label, value) for value in values)
        return seen[label]

    tables = {
        id(one.table.grid): one
        for one in series
        if any(answers_to(title, key) for title in one.titles)
    }
    kept = []
    for one in series:
        if (label := key_value(one, key)) is not None:
            if matches(label):
                kept.append(one)
        elif (column := tables.get(id(one.table.grid))) is not None:
            rows = one.rows[
                [matches(as_text(cell)) for cell in one.table.grid.cells(one.rows, column.column)]
            ]
            if len(rows):
                kept.append(one._replace(rows=rows))
        else:
            kept.append(one)
    if not seen:
        raise unknown_key(series, key)
    if not any(seen.values()):
        near = difflib.get_close_matches(str(values[0]), seen, 5, 0.5) if len(seen) > 30 else seen
        raise Unreadable(
            f"No row has {key}={wanted!r}. Its values include {listed(near or seen, 30)}."
        )
    return kept


def unknown_key(series: list[Series], key: str) -> ValueError:
    keys = dict.fromkeys(name for one in series for name, _ in one.keys if name)
    known = f"The keys are {listed(keys)}." if keys else "The files have no keys."
    return Unreadable(f"There is no key column {key!r}. {known}")


def select(series: list[Series], where: Mapping[str, Any] | None) -> list[Series]:
    if not isinstance(where or {}, Mapping):
        raise Unreadable(
            f"{option('where', where)} is not a dictionary. Pass one, as in {{'country': 'DNK'}}."
        )
    for key, wanted in (where or {}).items():
        series = keep_matching(series, key, wanted)
    return series


def by_unit(series: list[Series], key: str) -> dict[str, list[Series]]:
    """For each value of the key, its series, and those of the tables that lack the key."""
    labels = [key_value(one, key) for one in series]
    shared = [one for one, label in zip(series, labels, strict=True) if label is None]
    units: dict[str, list[Series]] = {}
    for one, label in zip(series, labels, strict=True):
        if label:
            units.setdefault(label, list(shared)).append(one)
    if not units:
        raise unknown_key(series, key)
    return units
