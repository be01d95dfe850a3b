"""One checked data set, and the rows of it that are used. These checks compile nothing."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from .._execution import require_memory
from .._wording import keyword, option
from ..core.limits import MAX_REGRESSORS
from ..core.model import trend_terms
from ..core.numerics import Status, check_choice
from ._arrays import Columns, Floats, column_names, common_index, to_columns
from .time import TimeError, check_index, label_of


class DegenerateData(ValueError):
    """A fault in one data set's values. A batch records it and goes on."""

    def __init__(self, message: str, status: Status = Status.COLLINEAR) -> None:
        super().__init__(message)
        self.status = status


MISSING_RULES = ("raise", "trim", "drop")


def usable_rows(
    arguments: dict[str, Columns], table: Floats, names: list[str], missing: str
) -> tuple[Any, Any, list[str]]:
    """The rows to use, their labels, and notes. ``names`` describe the table's columns."""
    check_choice("missing", missing, MISSING_RULES)
    name, index = common_index(arguments)
    notes = []
    try:
        # Faults other than gaps count wherever they are.
        n_gaps = 0 if index is None else check_index(name, index, join_gaps=True)
        rows = complete_rows(table, names, index, missing)
        labels = range(len(table)) if index is None else index
        labels = rows if index is None and not isinstance(rows, slice) else labels[rows]
        if index is not None and (n_gaps or len(labels) < len(index)):
            n_gaps = check_index(name, labels, join_gaps=missing == "drop")
    except TimeError as error:
        raise DegenerateData(str(error), Status.BAD_VALUE) from None
    if not isinstance(rows, slice) and (n_dropped := rows[-1] + 1 - rows[0] - len(rows)):
        notes.append(f"Incomplete rows dropped inside the sample: {n_dropped}.")
    if n_gaps:
        notes.append(f"Gaps in the dates that were joined across: {n_gaps}.")
    return rows, labels, notes


def complete_rows(table: Floats, names: list[str], index: Any, missing: str) -> Any:
    if np.isfinite(table).all():
        return slice(0, len(table))
    complete = np.flatnonzero(~np.isnan(table).any(1))
    first, stop = (complete[0], complete[-1] + 1) if len(complete) else (0, len(table))
    rows = np.arange(len(table)) if missing == "raise" else np.arange(first, stop)
    rows = complete if missing == "drop" and len(complete) else rows
    faults = np.argwhere(~np.isfinite(table[rows]))
    if not len(faults):
        return rows if missing == "drop" else slice(first, stop)
    row = rows[faults[0][0]]
    column = faults[0][1]
    if np.isinf(table[row, column]):
        fault = "infinity"
        remedy = "Correct the value; the log of zero is a common cause."
    elif first <= row < stop:
        fault = "a missing value (NaN) inside the sample"
        remedy = (
            "A gap breaks the time order: fill it, use the rows on one side of it, or "
            f"pass {option('missing', 'drop')} to join the rows around it, as for market holidays."
        )
    else:
        fault = "a missing value (NaN)"
        remedy = f"Pass {option('missing', 'trim')} to drop incomplete rows at either end."
    label = "" if index is None else f" (index {label_of(index[row])})"
    raise DegenerateData(
        f"{names[column]} has {fault} at row {row}{label}. {remedy}", Status.NOT_FINITE
    )


MAX_ROWS = 1_000_000
MAX_DETERMINISTIC = 100
SMALLER = "Use fewer rows or columns."
# Past this, the covariance matrix of beta keeps fewer than four digits.
COLLINEARITY = 2e-6
# A column with less than this share of its square left by the earlier ones gets the exact check.
PLAINLY_INDEPENDENT = 1e-8
TREND_NAMES = "const", "trend", *(f"trend^{j}" for j in range(2, 9))
TINY = np.finfo(float).smallest_subnormal


class Data(NamedTuple):
    y: Floats  # (T,)
    x: Floats  # (T, m)
    deterministic: Floats  # (T, columns), without the polynomial trend
    y_name: str
    x_names: tuple[str, ...]
    term_names: tuple[str, ...]  # the trend's terms, then the deterministic columns
    labels: Any  # of the rows: a pandas index, a tuple or a range
    n_trimmed: int
    notes: tuple[str, ...] = ()  # on rows that were dropped or joined
    made_names: tuple[str, ...] = ()  # of the terms made from x: its powers, then its shifts
    breaks: tuple[int, ...] = ()  # the rows at which regimes start
    stationary_names: tuple[str, ...] = ()  # of the covariates, the last columns of deterministic
    parameter_names: tuple[str, ...] = ()  # of a nonlinear model, in place of the slopes

    @property
    def slope_names(self) -> tuple[str, ...]:
        return self.parameter_names or self.x_names + self.made_names

    @property
    def shift_names(self) -> tuple[str, ...]:
        """Of the shifts of the intercept and the trend, which are the last deterministic terms."""
        last = self.term_names[-2 * len(self.breaks) :] if self.breaks else self.term_names
        return tuple(name for name in last if name.startswith(("const since ", "trend since ")))

    def shifts(self, term: str) -> list[Floats]:
        """The columns that ``"const"`` or ``"trend"`` gains at the breaks."""
        if not any(name.startswith(term) for name in self.shift_names):
            return []
        since = [np.maximum(np.arange(1.0, self.nobs + 1) - start, 0) for start in self.breaks]
        return since if term == "trend" else [np.sign(column) for column in since]

    @property
    def width(self) -> int:
        """The columns of IM-OLS's ``Z``."""
        return len(self.term_names) + len(self.slope_names) + len(self.x_names)

    @property
    def nobs(self) -> int:
        return len(self.y)

    @property
    def d(self) -> Floats:
        """Columns that span the deterministic terms, with the trend scaled to run from -1 to 1."""
        shifts = self.shifts("const") + self.shifts("trend") if self.breaks else []
        n_trend = len(self.term_names) - self.deterministic.shape[1] - len(shifts)
        if (n_trend, len(self.term_names)) == (1, 1):
            return np.ones((self.nobs, 1))
        rows = np.arange(self.nobs)
        trend = np.vander(rows * (2 / self.nobs) - 1, n_trend, increasing=True)
        return np.column_stack([trend, self.deterministic, *shifts])

    def require_smallest_model(self) -> None:
        self.require_rows(len(self.term_names) + 2 * len(self.x_names) + 3, "this model")

    def require_rows(self, needed: int, what: str, remedy: str = "a smaller model") -> None:
        if self.nobs < needed:
            raise DegenerateData(
                f"y and x have too few rows: {self.nobs}, and {what} needs at least {needed}. "
                f"Use a longer sample or {remedy}.",
                Status.TOO_SHORT,
            )


def check_shapes(arguments: dict[str, Columns]) -> None:
    (first, y), *others = arguments.items()
    T = len(y.values)
    if y.values.shape[1] != 1:
        raise ValueError(f"{first} has shape {y.values.shape}. Pass one series: (T,) or (T, 1).")
    for name, columns in others:
        rows, width = columns.values.shape
        if rows != T and width == T:
            raise ValueError(
                f"{name} has shape {(rows, width)} and looks transposed. "
                f"Pass {name}.T, with one row for each period."
            )
        if rows != T:
            raise ValueError(
                f"{first} has {T} rows and {name} has {rows}: their lengths must be equal. "
                "Cut them to the same periods."
            )
        low, high = (1, MAX_REGRESSORS) if name == "x" else (0, MAX_DETERMINISTIC)
        if not low <= width <= high:
            raise ValueError(f"{name} has {width} columns. Pass from {low} to {high}.")
    if T > MAX_ROWS:
        raise ValueError(
            f"{first} has {T:,} rows, past the limit of {MAX_ROWS:,}. Thin or split it."
        )


def unexplained_shares(columns: Floats) -> Floats:
    """For each column, the share of its length that the earlier ones do not span."""
    rows = columns.T.copy()  # NumPy reduces far faster along a row
    rows /= np.maximum(np.abs(rows).max(1, keepdims=True), TINY)
    lengths = np.maximum(np.sqrt(np.vecdot(rows, rows)), TINY)
    return np.asarray(np.abs(np.linalg.qr(rows.T, mode="raw")[0].diagonal()) / lengths)


def is_plainly_independent(columns: Floats) -> bool:
    """A sufficient condition, which is cheaper than QR."""
    gram = columns.T @ columns
    try:
        roots = np.linalg.cholesky(gram).diagonal().tolist()
    except np.linalg.LinAlgError:
        return False
    pairs = zip(roots, gram.diagonal().tolist(), strict=True)
    return all(root * root > PLAINLY_INDEPENDENT * whole + 1e-200 for root, whole in pairs)


def check_rank(data: Data, eps: float) -> None:
    changes = np.ones((data.nobs - 1, 1 + data.x.shape[1]))
    changes[:, 1:] = data.x[1:] - data.x[:-1]
    levels = np.concatenate([data.d, data.x, data.y[:, None]], axis=1)
    varies = (data.y != data.y[0]).any()
    with np.errstate(all="ignore"):
        if varies and is_plainly_independent(levels) and is_plainly_independent(changes):
            return
    shares = unexplained_shares(levels)
    dependent = shares < max(1e-11, 10 * eps)
    for name, flat in zip(data.x_names, (data.x == data.x[0]).all(0), strict=True):
        if flat:
            raise DegenerateData(
                f"x column {name!r} is constant. Leave it out (do not use add_constant): "
                "trend='c' adds the intercept."
            )
    for name, redundant in zip(data.term_names, dependent, strict=False):
        if redundant:
            argument = "stationary" if name in data.stationary_names else "deterministic"
            raise DegenerateData(
                f"{argument} column {name!r} is collinear with the trend and the columns before "
                "it. Drop it; with an intercept, leave out one dummy of a full set."
            )
    changes = unexplained_shares(changes)
    for j, name in enumerate(data.x_names):
        if dependent[len(data.term_names) + j] or changes[1 + j] < COLLINEARITY:
            raise DegenerateData(
                f"x column {name!r} is collinear with the columns before it, or is deterministic. "
                "Drop duplicated regressors, and pass trends as trend or deterministic."
            )
    if dependent[-1] or not varies:
        cause = "an exact function of x and the trend" if data.x_names else "exactly its trend"
        raise DegenerateData(
            f"{data.y_name!r} is constant or {cause}, so there is no error to make inference from. "
            "Check that it is the right series, and not among the regressors.",
            Status.EXACT_FIT,
        )


def trend_names(trend: str | int) -> tuple[str, ...]:
    return TREND_NAMES[: trend_terms(trend)]


def given_series(y: Any, x: Any, deterministic: Any, stationary: Any) -> dict[str, Any]:
    others = {"x": x, "deterministic": deterministic, "stationary": stationary}
    return {"y": y} | {name: value for name, value in others.items() if value is not None}


def check_covariate_names(names: dict[str, tuple[str, ...]], trend: str | int) -> None:
    """Covariates are told by name from the coefficients that get tests and intervals."""
    others = {argument: names.get(argument, ()) for argument in ("x", "deterministic")}
    others["trend"] = trend_names(trend)
    for name, (argument, taken) in itertools.product(names.get("stationary", ()), others.items()):
        if name in taken:
            raise ValueError(
                f"{keyword('stationary')} and {argument} both have a column named {name!r}. "
                "Rename one of them."
            )


def check_data(
    y: Any,
    x: Any,
    trend: str | int,
    missing: str,
    deterministic: Any = None,
    stationary: Any = None,
) -> Data:
    given = given_series(y, x, deterministic, stationary)
    return check_columns({name: to_columns(name, v) for name, v in given.items()}, trend, missing)


def check_columns(arguments: dict[str, Columns], trend: str | int, missing: str) -> Data:
    """The first argument is the dependent variable; those of ``given_series`` may follow."""
    data = usable_data(arguments, trend, missing)
    check_rank(data, rounding_of(arguments))
    return data


def rounding_of(arguments: dict[str, Columns]) -> float:
    return max(columns.eps for columns in arguments.values())


def usable_data(arguments: dict[str, Columns], trend: str | int, missing: str) -> Data:
    """All of ``check_columns`` but ``check_rank``."""
    check_shapes(arguments)
    target = next(iter(arguments))
    names = {name: column_names(name, columns) for name, columns in arguments.items()}
    names[target] = arguments[target].names or (target,)
    check_covariate_names(names, trend)
    described = [a if a == n else f"{a} column {n!r}" for a in arguments for n in names[a]]
    table = np.hstack([columns.values for columns in arguments.values()])
    rows, labels, notes = usable_rows(arguments, table, described, missing)
    x_names = names.get("x", ())
    require_memory(6 * (table.size + len(table) * trend_terms(trend)), "Checking y and x", SMALLER)
    data = Data(
        y=table[rows, 0],
        x=table[rows, 1 : 1 + len(x_names)],
        deterministic=table[rows, 1 + len(x_names) :],
        y_name=names[target][0],
        x_names=x_names,
        term_names=trend_names(trend)
        + names.get("deterministic", ())
        + names.get("stationary", ()),
        labels=labels,
        n_trimmed=len(table) - len(labels),
        notes=tuple(notes),
        stationary_names=names.get("stationary", ()),
    )
    data.require_smallest_model()
    return data


def check_series(table: Any, trend: str | int, missing: str, deterministic: Any) -> Data:
    """The first series stands as ``y``, and the others as ``x``."""
    columns = to_columns("data", table)
    T, k = columns.values.shape
    names = column_names("x", columns)
    if not 2 <= k < T:
        raise ValueError(f"data has shape {(T, k)}. Pass a column for each of two series or more.")
    given = {
        name: columns._replace(values=columns.values[:, part], names=names[part])
        for name, part in (("y", np.s_[:1]), ("x", np.s_[1:]))
    }
    if deterministic is not None:
        given["deterministic"] = to_columns("deterministic", deterministic)
    return check_columns(given, trend, missing)
