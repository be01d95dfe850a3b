"""Measure how often a result warns that the test may miss its level, beside the default test's
size.

    python scripts/confirm_notes.py

The seeds and the realistic designs played no part in setting the notes' thresholds.
"""

import warnings
from functools import partial
from pathlib import Path

import jax
import numpy as np
import pandas as pd

import cointsn_jax as cs
from cointsn_jax import study

N_BATCHES, BATCH_SIZE = 20, 100  # the data sets of a batch share their bootstrap's seed
PAPER = study.grid(T=[75, 100, 250], phi=[0.0, 0.3, 0.9], rho=[0.0, 0.3, 0.6, 0.9])
TRAITS = [
    {},
    *study.grid(start=[4.0, 20.0, 500.0]),
    *study.grid(volatility=["fall", "rise", "burst", "ramp"]),
    *study.grid(rho=[0.75, 0.85, 0.93, 1.0]),
]
REALISTIC = [size | trait for size in [{"T": 180, "m": 2}, {"T": 130, "m": 4}] for trait in TRAITS]


def measure(process, design, trend):
    rejected, noted = [], []
    for seed in range(3027, 3027 + N_BATCHES):
        with jax.enable_x64():
            keys = jax.random.split(jax.random.key(seed), BATCH_SIZE)
            y, x = jax.vmap(partial(process, **design))(keys)
        batch = cs.sn_test_batch(y, x, 1, trend=trend, n_boot=199, seed=seed, progress=False)
        rejected.append(batch.reject)
        noted += ["may miss its level" in message for message in batch.message]
    return {
        "process": process.__name__,
        **design,
        "size": np.mean(rejected),
        "noted": np.mean(noted),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    rows = [measure(study.paper_process, design, "n") for design in PAPER]
    rows += [measure(study.realistic_process, design, "c") for design in REALISTIC]
    pd.DataFrame(rows).to_csv(Path(__file__).parents[1] / "results/notes.csv", index=False)
