"""Quantile functions of the limit laws, and the packaged table of them."""

import functools
from importlib import resources
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from numpy.typing import NDArray

from ..model import log_odds, traceable, trend_terms
from ..numerics import as_floats, check_choice, check_integer, namespace
from ..statistics import KERNEL_NORMALIZERS, SELF_NORMALIZERS, Normalizer

TABLE_FILE = "limit_laws.npz"
UNIT_ROOT_TABLE = "unit_root_laws.npz"
SPECIFICATION_TABLE = "specification_laws.npz"  # of the rank tests, and of Hansen's Lc


class Law(NamedTuple):
    """Which limit law: a self-normalizer's, ``"shin"`` or ``"variance_ratio"``."""

    kind: str
    m: int
    s: int
    p: int  # polynomial terms

    def __str__(self) -> str:
        return "/".join(map(str, self))


class Quantiles(NamedTuple):
    """A simulated quantile function. Both directions interpolate log value against log odds.

    Methods compute in NumPy, or in JAX if given a JAX array.
    """

    tails: NDArray[np.float64]  # upper tail probabilities, falling
    values: NDArray[np.float64]  # rising
    relative_errors: NDArray[np.float64]
    n_draws: int

    @property
    def resolution(self) -> float:
        """The smallest tail probability that the draws can tell from zero."""
        return float(self.tails[-1])

    def pvalue(self, statistic: Any, *, lower: bool = False) -> Any:
        """The tail probability. Beyond the last quantile it is a bound from above, never zero."""
        xp = namespace(statistic)
        observed = xp.asarray(statistic)
        log_values, grid = (xp.asarray(a, observed.dtype) for a in self._knots())
        clipped = xp.clip(observed, float(self.values[0]), float(self.values[-1]))
        odds = xp.exp(xp.interp(xp.log(clipped), log_values, grid))
        if lower:
            return xp.where(observed > float(self.values[-1]), 1, odds / (1 + odds))
        return xp.where(observed < float(self.values[0]), 1, 1 / (1 + odds))

    def critical_value(self, alpha: Any, *, lower: bool = False) -> Any:
        """The inverse of ``pvalue``; NaN for a level beyond the resolution."""
        return namespace(alpha).exp(self._at_level(alpha, self._knots()[0], lower))

    def standard_error(self, alpha: float) -> float:
        """The Monte Carlo standard error of ``critical_value(alpha)``."""
        return float(
            self.critical_value(alpha) * self._at_level(alpha, self.relative_errors, False)
        )

    def _knots(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return np.log(self.values), np.log((1 - self.tails) / self.tails)

    def _at_level(self, alpha: Any, knots: NDArray[np.float64], lower: bool) -> Any:
        xp = namespace(alpha)
        level = xp.asarray(alpha)
        position = log_odds(level) * (1 if lower else -1)
        grid, values = (xp.asarray(a, level.dtype) for a in (self._knots()[1], knots))
        # The margin keeps the first and last knots inside, however their log odds round.
        return xp.where(abs(position) <= grid[-1] + 1e-5, xp.interp(position, grid, values), xp.nan)


def resolved_quantiles(
    tails: NDArray[Any], values: NDArray[Any], relative_errors: NDArray[Any], n_draws: int
) -> Quantiles:
    """Drop the knots that too few draws left undetermined."""
    known = np.isfinite(values)
    tails, values, errors = (a[known].astype(np.float64) for a in (tails, values, relative_errors))
    return Quantiles(tails, values, errors, int(n_draws))


@functools.cache
def packaged(name: str) -> dict[str, NDArray[Any]]:
    source = resources.files("cointsn_jax") / "data" / name
    with source.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        return dict(arrays)


@functools.cache
def tabulated(law: Law) -> Quantiles | None:
    table = packaged(TABLE_FILE)
    for row in np.flatnonzero(table["laws"] == str(law)):
        return resolved_quantiles(
            table["tails"],
            table["values"][row],
            table["relative_errors"][row],
            table["n_draws"][row],
        )
    return None


def tabulated_name(normalizer: str | Normalizer) -> str:
    """The name that the table knows a built-in normalizer by."""
    if not isinstance(normalizer, Normalizer):
        return normalizer
    if not normalizer.built_in:
        raise ValueError(
            f"normalizer={normalizer!r} has no table of critical values. Use the bootstrap."
        )
    return str(normalizer.settings()["normalizer"])


def sn_law(m: int, s: int, trend: str | int, normalizer: str | Normalizer) -> Law:
    normalizer = tabulated_name(normalizer)
    check_integer("m", m, 1)
    check_integer("s", s, 1, m)
    if normalizer == "none":
        raise ValueError(
            "normalizer='none' leaves the long-run variance in the limit law, so it has no "
            "asymptotic critical values. Use the bootstrap, or a self-normalizer."
        )
    if normalizer in KERNEL_NORMALIZERS:
        raise ValueError(
            f"normalizer={normalizer!r} has no table of critical values, as its limit law depends "
            "on the kernel and the bandwidth. Use the bootstrap."
        )
    check_choice("normalizer", normalizer, SELF_NORMALIZERS)
    return Law(normalizer, int(m), int(s), trend_terms(trend))


def require_tabulated(law: Law) -> Quantiles:
    quantiles = tabulated(law)
    if quantiles is None:
        raise ValueError(
            f"The table ends at m=12 and a cubic trend, and this model has m={law.m} and "
            f"{law.p} polynomial terms. Use a smaller model, or simulate the law with "
            "core.limit_sample."
        )
    return quantiles


@traceable("m", "s")
def limit_pvalue(
    statistic: ArrayLike, m: int, s: int, *, trend: str | int = "c", normalizer: str = "eta"
) -> Array:
    """The asymptotic p-value of a self-normalized statistic, from the packaged table.

    Args:
        statistic: Any shape; it may be traced.
        m: The number of integrated regressors, at most 12.
        s: The number of restrictions.
        trend: As in :func:`imols`, at most cubic.
        normalizer: One of the four self-normalizers.

    Returns:
        The p-value. Past the table's last quantile it is an upper bound, never zero.

    Example:
        >>> print(jax.jit(lambda value: core.limit_pvalue(value, 1, 1))(66.0).round(2))
        0.1
    """
    quantiles = require_tabulated(sn_law(m, s, trend, normalizer))
    (values,) = as_floats(statistic)
    return jnp.where(values >= 0, quantiles.pvalue(values), jnp.nan)


@traceable("m", "s")
def limit_critical_value(
    m: int, s: int, *, trend: str | int = "c", alpha: ArrayLike = 0.05, normalizer: str = "eta"
) -> Array:
    """The inverse of :func:`limit_pvalue`. It is NaN for a level past the table's resolution.

    Args:
        m, s, normalizer: As in :func:`limit_pvalue`.

    Returns:
        The critical value, in the shape of ``alpha``.

    Example:
        >>> bool(core.limit_critical_value(1, 1, alpha=0.01) > core.limit_critical_value(1, 1))
        True
    """
    quantiles = require_tabulated(sn_law(m, s, trend, normalizer))
    return jnp.asarray(quantiles.critical_value(as_floats(alpha)[0]))


class Limit(NamedTuple):
    """A limit law, as a test's reference."""

    quantiles: Quantiles
    lower: bool = False  # whether small values reject

    @classmethod
    def of(cls, law: Law, quantiles: Quantiles) -> Self:
        return cls(quantiles, lower=law.kind == "variance_ratio")

    @property
    def smallest_pvalue(self) -> float:
        return self.quantiles.resolution

    def pvalue(self, statistic: Any) -> Any:
        return self.quantiles.pvalue(statistic, lower=self.lower)

    def critical_value(self, alpha: Any) -> Any:
        smallest = self.quantiles.resolution
        if namespace(alpha) is np and min(alpha, 1 - alpha) < smallest * (1 - 1e-6):
            raise ValueError(
                f"alpha={alpha:g} is beyond what {self.quantiles.n_draws:,} draws of the law "
                f"resolve, which is {smallest:.2g} in each tail. Use a less extreme level, or "
                "simulate more draws with critical_value(..., n_draws=...)."
            )
        return self.quantiles.critical_value(alpha, lower=self.lower)


def tabulated_pvalue(statistic: Array, law: Law) -> Array:
    """NaN where the table ends."""
    quantiles = tabulated(law)
    if quantiles is None:
        return jnp.full_like(statistic, jnp.nan)
    return jnp.asarray(Limit.of(law, quantiles).pvalue(statistic))
