"""Measure the size and power of the panel tests, with full draws; resumable.

    python scripts/confirm_panels.py

The seed played no part in choosing the method.
"""

from functools import partial
from pathlib import Path

import jax
import numpy as np
import pandas as pd

from cointsn_jax import core, study

SEED, N_SAMPLES, N_BOOT = 2027, 1000, 99
# Keywords of panel_process. "trend" is fitted, and every slope is "off" the hypothesis by so much.
DESIGNS = [
    *({"factor": f, "N": N, "T": T} for f in ("none", "one") for N in (5, 20) for T in (50, 100)),
    {"m": 2},
    {"trend": "ct"},
    {"drift": 0.5},
    {"volatility": "fall"},
    {"T": 100, "late_start": 60.0},
    {"factor": "slow", "rho_low": 0.0, "rho_high": 0.3},
    {"T": 100, "rho_low": 0.85, "rho_high": 0.95},
    {"N": 100},
    {"off": -0.15},
    {"off": 0.15},
    {"slope_spread": 0.3},
    {"slope_noise": 0.1},
    {"slope_noise": 0.3},
    {"factor": "two"},
    {"factor": "signed"},
    {"T": 100, "early_end": 60.0},
    {"T": 100, "late_start": 30.0, "early_end": 30.0},
    {"T": 40},
]


def pvalues(key, trend="c", off=0.0, **design):
    """Of the hypothesis that every slope is 1."""
    data_key, key = jax.random.split(key)
    y, x = study.panel_process(data_key, **design)
    problem = y + off * x.sum(2), x, np.eye(x.shape[2]), np.ones(x.shape[2])
    test = partial(core.panel_test, key, *problem, trend=trend, n_boot=N_BOOT)
    tests = {slopes: test(slopes=slopes) for slopes in ("mean", "common", "population")}
    return {slopes: found.pvalue for slopes, found in tests.items()} | {
        "equal": tests["mean"].equal_pvalue,
        "group_fmols": core.panel_estimate(*problem, trend=trend).pvalue,
    }


def rejection_rates(design, seed=SEED):
    replicate = jax.jit(partial(pvalues, **design), compiler_options=core.compiler_options())
    keys = jax.random.split(jax.random.key(seed), N_SAMPLES)
    found = pd.DataFrame([jax.device_get(replicate(key)) for key in keys]).astype(float)
    return (found <= 0.05).mean().to_dict() | {"n_failed": found["mean"].isna().sum()}


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    path = Path(__file__).parent.parent / "results/panels.csv"
    rows = pd.read_csv(path).to_dict("records") if path.exists() else []
    for design in DESIGNS[len(rows) :]:
        rows.append({"design": design} | rejection_rates(design))
        pd.DataFrame(rows).to_csv(path, index=False, float_format="%.4g")
