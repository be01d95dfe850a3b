"""The laws of the tests of no cointegration, by sample size.

Each quantile of a statistic without lags is a cubic in ``1 / T``. Lags, their choice and a kernel
move the lower tail of the t-ratio in a short sample, so it gets a simulated shift for each.
``scripts/build_residual_table.py`` makes them.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from ..model import interpolate, log_odds
from ._table import packaged

RESIDUAL_TABLE = "residual_laws.npz"
MOST_REGRESSORS = 12
MOST_TERMS = 4
SURFACE_SCALE = 25  # the cubic is in SURFACE_SCALE / T
# A shift applies in full up to the first probability, where it holds the test's size, and not at
# all from the second, where p-values are then those that other packages print.
SHIFTED_TAIL = (0.06, 0.15)
# For the same reason this much is left out of the largest shifts. It moves a size by up to 0.006.
SLACK = {"lags": 0.05, "aic": 0.03}


def shortest_tabulated(m: int, p: int) -> int:
    return max(25, 2 * (m + p) + 8)


def residual_quantiles(statistic: str, m: int, p: int, T: Array) -> Array:
    """At the table's ``probabilities``; for ``"variance_ratio"``, their logarithms."""
    coefs = jnp.asarray(packaged(RESIDUAL_TABLE)[statistic][m, p], T.dtype)
    return jnp.polyval(coefs, SURFACE_SCALE / jnp.maximum(T, shortest_tabulated(m, p)))


def tail_shift(variant: str, count: Array | None, m: int, p: int, T: Array) -> Array:
    """What ``variant`` adds to each quantile of the t-ratio; ``count`` is its lags or bandwidth."""
    table = packaged(RESIDUAL_TABLE)
    scaled = table[f"shift_{variant}"][p]  # T times the shift: (counts, lengths, regressors)
    at_m = np.apply_along_axis(partial(np.interp, m, table["shift_regressors"]), -1, scaled)
    grid, values, counts = (
        jnp.asarray(a, T.dtype)
        for a in (np.log(table["shift_lengths"]), at_m, table[f"counts_{variant}"])
    )
    at_T = jax.vmap(lambda row: interpolate(jnp.log(T), grid, row))(values)
    shift: Array = at_T[0] if count is None else interpolate(count.astype(T.dtype), counts, at_T)
    weights = np.interp(log_odds(table["probabilities"]), log_odds(np.array(SHIFTED_TAIL)), [1, 0])
    shift /= jnp.maximum(T, int(table["shift_lengths"][0]))
    slack = SLACK.get(variant, 0.0)
    return (shift - jnp.clip(shift, -slack, slack)) * jnp.asarray(weights, T.dtype)


def trend_like(m: int) -> float:
    """The share of a linear trend that ``m`` driftless walks leave unexplained one time in
    twenty."""
    return float(packaged(RESIDUAL_TABLE)["unexplained_trend"][m])


def residual_probabilities() -> NDArray[np.float64]:
    return np.asarray(packaged(RESIDUAL_TABLE)["probabilities"], float)
