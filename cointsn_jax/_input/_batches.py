"""Many data sets as arrays. Those that are plainly fine are checked together, and the rest
singly."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._execution import DataSets, capacity_for
from ..core.model import trend_terms
from ..core.numerics import check_choice
from ._arrays import (
    Columns,
    Floats,
    as_pandas,
    batch_first,
    column_names,
    common_index,
    is_table,
    library_of,
    refuse_tracers,
    to_columns,
)
from ._data import (
    MISSING_RULES,
    PLAINLY_INDEPENDENT,
    Data,
    DegenerateData,
    check_columns,
    check_covariate_names,
    check_shapes,
    given_series,
    trend_names,
)
from ._terms import NamedTerms
from .time import TimeError, check_index


def is_one_data_set(value: Any, y: Any) -> bool:
    """A table or one series; or a matrix that has the rows of ``y``, and not a row for each."""
    if is_table(value) or getattr(value, "ndim", 0) == 1:
        return True
    if getattr(value, "ndim", 0) != 2 or library_of(value) == "xarray":
        return False
    items = [y] if is_table(y) else as_items("y", y).values
    T = len(items[0])
    return len(value) == T and (is_table(y) or value.shape != (len(items), T))


def shared_series(y: Any, *others: Any) -> tuple[Any, Any, Any, Any]:
    """``y``, ``x``, ``deterministic`` and ``stationary``, each with an entry for every data set."""
    if is_table(y) and (others[0] is None or is_one_data_set(others[0], y)):
        frame = as_pandas("y", y)[0]
        y = dict(frame.items()) if frame.ndim == 2 and frame.columns.is_unique else y
    labels = as_items("y", y).labels

    def for_each(value: Any) -> Any:
        if value is None or not is_one_data_set(value, y):
            return value
        if type(value) is np.ndarray and not isinstance(y, Mapping):
            return np.broadcast_to(value, (len(labels), *value.shape))
        return dict.fromkeys(labels, value)

    x, deterministic, stationary = map(for_each, others)
    return y, x, deterministic, stationary


def differing_names(x: Any) -> tuple[str, ...] | None:
    """Names for the regressors, if the data sets do not agree on them."""
    if not isinstance(x, Mapping | list | tuple):
        return None
    tables = {id(item): item for item in as_items("x", x).values if is_table(item)}
    named = {to_columns("x", table).names for table in tables.values()}
    lists = [names for names in named if names]
    if len(lists) < 2:
        return None
    columns = enumerate(zip(*lists, strict=False), start=1)
    return tuple(given[0] if len(set(given)) == 1 else f"x{j}" for j, given in columns)


class Stack(NamedTuple):
    """Data sets of one padded length and one set of deterministic columns."""

    places: NDArray[np.intp]  # in the batch
    table: Floats  # (data sets, rows, columns): y, x, then deterministic; zero past the sample
    nobs: NDArray[np.int32]
    breaks: NDArray[np.int32]

    def take(self, chosen: Any) -> "Stack":
        return Stack(*(field[chosen] for field in self))

    @property
    def data_sets(self) -> DataSets:
        return DataSets(self.table, self.nobs, self.breaks)


def zero_tables(count: int, rows: int, width: int) -> Floats:
    """Each column's rows are adjacent in memory, where NumPy works on them fastest."""
    return np.zeros((count, width, capacity_for(rows))).swapaxes(1, 2)


def stack_of(places: Any, tables: Any, breaks: Any) -> Stack:
    nobs = np.array([len(table) for table in tables], np.int32)
    padded = zero_tables(len(nobs), int(nobs.max()), tables[0].shape[1])
    for row, table in enumerate(tables):
        padded[row, : len(table)] = table
    return Stack(np.array(places), padded, nobs, np.array(breaks, np.int32).reshape(len(nobs), -1))


def trimmed(stack: Stack) -> Stack:
    """Without the incomplete rows at either end."""
    rows = np.arange(stack.table.shape[1])
    complete = ~np.isnan(stack.table).any(2) & (rows < stack.nobs[:, None])
    first = complete.argmax(1)
    stop = len(rows) - complete[:, ::-1].argmax(1)
    kept = np.minimum(first[:, None] + rows, len(rows) - 1)
    table = np.take_along_axis(stack.table, kept[..., None], 1)
    table[rows >= (stop - first)[:, None]] = 0
    nobs, breaks = (rows.astype(np.int32) for rows in (stop - first, stack.breaks - first[:, None]))
    return Stack(stack.places, table, nobs, breaks)


def gram_of(*blocks: Floats) -> Floats:
    """``(n, n, data sets)``, from blocks of ``(data sets, columns, rows)``. One may be shared."""
    columns = [column for block in blocks for column in block.swapaxes(0, 1)]
    gram = np.empty((len(columns), len(columns), len(blocks[-1])))
    for j, column in enumerate(columns):
        for i, other in enumerate(columns[: j + 1]):
            gram[i, j] = gram[j, i] = np.vecdot(other, column)
    return gram


def has_margin(gram: Floats) -> NDArray[np.bool_]:
    """Whether the columns are finite and far from collinear."""
    squares = gram.diagonal().T.copy()
    passed = np.ones(gram.shape[-1], bool)
    for j in range(len(gram)):
        passed &= (gram[j, j] > PLAINLY_INDEPENDENT * squares[j]) & (squares[j] > 1e-200)
        gram -= gram[:, j, None] * (gram[j] / gram[j, j])[None]
    return passed


def plainly_fine(stack: Stack, m: int, n_trend: int) -> NDArray[np.bool_]:
    """A sufficient condition for ``check_rank`` to pass, for data in float32 too."""
    columns = stack.table.swapaxes(1, 2)
    rows = np.arange(stack.table.shape[1])
    lengths = stack.nobs[:, None] if np.ptp(stack.nobs) else stack.nobs[:1, None]
    trend = np.empty((len(lengths), n_trend, len(rows)))
    for power in range(n_trend):
        trend[:, power] = (
            trend[:, power - 1] * (2 * rows / lengths - 1) if power else rows < lengths
        )
    with np.errstate(all="ignore"):
        changes = columns[:, 1 : 1 + m, 1:] - columns[:, 1 : 1 + m, :-1]
        ends = np.flatnonzero(stack.nobs < len(rows))
        changes[ends, :, stack.nobs[ends] - 1] = 0  # the step down to the padding
        ones = (rows[1:] < lengths)[:, None].astype(float)
        fine = has_margin(gram_of(trend, columns)) & has_margin(gram_of(ones, changes))
    if not n_trend:  # an intercept would span a constant y
        fine &= ((columns[:, 0] != columns[:, 0, :1]) & (rows < lengths)).any(1)
    return fine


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
            "number, with the same keys, in y, x and deterministic."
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
        self.labels = as_items("y", series[0]).labels
        self.trend = trend
        self.missing = missing
        self.values = {
            name: as_items(name, value, self.labels).values
            for name, value in given_series(*series).items()
        }
        check_choice("missing", self.missing, MISSING_RULES)
        with self.naming(0):
            columns = {name: to_columns(name, values[0]) for name, values in self.values.items()}
            check_shapes(columns)
        self.column_names = {name: column_names(name, part) for name, part in columns.items()}
        self.names = names or self.column_names.get("x", ())
        self.terms = NamedTerms.of(self.names, *terms)
        covariates = self.column_names.get("stationary", ())
        self.own_names = self.column_names.get("deterministic", ()) + covariates
        check_covariate_names(self.column_names, trend)
        y = columns["y"].values[:, 0]
        x = columns["x"].values if "x" in columns else np.empty((len(y), 0))
        further = np.zeros((len(y), len(self.own_names)))
        first = Data(y, x, further, "y", self.names, trend_names(trend) + self.own_names, (), 0)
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
        for name in list(columns)[1:] if by_name else columns.keys() & {"x"}:
            names = column_names(name, columns[name])
            expected = self.column_names[name]
            moved = any(a != b and a in expected for a, b in zip(names, expected, strict=False))
            if len(names) != len(expected) or moved:
                raise ValueError(
                    f"{name} has the columns {names}, but the first data set has {expected}. "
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
