"""The self-normalized test on many data sets."""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from .._execution._call import Request
from .._input._arrays import Floats, column_names, is_pandas, refuse_tracers, to_columns
from .._input._data import Data, DegenerateData, check_data, warn
from .._input._hypothesis import Hypothesis, check_hypothesis
from .._results._single import TestResult
from ..core.numerics._status import Status
from ._sn_test import Plan, make_plan

if TYPE_CHECKING:
    import pandas as pd


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class BatchResult:
    """One row for each data set. A flagged one has NaN, ``reject`` false and counts of 0."""

    labels: list[Any]
    names: tuple[str, ...]
    statistic: Floats
    pvalue: Floats
    critical_value: Floats
    reject: NDArray[np.bool_]
    beta: Floats  # (N, m)
    nobs: NDArray[np.int64]
    order: NDArray[np.int64]  # 0 for asymptotic inference
    status: NDArray[np.int64]  # values of core.Status; 0 is success
    message: list[str]  # why an item was flagged, or a warning about it
    settings: dict[str, Any]
    _intervals: Floats

    def conf_int(self) -> Floats:
        """``(N, m, 2)`` intervals at the batch's level."""
        return self._intervals

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        scalars = ("statistic", "pvalue", "critical_value", "reject", "nobs", "order")
        columns = {name: getattr(self, name) for name in scalars}
        for j, name in enumerate(self.names):
            columns[f"beta_{name}"] = self.beta[:, j]
            columns[f"lower_{name}"], columns[f"upper_{name}"] = self._intervals[:, j].T
        columns["status"] = [Status(code).name.lower() for code in self.status]
        return pd.DataFrame(columns | {"message": self.message}, index=self.labels)

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        return repr(self.to_frame())

    def _record(self, item: int, result: TestResult) -> None:
        for name in ("statistic", "pvalue", "critical_value", "reject", "beta", "nobs"):
            getattr(self, name)[item] = getattr(result, name)
        self.order[item], self._intervals[item] = result.order or 0, result.conf_int()
        self.message[item] = " ".join(result.notes)

    def _flag(self, item: int, error: DegenerateData) -> None:
        self.status[item], self.message[item] = error.status, str(error)


def empty_result(labels: list[Any], names: tuple[str, ...], plan: Plan) -> BatchResult:
    N, m = len(labels), len(names)
    return BatchResult(
        labels=labels,
        names=names,
        statistic=np.full(N, np.nan),
        pvalue=np.full(N, np.nan),
        critical_value=np.full(N, np.nan),
        reject=np.zeros(N, bool),
        beta=np.full((N, m), np.nan),
        nobs=np.zeros(N, np.int64),
        order=np.zeros(N, np.int64),
        status=np.zeros(N, np.int64),
        message=[""] * N,
        settings=plan.options | plan.inference,
        _intervals=np.full((N, m, 2), np.nan),
    )


def as_items(name: str, value: Any, labels: list[Any] | None = None) -> dict[Any, Any]:
    refuse_tracers(name, value)
    if isinstance(value, Mapping):
        items = dict(value)
    elif is_pandas(value) or not hasattr(value, "__len__") or getattr(value, "ndim", 2) < 2:
        raise ValueError(
            f"{name} is not a batch. Pass an array with the data sets on its first axis, a list of "
            "them, or a dictionary; for the columns of a DataFrame, dict(frame.items())."
        )
    else:
        items = dict(enumerate(value if isinstance(value, list | tuple) else np.asanyarray(value)))
    if not items or (labels is not None and set(items) != set(labels)):
        raise ValueError(
            f"{name} has {len(items)} data sets. Pass at least one, and the same number, with the "
            "same keys, in y, x and deterministic."
        )
    return items


def sn_test_batch(
    y: Any,
    x: Any,
    hypothesis: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    origin: str = "zero",
    normalizer: str = "eta",
    inference: str = "bootstrap",
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
    progress: bool = True,
) -> BatchResult:
    """Run :func:`sn_test` on many data sets, of equal or unequal length.

    Each row equals ``sn_test`` on that data set with the same seed. One that is degenerate, too
    short or incomplete is flagged in ``status`` and ``message``, and spoils no other.

    Args:
        y: ``(N, T)``, a list of series, or a dictionary of them whose keys label the rows.
        x: ``(N, T)`` or ``(N, T, m)``, or likewise a list or dictionary. Regressors are matched by
            position and named after the first data set's.
        hypothesis: One for all.
        deterministic: Like ``x``, with one entry for each data set.
        progress: Whether to show a progress bar after two seconds.

    Returns:
        Arrays with one row for each data set, and ``to_frame()``.
    """
    options = {"trend": trend, "origin": origin, "normalizer": normalizer, "order": order}
    has_terms = deterministic is not None
    plan = make_plan(inference, alpha, n_boot, seed, has_terms, max_order=max_order, **options)
    ys = as_items("y", y)
    labels = list(ys)
    xs = as_items("x", x, labels)
    terms = as_items("deterministic", deterministic, labels) if has_terms else dict.fromkeys(labels)
    names = column_names("x", to_columns("x", xs[labels[0]]))
    restriction, batch = check_hypothesis(hypothesis, names), empty_result(labels, names, plan)

    by_shape: dict[Any, list[tuple[int, Data, Request]]] = defaultdict(list)
    for item, label in enumerate(labels):
        try:
            data = check_data(ys[label], xs[label], trend, terms[label], missing)
            check_regressors(data, restriction)
            request = plan.request(data, restriction)
            by_shape[len(request.traced["y"]), len(data.term_names)].append((item, data, request))
        except DegenerateData as error:
            batch._flag(item, error)
        except ValueError as error:
            raise ValueError(f"Data set {label!r}: {error}") from None

    with tqdm(total=sum(map(len, by_shape.values())), delay=2, disable=not progress) as bar:
        for group in by_shape.values():
            tests = plan.run_all([request for _, _, request in group])
            for (item, data, _), test in zip(group, tests, strict=True):
                try:
                    batch._record(item, plan.result(data, restriction, test))
                except DegenerateData as error:
                    batch._flag(item, error)
                bar.update()
    notes = [
        note for note, code in zip(batch.message, batch.status, strict=True) if note and not code
    ]
    warn([f"In {len(notes)} of {len(labels)} data sets, {note}" for note in notes[:1]])
    return batch


def check_regressors(data: Data, hypothesis: Hypothesis) -> None:
    expected = hypothesis.names
    moved = any(a != b and a in expected for a, b in zip(data.x_names, expected, strict=False))
    if len(data.x_names) != len(expected) or moved:
        raise ValueError(
            f"x has the columns {data.x_names}, but the first data set has {expected}. "
            "Give all the same number of regressors, in the same order."
        )
