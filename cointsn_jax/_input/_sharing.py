"""What the data sets of a batch have in common: a series, or the names of their regressors."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._arrays import to_columns
from ._batches import as_items
from ._frames import as_pandas, is_table, library_of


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
    if is_table(y) and is_one_data_set(others[0], y):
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
    return tuple(own[0] if len(set(own)) == 1 else f"x{j}" for j, own in columns)
