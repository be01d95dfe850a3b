"""Which rows of a data set are used, and the error for a data set that has a fault."""

from typing import Any

import numpy as np

from ..core.numerics import Status, check_choice
from ._arrays import Columns, Floats, common_index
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
    (name, index), notes = common_index(arguments), []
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
    row, column = rows[faults[0][0]], faults[0][1]
    if np.isinf(table[row, column]):
        fault, remedy = "infinity", "Correct the value; the log of zero is a common cause."
    elif first <= row < stop:
        fault = "a missing value (NaN) inside the sample"
        remedy = (
            "A gap breaks the time order: fill it, use the rows on one side of it, or "
            "pass missing='drop' to join the rows around it, as for market holidays."
        )
    else:
        fault = "a missing value (NaN)"
        remedy = "Pass missing='trim' to drop incomplete rows at either end."
    label = "" if index is None else f" (index {label_of(index[row])})"
    raise DegenerateData(
        f"{names[column]} has {fault} at row {row}{label}. {remedy}", Status.NOT_FINITE
    )
