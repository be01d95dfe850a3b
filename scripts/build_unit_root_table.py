"""Simulate the laws of the unit-root tests, and the belts that give a root's confidence set.

python scripts/build_unit_root_table.py [SHARE OF THE DRAWS]
"""

import jax
import jax.numpy as jnp
import numpy as np
from tables import ROOT, SHARE

from cointsn_jax import core, study
from cointsn_jax.core.limits import UNIT_ROOT_TABLE

N_DRAWS = int(400_000 * SHARE)
SIZES = [15, 20, 30, 50, 100, 400]
BELT_SIZE = 500
DISTANCES = np.r_[0:30:2, 30:60:5, 60:200:20, 200, 300, 500, 900].astype(float)
BELT_PROBABILITIES = np.linspace(0.025, 0.975, 39)
LOCAL_TO_UNITY = {"c": 7.0, "ct": 13.5}  # Elliott, Rothenberg and Stock's


def t_ratio(lagged, cross, changes, degrees):
    return cross / jnp.sqrt((lagged * changes - cross**2) / degrees)


def own_t_ratio(u):
    """Of the regression of ``diff(u)`` on its lag alone."""
    lagged, changes = u[:-1], jnp.diff(u)
    return t_ratio(lagged @ lagged, lagged @ changes, changes @ changes, len(u) - 2)


def net(values, d):
    return values - d @ (np.linalg.pinv(d) @ values)


def statistics(key, T):
    """``T`` is the number of the series' rows."""
    steps = core.random_steps(key, T)[:, 0]
    walk = steps.cumsum()
    named = {}
    for p, trend in enumerate(("n", "c", "ct")):
        (lagged, cross), (_, changes) = core.walk_moments(key, T - 1, trend=trend).regression
        named[f"adf/{trend}"] = t_ratio(lagged, cross, changes, T - 2 - p)
        if p:
            d = np.vander(np.linspace(-1, 1, T), p)
            quasi = np.eye(T) - (1 - LOCAL_TO_UNITY[trend] / T) * np.eye(T, k=-1)
            named[f"dfgls/{trend}"] = own_t_ratio(
                walk - d @ (np.linalg.pinv(quasi @ d) @ quasi @ walk)
            )
            u = net(steps, d)
            named[f"kpss/{trend}"] = (u.cumsum() ** 2).sum() / (T * u @ u)
    return named


def belt(key, distance):
    """The t-ratio of a detrended series whose root is ``(2 T - distance) / (2 T + distance)``."""
    root = (2 * BELT_SIZE - distance) / (2 * BELT_SIZE + distance)
    steps = core.random_steps(key, BELT_SIZE)[:, 0]
    x = jax.lax.scan(lambda before, step: (root * before + step,) * 2, 0.0, steps)[1]
    return own_t_ratio(net(x, np.vander(np.linspace(-1, 1, BELT_SIZE), 2)))


if __name__ == "__main__":
    laws = study.simulate(statistics, study.grid(T=SIZES), n_draws=N_DRAWS)
    table = {}
    for name, rows in laws.surface().coefficients().groupby("statistic"):
        table[name] = rows[["b_inf", "b_1", "b_2", "b_3"]].to_numpy(np.float32)
        table["probabilities"] = rows["probability"].to_numpy()
    belts = study.simulate(belt, study.grid(distance=DISTANCES), n_draws=N_DRAWS // 4)
    table["belts"] = (
        belts.quantiles(BELT_PROBABILITIES)["value"].to_numpy().reshape(len(DISTANCES), -1)
    )
    table |= {"distances": DISTANCES, "belt_probabilities": BELT_PROBABILITIES, "n_draws": N_DRAWS}
    np.savez_compressed(ROOT / "cointsn_jax" / "data" / UNIT_ROOT_TABLE, **table)
