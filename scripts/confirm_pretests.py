"""Measure the pre-tests' size and power, and which defaults depend on the level of x.

python scripts/confirm_pretests.py
"""

import warnings
from functools import partial
from pathlib import Path

import jax
import numpy as np
import pandas as pd

import cointsn_jax as cs
from cointsn_jax import core, study

N = 10_000
METHODS = ("variance_ratio", "engle_granger", "phillips_ouliaris")


@partial(jax.jit, static_argnames="trend")
def rejections(y, x, trend):
    def tests(y, x):
        none = {name: core.cointegration_test(y, x, method=name, trend=trend) for name in METHODS}
        shin = {"shin": None, "shin, origin zero": "zero"}
        shin = {name: core.shin_test(y, x, trend=trend, origin=o) for name, o in shin.items()}
        return {name: test.pvalue <= 0.05 for name, test in (none | shin).items()}

    return jax.tree.map(lambda rejected: rejected.mean(), jax.vmap(tests)(y, x))


def measure(T, m, trend):
    keys = jax.random.split(jax.random.key(2027), N)
    steps = np.random.default_rng([2027, T, m]).normal(size=(N, T, m + 1))
    for drift in (0.0, 0.2, 1.0):
        related = partial(study.realistic_process, T=T, m=m, start=20.0, drift=drift)
        walks = 20 + (steps + drift).cumsum(1)
        data = {
            "cointegrated": jax.vmap(related)(keys),
            "unrelated": (walks[..., 0], walks[..., 1:]),
        }
        for name, (y, x) in data.items():
            rates = {test: float(rate) for test, rate in rejections(y, x, trend).items()}
            yield {"T": T, "m": m, "trend": trend, "drift": drift, "series": name} | rates


def depends_on_level(function, *hypothesis):
    y, x = cs.load_fisher().to_numpy().T
    near, far = (function(y + shift, x + shift, *hypothesis) for shift in (0, 100))
    fields = ("beta", "statistic") if hasattr(near, "statistic") else ("beta",)
    return not all(np.allclose(getattr(near, name), getattr(far, name)) for name in fields)


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    warnings.simplefilter("ignore", UserWarning)
    models = [(75, 1, "c"), (75, 4, "ct"), (200, 1, "c"), (200, 1, "ct")]
    table = pd.DataFrame(row for model in models for row in measure(*model))
    table.to_csv(
        Path(__file__).parents[1] / "results/pretests.csv", index=False, float_format="%.4g"
    )
    for name in (
        "ols",
        "imols",
        "fmols",
        "ccr",
        "dols",
        "johansen",
        "shin_test",
        "cointegration_test",
    ):
        print(name, depends_on_level(getattr(cs, name)))
    for name in ("sn_test", "wald_test", "lr_test"):
        print(name, depends_on_level(getattr(cs, name), 1))
