"""The unit-root statistics of residuals, each with its settings, and their laws."""

import itertools
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ..estimators import (
    CRITERIA,
    MAX_ORDER,
    OLS,
    Length,
    check_kernel,
    long_run_covariance,
    penalty,
)
from ..limits import residual_quantiles, shortest_tabulated, tail_shift
from ..model import Sample, Settings, from_name, is_array, warn_ignored
from ..numerics import (
    Status,
    as_length,
    basis_of,
    check_choice_or_integer,
    check_count,
    cholesky,
    differences,
    dot,
    first_failure,
    flag,
    invert_upper,
    is_integer,
    keep_rows,
    nan_unless_ok,
    net_of,
    qr,
    row_numbers,
    solve_lower,
    tolerance,
    units_status,
)
from ._unit_root import variance_ratio


def default_max_lags(T: Length) -> Length:
    """Schwert's ``ceil(12 (T / 100)^(1/4))`` in exact arithmetic, or less if ``T`` is too short."""
    counts = np.arange(1, MAX_ORDER + 1)
    needed = np.maximum(100 * (counts - 1) ** 4 // 12**4 + 1, 3 * counts + 4)
    count = (needed.astype(np.int32) <= T).sum(dtype=np.int32)
    return int(count) if isinstance(T, int) else jnp.asarray(count)


def engle_granger(
    u: Array, nobs: Array, lags: str | ArrayLike, max_lags: int | None, d: Array | None = None
) -> tuple[Array, Array]:
    """The t-ratio on ``u_{t-1}`` in a regression of ``diff(u)`` on it, lagged differences and
    ``d``."""
    if isinstance(lags, int):
        capacity = lags
    else:
        capacity = default_max_lags(len(u)) if max_lags is None else max_lags
    changes = differences(u, nobs)
    padded = jnp.pad(changes, (capacity, 0))
    shifted = [padded[capacity - lag : len(padded) - lag] for lag in range(1, capacity + 1)]
    columns = jnp.stack([jnp.pad(u[:-1], (1, 0)), *shifted, changes], axis=1)
    numbers = row_numbers(capacity + 1)

    def factor(n_lags: Array) -> Array:
        rows = keep_rows(columns, 1 + n_lags, nobs)
        if d is not None:
            rows = net_of(basis_of(keep_rows(d, 1 + n_lags, nobs)), rows)
        return cholesky(dot(rows.T, rows), jnp.append(numbers <= n_lags, True))

    if isinstance(lags, str):
        limit = default_max_lags(nobs) if max_lags is None else jnp.int32(max_lags)
        loadings = lax.stop_gradient(factor(limit)[-1])
        squares = lax.cumsum(loadings[1:] ** 2, reverse=True)
        n = (nobs - 1 - limit).astype(u.dtype)
        scores = jnp.log(squares) + penalty(lags, n) * numbers.astype(u.dtype)
        chosen = jnp.argmin(jnp.where(numbers <= limit, scores, jnp.inf)).astype(jnp.int32)
    else:
        limit = chosen = as_length(lags, 0)
    triangle = factor(chosen)
    weights = solve_lower(triangle[:-1, :-1], jnp.eye(capacity + 1, 1, dtype=u.dtype))[:, 0]
    degrees = (nobs - 2 - 2 * chosen - (0 if d is None else d.shape[1])).astype(u.dtype)
    variance = (weights**2).sum() * triangle[-1, -1] ** 2 / degrees
    ratio = (weights * triangle[-1, :-1]).sum() / jnp.sqrt(variance)
    is_valid = (chosen >= 0) & (chosen <= capacity) & (nobs > 2 + 2 * limit)
    return jnp.where(is_valid, ratio, jnp.nan), chosen


def phillips_ouliaris(u: Array, nobs: Array, bandwidth: str | ArrayLike) -> tuple[Array, Array]:
    """``Z_t = (a - 1 - T lambda / S) sqrt(S / omega)``, with the Bartlett kernel."""
    before = keep_rows(u[:-1], 0, nobs - 1)
    T = nobs.astype(u.dtype)
    S = (before**2).sum()
    slope = (before * u[1:]).sum() / S
    long_run = long_run_covariance(u[1:] - slope * before, bandwidth=bandwidth, nobs=nobs - 1)
    omega, short_run = (
        part[0, 0] * (T - 1) / T for part in (long_run.two_sided, long_run.short_run)
    )
    return (slope - 1 - T * (omega - short_run) / 2 / S) * jnp.sqrt(S / omega), long_run.bandwidth


def sweep(sample: Sample) -> tuple[OLS, Array]:
    """``fit_ols``, and the share of a linear trend that ``x`` leaves unexplained.

    By Gram-Schmidt, which a ``vmap`` over thousands of pairs vectorizes, unlike LAPACK.
    """
    T, m = sample.x.shape
    basis, root = qr(sample.d)
    time = keep_rows(jnp.arange(T, dtype=basis.dtype), 0, sample.nobs)
    given = [*sample.x.T, sample.y, time]
    loadings = [dot(column, basis) for column in given]
    net = [
        column - sum(basis[:, i] * load[i] for i in range(len(load)))
        for column, load in zip(given, loadings, strict=True)
    ]
    weights = list(jnp.eye(m + 2, dtype=basis.dtype))
    trend_squares = dot(net[-1], net[-1])
    for j, later in itertools.combinations(range(m + 2), 2):
        if j < m:
            slope = (net[j] * net[later]).sum() / (net[j] ** 2).sum()
            net[later] = net[later] - slope * net[j]
            weights[later] = weights[later] - slope * weights[j]
    beta = -weights[m][:m]
    explained = sum((weights[m][j] * loadings[j] for j in range(m)), loadings[m])
    params = jnp.append(dot(invert_upper(root), explained), beta) if root.size else beta
    left, whole = (jnp.stack([(a**2).sum() for a in columns]) for columns in (net, given))
    lost = ~(left > tolerance(left) ** 2 * whole)
    status = first_failure(
        sample.status(len(params) + 3),
        flag(lost[:m].any(), Status.COLLINEAR),
        flag(lost[m], Status.EXACT_FIT),
        units_status(T, left[:-1] / T),
    )
    return nan_unless_ok(status, OLS(beta, params, net[m], status)), left[-1] / trend_squares


class ResidualStatistic(NamedTuple):
    value: Array
    lags: Array  # Engle-Granger's; otherwise 0
    bandwidth: Array  # Phillips-Ouliaris's; otherwise 0


class ResidualTest(Settings, built_in=True):
    """A unit-root statistic of residuals. Small values reject."""

    title: ClassVar[str]

    def statistic(self, u: Array, nobs: Array) -> ResidualStatistic:
        raise NotImplementedError

    def variant(self, statistic: ResidualStatistic) -> tuple[str, Array | None] | None:
        """Which of the table's shifts applies to a t-ratio, and at what count."""
        return None

    def most_lags(self, T: int) -> int:
        return 0

    def fewest_rows(self, m: int, p: int) -> int:
        return max(shortest_tabulated(m, p) * 4 // 5, 2 * self.most_lags(0) + 6)


class VarianceRatio(ResidualTest, built_in=True):
    title = "Variance ratio"

    def statistic(self, u: Array, nobs: Array) -> ResidualStatistic:
        return ResidualStatistic(variance_ratio(u, nobs), jnp.int32(0), jnp.zeros((), u.dtype))


class EngleGranger(ResidualTest, built_in=True):
    lags: Any = "bic"
    max_lags: int | None = None

    title = "Engle-Granger"

    def check(self) -> None:
        if not is_array(self.lags):
            check_choice_or_integer("lags", self.lags, CRITERIA, 0, MAX_ORDER)
        check_count("max_lags", self.max_lags, 0, MAX_ORDER)
        if is_integer(self.lags) and self.max_lags is not None:
            reason = "by method='engle_granger' with fixed lags"
            warn_ignored({"max_lags": self.max_lags}, reason)

    def statistic(self, u: Array, nobs: Array) -> ResidualStatistic:
        value, lags = engle_granger(u, nobs, self.lags, self.max_lags)
        return ResidualStatistic(value, lags, jnp.zeros((), u.dtype))

    def most_lags(self, T: int) -> int:
        if is_integer(self.lags):
            return int(self.lags)
        return default_max_lags(T) if self.max_lags is None else self.max_lags

    def variant(self, statistic: ResidualStatistic) -> tuple[str, Array | None]:
        return (self.lags, None) if isinstance(self.lags, str) else ("lags", statistic.lags)


class PhillipsOuliaris(ResidualTest, built_in=True):
    bandwidth: Any = "andrews"

    title = "Phillips-Ouliaris Z_t"
    traced_numbers = ("bandwidth",)

    def check(self) -> None:
        check_kernel("bartlett", self.bandwidth)

    def statistic(self, u: Array, nobs: Array) -> ResidualStatistic:
        value, bandwidth = phillips_ouliaris(u, nobs, self.bandwidth)
        return ResidualStatistic(value, jnp.int32(0), bandwidth)

    def variant(self, statistic: ResidualStatistic) -> tuple[str, Array | None]:
        if isinstance(self.bandwidth, str) and self.bandwidth == "andrews":
            return "andrews", None
        return "bandwidth", lax.stop_gradient(statistic.bandwidth)


RESIDUAL_TESTS: dict[str, ResidualTest] = {
    "variance_ratio": VarianceRatio(),
    "engle_granger": EngleGranger(),
    "phillips_ouliaris": PhillipsOuliaris(),
}


def as_residual_test(method: str, **keywords: Any) -> ResidualTest:
    return from_name("method", method, ResidualTest, RESIDUAL_TESTS, keywords)


def residual_law(
    variant: tuple[str, Array | None] | None, m: int, p: int, T: Array, drifts: Array
) -> Array:
    """The quantiles at the table's probabilities. A drift turns one regressor into a trend."""

    def law(m: int, p: int) -> Array:
        if variant is None:
            return lax.cummax(jnp.exp(residual_quantiles("variance_ratio", m, p, T)))
        return lax.cummax(residual_quantiles("t_ratio", m, p, T) + tail_shift(*variant, m, p, T))

    return jnp.where(drifts, law(m - 1, 2), law(m, p)) if p == 1 else law(m, p)
