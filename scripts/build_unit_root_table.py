"""Simulate the laws of the unit-root tests, and the belts that give a root's confidence set.

python scripts/build_unit_root_table.py [SHARE OF THE DRAWS]
"""

import jax
import jax.numpy as jnp
import numpy as np
from tables import ROOT, SHARE

from cointsn_jax import core, study
from cointsn_jax.core.limits import UNIT_ROOT_TABLE
from cointsn_jax.core.tests._classic_unit_roots import LOCAL_TO_UNITY

N_DRAWS = int(100_000 * SHARE)
SIZES = [20, 25, 35, 50, 80, 150, 400]
T = 500
DISTANCES = np.r_[0:30:2, 30:60:5, 60:200:20, 200, 300, 500, 900].astype(float)
PROBABILITIES = np.linspace(0.025, 0.975, 39)
TREND = np.vander(np.linspace(-1, 1, T), 2)


def statistics(key, T):
    """Without lags, of a series of ``T`` rows."""
    steps = core.random_steps(key, T)[:, 0]
    walk = steps.cumsum()
    named = {}
    for p, trend in enumerate(("n", "c", "ct")):
        (lagged, cross), (_, changes) = core.walk_moments(key, T - 1, trend=trend).regression
        named[f"adf/{trend}"] = cross / jnp.sqrt((lagged * changes - cross**2) / (T - 2 - p))
        if p:
            d = np.vander(np.linspace(-1, 1, T), p)
            quasi = np.eye(T) - (1 - LOCAL_TO_UNITY[p] / T) * np.eye(T, k=-1)
            u = walk - d @ (np.linalg.pinv(quasi @ d) @ quasi @ walk)
            named[f"dfgls/{trend}"] = t_ratio(u)
            u = steps - d @ (np.linalg.pinv(d) @ steps)
            named[f"kpss/{trend}"] = (u.cumsum() ** 2).sum() / (T * u @ u)
    return named


def t_ratio(u):
    """Of the regression of ``diff(u)`` on its lag alone."""
    lagged, changes = u[:-1], jnp.diff(u)
    cross = lagged @ changes
    return cross / jnp.sqrt(((lagged @ lagged) * (changes @ changes) - cross**2) / (len(u) - 2))


def belt(key, distance):
    """The t-ratio of a detrended series whose root is ``(2 T - distance) / (2 T + distance)``."""
    root = (2 * T - distance) / (2 * T + distance)
    steps = core.random_steps(key, T)[:, 0]
    x = jax.lax.scan(lambda before, step: (root * before + step,) * 2, 0.0, steps)[1]
    return t_ratio(x - TREND @ (np.linalg.pinv(TREND) @ x))


if __name__ == "__main__":
    laws = study.simulate(statistics, study.grid(T=SIZES), n_draws=4 * N_DRAWS)
    surfaces = {}
    for name, rows in laws.surface().coefficients().groupby("statistic"):
        surfaces[name] = rows[["b_inf", "b_1", "b_2", "b_3"]].to_numpy(np.float32)
        surfaces["probabilities"] = rows["probability"].to_numpy()
    belts = study.simulate(belt, study.grid(distance=DISTANCES), n_draws=N_DRAWS)
    np.savez_compressed(
        ROOT / "cointsn_jax" / "data" / UNIT_ROOT_TABLE,
        belts=belts.quantiles(PROBABILITIES)["value"].to_numpy().reshape(len(DISTANCES), -1),
        distances=DISTANCES,
        belt_probabilities=PROBABILITIES,
        n_draws=N_DRAWS,
        **surfaces,
    )
