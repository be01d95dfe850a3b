"""Measure the restricted bootstrap, beside the robust one on the same samples; resumable.

    python scripts/confirm_restricted.py

The seed played no part in choosing the method. Nor did the random mixes of traits.
"""

import os
import warnings
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jax
import numpy as np
import pandas as pd
from confirm_robust import HARD, LEVELS, NEW, NEW_WITH_A_TREND, PAPER
from scipy.signal import lfilter

import cointsn_jax as cs
from cointsn_jax import study
from cointsn_jax.study._measures import size_adjusted_power

ROOT = Path(__file__).parent.parent
SEED, N_SAMPLES, N_BOOT, N_STREAMS = 2027, 2000, 199, 10
TREND = {"trend": "ct"}
# Keywords of realistic_process, and of the test. With "off", power at slopes off by that much.
HARD_FOR_THE_PAPER = [
    ({"T": 200}, {"off": 14 / 200}),
    ({"T": 55, "m": 3, "rho": 0.6}, {}),
    ({"T": 100, "m": 1, "rho": 0.9}, {}),
    ({"T": 100, "m": 4, "rho": 0.9}, {}),
    ({"T": 100, "rho": 0.9}, TREND),
    ({"T": 200, "volatility": "fall"}, {}),
    ({"T": 160, "m": 3, "volatility": "burst"}, {}),
    ({"T": 200, "c": 10.0}, {}),
    ({"T": 120, "m": 3, "rho": 1.0, "rho2": -0.4}, TREND),
    ({"T": 160, "m": 1, "rho": 0.8, "drift": 0.5}, {}),
    ({"T": 220, "m": 1, "rho": 0.97}, {}),
    ({"T": 120, "rho": 0.0, "theta": -0.7}, {}),
    ({"T": 100, "m": 3, "rho": 0.9}, {"hypothesis": "x1 = 1"}),
    ({"T": 75, "m": 4, "rho": 0.9, "volatility": "rise"}, {"hypothesis": "x1 = 1"}),
    ({"T": 75, "m": 1, "rho": 0.3}, {"off": 20 / 75}),
    ({"T": 150, "m": 1, "rho": 0.8}, {"off": 50 / 150}),
    ({"T": 120, "m": 1}, TREND | {"off": 35 / 120}),
]
TERMS = [
    {"powers": 2, "hypothesis": "x1^2 = 0"},
    {"powers": 2, "hypothesis": "x1 = 1"},
    {"powers": 3, "hypothesis": "x1^3 = 0"},
    {"break_at": "middle", "hypothesis": "no break"},
    {"hypothesis": "const = 1, x1 = 1"},
]


def random_mixes(count):
    choose = np.random.default_rng(SEED).choice
    for _ in range(count):
        design = {
            "T": int(choose([75, 100, 150, 250])),
            "m": int(choose([1, 2, 3, 4])),
            "rho": float(choose([0, 0.3, 0.6, 0.8, 0.9])),
            "theta": float(choose([0, 0, 0.5])),
            "endogeneity": float(choose([0, 0.5, 0.5, 1])),
            "c": float(choose([0, 0, 0, 5, 10])),
            "drift": float(choose([0, 0, 0.5])),
            "volatility": str(choose(["constant", "constant", "fall", "rise", "burst", "ramp"])),
        }
        yield design, TREND if choose(4) == 0 else {}


def realistic(design):
    keys = jax.random.split(jax.random.key(SEED), N_SAMPLES)
    return map(np.asarray, jax.vmap(partial(study.realistic_process, **design))(keys))


def with_deterministic_x(design):
    """One endogenous regressor, whose drift may fall in the middle, and which may have seasons."""
    T, rows = design["T"], np.arange(design["T"])
    v, e = np.random.default_rng(SEED).normal(size=(2, N_SAMPLES, T))
    drift = np.where(
        rows < T // 2, design.get("drift", 0), design.get("later", design.get("drift", 0))
    )
    x = design.get("start", 30) + (v + drift).cumsum(1) + design.get("season", 0) * (rows % 4 == 0)
    return design.get("const", 1) + x + lfilter([1], [1, -0.5], 0.87 * e + 0.5 * v), x


SEASONS = {"deterministic": "seasons", "hypothesis": "d1 = 0, d2 = 0, d3 = 0"}
NO_BREAK = {"break_at": "middle", "hypothesis": "no break"}
DETERMINISTIC = [
    ({"T": 480, "season": 8}, SEASONS),
    ({"T": 120, "season": 8}, SEASONS | {"hypothesis": "d1 = 0"}),
    *(({"T": T, "drift": 2, "later": 1}, NO_BREAK) for T in (120, 240, 1000)),
    *(({"T": T, "drift": 3}, {"hypothesis": "const = 1"}) for T in (240, 2000)),
    ({"T": 120, "drift": 0.5, "start": 300, "const": 0}, {"trend": "n"}),
]
GROUPS = {
    "deterministic terms": (with_deterministic_x, DETERMINISTIC),
    "hard for the paper's scheme": (realistic, HARD_FOR_THE_PAPER),
    "those of the robust scheme": (
        realistic,
        [(d, {}) for d in NEW + HARD] + [(d, TREND) for d in NEW_WITH_A_TREND],
    ),
    "powers and breaks": (realistic, [(d, test) for test in TERMS for d in LEVELS]),
    "random mixes": (realistic, list(random_mixes(100))),
}


def pvalues(y, x, hypothesis=1, **test):
    """The samples share their random signs within a batch, so they go in several."""
    T, size = y.shape[1], len(y) // N_STREAMS
    if "break_at" in test:
        test["break_at"] = T // 2
    if "deterministic" in test:
        test["deterministic"] = np.tile(np.eye(4)[np.arange(T) % 4, :3], (size, 1, 1))
    batches = (
        cs.sn_test_batch(*data, hypothesis, n_boot=N_BOOT, seed=SEED + i, progress=False, **test)
        for i, data in enumerate(zip(np.split(y, N_STREAMS), np.split(x, N_STREAMS), strict=True))
    )
    return np.concatenate([batch.pvalue for batch in batches])


def measure(process, design, test, inference):
    (y, x), test = process(design), test | {"inference": inference}
    off = test.pop("off", None)
    null = pvalues(y, x, **test)
    power = off and size_adjusted_power(null, pvalues(y, x, 1 - off, **test), 0.05).value
    return {"size": np.mean(null <= 0.05), "power": power, "n_failed": np.isnan(null).sum()}


def realistic_table(path):
    rows = pd.read_csv(path).to_dict("records") if path.exists() else []
    jobs = [
        (group, process, design, test, inference)
        for group, (process, cases) in GROUPS.items()
        for design, test in cases
        for inference in ("restricted", "robust")
        if inference == "restricted" or "off" in test or group == "random mixes"
    ]
    for group, process, design, test, inference in jobs[len(rows) :]:
        labels = {"group": group, "design": design, "test": test, "inference": inference}
        rows.append(labels | measure(process, design, test, inference))
        pd.DataFrame(rows).to_csv(path, index=False, float_format="%.4g")


def paper_table(path):
    """On the replications of the robust scheme's table."""
    table = study.run(
        PAPER,
        tests="sn_restricted",
        alternatives=(0.05, 0.1, 0.2),
        n_replications=3000,
        n_boot=N_BOOT,
        seed=SEED,
        checkpoint=ROOT / "restricted.checkpoint",
    )
    table = table.query("measure != 'power'").drop(columns="coefficient")
    table.to_csv(path, index=False, float_format="%.4g")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    jax.config.update("jax_enable_x64", True)
    realistic_table(ROOT / "results/restricted.csv")
    paper_table(ROOT / "results/restricted-paper.csv")
