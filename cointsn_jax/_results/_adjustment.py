"""The error-correction regression of a result."""

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from .._execution import call, pad
from .._input import Data, Floats
from ..core.estimators import MAX_ORDER, error_correction
from ..core.numerics import Status, check_integer
from ._summary import Shown, Summary, Table, notes_table, recorded_version

if TYPE_CHECKING:
    import pandas as pd

ASSUMES_COINTEGRATION = (
    "The standard errors hold under cointegration, so they do not test for it. The half-life is "
    "log(0.5) / log(1 + adjustment): it ignores the lags, and any adjustment by x."
)


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ErrorCorrectionResult(Shown):
    """How fast ``y`` returns to its long-run relation; see :meth:`EstimateResult.error_correction`.

    Attributes:
        adjustment, adjustment_se: The slope on the lagged error, and its standard error.
        half_life: In rows. It is infinite without adjustment, and NaN if that overshoots.
        params, bse, param_names: All the coefficients, with the short-run terms.
        nobs: The rows of this regression.

    Example:
        >>> cs.ols(y, x).error_correction().param_names
        ('const', 'error(-1)', 'diff(x1)', 'diff(y)(-1)', 'diff(x1)(-1)')
    """

    method: str
    adjustment: float
    adjustment_se: float
    half_life: float
    params: Floats
    bse: Floats
    param_names: tuple[str, ...]
    nobs: int
    settings: dict[str, Any]
    notes: tuple[str, ...]
    version: str | None = recorded_version()

    def to_frame(self) -> "pd.DataFrame":
        """The coefficients and their standard errors, a row each."""
        import pandas as pd

        columns = {"estimate": self.params, "std_error": self.bse}
        return pd.DataFrame(columns, index=pd.Index(self.param_names, name="term"))

    def summary(self) -> Summary:
        """The result as text, with ``to_html``, ``to_latex`` and ``to_frame``."""
        facts = [("Adjustment", self.adjustment), ("Half-life, rows", self.half_life)]
        rows = list(zip(self.param_names, self.params.tolist(), self.bse.tolist(), strict=True))
        tables = [
            Table("model", [*facts, ("Observations", self.nobs)]),
            Table("coefficients", rows, ("estimate", "std. error")),
            notes_table(self.notes),
        ]
        return Summary.of(self.method, tables)


def regression(y: Any, x: Any, resid: Any, further: Any, nobs: Any, lags: int) -> Any:
    return error_correction(y, x, resid, lags=lags, deterministic=further, nobs=nobs)


def error_correction_of(data: Data, resid: Floats, lags: int) -> ErrorCorrectionResult:
    if resid.shape != data.y.shape or not data.x_names:
        raise ValueError("Error correction needs one relation of y and x. Fit one, as with imols.")
    check_integer("lags", lags, 0, MAX_ORDER)
    series = [f"diff({name})" for name in (data.y_name, *data.x_names)]
    terms = [name for name in data.term_names if name not in data.shift_names]
    names = ["const", "error(-1)", *series[1:]]
    names += [f"{name}(-{lag})" for lag in range(1, lags + 1) for name in series]
    # The changes of a quadratic or higher trend are no constant, so the intercept lacks them.
    n_trend = len(terms) - data.deterministic.shape[1]
    powers = np.arange(1.0, data.nobs + 1)[:, None] ** np.arange(2, n_trend)[None]
    further = np.column_stack([powers, data.deterministic, *data.shifts("trend")])
    kinks = [name for name in data.shift_names if name.startswith("trend")]
    names += [f"diff({name})" for name in terms[min(2, n_trend) :] + kinks]
    data.require_rows(len(names) + lags + 2, f"lags={lags}", "fewer lags")
    arrays = map(pad, (data.y, data.x, resid, further))
    fit = call(regression, *arrays, np.int32(data.nobs), lags=int(lags))
    if (status := Status(int(fit.status))) != Status.OK:
        raise ValueError(f"In the error-correction regression: {status.message} {status.remedy}")
    notes = {
        ASSUMES_COINTEGRATION: True,
        "The adjustment is not negative, so y does not correct the error.": fit.adjustment >= 0,
        "The adjustment overshoots, so there is no half-life.": fit.adjustment < -1,
    }
    return ErrorCorrectionResult(
        method=f"Error correction of {data.y_name}",
        adjustment=float(fit.adjustment),
        adjustment_se=float(fit.adjustment_se),
        half_life=float(fit.half_life),
        params=fit.params,
        bse=fit.bse,
        param_names=tuple(names),
        nobs=data.nobs - 1 - lags,
        settings={"lags": int(lags)},
        notes=tuple(note for note, applies in notes.items() if applies),
    )
