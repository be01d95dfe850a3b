"""The results of a test on many data sets, and in many windows."""

import contextlib
import dataclasses
import textwrap
import threading
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._execution import Meter
from .._input import Data, Floats
from .._input.time import label_of
from .._matplotlib import BAND, CRITICAL, ESTIMATE, LEGEND, literal, make_panels
from ..core.model import Reference
from ..core.numerics import Status, check_alpha, check_choice, warn
from ._inversion import Inversion
from ._plots import mark_hypothesis, time_axis
from ._single import Later, deferrable
from ._summary import (
    WIDTH,
    Summary,
    Table,
    as_plain,
    in_one_line,
    notes_table,
    percent,
    public_fields,
    recorded_version,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


MOST_ROWS_SHOWN = 20
SEARCHING = threading.RLock()  # a result must be picklable, so it cannot hold a lock of its own


class Intervals(NamedTuple):
    """What gives some rows of a batch their intervals, at any level."""

    places: NDArray[np.intp]
    centers: Floats  # (rows, coefficients); NaN for a row that has none
    spreads: Floats
    law: Reference  # of each coefficient alone
    inversions: dict[int, Inversion]  # by place, if the draws depend on the hypothesis

    def around(self, critical_values: Any) -> Floats:
        """These are one for all, one for each row, or one for each row and coefficient."""
        roots = np.sqrt(critical_values)
        half = self.spreads * (roots[:, None] if np.ndim(roots) == 1 else roots)
        return np.stack([self.centers - half, self.centers + half], -1)


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class BatchResult:
    """One row for each data set. A flagged one has NaN, ``reject`` false and counts of 0.

    Attributes:
        labels: Of the data sets.
        names: Of the columns of ``beta``.
        beta: ``(N, m)``: the slopes.
        order: Of the VAR; 0 if the test has none.
        status: Values of :class:`core.Status`; 0 is success.
        message: Why a data set was flagged, or its own notes.
        notes: Each kind of note once, with the number of data sets that have it.
        hypothesis: In words.
        details: Whatever else the test found, by name, with an entry for each data set.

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
    _intervals: Floats  # at the batch's level; without columns if the test has none
    # The rows whose intervals are still to be searched for, and the names of their coefficients.
    _pending: dict[int, Inversion] | None = None
    _tested: tuple[str, ...] = ()
    _withheld: tuple[str, ...] = ()
    version: str | None = recorded_version()
    notes: tuple[str, ...] = ()
    method: str = "Self-normalized test"
    hypothesis: str | None = None
    details: Mapping[str, Any] = deferrable(Later(dict))
    _parts: tuple[Intervals, ...] | None = None

    _noun: ClassVar[str] = "data sets"

    @classmethod
    def empty(
        cls, labels: list[Any], data: Data, tested: tuple[str, ...], settings: dict[str, Any]
    ) -> Self:
        """A result in which no data set is tested yet."""
        N = len(labels)
        return cls(
            labels=labels,
            names=data.slope_names,
            statistic=np.full(N, np.nan),
            pvalue=np.full(N, np.nan),
            critical_value=np.full(N, np.nan),
            reject=np.zeros(N, bool),
            beta=np.full((N, len(data.slope_names)), np.nan),
            nobs=np.zeros(N, np.int64),
            order=np.zeros(N, np.int64),
            status=np.zeros(N, np.int64),
            message=[""] * N,
            settings=settings,
            _intervals=np.full((N, len(tested), 2), np.nan),
            _tested=tested,
            _withheld=data.stationary_names,
        )

    def conf_int(self, alpha: float | None = None, *, coefficients: str = "beta") -> Floats:
        """``(N, m, 2)``: each data set's intervals, as :meth:`EstimateResult.conf_int` has them.

        Under ``inference="restricted"`` they are searched for when they are first read, here or
        by :meth:`to_frame`. That takes several bootstraps for each.

        Args:
            alpha: One less the coverage; by default the batch's level. For another one, a
                bootstrap makes the same draws again, since a batch does not keep them.
            coefficients: ``"params"`` adds the deterministic terms, if the batch was run with it.
        """
        if not self._has_intervals:
            raise ValueError(f"{self.method} gives no confidence intervals. Use test='sn'.")
        allowed = "beta", self.settings.get("coefficients", "beta")
        check_choice("coefficients", coefficients, allowed)
        if alpha is None or check_alpha(alpha) == self.settings["alpha"]:
            n_odd = self._find_intervals()
            bounds = self._intervals.copy()
        else:
            bounds, n_odd = self._intervals_at(alpha)
        if n_odd:
            warn(
                f"In {n_odd} of {len(self)} {self._noun} a confidence set is no interval. See "
                "message."
            )
        return bounds[:, -len(self.names) :] if coefficients == "beta" else bounds

    @property
    def _has_intervals(self) -> bool:
        return bool(self._intervals.shape[1])

    def _search(
        self, inversions: dict[int, Inversion], alpha: float, bounds: Floats
    ) -> Iterator[tuple[int, list[str]]]:
        """Fill those rows of ``bounds``, and give each one's notes."""
        with Meter(len(inversions), shown=True) as meter:
            meter.start()
            for place, inversion in list(inversions.items()):
                bounds[place], notes = inversion.intervals(self._tested, self._withheld, alpha)
                yield place, notes
                meter.update(1)

    def _find_intervals(self) -> int:
        """Returns the number of data sets that got a note."""
        pending = self._pending or {}
        n_odd = 0
        with SEARCHING if pending else contextlib.nullcontext():
            for place, notes in self._search(pending, self.settings["alpha"], self._intervals):
                self.message[place] = " ".join([self.message[place], *notes]).strip()
                n_odd += bool(notes)
                del pending[place]
        return n_odd

    def _intervals_at(self, alpha: float) -> tuple[Floats, int]:
        if self._parts is None:
            raise ValueError(
                f"This result was stored with its intervals at alpha={self.settings['alpha']:g} "
                "alone. Run the batch again for another level."
            )
        bounds = np.full_like(self._intervals, np.nan)
        inversions: dict[int, Inversion] = {}
        for part in self._parts:
            inversions |= part.inversions
            if not part.inversions:
                bounds[part.places] = part.around(part.law.critical_value(alpha))
        return bounds, sum(bool(notes) for _, notes in self._search(inversions, alpha, bounds))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each data set, with its test, its slopes and their intervals."""
        import pandas as pd

        self._find_intervals()
        scalars = ("statistic", "pvalue", "critical_value", "reject", "nobs", "order")
        columns = {name: getattr(self, name) for name in scalars}
        for j, name in enumerate(self.names, start=-len(self.names)):
            columns[f"beta_{name}"] = self.beta[:, j]
            if self._has_intervals:
                columns[f"lower_{name}"], columns[f"upper_{name}"] = self._intervals[:, j].T
        for name, values in self.details.items():
            is_taken = name in (*columns, "status", "message")
            columns[f"detail_{name}" if is_taken else name] = values
        columns["status"] = [Status(code).name.lower() for code in self.status]
        return pd.DataFrame(columns | {"message": self.message}, index=self.labels)

    def summary(self) -> Summary:
        """The count of rejections, the first rows, the settings and the notes."""
        is_tested = self.status == Status.OK
        level = percent(self.settings["alpha"])
        verdict = [] if self.hypothesis is None else [("Null hypothesis", self.hypothesis)]
        count = f"{self.reject.sum():,} of {is_tested.sum():,} {self._noun}"
        verdict.append(("Decision", f"rejected in {count} at the {level} level"))
        for code, n_flagged in zip(
            *np.unique(self.status[~is_tested], return_counts=True), strict=True
        ):
            verdict.append(("Not tested", f"{n_flagged:,}: {Status(code).message}"))
        values = np.column_stack([self.statistic, self.pvalue, self.beta])[:MOST_ROWS_SHOWN]
        rows = [
            (label_of(label), *row)
            for label, row in zip(self.labels, values.tolist(), strict=False)
        ]
        facts = [("Settings", in_one_line(self.settings))]
        if len(rows) < len(self):
            facts.insert(0, ("Shown", f"the first {len(rows)} of {len(self):,}; see to_frame()"))
        tables = [
            Table("test", verdict),
            Table("rows", rows, ("statistic", "p-value", *self.names)),
            Table("model", facts),
            notes_table(self.notes),
        ]
        return Summary.of(self.method, tables)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for ``json.dumps``, with ``None`` for NaN."""
        bounds = self.conf_int() if self._has_intervals else None
        return dict(as_plain(public_fields(self) | {"conf_int": bounds}))

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        notes = (textwrap.fill(f"Note: {note}", WIDTH) for note in self.notes)
        return "\n".join([repr(self.to_frame()), *notes])


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class RollingResult(BatchResult):
    """A :class:`BatchResult` with a row for each window, labelled by its last date.

    Example:
        >>> windows = cs.rolling(y, x, 1, window=120, step=40, origin="first")
        >>> windows.notes[0][:37]
        'The bands and p-values are pointwise:'
    """

    _noun: ClassVar[str] = "windows"

    def plot(
        self,
        *,
        ax: Any = None,
        figsize: tuple[float, float] | None = None,
        title: str | None = None,
    ) -> "Figure":
        """Each slope with its band; for a test without intervals, its statistic.

        The windows that reject are marked. The arguments are those of :meth:`EstimateResult.plot`.
        """
        import pandas as pd

        names = self.names if self._has_intervals else ("statistic",)
        kind = "Expanding windows, from" if self.settings["expanding"] else "Rolling windows of"
        heading = f"{kind} {self.settings['window']} rows"
        size = 7.5, 1 + 2.8 * len(names)
        layout = [[name] for name in names]
        figure, panels = make_panels(layout, size, heading, ax, figsize, title, sharex=True)
        for j, axes in enumerate(panels.values()):
            time = pd.Index(time_axis(axes, pd.Index(self.labels)))
            if self._has_intervals:
                values = self.beta[:, j]
                band = f"Pointwise {percent(1 - self.settings['alpha'])} band"
                axes.fill_between(time, *self.conf_int()[:, j].T, **BAND, label=band)
                axes.set_ylabel(f"Coefficient on {literal(names[j])}")
            else:
                values = self.statistic
                label = f"{percent(self.settings['alpha'])} critical value"
                axes.plot(time, self.critical_value, **CRITICAL, label=label)
                axes.set_ylabel("Statistic")
            axes.plot(
                time, values, **ESTIMATE, label="Estimate" if self._has_intervals else "Statistic"
            )
            rejected = time[self.reject], values[self.reject]
            axes.plot(*rejected, "C3x", markersize=4, label="The hypothesis is rejected")
            mark_hypothesis(axes.axhline, self.hypothesis, names[j])
        panels[names[0]].legend(**LEGEND)
        axes.set_xlabel("The window's last date")
        return figure
