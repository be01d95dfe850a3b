"""The three statistics of the tests of no cointegration, each with its own settings."""

from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..estimators import CRITERIA, MAX_ORDER, check_kernel
from ..model import Settings, from_name, is_array, warn_ignored
from ..numerics import check_choice_or_integer, check_count, is_integer
from ._residual_statistics import engle_granger, phillips_ouliaris, variance_ratio


class ResidualStatistic(NamedTuple):
    value: Array
    lags: Array  # Engle-Granger's; otherwise 0
    bandwidth: Array  # Phillips-Ouliaris's; otherwise 0


class ResidualTest(Settings, built_in=True):
    """A unit-root statistic of residuals. Small values reject."""

    title: ClassVar[str]

    def statistic(self, u: Array, nobs: Array) -> ResidualStatistic:
        raise NotImplementedError

    def variant(self, found: ResidualStatistic) -> tuple[str, Array | None] | None:
        """Which of the table's shifts applies to a t-ratio, and at what count."""
        return None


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

    def variant(self, found: ResidualStatistic) -> tuple[str, Array | None]:
        return (self.lags, None) if isinstance(self.lags, str) else ("lags", found.lags)


class PhillipsOuliaris(ResidualTest, built_in=True):
    bandwidth: Any = "andrews"

    title = "Phillips-Ouliaris Z_t"
    traced_numbers = ("bandwidth",)

    def check(self) -> None:
        check_kernel("bartlett", self.bandwidth)

    def statistic(self, u: Array, nobs: Array) -> ResidualStatistic:
        value, bandwidth = phillips_ouliaris(u, nobs, self.bandwidth)
        return ResidualStatistic(value, jnp.int32(0), bandwidth)

    def variant(self, found: ResidualStatistic) -> tuple[str, Array | None]:
        if isinstance(self.bandwidth, str) and self.bandwidth == "andrews":
            return "andrews", None
        return "bandwidth", lax.stop_gradient(found.bandwidth)


RESIDUAL_TESTS: dict[str, ResidualTest] = {
    "variance_ratio": VarianceRatio(),
    "engle_granger": EngleGranger(),
    "phillips_ouliaris": PhillipsOuliaris(),
}


def as_residual_test(method: str, **keywords: Any) -> ResidualTest:
    return from_name("method", method, ResidualTest, RESIDUAL_TESTS, keywords)
