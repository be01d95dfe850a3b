"""The size and power of the panel pre-tests, and the size of common correlated effects.

python scripts/confirm_panel_pretests.py [REPLICATIONS] [SEED]
"""

import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jax
import jax.numpy as jnp

from cointsn_jax import core, study

ROOT = Path(__file__).parent.parent
N_REPLICATIONS, SEED = (int(value) for value in (sys.argv[1:] or (1000, 2035)))
PLAIN = {"N": 20, "T": 50, "factor": "one", "volatility": "constant", "trend": "c"}
PLAIN |= {"rho": 1.0, "drift": 0.0, "late_start": 0.0}
CHANGES = [
    {},
    {"drift": 0.15},
    {"drift": 0.5},
    {"late_start": 20.0},
    {"rho": 0.85},
    {"N": 5, "T": 30},
    {"N": 5, "T": 30, "drift": 0.3},
    {"N": 50, "T": 30, "factor": "none"},
    {"N": 50, "T": 30, "factor": "none", "drift": 0.15},
    {"N": 50, "T": 30, "volatility": "fall"},
    {"N": 50, "T": 30, "volatility": "fall", "drift": 0.3},
    {"N": 50, "T": 30, "volatility": "fall", "late_start": 10.0},
    {"trend": "ct", "drift": 0.3, "factor": "two"},
]


def rejections(key, rho, trend, **design):
    """With ``rho=1`` no unit is cointegrated."""
    data_key, test_key = jax.random.split(key)
    y, x = study.panel_process(data_key, rho_low=rho, rho_high=rho, **design)
    tests = core.panel_cointegration_test(test_key, y, x, trend=trend, n_boot=99).extras["tests"]
    return {name: jnp.float64(test[-1]) for name, test in tests.items()}


def of_slopes(key, factor):
    y, x = study.panel_process(key, factor=factor)
    return {
        f"cce_{slopes}": jnp.float64(
            core.panel_estimate(y, x, 1.0, 1.0, estimator="cce", slopes=slopes).pvalue <= 0.05
        )
        for slopes in ("mean", "common")
    }


def rates(draw, designs):
    options = {"n_draws": N_REPLICATIONS, "seed": SEED, "keep_draws": True, "progress": False}
    draws = study.simulate(draw, designs, **options).draws
    return draws.drop(columns="draw").groupby(list(designs[0]), sort=False).mean()


if __name__ == "__main__":
    jobs = {
        "panel-cointegration": (rejections, [PLAIN | changes for changes in CHANGES]),
        "panel-cce": (of_slopes, study.grid(factor=["one", "two"])),
    }
    for name, job in jobs.items():
        table = rates(*job)
        table.to_csv(ROOT / f"results/{name}.csv", float_format="%.3f")
        print(table)
