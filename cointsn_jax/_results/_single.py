"""What the estimators and tests of one data set return."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from .._input import Data, Floats
from .._input.time import label_of
from .._matplotlib import CRITICAL, ESTIMATE, GUIDE, LEGEND, literal, make_panels
from ..core.model import ChiSquare, FLaw, Reference
from ..core.numerics import check_alpha, check_choice, warn
from ._adjustment import ErrorCorrectionResult, error_correction_of
from ._curves import Curve, TurningPoint, turning_point
from ._inversion import Inversion, Regimes
from ._plots import (
    AlongRoots,
    NullPanel,
    draw_residuals,
    draw_roots,
    in_a_legend,
    mark_hypothesis,
    plot_result,
    time_axis,
)
from ._summary import (
    Shown,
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


class Later(NamedTuple):
    """Stands in for the value of a ``Deferrable`` field."""

    compute: Callable[[], Any]


class Deferrable:
    """The default of a dataclass's field that may be given a ``Later``."""

    def __init__(self, default: Any) -> None:
        self.default = default

    def __set_name__(self, kind: type, name: str) -> None:
        self.name = name

    def __set__(self, result: Any, value: Any) -> None:
        vars(result)[self.name] = value

    def __get__(self, result: Any, kind: type) -> Any:
        if result is None:
            return self.default
        value = vars(result).get(self.name, self.default)
        if isinstance(value, Later):
            value = vars(result)[self.name] = value.compute()
        return value


def deferrable(default: Any) -> Any:
    return Deferrable(default)


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class EstimateResult(Shown):
    """An estimated cointegrating regression. Fields that a method lacks are ``None``.

    Attributes:
        param_names: Of the entries of ``params``.
        long_run_variance: That of the error, given the regressors' shocks.
        beta: The integrated regressors' coefficients.
        params: Deterministic terms first.
        resid: y less the deterministic terms and x beta.
        settings: Every option, as passed or as resolved.
        bse: Standard errors, in the order of params.
        gamma: IM-OLS's coefficients on the added block.
        persistence: The residuals' first autocorrelation.
        details: Whatever else the method found, by name.

    Example:
        >>> list(cs.fmols(y, x).to_frame())
        ['estimate', 'std_error', 'lower', 'upper']
    """

    method: str
    beta: Floats
    params: Floats
    param_names: tuple[str, ...]
    resid: Floats
    settings: dict[str, Any]
    bse: Floats | None = None
    gamma: Floats | None = None
    long_run_variance: float | None = None
    bandwidth: float | None = None
    leads: int | None = None
    lags: int | None = None
    order: int | None = None
    persistence: float | None = deferrable(None)
    notes: tuple[str, ...] = deferrable(())
    details: Mapping[str, Any] = deferrable(Later(dict))
    version: str | None = recorded_version()
    _data: Data
    # An interval is a coefficient +- _spread * sqrt(the critical value of _coefficient_null).
    _spread: Floats | None = None
    _coefficient_null: Reference | None = None
    _inversion: Inversion | None = None  # takes their place if the draws depend on the hypothesis
    _curves: tuple[Curve, ...] = ()
    _regimes: Regimes | None = None
    _roots: AlongRoots | None = None

    def __getstate__(self) -> dict[str, Any]:
        """With the values of the deferred fields."""
        return {name: getattr(self, name) for name in vars(self)}

    @property
    def nobs(self) -> int:
        return self._data.nobs

    @property
    def names(self) -> tuple[str, ...]:
        """Of the entries of ``beta``."""
        return self.param_names[len(self.params) - len(self.beta) :]

    @property
    def roots(self) -> Floats | None:
        """``(m, 2)``: with ``roots="unknown"``, each regressor's smallest and largest root."""
        return None if self._roots is None else self._roots.roots[:, [-1, 0]]

    def plot_roots(
        self,
        *,
        ax: Any = None,
        figsize: tuple[float, float] | None = None,
        title: str | None = None,
    ) -> "Figure":
        """With ``roots="unknown"``, each slope's interval against its regressor's root.

        The band has the critical value of the test that was run. See :meth:`plot` for the rest.
        """
        if self._roots is None or self._coefficient_null is None:
            raise ValueError("This result takes the roots to be one. Test with roots='unknown'.")
        size = 1 + 5 * len(self.names), 4
        figure, panels = make_panels(
            [list(self.names)], size, "Intervals at each plausible root", ax, figsize, title
        )
        critical_values = np.broadcast_to(
            self._coefficient_null.critical_value(self._alpha), len(self.names)
        )
        for j, (name, axes) in enumerate(panels.items()):
            draw_roots(
                axes,
                self._roots,
                j,
                critical_values[j],
                self.conf_int()[j],
                percent(1 - self._alpha),
            )
            mark_hypothesis(axes.axhline, getattr(self, "hypothesis", None), name)
            axes.legend(**LEGEND)
            axes.set(xlabel=f"Root of {literal(name)}", ylabel=f"Coefficient on {literal(name)}")
        return figure

    def conf_int(self, alpha: float | None = None, *, coefficients: str = "beta") -> Floats:
        """For each entry of ``beta``, the values that a test of it alone does not reject.

        Under ``inference="restricted"`` they are searched for when they are first read. A set that
        is unbounded or in pieces gets a warning, and its outer ends are returned.

        Args:
            alpha: One less the coverage; by default the test's level, or 0.05.
            coefficients: ``"params"`` adds rows for the deterministic terms, first.

        Returns:
            ``(m, 2)``: the lower and upper bounds. They are NaN for a coefficient whose test would
            not hold its level, such as that of a stationary covariate.
        """
        bounds, notes = self._intervals(alpha, coefficients)
        warn(*notes)
        return bounds

    def _spreads(self) -> Floats:
        """Of the last of ``params``, as many as have intervals."""
        is_normal = self.bse is not None and isinstance(self._coefficient_null, ChiSquare | FLaw)
        return cast(Floats, self.bse if is_normal else self._spread)

    def _intervals(self, alpha: float | None, coefficients: str) -> tuple[Floats, list[str]]:
        if self._spread is None or self._coefficient_null is None:
            raise ValueError(
                f"{self.method} gives no confidence intervals. Use sn_test or wald_test."
            )
        check_choice("coefficients", coefficients, ("beta", "params"))
        spread = self._spreads()
        wanted = len(getattr(self, coefficients))
        if wanted > len(spread):
            raise ValueError(
                "This result has no draws for the deterministic terms. Use sn_test with "
                "coefficients='params' and a bootstrap."
            )
        alpha = self._alpha if alpha is None else check_alpha(alpha)
        names = self.param_names[-wanted:]
        withheld = self._data.stationary_names
        if self._inversion is not None:
            return self._inversion.intervals(names, withheld, alpha)
        half = spread * np.sqrt(self._coefficient_null.critical_value(alpha))
        centers = self.params[-len(half) :]
        bounds = np.column_stack([centers - half, centers + half])[-wanted:]
        bounds[np.isin(names, withheld)] = np.nan
        return bounds, []

    def _shown_intervals(self) -> tuple[Floats, list[str]]:
        """Of every coefficient that has one, with NaN for the others."""
        bounds = np.full((len(self.params), 2), np.nan)
        notes = list[str]()
        if self._spread is not None:
            shown = "params" if len(self._spread) == len(self.params) else "beta"
            bounds[-len(self._spread) :], notes = self._intervals(None, shown)
        return bounds, notes

    def turning_point(self, name: str | None = None, alpha: float | None = None) -> TurningPoint:
        """Where a quadratic turns, with the values that the test does not reject.

        Args:
            name: The regressor, if several have a square.
            alpha: As in :meth:`conf_int`.
        """
        curves = {self.names[c.regressor]: c for c in self._curves if len(c.coefs) == 2}
        if not curves:
            raise ValueError("This model has no quadratic. Fit it with powers={name: 2}.")
        name = next(iter(curves)) if name is None and len(curves) == 1 else name
        check_choice("name", name, curves)
        alpha = self._alpha if alpha is None else check_alpha(alpha)
        return turning_point(curves[str(name)], self._data, alpha, self._inversion)

    def regimes(self, alpha: float | None = None) -> "pd.DataFrame":
        """The slopes of each regime of a model with breaks, with their intervals.

        Args:
            alpha: As in :meth:`conf_int`.
        """
        import pandas as pd

        if self._regimes is None:
            raise ValueError("This result has no break in a slope. Fit it with break_at.")
        names, inversion = self._regimes
        alpha = self._alpha if alpha is None else alpha
        lower, upper = inversion.intervals(names, (), check_alpha(alpha))[0].T
        columns = {"estimate": inversion.estimates, "lower": lower, "upper": upper}
        return pd.DataFrame(columns, index=pd.Index(names, name="term"))

    def error_correction(self, lags: int = 1) -> ErrorCorrectionResult:
        """How fast ``y`` returns to this relation, by :func:`core.error_correction`.

        Args:
            lags: The number of lags of ``diff(y)`` and ``diff(x)``.
        """
        return error_correction_of(self._data, self.resid, lags)

    def _turning_points(self) -> list[TurningPoint]:
        return [
            self.turning_point(self.names[c.regressor]) for c in self._curves if len(c.coefs) == 2
        ]

    def to_frame(self) -> "pd.DataFrame":
        """The coefficients, a row each, with standard errors and intervals where they apply."""
        import pandas as pd

        return pd.DataFrame(self._coefficients(), index=pd.Index(self.param_names, name="term"))

    def to_dict(self) -> dict[str, Any]:
        """Plain values for ``json.dumps``: every field but the residuals and the draws."""
        fields = {n: v for n, v in public_fields(self).items() if n not in ("resid", "draws")}
        fields |= {"nobs": self.nobs, "names": self.names, "sample": self._sample}
        bounds, notes = (None, []) if self._spread is None else self._intervals(None, "beta")
        return dict(
            as_plain(
                fields | {"notes": [*self.notes, *notes], "conf_int": bounds, "roots": self.roots}
            )
        )

    def summary(self) -> Summary:
        """The result with every setting: text with ``to_html``, ``to_latex`` and ``to_frame``."""
        return Summary.of(self.method, [*self._coefficient_tables(), *self._closing_tables()])

    def plot(
        self,
        *,
        ax: Any = None,
        figsize: tuple[float, float] | None = None,
        title: str | None = None,
    ) -> "Figure":
        """The fit and its residuals; for a test, first the null distribution. Needs matplotlib.

        Args:
            ax: Axes to draw the first panel on, or a list of them for the first few panels.
            figsize: Of a new figure, in inches.
            title: In place of the method's.
        """
        shown = self._data, self.resid, self._null_panel(), self._curves, self._turning_points()
        return plot_result(self.method, *shown, ax=ax, figsize=figsize, title=title)

    def _null_panel(self) -> NullPanel | None:
        return None

    @property
    def _alpha(self) -> float:
        return float(self.settings.get("alpha", 0.05))

    @property
    def _sample(self) -> list[str]:
        return [str(self._data.labels[i]).removesuffix(" 00:00:00") for i in (0, -1)]

    def _coefficients(self) -> dict[str, Floats]:
        columns = {"estimate": self.params} | ({} if self.bse is None else {"std_error": self.bse})
        if self._spread is not None:
            columns["lower"], columns["upper"] = self._shown_intervals()[0].T
        return columns

    def _coefficient_tables(self) -> list[Table]:
        columns = self._coefficients()
        level = percent(1 - self._alpha)
        titles = {"std_error": "std. error", "lower": f"{level} lower", "upper": f"{level} upper"}
        rows = list(zip(self.param_names, *(v.tolist() for v in columns.values()), strict=True))
        tables = [Table("coefficients", rows, tuple(titles.get(name, name) for name in columns))]
        if self._regimes is not None:
            rows = list(self.regimes().itertuples(name=None))
            tables.append(Table("regimes", rows, ("estimate", titles["lower"], titles["upper"])))
        return tables

    def _root_facts(self) -> dict[str, str]:
        sets = () if self.roots is None else zip(self.names, self.roots, strict=True)
        return {f"Root of {name}": f"{low:.3f} to {high:.3f}" for name, (low, high) in sets}

    def _closing_tables(self) -> list[Table]:
        data = self._data
        first, last = self._sample
        trimmed = f", {data.n_trimmed} trimmed" if data.n_trimmed else ""
        facts = {
            "Dependent variable" if data.x_names else "Series": data.y_name,
            "Sample": f"{first} to {last} ({self.nobs} observations{trimmed})",
            **self._root_facts(),
            "VAR order": self.order,
            "Leads": self.leads,
            "Lags": self.lags,
            "Bandwidth": self.bandwidth,
            "Long-run variance": self.long_run_variance,
            "Error persistence": self.persistence,
            **{name.replace("_", " ").capitalize(): value for name, value in self.details.items()},
            "Settings": in_one_line(self.settings),
        }
        return [
            Table("model", [(name, value) for name, value in facts.items() if value is not None]),
            notes_table([*self.notes, *self._shown_intervals()[1]]),
        ]


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class TestResult(EstimateResult):
    """A test, with the estimate that it rests on. ``reject`` is ``pvalue <= alpha``.

    Attributes:
        hypothesis: In words.
        pvalue_is_bound: Whether the true p-value may be anywhere below `pvalue`.
        draws: The bootstrap statistics.
        explosive: For the LR bootstrap: whether it drew from an explosive model.

    Example:
        >>> result = cs.sn_test(y, x, "x1 = 1")
        >>> result.pvalue, result.reject
        (0.63, False)
    """

    __test__ = False  # for pytest, which collects classes by this name

    hypothesis: str
    statistic: float
    pvalue: float
    critical_value: float
    reject: bool
    pvalue_is_bound: bool = False
    draws: Floats | None = None
    explosive: bool | None = None
    _null: Reference

    def estimate(self) -> EstimateResult:
        """The estimates and their intervals, without the hypothesis."""
        fields = {f.name: getattr(self, f.name) for f in dataclasses.fields(EstimateResult)}
        fields["method"] = (
            f"Estimates and intervals: {self.method.partition(': ')[2] or self.method}"
        )
        return EstimateResult(**fields)

    def summary(self) -> Summary:
        level = percent(self._alpha)
        verdict = [
            ("Null hypothesis", self.hypothesis),
            ("Decision", f"{'rejected' if self.reject else 'not rejected'} at the {level} level"),
            ("Statistic", self.statistic),
            ("Critical value", self.critical_value),
            ("p-value (at most)" if self.pvalue_is_bound else "p-value", self.pvalue),
        ]
        tables = [Table("test", verdict), *self._coefficient_tables(), *self._closing_tables()]
        return Summary.of(self.method, tables)

    def _null_panel(self) -> NullPanel:
        name = "Bootstrap distribution"
        draws = self.draws
        if draws is None:
            name = "Limit distribution"
            levels = (np.arange(2000) + 0.5) / 2000
            # A law of several statistics has the test's own first.
            draws = np.array([np.ravel(self._null.critical_value(level))[0] for level in levels])
        decision = self.statistic, self.critical_value, percent(self._alpha)
        return NullPanel(name, draws, *decision, in_a_legend(self.hypothesis))


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class BreakResult(TestResult):
    """A :class:`TestResult` whose statistic is the most extreme of those at many dates.

    Attributes:
        break_at: The label of the first row of the likeliest new regime.
        path: The statistic at each date.

    Example:
        >>> result = cs.stability_test(y, x, n_boot=19)
        >>> int(result.path.idxmax()) == result.break_at
        True
    """

    break_at: Any
    _rows: Any
    _path: Floats

    @property
    def path(self) -> "pd.Series[float]":
        """The statistic at each date that was tried."""
        import pandas as pd

        return pd.Series(self._path, pd.Index(self._data.labels)[self._rows], name="statistic")

    def plot(
        self,
        *,
        ax: Any = None,
        figsize: tuple[float, float] | None = None,
        title: str | None = None,
    ) -> "Figure":
        """The statistic at each date, above the residuals. See :meth:`EstimateResult.plot`."""
        layout = [["path"], ["resid"]]
        figure, panels = make_panels(layout, (7.5, 5), self.method, ax, figsize, title, sharex=True)
        upper = panels["path"]
        time = np.asarray(time_axis(upper, self._data.labels))
        upper.plot(time[self._rows], self._path, **ESTIMATE, label="Statistic")
        label = f"{percent(self._alpha)} critical value"
        upper.axhline(self.critical_value, **CRITICAL, label=label)
        likeliest = time[self._rows[np.argmin(abs(self._path - self.statistic))]]
        label = f"Likeliest break: {label_of(self.break_at)}"
        upper.axvline(likeliest, **GUIDE, label=label)
        upper.legend(**LEGEND, title=in_a_legend(self.hypothesis), title_fontsize=8)
        upper.set_ylabel("Statistic")
        if "resid" in panels:
            draw_residuals(panels["resid"], self._data._replace(breaks=()), self.resid)
            panels["resid"].axvline(likeliest, **GUIDE)
        return figure

    def _closing_tables(self) -> list[Table]:
        tables = super()._closing_tables()
        tables[0].rows.insert(0, ("Likeliest break", label_of(self.break_at)))
        return tables
