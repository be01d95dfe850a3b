"""The size and power of roots="unknown", its note, and the tests' sizes on real series.

python scripts/confirm_roots.py [REPLICATIONS] [SEED]
"""

import os
import sys
import warnings
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jax
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import cointsn_jax as cs
from cointsn_jax import core, study

ROOT = Path(__file__).parent.parent
N, SEED = (int(value) for value in (sys.argv[1:] or (1000, 2034)))
TESTS = {
    roots: core.make_test("sn", inference="restricted", roots=roots)
    for roots in ("unit", "unknown")
}
RUN = {
    "process": study.realistic_process,
    "tests": TESTS,
    "n_replications": N,
    "n_boot": 99,
    "seed": SEED,
}
ROOTS = {"T": 200, "c": [0.0, 10.0, 30.0], "endogeneity": [1.0, 3.0], "drift": [0.0, 0.5]}


def sizes():
    designs = study.grid(**ROOTS, m=[1, 3])
    designs += study.grid(T=200, c=[5.0, 20.0], endogeneity=[0.5, 2.0], drift=0.15, m=1)
    return study.run(designs, **RUN)


def powers():
    designs = study.grid(T=200, c=0.0, endogeneity=[0.0, 0.3], drift=0.0, m=[1, 3])
    return study.run(designs, alternatives=[-0.05, 0.05], **RUN).query("measure == 'power'")


def notes():
    """The share of the default's rejections that get the note."""
    for c, endogeneity, hypothesis in [
        (10.0, 1.0, 1),
        (20.0, 3.0, 1),
        (0.0, 0.0, 0.9),
        (0.0, 1.0, 0.9),
        (0.0, 1.0, 1.1),
    ]:
        with jax.enable_x64():
            process = partial(study.realistic_process, T=200, m=1, c=c, endogeneity=endogeneity)
            y, x = jax.vmap(process)(jax.random.split(jax.random.key(SEED), N))
        batch = cs.sn_test_batch(y, x, hypothesis, n_boot=199, progress=False)
        is_noted = np.array(["roots='unknown'" in message for message in batch.message])
        yield c, endogeneity, hypothesis, batch.reject.mean(), is_noted[batch.reject].mean()


def real_series(T=80):
    """A real regressor, plus a real error from other dates. The true slope is 1."""
    data = pd.read_csv(ROOT / "tests/data/us_macro.csv")
    levels = 100 * np.log(data[["realcons", "realdpi"]])
    regressors = {"Log income": levels["realdpi"], "The bill rate": data["tbilrate"]}
    growth = levels["realcons"].diff().fillna(0)
    errors = {
        "Consumption growth, filtered at 0.5": lfilter([1], [1, -0.5], growth - growth.mean()),
        "The real interest rate": data["tbilrate"] - data["infl"],
        "Unemployment": data["unemp"],
    }
    last = len(data) - T
    starts = [(i, j) for i in range(1, last, 4) for j in range(1, last, 4) if abs(i - j) >= 20]
    tests = {
        "restricted": {"test": "sn", "inference": "restricted", "n_boot": 199},
        "unknown roots": {
            "test": "sn",
            "inference": "restricted",
            "roots": "unknown",
            "n_boot": 199,
        },
        "paper": {"test": "sn", "origin": "first", "n_boot": 199},
        "fmols": {"test": "wald", "estimator": "fmols"},
    }
    for regressor, values in regressors.items():
        for error, u in errors.items():
            x = np.array([np.asarray(values)[i : i + T] for i, _ in starts])
            y = x + np.array([np.asarray(u)[j : j + T] for _, j in starts])
            rates = {
                name: cs.run_batch(y, x, 1, progress=False, **options).reject.mean()
                for name, options in tests.items()
            }
            widths = [
                np.ptp(
                    cs.run_batch(y[::20], x[::20], 1, progress=False, **tests[name]).conf_int()[
                        :, 0
                    ],
                    axis=1,
                )
                for name in ("restricted", "fmols")
            ]
            yield (
                {"regressor": regressor, "error": error, "cases": len(starts)}
                | rates
                | {"width": np.median(widths[0] / widths[1])}
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    columns = ["m", "c", "endogeneity", "drift", "method", "measure", "alternative", "value", "se"]
    tables = {
        "roots": lambda: pd.concat([sizes(), powers()])[columns],
        "roots-note": lambda: pd.DataFrame(
            notes(), columns=["c", "endogeneity", "hypothesis", "rejected", "noted"]
        ),
        "real-series": lambda: pd.DataFrame(real_series()),
    }
    for name, table in tables.items():
        table().to_csv(ROOT / f"results/{name}.csv", index=False, float_format="%.4g")
