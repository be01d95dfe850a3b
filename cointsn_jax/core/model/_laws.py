"""The reference laws that a statistic is looked up in.

They compute in NumPy and SciPy, or in JAX if they are given a JAX array. So a stored result can be
read at another level without compiling anything.
"""

from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import betainc, gammaincc

from ..numerics import namespace

SMALLEST_FLOAT = float(np.finfo(float).tiny)
N_HALVINGS = 60


class Reference(Protocol):
    """A law of a statistic under the null. Those that are no bootstrap also have ``pvalue``."""

    def critical_value(self, alpha: Any) -> Any: ...


def log_odds(probability: Any) -> Any:
    return namespace(probability).log(probability / (1 - probability))


def interpolate(value: Any, knots: Any, values: Any) -> Any:
    """``interp`` for a few rising knots, which are on the last axis. It needs no loop."""
    xp = namespace(value, knots, values)
    value = xp.asarray(value, knots.dtype)[..., None]
    value, knots, values = xp.broadcast_arrays(value, knots, values)
    steps = xp.maximum(xp.diff(knots), np.finfo(knots.dtype).eps)
    shares = xp.clip((value[..., 1:] - knots[..., :-1]) / steps, 0, 1)
    return values[..., 0] + (shares * xp.diff(values)).sum(-1)


def inverted(law: "Gamma | FLaw", alpha: Array) -> Array:
    """The critical value by bisection of its logarithm, for a law that JAX has no inverse of."""

    def halve(step: Array, guess: Array) -> Array:
        width = 32 * 0.5 ** step.astype(alpha.dtype)
        return guess + jnp.where(law.pvalue(jnp.exp(guess)) > alpha, width, -width)

    return jnp.exp(lax.fori_loop(0, N_HALVINGS, halve, jnp.zeros_like(alpha)))


class Gamma(NamedTuple):
    shape: Any
    scale: Any

    def pvalue(self, statistic: Any) -> Any:
        if namespace(statistic) is jnp:
            return gammaincc(jnp.asarray(self.shape, statistic.dtype), statistic / self.scale)
        from scipy import special

        return special.gammaincc(self.shape, statistic / self.scale)

    def critical_value(self, alpha: Any) -> Any:
        if namespace(alpha) is jnp:
            return inverted(self, alpha)
        from scipy import special

        return special.gammainccinv(self.shape, alpha) * self.scale


class ChiSquare(NamedTuple):
    degrees: int

    def pvalue(self, statistic: Any) -> Any:
        return Gamma(self.degrees / 2, 2).pvalue(statistic)

    def critical_value(self, alpha: Any) -> Any:
        return Gamma(self.degrees / 2, 2).critical_value(alpha)


class FLaw(NamedTuple):
    restrictions: int
    degrees: Any

    def pvalue(self, statistic: Any) -> Any:
        if namespace(statistic) is jnp:
            half = lax.stop_gradient(jnp.asarray(self.degrees, statistic.dtype) / 2)
            share = half / (half + self.restrictions * statistic / 2)
            return betainc(half, jnp.full_like(half, self.restrictions / 2), share)
        from scipy import special

        return special.fdtrc(self.restrictions, self.degrees, statistic)

    def critical_value(self, alpha: Any) -> Any:
        if namespace(alpha) is jnp:
            return inverted(self, alpha)
        from scipy import special

        return special.fdtri(self.restrictions, self.degrees, 1 - alpha)


class Tabulated(NamedTuple):
    """The critical values at some levels, which are interpolated in the levels' log odds."""

    probabilities: Any  # rising
    quantiles: Any  # on the last axis: rising if small values reject, and otherwise falling
    in_logs: bool = False  # whether their logarithms are interpolated

    @property
    def smallest_pvalue(self) -> float:
        return float(self.probabilities[0])

    def _on_scale(self, values: Any) -> Any:
        return namespace(values).log(values) if self.in_logs else values

    def pvalue(self, statistic: Any) -> Any:
        xp = namespace(statistic, self.quantiles)
        statistic = self._on_scale(xp.asarray(statistic))
        knots = self._on_scale(xp.asarray(self.quantiles, statistic.dtype))
        sign = xp.sign(knots[..., -1] - knots[..., 0])
        grid = xp.asarray(log_odds(self.probabilities), knots.dtype)
        return 1 / (1 + xp.exp(-interpolate(sign * statistic, sign[..., None] * knots, grid)))

    def critical_value(self, alpha: Any) -> Any:
        """NaN for a level beyond the table."""
        xp = namespace(alpha, self.quantiles)
        level = log_odds(xp.asarray(alpha))
        grid = xp.asarray(log_odds(self.probabilities), level.dtype)
        value = interpolate(level, grid, self._on_scale(xp.asarray(self.quantiles, level.dtype)))
        is_inside = (level >= grid[0] - 1e-5) & (level <= grid[-1] + 1e-5)
        return xp.where(is_inside, xp.exp(value) if self.in_logs else value, xp.nan)
