"""What the estimators and tests return."""

import dataclasses
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .._input import Data, Floats
from ..core.numerics import check_alpha, check_choice, warn
from ._adjustment import ErrorCorrectionResult, error_correction_of
from ._curves import Curve, TurningPoint, turning_point
from ._deferred import deferrable
from ._inversion import Inversion
from ._null import ChiSquare, FLaw, Null
from ._plots import NullPanel, plot_result
from ._regimes import Regimes
from ._summary import Shown, Summary, Table, as_plain, percent, public_fields, recorded_version

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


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
    version: str | None = recorded_version()
    _data: Data
    # An interval is a coefficient +- _spread * sqrt(the critical value of _coefficient_null).
    _spread: Floats | None = None
    _coefficient_null: Null | None = None
    _inversion: Inversion | None = None  # takes their place if the draws depend on the hypothesis
    _curves: tuple[Curve, ...] = ()
    _regimes: Regimes | None = None

    def __getstate__(self) -> dict[str, Any]:
        """With the values of the deferred fields."""
        return {name: getattr(self, name) for name in vars(self)}

    @property
    def nobs(self) -> int:
        return self._data.nobs

    @property
    def names(self) -> tuple[str, ...]:
        """Of the entries of ``beta``."""
        return self._data.slope_names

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

    def _intervals(self, alpha: float | None, coefficients: str) -> tuple[Floats, list[str]]:
        if self._spread is None or self._coefficient_null is None:
            raise ValueError(
                f"{self.method} gives no confidence intervals. Use sn_test or wald_test."
            )
        check_choice("coefficients", coefficients, ("beta", "params"))
        is_normal = self.bse is not None and isinstance(self._coefficient_null, ChiSquare | FLaw)
        spread = cast(Floats, self.bse) if is_normal else self._spread
        wanted = len(getattr(self, coefficients))
        if wanted > len(spread):
            raise ValueError(
                "This result has no draws for the deterministic terms. Use sn_test with "
                "coefficients='params' and a bootstrap."
            )
        alpha = self._alpha if alpha is None else check_alpha(alpha)
        names, withheld = self.param_names[-wanted:], self._data.stationary_names
        if self._inversion is not None:
            return self._inversion.intervals(names, withheld, alpha)
        half = spread * np.sqrt(self._coefficient_null.critical_value(alpha))
        centers = self.params[-len(half) :]
        bounds = np.column_stack([centers - half, centers + half])[-wanted:]
        bounds[np.flatnonzero([name in withheld for name in names[: -len(self.beta)]])] = np.nan
        return bounds, []

    def _shown_intervals(self) -> tuple[Floats, list[str]]:
        """Of every coefficient that has one, with NaN for the others."""
        bounds, notes = np.full((len(self.params), 2), np.nan), list[str]()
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
        (names, inversion), alpha = self._regimes, self._alpha if alpha is None else alpha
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
        return dict(as_plain(fields | {"notes": [*self.notes, *notes], "conf_int": bounds}))

    def summary(self) -> Summary:
        """The result with every setting: text with ``to_html``, ``to_latex`` and ``to_frame``."""
        return Summary.of(self.method, [*self._coefficient_tables(), *self._closing_tables()])

    def plot(self) -> "Figure":
        """The fit and its residuals; for a test, also the null distribution. Needs matplotlib."""
        return plot_result(
            self.method, self._data, self.resid, None, self._curves, self._turning_points()
        )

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
        columns, level = self._coefficients(), percent(1 - self._alpha)
        titles = {"std_error": "std. error", "lower": f"{level} lower", "upper": f"{level} upper"}
        rows = list(zip(self.param_names, *(v.tolist() for v in columns.values()), strict=True))
        tables = [Table("coefficients", rows, tuple(titles.get(name, name) for name in columns))]
        if self._regimes is not None:
            rows = list(self.regimes().itertuples(name=None))
            tables.append(Table("regimes", rows, ("estimate", titles["lower"], titles["upper"])))
        return tables

    def _closing_tables(self) -> list[Table]:
        data = self._data
        first, last = self._sample
        trimmed = f", {data.n_trimmed} trimmed" if data.n_trimmed else ""
        facts = {
            "Dependent variable" if data.x_names else "Series": data.y_name,
            "Sample": f"{first} to {last} ({self.nobs} observations{trimmed})",
            "VAR order": self.order,
            "Leads": self.leads,
            "Lags": self.lags,
            "Bandwidth": self.bandwidth,
            "Long-run variance": self.long_run_variance,
            "Error persistence": self.persistence,
            "Settings": ", ".join(f"{name}={value}" for name, value in self.settings.items()),
        }
        return [
            Table("model", [(name, value) for name, value in facts.items() if value is not None]),
            Table("notes", [("Note", note) for note in (*self.notes, *self._shown_intervals()[1])]),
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
    _null: Null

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

    def plot(self) -> "Figure":
        """The null distribution, the fit and its residuals. Needs matplotlib."""
        draws = self.draws
        if draws is None:
            levels = (np.arange(2000) + 0.5) / 2000
            draws = np.array([self._null.critical_value(level) for level in levels])
        name = "Limit distribution" if self.draws is None else "Bootstrap distribution"
        panel = NullPanel(name, draws, self.statistic, self.critical_value, percent(self._alpha))
        return plot_result(
            self.method, self._data, self.resid, panel, self._curves, self._turning_points()
        )
