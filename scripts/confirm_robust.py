"""Measure the robust bootstrap beside the paper's on the same replications; resumable.

    python scripts/confirm_robust.py

The seed played no part in choosing the method, and neither did the designs called "new".
"""

import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core runs a device of its own

import pandas as pd

from cointsn_jax import study

ROOT = Path(__file__).parent.parent
REAL = {"process": study.realistic_process}
PAPER = study.grid(T=[75, 100, 250, 500], phi=[0.0, 0.3, 0.9], rho=[0.0, 0.3, 0.6, 0.9])
NEW = [
    {"T": 180, "m": 1, "start": 500.0, "drift": 1.0, "rho": 0.8},
    {"T": 180, "m": 1, "c": 10.0, "rho": 0.6},
    {"T": 180, "m": 1, "theta": -0.8, "rho": 0.0},
    {"T": 90, "m": 2, "start": 20.0, "rho": 0.2},
    {"T": 90, "m": 2, "rho": 0.85},
    {"T": 90, "m": 2, "rho": 0.0, "theta": 0.9, "drift": 0.3},
    {"T": 300, "m": 2, "c": 8.0, "volatility": "rise"},
    {"T": 500, "m": 2, "rho": 0.9, "start": 100.0, "volatility": "fall"},
    {"T": 140, "m": 3, "rho": 0.7, "volatility": "ramp", "innovations": "student"},
    {"T": 75, "m": 4, "rho": 0.6, "start": 50.0, "drift": 0.2},
    {"T": 220, "m": 4, "rho": 1.2, "rho2": -0.32},
    {"T": 220, "m": 4, "c": 6.0, "rho": 0.4},
]
NEW_WITH_A_TREND = [
    {"T": 80, "m": 1, "rho": 0.8, "drift": 0.5, "volatility": "fall"},
    {"T": 130, "m": 2, "rho": 0.6, "rho2": 0.2, "start": 30.0},
    {"T": 130, "m": 2, "rho": 0.9, "rho2": -0.2, "c": 4.0},
    {"T": 400, "m": 3, "rho": 0.3, "theta": 0.5, "drift": 1.0, "volatility": "burst"},
]
# Several strong traits at once, in which the scheme is known to fail.
HARD = [
    {"T": 75, "m": 4, "rho": 0.9, "volatility": "rise"},
    {"T": 200, "m": 2, "c": 10.0, "drift": 0.5, "volatility": "burst"},
    {"T": 200, "m": 2, "c": 20.0, "rho": 0.9},
    {"T": 200, "m": 2, "c": 10.0, "endogeneity": 0.0},
    {"T": 200, "m": 2, "rho": 1.0},
]
LEVELS = study.grid(T=[100, 250], m=1, start=30.0, drift=[0.0, 0.5])
TERMS = {
    "square": {"powers": 2, "beta": [1, 0], "R": [[0, 1]]},
    "slope of a quadratic": {"powers": 2, "beta": [1, 0], "R": [[1, 0]]},
    "cube": {"powers": 3, "beta": [1, 0, 0], "R": [[0, 0, 1]]},
    "no break": {
        "break_at": 0.5,
        "coefficients": "params",
        "beta": [1, 0, 1, 0],
        "R": [[0, 1, 0, 0], [0, 0, 0, 1]],
    },
    "intercept and slope": {"coefficients": "params"},
}
STUDIES = {
    "new": REAL | {"designs": NEW, "trend": "c"},
    "new, with a trend": REAL | {"designs": NEW_WITH_A_TREND, "trend": "ct"},
    "paper": {"designs": PAPER, "alternatives": (0.05, 0.1, 0.2)},
    **{name: REAL | {"designs": LEVELS, "origin": "first"} | own for name, own in TERMS.items()},
    "hard": REAL | {"designs": HARD},
}

if __name__ == "__main__":
    frames = [
        study.run(
            tests=("sn_boot", "sn_robust"),
            n_replications=3000,
            n_boot=199,
            seed=2027,
            checkpoint=ROOT / f"robust-{number}.checkpoint",
            **options,
        ).assign(study=name)
        for number, (name, options) in enumerate(STUDIES.items())
    ]
    table = pd.concat(frames).query("measure != 'power'").drop(columns="coefficient")
    measured = ["method", "measure", "alternative", "value", "se", "n_used", "n_failed"]
    columns = ["study", *table.columns.difference(["study", *measured], sort=False), *measured]
    table[columns].to_csv(ROOT / "results/robust.csv", index=False, float_format="%.4g")
