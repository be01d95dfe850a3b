"""The result of many tests."""

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._input import DegenerateData, Floats
from ..core.numerics import Status
from ._single import TestResult, as_plain, public_fields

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
        return self._intervals.copy()

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        scalars = ("statistic", "pvalue", "critical_value", "reject", "nobs", "order")
        columns = {name: getattr(self, name) for name in scalars}
        for j, name in enumerate(self.names):
            columns[f"beta_{name}"] = self.beta[:, j]
            columns[f"lower_{name}"], columns[f"upper_{name}"] = self._intervals[:, j].T
        columns["status"] = [Status(code).name.lower() for code in self.status]
        return pd.DataFrame(columns | {"message": self.message}, index=self.labels)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for ``json.dumps``, with ``None`` for NaN."""
        return dict(as_plain(public_fields(self) | {"conf_int": self._intervals}))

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
