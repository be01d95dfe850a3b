"""The self-normalized test on many data sets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from tqdm import tqdm

from .._input import (
    Data,
    DegenerateData,
    Hypothesis,
    check_data,
    check_hypothesis,
    column_names,
    is_pandas,
    refuse_tracers,
    to_columns,
)
from .._results import BatchResult
from ..core.numerics import warn
from ._sn_test import Plan, make_plan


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
        settings=plan.settings,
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
    plan, has_terms = make_plan(locals()), deterministic is not None
    ys = as_items("y", y)
    labels = list(ys)
    xs = as_items("x", x, labels)
    terms = as_items("deterministic", deterministic, labels) if has_terms else dict.fromkeys(labels)
    names = column_names("x", to_columns("x", xs[labels[0]]))
    restriction, batch = check_hypothesis(hypothesis, names), empty_result(labels, names, plan)

    for item, label in enumerate(tqdm(labels, delay=2, disable=not progress)):
        try:
            data = check_data(ys[label], xs[label], trend, terms[label], missing)
            check_regressors(data, restriction)
            batch._record(item, plan.run(data, restriction))
        except DegenerateData as error:
            batch._flag(item, error)
        except ValueError as error:
            raise ValueError(f"Data set {label!r}: {error}") from None
    notes = [
        note for note, code in zip(batch.message, batch.status, strict=True) if note and not code
    ]
    warn(*[f"In {len(notes)} of {len(labels)} data sets, {note}" for note in notes[:1]])
    return batch


def check_regressors(data: Data, hypothesis: Hypothesis) -> None:
    expected = hypothesis.names
    moved = any(a != b and a in expected for a, b in zip(data.x_names, expected, strict=False))
    if len(data.x_names) != len(expected) or moved:
        raise ValueError(
            f"x has the columns {data.x_names}, but the first data set has {expected}. "
            "Give all the same number of regressors, in the same order."
        )
