"""Many data sets as arrays. Those that are plainly fine are checked together; the rest, one by
one."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._execution import capacity_for
from ..core.model import trend_terms
from ..core.numerics import check_choice
from ._arrays import Columns, column_names, common_index, refuse_tracers, to_columns
from ._data import Data, check_columns, check_shapes, given_series, trend_names
from ._frames import batch_first, is_table, library_of
from ._rows import MISSING_RULES, DegenerateData
from ._stacks import Stack, plainly_fine, stack_of, trimmed, zero_tables
from ._terms import NamedTerms
from .time import TimeError, check_index


class Items(NamedTuple):
    """One argument's data sets: an array with them on its first axis, or a list."""

    labels: list[Any]
    values: Any


def as_items(name: str, value: Any, labels: list[Any] | None = None) -> Items:
    refuse_tracers(name, value)
    if isinstance(value, Mapping):
        items = Items(list(value), list(value.values()))
    elif is_table(value) or not hasattr(value, "__len__") or getattr(value, "ndim", 2) < 2:
        raise ValueError(
            f"{name} is not a batch. Pass an array with the data sets on its first axis, a list of "
            "them, or a dictionary; for the columns of a DataFrame, dict(frame.items())."
        )
    elif library_of(value) == "xarray":
        items = Items(list(range(len(value))), [*batch_first(value)])
    else:
        values = value if isinstance(value, list | tuple) else np.asanyarray(value)
        items = Items(list(range(len(values))), values)
    if not items.labels or (labels is not None and set(items.labels) != set(labels)):
        raise ValueError(
            f"{name} has {len(items.labels)} data sets. Pass at least one, and the same "
            "number, with "
            "the same keys, in y, x and deterministic."
        )
    if labels is None or labels == items.labels:
        return items
    by_label = dict(zip(items.labels, items.values, strict=True))
    return Items(labels, [by_label[label] for label in labels])


class Batch:
    """Reads the data sets of ``y``, ``x`` and perhaps ``deterministic`` and ``stationary``."""

    def __init__(
        self,
        series: tuple[Any, Any, Any, Any],
        trend: str | int,
        missing: str,
        terms: Any,
        names: tuple[str, ...] | None,
    ) -> None:
        """``terms`` has ``powers``, ``break_at`` and ``break_in``. ``names`` rename ``x``."""
        self.labels, self.trend, self.missing = as_items("y", series[0]).labels, trend, missing
        self.values = {
            name: as_items(name, value, self.labels).values
            for name, value in given_series(*series).items()
        }
        check_choice("missing", self.missing, MISSING_RULES)
        with self.naming(0):
            columns = {name: to_columns(name, values[0]) for name, values in self.values.items()}
            check_shapes(columns)
        self.column_names = {name: column_names(name, part) for name, part in columns.items()}
        self.names = names or self.column_names["x"]
        self.terms = NamedTerms.of(self.names, *terms)
        covariates = self.column_names.get("stationary", ())
        self.own_names = self.column_names.get("deterministic", ()) + covariates
        y, x = columns["y"].values[:, 0], columns["x"].values
        first = Data(y, x, x[:, :0], "y", self.names, trend_names(trend) + self.own_names, (), 0)
        # Its names are those of all.
        self.first = self.terms.named(first._replace(stationary_names=covariates))
        self.known_index: tuple[Any, tuple[int, ...]] = (None, ())

    @contextlib.contextmanager
    def naming(self, place: int) -> Iterator[None]:
        try:
            yield
        except DegenerateData:
            raise
        except ValueError as error:
            raise ValueError(f"Data set {self.labels[place]!r}: {error}") from None

    def columns(self, place: int, by_name: bool) -> dict[str, Columns]:
        """``by_name`` says that the hypothesis has a column for each deterministic term."""
        columns = {name: to_columns(name, values[place]) for name, values in self.values.items()}
        check_shapes(columns)
        for name in list(columns)[1:] if by_name else ["x"]:
            own, expected = column_names(name, columns[name]), self.column_names[name]
            moved = any(a != b and a in expected for a, b in zip(own, expected, strict=False))
            if len(own) != len(expected) or moved:
                raise ValueError(
                    f"{name} has the columns {own}, but the first data set has {expected}. "
                    "Give all the same number of them, in the same order."
                )
        return columns

    def checked(self, place: int) -> Data:
        """As ``sn_test`` would have it."""
        with self.naming(place):
            return self.terms.applied(
                check_columns(self.columns(place, False), self.trend, self.missing)
            )

    def break_rows(self, columns: dict[str, Columns]) -> tuple[int, ...]:
        """Checks the index too, unless the data set before had the same."""
        name, index = common_index(columns)
        if index is None:
            return self.terms.rows(range(len(columns["y"].values)))
        if self.known_index[0] is None or not index.identical(self.known_index[0]):
            check_index(name, index)
            self.known_index = index, self.terms.rows(index)
        return self.known_index[1]

    def stacks(self, places: range, by_name: bool, doubtful: list[int]) -> Iterator[Stack]:
        """The data sets as they are. Those whose index or breaks have a fault join ``doubtful``."""
        if all(type(v) is np.ndarray and v.dtype.kind in "biuf" for v in self.values.values()):
            parts = [
                np.atleast_3d(values[places.start : places.stop]) for values in self.values.values()
            ]
            count, T = parts[0].shape[:2]
            table = zero_tables(count, T, sum(part.shape[2] for part in parts))
            np.concatenate(parts, axis=2, out=table[:, :T])
            rows = np.tile(np.array(self.terms.rows(range(T)), np.int32), (count, 1))
            yield Stack(np.array(places), table, np.full(count, T, np.int32), rows)
            return
        groups: dict[Any, list[Any]] = {}
        for place in places:
            try:
                with self.naming(place):
                    columns = self.columns(place, by_name)
                    with contextlib.suppress(TimeError):
                        breaks = self.break_rows(columns)
                        table = np.hstack([part.values for part in columns.values()])
                        shape = capacity_for(len(table)), table.shape[1]
                        groups.setdefault(shape, []).append((place, table, breaks))
                        continue
            except DegenerateData:
                pass
            doubtful.append(place)
        yield from (stack_of(*zip(*group, strict=True)) for group in groups.values())

    def screened(self, stack: Stack) -> tuple[Stack, NDArray[np.bool_]]:
        """The trimmed stack, and which of its data sets need no closer look."""
        if self.missing != "raise" and np.isnan(stack.table).any():
            stack = trimmed(stack)
        fine = plainly_fine(stack, len(self.names), trend_terms(self.trend))
        if self.terms.dates:
            edges = np.column_stack([0 * stack.nobs, np.sort(stack.breaks), stack.nobs])
            fine &= np.diff(edges).min(1) >= self.terms.shortest_regime
        return stack, fine
