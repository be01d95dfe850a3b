"""Null distributions from which a result reads critical values, in NumPy."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from .._input import Floats
from ..core.bootstrap import bootstrap_critical_value, check_n_boot
from ..core.limits import Quantiles, log_odds


class Null(Protocol):
    def critical_value(self, alpha: float) -> Any: ...


class Bootstrap(NamedTuple):
    draws: Floats  # (n_boot,), or (n_boot, m) for each coefficient

    def critical_value(self, alpha: float) -> Any:
        check_n_boot(len(self.draws), alpha)
        return bootstrap_critical_value(self.draws, alpha)


class ChiSquare(NamedTuple):
    degrees: int

    def critical_value(self, alpha: float) -> Any:
        from scipy.special import chdtri

        return chdtri(self.degrees, alpha)


class FLaw(NamedTuple):
    restrictions: int
    degrees: int

    def critical_value(self, alpha: float) -> Any:
        from scipy.special import fdtri

        return fdtri(self.restrictions, self.degrees, 1 - alpha)


class Tabulated(NamedTuple):
    """The critical values at some levels."""

    probabilities: Floats
    quantiles: Floats

    def critical_value(self, alpha: float) -> Any:
        return np.interp(log_odds(alpha), log_odds(self.probabilities), self.quantiles)


class Limit(NamedTuple):
    quantiles: Quantiles
    lower: bool = False  # whether small values reject

    def pvalue(self, statistic: Any) -> Any:
        return self.quantiles.pvalue(statistic, lower=self.lower)

    def is_bound(self, pvalue: float) -> bool:
        return pvalue <= self.quantiles.resolution * (1 + 1e-6)

    def critical_value(self, alpha: float) -> Any:
        smallest = self.quantiles.resolution
        if min(alpha, 1 - alpha) < smallest * (1 - 1e-6):
            raise ValueError(
                f"alpha={alpha:g} is beyond what {self.quantiles.n_draws:,} draws of the limit law "
                f"resolve, which is {smallest:.2g} in each tail. Use a less extreme level, or "
                "simulate more draws with critical_value(..., n_draws=...)."
            )
        return self.quantiles.critical_value(alpha, lower=self.lower)
