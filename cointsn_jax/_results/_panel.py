"""The results of a panel's test and of its classic estimators."""

import dataclasses
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._input import Floats
from .._matplotlib import BAND, ESTIMATE, LEGEND, literal, make_panels
from ..core.bootstrap import Bootstrap
from ..core.numerics import check_alpha, check_choice
from ._curves import TurningPoint
from ._plots import mark_hypothesis
from ._single import EstimateResult, TestResult
from ._summary import Table, as_plain, percent

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MOST_NAMES = 60  # of units on a plot's axis


def units_fact(lengths: list[int]) -> tuple[str, str]:
    span = f"{min(lengths)} to {max(lengths)}" if min(lengths) < max(lengths) else lengths[0]
    return "Units", f"{len(lengths)}, with {span} observations each"


class EqualSlopes(NamedTuple):
    """The test that all units have the same slopes."""

    statistic: float
    pvalue: float
    critical_value: float
    reject: bool


class Population(NamedTuple):
    """A value is rejected only if both the bootstrap and the t test on the units' slopes reject."""

    bootstrap: Bootstrap
    n_units: int
    ratios: Floats  # of the sampling variance of the mean slope to its normalizer

    def critical_value(self, alpha: float) -> Any:
        from scipy.special import stdtrit

        t = stdtrit(self.n_units - 1, alpha / 2)
        return np.maximum(self.bootstrap.critical_value(alpha), t**2 * self.ratios)


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PanelEstimateResult(EstimateResult):
    """The slopes of a panel: an :class:`EstimateResult`, with a table of the units.

    ``resid`` is ``(N, T)``, with NaN at the dates that a unit lacks, and ``nobs`` counts the rows
    of all units.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> len(cs.panel_estimate(ys, xs).units)
        4
    """

    _units: dict[str, Any]  # the columns of the table, and its labels under "unit"
    _centers: Floats  # of the intervals

    @property
    def units(self) -> "pd.DataFrame":
        """A row for each unit: its sample, and its own slopes with their intervals."""
        import pandas as pd

        return pd.DataFrame(self._units).set_index("unit")

    def to_dict(self) -> dict[str, Any]:
        """Plain values for ``json.dumps``, with the table of the units."""
        return super().to_dict() | {"units": as_plain(self.units.reset_index().to_dict("records"))}

    def plot(
        self,
        *,
        ax: Any = None,
        figsize: tuple[float, float] | None = None,
        title: str | None = None,
    ) -> "Figure":
        """Each unit's slope and interval, around the panel's. See :meth:`EstimateResult.plot`."""
        units = self.units.sort_values(f"beta_{self.names[0]}")
        level = percent(1 - self._alpha)
        rows = np.arange(len(units))
        size = 1.5 + 5 * len(self.names), 2 + min(len(units), MOST_NAMES) / 5
        figure, panels = make_panels(
            [list(self.names)], size, self.method, ax, figsize, title, sharey=True
        )
        for (name, axes), beta, bounds in zip(
            panels.items(), self.beta, self.conf_int(), strict=False
        ):
            axes.axvspan(*bounds, **BAND, label=f"The panel's {level} interval")
            axes.axvline(beta, **ESTIMATE, label="The panel's slope")
            axes.hlines(rows, units[f"lower_{name}"], units[f"upper_{name}"], "0.5", linewidth=1)
            label = f"A unit, with its {level} interval"
            axes.plot(units[f"beta_{name}"], rows, "ko", markersize=3, label=label)
            mark_hypothesis(axes.axvline, getattr(self, "hypothesis", None), name)
            axes.set_xlabel(f"Coefficient on {literal(name)}")
        first = panels[self.names[0]]
        named = rows if len(units) <= MOST_NAMES else rows[:0]
        first.set_yticks(named, [literal(str(units.index[row])) for row in named])
        if ax is None:
            entries = {
                line.get_label(): line
                for a in panels.values()
                for line in a.get_legend_handles_labels()[0]
            }
            figure.legend(handles=entries.values(), loc="outside lower center", ncols=2, **LEGEND)
        else:
            first.legend(**LEGEND)
        return figure

    def turning_point(self, name: str | None = None, alpha: float | None = None) -> TurningPoint:
        """Of the panel's curve. See :meth:`EstimateResult.turning_point`."""
        if self.settings["slopes"] == "population":
            raise ValueError("A population's turning point has no set here. Use slopes='mean'.")
        return super().turning_point(name, alpha)

    def _intervals(self, alpha: float | None, coefficients: str) -> tuple[Floats, list[str]]:
        check_choice("coefficients", coefficients, ("beta", "params"))
        assert self._coefficient_null is not None
        alpha = self._alpha if alpha is None else check_alpha(alpha)
        half = self._spread * np.sqrt(self._coefficient_null.critical_value(alpha))
        return np.column_stack([self._centers - half, self._centers + half]), []

    def _closing_tables(self) -> list[Table]:
        model, notes = super()._closing_tables()
        model.rows.insert(2, units_fact(self._units["nobs"]))
        return [model, notes]


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PanelResult(PanelEstimateResult, TestResult):
    """A test of a panel's slopes: a :class:`TestResult`, with a table of the units.

    Attributes:
        equal_slopes: The test that all units have the same slopes, with ``statistic``, ``pvalue``,
            ``critical_value`` and ``reject``. It is ``None`` for the classic estimators.
        units: A row for each unit.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> list(cs.panel_test(ys, xs, 1, n_boot=19).units)
        ['start', 'end', 'nobs', 'beta_x1', 'lower_x1', 'upper_x1', 'persistence', 'order']
    """

    equal_slopes: EqualSlopes | None = None

    def estimate(self) -> PanelEstimateResult:
        """The estimates and their intervals, without the hypothesis."""
        fields = {f.name: getattr(self, f.name) for f in dataclasses.fields(PanelEstimateResult)}
        fields["method"] = super().estimate().method
        return PanelEstimateResult(**fields)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for ``json.dumps``, with the table of the units."""
        equal = self.equal_slopes and as_plain(self.equal_slopes._asdict())
        return super().to_dict() | {"equal_slopes": equal}

    def _closing_tables(self) -> list[Table]:
        tables = super()._closing_tables()
        if equal := self.equal_slopes:
            verdict = "rejected" if equal.reject else "not rejected"
            tables[0].rows.insert(0, ("Equal slopes", f"{verdict} (p-value {equal.pvalue:.3g})"))
        return tables
