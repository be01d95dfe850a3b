"""A table of many series, which may start and end at different rows."""

from typing import Any

import numpy as np

from .._wording import option
from ..core.numerics import check_choice
from ._arrays import Floats, is_pandas, to_columns
from ._data import MISSING_RULES, usable_rows
from .time import label_of


def check_table(frame: Any, missing: str) -> tuple[Floats, list[Any], list[str]]:
    """Its values, the labels of its columns, and notes."""
    check_choice("missing", missing, MISSING_RULES)
    columns = to_columns("frame", frame)
    values = columns.values
    T, N = columns.values.shape
    names = list(columns.names or range(N))
    if is_pandas(frame) and frame.ndim == 2 and frame.shape[1] == N:
        names = list(frame.columns.to_flat_index())
    if N < 2 or T < 2 or len(set(names)) < N:
        raise ValueError(
            f"frame has shape {(T, N)}, and {len(set(names))} names. Pass a row for each date, and "
            "two series or more, each with its own name."
        )
    # The index is checked as that of a complete series would be.
    rule = "drop" if missing == "drop" else "raise"
    _, labels, notes = usable_rows({"frame": columns}, np.zeros((T, 1)), ["frame"], rule)
    is_seen = ~np.isnan(values)
    faults = {"is infinite. Mend it": np.isinf(values)}
    if missing == "raise":
        faults[f"is missing. Pass {option('missing', 'trim')}"] = ~is_seen
    elif not is_seen.all():
        is_inside = is_seen.cumsum(0) * is_seen[::-1].cumsum(0)[::-1] > 0
        gaps = is_inside & ~is_seen
        if missing == "trim":
            drop = option("missing", "drop")
            faults[f"is missing, inside the series. Fill it, or pass {drop}"] = gaps
        elif gaps.any():
            notes.append(f"The rows around the gaps of {gaps.any(0).sum()} series were joined.")
    for cause, is_faulty in faults.items():
        if is_faulty.any():
            row, column = np.argwhere(is_faulty)[0]
            raise ValueError(f"The value of {names[column]!r} at {label_of(labels[row])} {cause}.")
    return values, names, list(notes)
