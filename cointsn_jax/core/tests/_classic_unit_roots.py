"""The four tests of a paper's first table: ADF, DF-GLS, Phillips-Perron and KPSS.

The statistics follow the conventions of the package arch. Their laws are response surfaces, which
``scripts/build_unit_root_table.py`` simulates.
"""

from collections.abc import Iterator
from typing import Any, cast

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ..._wording import OptionError
from ..bootstrap import Outcome
from ..estimators import CRITERIA, MAX_ORDER, fit_ols, long_run_covariance
from ..limits import UNIT_ROOT_TABLE, packaged
from ..model import (
    TRENDS,
    Dimensions,
    Model,
    Needs,
    Observed,
    Problem,
    Sample,
    Tabulated,
    traceable,
    trend_terms,
)
from ..numerics import (
    Status,
    basis_of,
    check_choice,
    check_choice_or_integer,
    column_scale,
    dot,
    first_failure,
    flag,
    keep_rows,
    lagged,
    least_squares,
    namespace,
    nan_unless_ok,
    net_of,
    partial_sums,
    row_numbers,
)
from ._residual_statistics import engle_granger
from ._test import Test, register, run_by_law

UNIT_ROOT_METHODS = {
    "adf": "ADF",
    "dfgls": "DF-GLS",
    "phillips_perron": "Phillips-Perron",
    "kpss": "KPSS",
}
LOCAL_TO_UNITY = {1: 7.0, 2: 13.5}  # Elliott, Rothenberg and Stock's, by the trend's terms
FEWEST_ROWS = 20  # where the surfaces start


def gls_detrended(u: Array, sample: Sample) -> Array:
    root = 1 - LOCAL_TO_UNITY[sample.n_trend] / sample.nobs.astype(u.dtype)
    both = jnp.column_stack([sample.d, u])
    quasi = keep_rows(both - root * lagged(both, [1]), 0, sample.nobs)
    return u - dot(sample.d, least_squares(quasi[:, :-1], quasi[:, -1]).coef)


def bartlett(u: Array, nobs: Array, lags: Array) -> Array:
    """The long-run variance, about zero."""
    bandwidth = (lags + 1).astype(u.dtype)
    return long_run_covariance(u, bandwidth=bandwidth, nobs=nobs).two_sided[0, 0]


def phillips_perron(u: Array, sample: Sample, lags: Array) -> Array:
    """``Z_tau``."""
    nobs = sample.nobs
    columns = keep_rows(jnp.column_stack([lagged(u[:, None], [1]), u]), 1, nobs)
    before, now = net_of(basis_of(keep_rows(sample.d, 1, nobs)), columns).T
    squares = dot(before, before)
    root = dot(before, now) / squares
    errors = now - root * before
    n = (nobs - 1).astype(u.dtype)
    short_run = dot(errors, errors) / n
    long_run = bartlett(errors[1:], nobs - 1, lags)
    t_ratio = (root - 1) * jnp.sqrt(squares * (n - sample.n_trend - 1) / (n * short_run))
    shift = n * (long_run - short_run) / (2 * jnp.sqrt(long_run * squares))
    return jnp.sqrt(short_run / long_run) * t_ratio - shift


def kpss_lags(u: Array, nobs: Array) -> Array:
    """The rule of Hobijn, Franses and Ooms (2004)."""
    T = nobs.astype(u.dtype)
    capacity = int(len(u) ** (2 / 9)) + 1
    lags = (1 + row_numbers(capacity)).astype(u.dtype)
    products = 2 * dot(u, lagged(u[:, None], range(1, capacity + 1)))
    products = jnp.where(lags <= T ** (2 / 9), products, 0)
    ratio = dot(lags, products) / (dot(u, u) + products.sum())
    return jnp.minimum(1.1447 * (ratio**2 * T) ** (1 / 3), T - 1).astype(jnp.int32)


class ClassicUnitRootTest(Test, built_in=True):
    method: str = "adf"
    lags: str | int | None = None

    _uses_x = False
    _takes = ()

    def check(self) -> None:
        check_choice("method", self.method, UNIT_ROOT_METHODS)
        if self.lags is not None:
            criteria = CRITERIA if self.method in ("adf", "dfgls") else ()
            check_choice_or_integer("lags", self.lags, criteria, 0, MAX_ORDER)

    @property
    def title(self) -> str:
        if self.method == "kpss":
            return "KPSS test of stationarity"
        return f"{UNIT_ROOT_METHODS[self.method]} test of a unit root; small values reject"

    @property
    def null_hypothesis(self) -> str:
        return "{y} is stationary" if self.method == "kpss" else "{y} has a unit root"

    @property
    def _sign(self) -> int:
        return 1 if self.method == "kpss" else -1

    def _surface(self, model: Model) -> str:
        """Its name in the table. Phillips and Perron's statistic has the law of Dickey and
        Fuller's."""
        method = "adf" if self.method == "phillips_perron" else self.method
        fewest = int(method != "adf")
        if not fewest <= (n_trend := trend_terms(model.trend)) <= 2:
            cause = f"has no critical values in the {UNIT_ROOT_METHODS[self.method]} test"
            raise OptionError("trend", model.trend, cause, "Use 'c' or 'ct'")
        return f"{method}/{TRENDS[n_trend]}"

    def _for_model(self, model: Model) -> "ClassicUnitRootTest":
        self._surface(model)
        return self

    def _statistic(self, u: Array, sample: Sample) -> tuple[Array, Array]:
        """And its lags, from the residuals on the trend."""
        nobs = sample.nobs
        if self.method == "adf":
            return engle_granger(u, nobs, "aic" if self.lags is None else self.lags, None, sample.d)
        if self.method == "dfgls":  # as Perron and Qu advise, the OLS residuals choose the lags
            lags: Any = "aic" if self.lags is None else self.lags
            lags = engle_granger(u, nobs, lags, None)[1] if isinstance(lags, str) else lags
            return engle_granger(gls_detrended(u, sample), nobs, lags, None)
        if self.lags is not None:
            lags = jnp.int32(self.lags)
        elif self.method == "kpss":
            lags = kpss_lags(lax.stop_gradient(u), nobs)
        else:
            lags = jnp.ceil(12 * (nobs.astype(u.dtype) / 100) ** 0.25).astype(jnp.int32)
        if self.method == "phillips_perron":
            return phillips_perron(u, sample, lags), lags
        sums = partial_sums(u, nobs) / nobs.astype(u.dtype)
        return dot(sums, sums) / bartlett(u, nobs, lags), lags

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        self._surface(problem.model)
        sample = problem.sample
        fit = fit_ols(sample.replace(x=sample.x[:, :0]))
        statistic, lags = self._statistic(fit.resid / column_scale(fit.resid), sample)
        status = first_failure(
            sample.status(FEWEST_ROWS), fit.status, flag(~jnp.isfinite(statistic), Status.COLLINEAR)
        )
        statistic = nan_unless_ok(status, statistic)
        return Observed(statistic, fit, status, None, {"lags": lags}, {"nobs": sample.nobs}), None

    def law(self, problem: Problem, observed: Observed) -> Tabulated:
        table = packaged(UNIT_ROOT_TABLE)
        xp = namespace(observed.statistic)
        dtype = observed.statistic.dtype
        inverse = 1 / xp.asarray(observed.extras["nobs"]).astype(dtype)
        terms = np.asarray(table[self._surface(problem.model)], dtype).T
        quantiles = sum(
            xp.reshape(term, (1,) * inverse.ndim + (-1,)) * inverse[..., None] ** power
            for power, term in enumerate(terms)
        )
        rising = xp.sort(quantiles, axis=-1)
        return Tabulated(table["probabilities"], rising[..., ::-1] if self._sign > 0 else rising)

    def assumptions(self, model: Model) -> dict[str, str]:
        return {"constant volatility": "Treat a rejection with care."}

    def _needs(self, size: Dimensions, model: Model) -> Iterator[Needs]:
        yield Needs(FEWEST_ROWS, "its table of critical values")
        if isinstance(self.lags, int):
            yield Needs(2 * self.lags + size.p + 4, f"lags={self.lags}", "lags")


register("unit_root", ClassicUnitRootTest)


@traceable()
def unit_root_test(
    series: ArrayLike,
    *,
    method: str = "adf",
    trend: str | int = "c",
    lags: str | int | None = None,
    alpha: ArrayLike = 0.05,
    nobs: ArrayLike | None = None,
) -> Outcome:
    """Test one series for a unit root; or, with KPSS, for stationarity.

    Args:
        series: ``(T,)``, with at least 20 rows.
        method: ``"adf"``, ``"dfgls"``, ``"phillips_perron"`` or ``"kpss"``.
        trend: ``"c"`` or ``"ct"``; for ADF and Phillips-Perron also ``"n"``.
        lags: A number; for ADF and DF-GLS also ``"aic"``, their default, or ``"bic"``. By default
            Phillips-Perron has ``ceil(12 (T / 100)^(1/4))``, and KPSS chooses from the data.
        alpha: The level.
        nobs: As in :func:`imols`.

    Returns:
        The test, with ``details["lags"]``. Its law is the Gaussian one for this many rows.

    Example:
        >>> bool(core.unit_root_test(jnp.diff(y), method="adf").reject)
        True

    Reference:
        Dickey and Fuller (1979); Elliott, Rothenberg and Stock (1996); Phillips and Perron (1988);
        Kwiatkowski, Phillips, Schmidt and Shin (1992).
    """
    problem = Problem(series, series, nobs=nobs, model=Model(trend))
    return cast(Outcome, run_by_law(ClassicUnitRootTest(method, lags), problem, alpha))
