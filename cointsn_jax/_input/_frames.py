"""polars, pyarrow and xarray objects as pandas ones, so that they keep their names and dates."""

import sys
from typing import Any

from .time import DATE_WORDS, holds_dates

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
