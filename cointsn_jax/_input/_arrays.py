"""From the arrays and frames that users pass to float64 columns with names and an index."""

import sys
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from .time import DATE_WORDS, dates_of, holds_dates

Floats = NDArray[np.float64]


class Columns(NamedTuple):
    values: Floats  # (T, columns)
    names: tuple[str, ...] | None
    index: Any  # a pandas index, or None
    eps: float  # the rounding error of the values as they were passed


def refuse_tracers(name: str, value: object) -> None:
    leaves = value if isinstance(value, list | tuple) else [value]
    if any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):
        raise ValueError(
            f"{name} is a JAX tracer, and this function needs concrete float64 values. "
            "Under jit, vmap or grad, use the functions in cointsn_jax.core."
        )


def to_floats(name: str, value: Any) -> Floats:
    """Missing values of every kind become NaN. Text is refused, even if it looks like numbers."""
    refuse_tracers(name, value)
    if is_pandas(value) and value.ndim == 1 and not isinstance(value.dtype, np.dtype):
        value = value.astype(object).where(value.notna(), None)
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is ragged. Give every row the same length.") from error
    if array.dtype == object:
        missing = getattr(sys.modules.get("pandas"), "NA", None)
        cells = [np.nan if cell is None or cell is missing else cell for cell in array.flat]
        for cell in cells:
            if not isinstance(cell, Real | Decimal | np.bool_):
                raise ValueError(
                    f"{name} holds text or other objects, such as {cell!r:.40}. "
                    "Pass numbers: convert it with pandas.to_numeric, or leave it out."
                )
        array = np.array(cells, float).reshape(array.shape)
    if array.dtype.kind not in "biuf" and not jax.numpy.issubdtype(array.dtype, np.floating):
        kind = {"c": "complex numbers", "M": "dates", "m": "durations"}.get(
            array.dtype.kind, "text"
        )
        raise ValueError(f"{name} holds {kind}. Pass real numbers: convert it, or leave it out.")
    array = array.astype(np.float64)
    return np.where(value.mask, np.nan, array) if np.ma.isMaskedArray(value) else array


def to_columns(name: str, value: Any) -> Columns:
    value, has_index = as_pandas(name, value)
    if is_pandas(value):
        labels = [value.name] if value.ndim == 1 else list(value.columns)
        dtypes = [value.dtype] if value.ndim == 1 else list(value.dtypes)
        if all(dtype == np.dtype(float) for dtype in set(dtypes)):
            values = value.to_numpy(float, copy=True)
        else:
            series = [value] if value.ndim == 1 else [column for _, column in value.items()]
            described = (name if label is None else f"{name} column {label!r}" for label in labels)
            values = np.column_stack(list(map(to_floats, described, series)))
        # Default labels 0, 1, ... are positions, not names.
        unnamed = labels == [None] or labels == list(range(len(labels)))
        names = None if unnamed else tuple(map(str, labels))
        index = value.index if has_index else None
    else:
        values = to_floats(name, value)
        names = None
        index = None
        dtypes = [getattr(value, "dtype", None)]
    if values.ndim not in (1, 2):
        raise ValueError(
            f"{name} has shape {values.shape}. Pass one row for each period; "
            "for many data sets at once, use sn_test_batch."
        )
    if names is not None and len(set(names)) < len(names):
        raise ValueError(f"{name} has duplicated column names: {names}. Drop or rename the copies.")
    single = any(dtype != np.float64 and str(dtype).lower() == "float32" for dtype in set(dtypes))
    eps = float(np.finfo(np.float32).eps if single else np.finfo(np.float64).eps)
    return Columns(values[:, None] if values.ndim == 1 else values, names, index, eps)


def column_names(name: str, columns: Columns) -> tuple[str, ...]:
    """Unnamed columns of ``x`` are ``x1``, ``x2``, and so on."""
    return columns.names or tuple(f"{name[0]}{j + 1}" for j in range(columns.values.shape[1]))


def common_index(arguments: dict[str, Columns]) -> tuple[str, Any]:
    """The first argument that has an index, and that index."""
    indexed = {name: c.index for name, c in arguments.items() if c.index is not None}
    if not indexed:
        return "", None
    (name, index), *others = indexed.items()
    for other_name, other in others:
        if not (index.equals(other) or same_dates(index, other)):
            raise ValueError(
                f"The indexes of {name} and {other_name} differ, so their rows may not be the same "
                "periods. Align them first, for example with pandas.concat(..., axis=1)."
            )
    return name, index


def same_dates(index: Any, other: Any) -> bool:
    """The same moments in two types, as when one library holds dates and another timestamps."""
    kinds = {"date", "datetime", "datetime64"}
    if not {index.inferred_type, other.inferred_type} <= kinds:
        return False
    starts, others = (dates_of("y or x", labels)[0].starts for labels in (index, other))
    return np.array_equal(starts, others)


LIBRARIES = ("polars", "pyarrow", "xarray", "modin", "cudf")


def library_of(value: object) -> str:
    return type(value).__module__.partition(".")[0]


def is_pandas(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def is_table(value: object) -> bool:
    """A frame or a series, whose first axis is time."""
    return (
        is_pandas(value)
        or (library_of(value) in LIBRARIES and not hasattr(value, "dims"))
        or hasattr(value, "data_vars")
    )


def batch_first(value: Any) -> Any:
    """An xarray whose first dimension is time, with that one second."""
    first, second, *rest = value.dims
    is_time = first in value.indexes and holds_dates(value.indexes[first])
    return value.transpose(second, first, *rest) if is_time else value


def from_xarray(name: str, value: Any) -> Any:
    if hasattr(value, "data_vars"):
        return value.to_dataframe()[list(value.data_vars)]
    if value.ndim not in (1, 2):
        return value.values
    frame = value.to_pandas()
    if value.ndim == 2 and holds_dates(frame.columns) and not holds_dates(frame.index):
        return frame.T  # its dimensions have names, so their order says nothing
    return frame


def table_of(name: str, value: Any) -> Any:
    """A frame or a series of another library as pandas', with row numbers for its index."""
    import narwhals as nw
    import pandas as pd

    if type(value).__name__ == "RecordBatch":  # pyarrow's, which narwhals does not take
        value = sys.modules["pyarrow"].table(value)
    native = nw.from_native(value, pass_through=True, allow_series=True)
    if isinstance(native, nw.LazyFrame):
        raise ValueError(f"{name} is a lazy frame. Pass {name}.collect().")
    if isinstance(native, nw.Series):
        return pd.Series(native.to_numpy(), name=native.name or None)
    if not isinstance(native, nw.DataFrame):
        return value
    columns = {
        column.name: column.to_numpy() if column.dtype.is_numeric() else column.to_list()
        for column in native.iter_columns()
    }
    return pd.DataFrame(columns)


def as_pandas(name: str, value: Any) -> tuple[Any, bool]:
    """The value, and whether it has an index of its own. A column of dates becomes that index."""
    library = library_of(value)
    if library not in LIBRARIES:
        return value, is_pandas(value)
    if library == "xarray":
        return from_xarray(name, value), bool(getattr(value, "indexes", None))
    import pandas as pd

    frame = table_of(name, value)
    if not isinstance(frame, pd.DataFrame):
        return frame, False
    for column in frame:
        index = pd.Index(frame[column])
        if (
            (index.dtype.kind not in "iufb" or str(column).casefold() in DATE_WORDS)
            and len(index)
            and holds_dates(index)
        ):
            return frame.set_index(column), True
    return frame, False
