"""One checked data set. Every check here runs before anything is compiled."""

from typing import Any, NamedTuple

import numpy as np

from .._execution import require_memory
from ..core.limits import MAX_REGRESSORS
from ..core.model import trend_terms
from ..core.numerics import Status
from ._arrays import Columns, Floats, column_names, to_columns
from ._rows import DegenerateData, usable_rows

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

    @property
    def slope_names(self) -> tuple[str, ...]:
        return self.x_names + self.made_names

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
        rows, shifts = (
            np.arange(self.nobs),
            [n for n in self.term_names if n.startswith("const since ")],
        )
        steps = [rows >= start for start in self.breaks] if shifts else []
        n_trend = len(self.term_names) - self.deterministic.shape[1] - len(steps)
        trend = np.vander(rows * (2 / self.nobs) - 1, n_trend, increasing=True)
        return np.column_stack([trend, self.deterministic, *steps])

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
    further = {"deterministic": deterministic, "stationary": stationary}
    return {"y": y, "x": x} | {name: value for name, value in further.items() if value is not None}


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
    check_shapes(arguments)
    target = next(iter(arguments))
    names = {name: column_names(name, columns) for name, columns in arguments.items()}
    names[target] = arguments[target].names or (target,)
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
    data.require_rows(len(data.term_names) + 2 * len(x_names) + 3, "this model")
    check_rank(data, max(columns.eps for columns in arguments.values()))
    return data
