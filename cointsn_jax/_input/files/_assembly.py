"""From names to a frame."""

import contextlib
import functools
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._wording import option
from ..time import STAMP, check_index, mixed_row
from ._calendar import Timed, by_frequency, on_calendar
from ._formulas import Formula, parse
from ._grid import Unreadable, listed
from ._joining import join
from ._names import Catalogue
from ._table import Series
from ._time_columns import ABOUT_DATES


def in_file_order(
    name: str, series: Series, values: NDArray[np.float64]
) -> tuple[Timed, list[str]]:
    """Dates that go unused must still not show several frequencies or units."""
    dates = None
    note = "No date column is used: the rows keep the file's order."
    with contextlib.suppress(Unreadable):  # they need not be understood
        dates = series.dates()
    if dates is not None and np.isnat(dates.starts[~np.isnan(values)]).any():
        dates = None
    if dates is not None:
        dates = dates.take(~np.isnat(dates.starts) & ~np.isnan(values))
        if mixed_row(dates) is not None:
            raise Unreadable(
                f"{name!r} mixes frequencies, so its rows are no series. Drop "
                f"{option('date', 'none')}, and pass {option('frequency')}."
            )
        if (np.diff(dates.starts).astype(np.int64) <= 0).any():
            note += " That is not the order of their dates."
    return Timed(STAMP, pd.Series(values, series.table.grid.lines[series.rows])), [note]


def load(name: str, series: Series, unit: int | None, use_dates: bool) -> tuple[Timed, list[str]]:
    if series.time is None or not use_dates:
        if unit is not None:
            raise Unreadable(
                f"{name!r} has no dates, so {option('frequency')} does not apply. Name their "
                f"column with {option('date')}."
            )
        if series.numbering is not None:
            numbers = np.array(
                series.table.grid.texts(series.rows, series.numbering), float
            ).astype(int)
            values = pd.Series(series.values(name)[0], numbers).sort_index()
            return Timed(STAMP, values, is_numbered=True), []
        return in_file_order(name, series, series.values(name)[0])
    timed, notes = on_calendar(name, series, unit)
    dates = series.dates()
    assert dates is not None
    steps = np.diff(
        dates.starts[~np.isnat(dates.starts) & (dates.units == dates.units[-1])]
    ).astype(np.int64)
    if (steps < 0).any():
        how = (
            "runs newest first: its rows were reversed"
            if (steps < 0).all()
            else "is not in time order: its rows were sorted"
        )
        notes.insert(0, f"{series.table.path.name} {how}.")
    title = "".join(series.table.titles(series.time[0])[-1:])
    if series.table.hints.date is None and ABOUT_DATES.search(title.casefold()):
        notes.append(
            f"The rows are dated by {title!r}, which may not be the periods that they measure. "
            f"Name that column, or the right one, with {option('date')}."
        )
    return timed, notes


def one_sheet_if_enough(series: list[Series], names: list[str]) -> Catalogue:
    """Of a workbook's sheets, the only one that has all the names; otherwise all of them."""
    sheets = {(one.table.path, one.table.sheet) for one in series}
    if len(sheets) > 1 and len({path for path, _ in sheets}) == 1:
        catalogues = (
            Catalogue([one for one in series if one.table.sheet == sheet]) for _, sheet in sheets
        )
        if len(enough := [c for c in catalogues if all(c.fitting(name) for name in names)]) == 1:
            return enough[0]
    return Catalogue(series)


def assemble(
    available: list[Series],
    names: list[str] | None,
    unit: int | None,
    use_dates: bool,
    ragged: bool,
    *sample: Any,
) -> pd.DataFrame:
    catalogue = one_sheet_if_enough(available, names) if names else Catalogue(available)
    formulas = {name: parse(name, catalogue) for name in names or ()}
    for one in () if names else catalogue.listed:
        name = catalogue.name_of(one)
        name = name if name not in formulas else f"{name} ({one.table.path.stem}, {one.column + 1})"
        formulas[name] = Formula("", (one,))
    used = [one for formula in formulas.values() for one in formula.series()]
    chosen = {name: formula.series()[0] for name, formula in formulas.items()}
    if len({formula.identity() for formula in formulas.values()}) < len(names or formulas):
        raise Unreadable(f"A series is named twice in {listed(names or ())}. Use each once.")
    undated = {id(one.table.grid) for one in used if one.time is None or not use_dates}
    if len(undated) > 1:
        raise Unreadable(
            "Without dates, the rows of different files or sheets cannot be paired. Give "
            "each a column of dates."
        )
    timed = {}
    notes: list[str] = []
    skipped = []

    def load_noting(name: str, series: Series) -> Timed:
        values, remarks = load(name, series, unit, use_dates)
        notes.extend([*remarks, *series.table.notes])
        return values

    for name, one in chosen.items():
        if not names and one.time and use_dates and not offers(name, one, unit):
            skipped.append(name)
            continue
        timed[name] = formulas[name].evaluate(name, functools.partial(load_noting, name))
    if not timed:
        load(skipped[0], chosen[skipped[0]], unit, use_dates)  # raises, with the cause
    if skipped:
        notes.append(f"Left out, with no values at this frequency: {listed(skipped, 5)}.")
    times = {name: one.table.titles(one.time[0])[-1:] for name, one in chosen.items() if one.time}
    if names and len({(id(one.table.grid), one.time[0]) for one in used if one.time}) > len(
        {id(one.table.grid) for one in used}
    ):
        notes.append(
            "Paired by date, from the columns "
            + ", ".join(f"{''.join(t)!r} for {n!r}" for n, t in times.items())
            + "."
        )
    groups: dict[str, list[str]] = {}
    for name in timed:
        groups.setdefault(name if names else str(chosen[name].table.path), []).append(name)
    frame, more = join(timed, {"any series": [*timed]} if ragged else groups, *sample)
    for name in names or ():
        if frame.attrs["frequency"] and frame[name].count() > 1:
            check_index(repr(name), frame[name].dropna().index, join_gaps=True)
    sources = {
        name: " and ".join(
            ":".join(dict.fromkeys(one.labels[::-1])) for one in formulas[name].series()
        )
        for name in names or ()
    }
    frame.attrs |= {"notes": list(dict.fromkeys(notes + more)), "sources": sources}
    return frame


def offers(name: str, series: Series, unit: int | None) -> bool:
    offered = by_frequency(name, series, series.values(name)[0])
    return any(unit is None or finer <= unit for finer in offered)
