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
from ._arrays import Columns, Floats, column_names, common_index, refuse_tracers, to_columns
from ._data import PLAINLY_INDEPENDENT, Data, check_columns, check_shapes, given_series, trend_names
from ._frames import batch_first, is_table, library_of
from ._rows import MISSING_RULES, DegenerateData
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


class Stack(NamedTuple):
    """Data sets of one padded length and one set of deterministic columns."""

    places: NDArray[np.intp]  # in the batch
    table: Floats  # (data sets, rows, columns): y, x, then deterministic; zero past the sample
    nobs: NDArray[np.int32]
    breaks: NDArray[np.int32]

    def take(self, chosen: Any) -> "Stack":
        return Stack(*(field[chosen] for field in self))


def stack_of(places: Any, tables: Any, breaks: Any) -> Stack:
    nobs = np.array([len(table) for table in tables], np.int32)
    padded = np.zeros((len(nobs), capacity_for(int(nobs.max())), tables[0].shape[1]))
    for row, table in enumerate(tables):
        padded[row, : len(table)] = table
    return Stack(np.array(places), padded, nobs, np.array(breaks, np.int32).reshape(len(nobs), -1))


def trimmed(stack: Stack) -> Stack:
    """Without the incomplete rows at either end."""
    rows = np.arange(stack.table.shape[1])
    complete = ~np.isnan(stack.table).any(2) & (rows < stack.nobs[:, None])
    first, stop = complete.argmax(1), len(rows) - complete[:, ::-1].argmax(1)
    kept = np.minimum(first[:, None] + rows, len(rows) - 1)
    table = np.take_along_axis(stack.table, kept[..., None], 1)
    table[rows >= (stop - first)[:, None]] = 0
    nobs, breaks = (rows.astype(np.int32) for rows in (stop - first, stack.breaks - first[:, None]))
    return Stack(stack.places, table, nobs, breaks)


def has_margin(columns: Floats) -> NDArray[np.bool_]:
    """Whether ``(data sets, columns, rows)`` are finite and far from collinear."""
    gram = np.vecdot(columns[:, :, None], columns[:, None])
    squares, passed = gram.diagonal(0, 1, 2).copy(), np.ones(len(gram), bool)
    for j in range(gram.shape[1]):
        passed &= (gram[:, j, j] > PLAINLY_INDEPENDENT * squares[:, j]) & (squares[:, j] > 1e-200)
        gram -= gram[:, :, j, None] * (gram[:, None, j] / gram[:, j, j, None, None])
    return passed


def plainly_fine(stack: Stack, m: int, n_trend: int) -> NDArray[np.bool_]:
    """A sufficient condition for ``check_rank`` to pass, for data in float32 too."""
    count, rows, width = stack.table.shape
    columns = np.empty((count, n_trend + width, rows))
    columns[:, n_trend:] = stack.table.swapaxes(1, 2)
    inside = np.arange(rows) < stack.nobs[:, None]
    time = np.arange(rows) * (2 / stack.nobs[:, None]) - 1 if n_trend > 1 else 1
    for power in range(n_trend):
        columns[:, power] = columns[:, power - 1] * time if power else inside
    changes = np.ones((count, 1 + m, rows - 1))
    x = columns[:, n_trend + 1 : n_trend + 1 + m]
    with np.errstate(all="ignore"):
        np.subtract(x[..., 1:], x[..., :-1], out=changes[:, 1:])
        changes *= inside[:, None, 1:]
        varies = ((columns[:, n_trend] != columns[:, n_trend, :1]) & inside).any(1)
        return np.asarray(has_margin(columns) & has_margin(changes) & varies)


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
            table = np.zeros((count, capacity_for(T), sum(part.shape[2] for part in parts)))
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
