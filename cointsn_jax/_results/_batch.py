"""The result of many tests."""

import dataclasses
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from .._execution import Meter
from .._input import Data, Floats
from ..core.numerics import Status, check_choice, warn
from ._inversion import Inversion
from ._summary import as_plain, public_fields, recorded_version

if TYPE_CHECKING:
    import pandas as pd


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class BatchResult:
    """One row for each data set. A flagged one has NaN, ``reject`` false and counts of 0.

    Attributes:
        labels: Of the data sets.
        names: Of the columns of ``beta``.
        beta: ``(N, m)``: the slopes.
        order: Of the VAR; 0 for asymptotic inference.
        status: Values of :class:`core.Status`; 0 is success.
        message: Why an item was flagged, or a warning about it.

    Example:
        >>> cs.sn_test_batch([y, 3 * y], x, 1).pvalue.shape
        (2,)
    """

    labels: list[Any]
    names: tuple[str, ...]
    statistic: Floats
    pvalue: Floats
    critical_value: Floats
    reject: NDArray[np.bool_]
    beta: Floats
    nobs: NDArray[np.int64]
    order: NDArray[np.int64]
    status: NDArray[np.int64]
    message: list[str]
    settings: dict[str, Any]
    _intervals: Floats
    # The rows whose intervals are still to be searched for, and the names of their coefficients.
    _pending: dict[int, Inversion] | None = None
    _tested: tuple[str, ...] = ()
    _withheld: tuple[str, ...] = ()
    version: str | None = recorded_version()

    @classmethod
    def empty(
        cls, labels: list[Any], data: Data, tested: tuple[str, ...], settings: dict[str, Any]
    ) -> Self:
        N, names = len(labels), data.slope_names
        return cls(
            labels=labels,
            names=names,
            statistic=np.full(N, np.nan),
            pvalue=np.full(N, np.nan),
            critical_value=np.full(N, np.nan),
            reject=np.zeros(N, bool),
            beta=np.full((N, len(names)), np.nan),
            nobs=np.zeros(N, np.int64),
            order=np.zeros(N, np.int64),
            status=np.zeros(N, np.int64),
            message=[""] * N,
            settings=settings,
            _intervals=np.full((N, len(tested), 2), np.nan),
            _pending={},
            _tested=tested,
            _withheld=data.stationary_names,
        )

    def conf_int(self, *, coefficients: str = "beta") -> Floats:
        """``(N, m, 2)`` intervals at the batch's level. ``"params"`` adds the deterministic terms.

        Under ``inference="restricted"`` they are searched for when they are first read, here or
        by :meth:`to_frame`. That takes some 15 bootstraps for each.
        """
        check_choice(
            "coefficients", coefficients, ("beta", self.settings.get("coefficients", "beta"))
        )
        if odd := self._find_intervals():
            warn(f"In {odd} of {len(self)} data sets a confidence set is no interval. See message.")
        first = -len(self.names) if coefficients == "beta" else 0
        return self._intervals[:, first:].copy()

    def _find_intervals(self) -> int:
        """Returns the number of data sets that got a note."""
        pending, odd = self._pending or {}, 0
        with Meter(len(pending), shown=True) as meter:
            meter.start()
            for place in list(pending):
                self._intervals[place], notes = pending[place].intervals(
                    self._tested, self._withheld, self.settings["alpha"]
                )
                self.message[place] = " ".join([self.message[place], *notes]).strip()
                odd += bool(notes)
                del pending[place]
                meter.update(1)
        return odd

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        self._find_intervals()
        scalars = ("statistic", "pvalue", "critical_value", "reject", "nobs", "order")
        columns = {name: getattr(self, name) for name in scalars}
        for j, name in enumerate(self.names, start=-len(self.names)):
            columns[f"beta_{name}"] = self.beta[:, j]
            columns[f"lower_{name}"], columns[f"upper_{name}"] = self._intervals[:, j].T
        columns["status"] = [Status(code).name.lower() for code in self.status]
        return pd.DataFrame(columns | {"message": self.message}, index=self.labels)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for ``json.dumps``, with ``None`` for NaN."""
        return dict(as_plain(public_fields(self) | {"conf_int": self.conf_int()}))

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        return repr(self.to_frame())
