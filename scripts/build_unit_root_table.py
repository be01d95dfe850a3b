"""Simulate the belts that give a confidence set for a regressor's root.

python scripts/build_unit_root_table.py [SHARE OF THE DRAWS]
"""

import jax
import jax.numpy as jnp
import numpy as np
from tables import ROOT, SHARE

from cointsn_jax import core, study
from cointsn_jax.core.limits import UNIT_ROOT_TABLE

N_DRAWS = int(100_000 * SHARE)
T = 500
DISTANCES = np.r_[0:30:2, 30:60:5, 60:200:20, 200, 300, 500, 900].astype(float)
PROBABILITIES = np.linspace(0.025, 0.975, 39)
TREND = np.vander(np.linspace(-1, 1, T), 2)


def belt(key, distance):
    """The t-ratio of a detrended series whose root is ``(2 T - distance) / (2 T + distance)``."""
    root = (2 * T - distance) / (2 * T + distance)
    steps = core.random_steps(key, T)[:, 0]
    x = jax.lax.scan(lambda before, step: (root * before + step,) * 2, 0.0, steps)[1]
    u = x - TREND @ (np.linalg.pinv(TREND) @ x)
    lagged, changes = u[:-1], jnp.diff(u)
    cross = lagged @ changes
    return cross / jnp.sqrt(((lagged @ lagged) * (changes @ changes) - cross**2) / (T - 2))


if __name__ == "__main__":
    belts = study.simulate(belt, study.grid(distance=DISTANCES), n_draws=N_DRAWS)
    np.savez_compressed(
        ROOT / "cointsn_jax" / "data" / UNIT_ROOT_TABLE,
        belts=belts.quantiles(PROBABILITIES)["value"].to_numpy().reshape(len(DISTANCES), -1),
        distances=DISTANCES,
        belt_probabilities=PROBABILITIES,
        n_draws=N_DRAWS,
    )
