"""Measure the bootstrap tests of no cointegration, those of stability, and TAOLS; resumable.

    python scripts/confirm_specification.py

Nothing in these methods was chosen by simulation.
"""

from functools import partial
from pathlib import Path

import jax
import numpy as np
import pandas as pd

from cointsn_jax import core, study
from cointsn_jax.core.tests import lc_law

SEED, N_SAMPLES, N_BOOT = 2027, 1000, 99
TRAITS = [{}, {"drift": 0.5}, {"volatility": "fall"}, {"volatility": "rise"}]
# Keywords of realistic_process. With rho=1 there is no cointegration.
UNRELATED = [{"T": T, "rho": 1.0} | trait for T in (100, 250) for trait in TRAITS]
RELATED = [{"T": T, "rho": 0.5} | trait for T in (100, 250) for trait in [*TRAITS, {"rho": 0.8}]]
# The slope rises by "shift" in the middle.
BROKEN = [{"T": 100, "rho": 0.5, "shift": 1.0}, {"T": 250, "rho": 0.5, "shift": 0.5}]


def no_cointegration(key, y, x):
    test = partial(core.cointegration_bootstrap_test, key, y, x, n_boot=N_BOOT)
    methods = "variance_ratio", "engle_granger", "phillips_ouliaris"
    return {method: test(method=method).pvalue for method in methods} | {
        "square": test(powers=2).pvalue,
        "known_break": test(break_at=len(y) // 2).pvalue,
        "table": core.cointegration_test(y, x, method="engle_granger").pvalue,
    }


def unknown_break(key, y, x):
    test = partial(core.cointegration_bootstrap_test, key, y, x, break_at="unknown", n_boot=39)
    return {
        "variance_ratio": test().pvalue,
        "engle_granger": test(method="engle_granger", lags=1).pvalue,
    }


def stability(key, y, x):
    sup, lc = (core.stability_test(key, y, x, method=m, n_boot=N_BOOT) for m in ("sup", "lc"))
    probabilities, quantiles = lc_law(1, 1)
    return {
        "sup": sup.pvalue,
        "lc_bootstrap": lc.pvalue,
        "lc_table": jax.numpy.interp(-lc.statistic, -quantiles, probabilities),
        "shin": core.shin_test(y, x).pvalue,
    }


def transformed(key, y, x):
    test = partial(core.wald_test, y, x, 1.0, 1.0, estimator="taols")
    return {
        f"{b}, K={K}": test(K=K, basis=b).pvalue
        for b in ("fourier", "sine")
        for K in (8, 12, "auto")
    }


PLAIN = [design for design in RELATED if len(design) == 2]
JOBS = [
    *((stability, design) for design in RELATED + BROKEN + UNRELATED[::4]),
    *((no_cointegration, design) for design in UNRELATED + PLAIN[::2]),
    *((unknown_break, design) for design in UNRELATED + BROKEN),
    *((transformed, design) for design in PLAIN),
]
SHAPES = ("T", "volatility")


@partial(
    jax.jit, static_argnums=0, static_argnames=SHAPES, compiler_options=core.compiler_options()
)
def replicate(tests, key, shift, **design):
    data_key, key = jax.random.split(key)
    y, x = study.realistic_process(data_key, m=1, **design)
    later = (x[:, 0] - x[len(y) // 2, 0]) * (np.arange(len(y)) >= len(y) // 2)
    return tests(key, y + shift * later, x)


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    path = Path(__file__).parent.parent / "results/specification.csv"
    table = pd.read_csv(path) if path.exists() else pd.DataFrame(columns=["tests", "design"])
    for tests, design in JOBS:
        if ((table["tests"] == tests.__name__) & (table["design"] == str(design))).any():
            continue
        keywords = {"shift": 0.0, "drift": 0.0} | design
        keys = jax.random.split(jax.random.key(SEED), N_SAMPLES)
        found = pd.DataFrame([jax.device_get(replicate(tests, key, **keywords)) for key in keys])
        found = found.astype(float)
        rates = {"rate": (found <= 0.05).mean(), "n_failed": found.isna().sum()}
        rows = pd.DataFrame(rates).reset_index(names="test")
        table = pd.concat([table, rows.assign(tests=tests.__name__, design=str(design))])
        table.to_csv(path, index=False, float_format="%.4g")
