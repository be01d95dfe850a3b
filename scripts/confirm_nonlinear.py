"""The size and power of the nonlinear test, and of the dependent wild bootstrap; resumable.

python scripts/confirm_nonlinear.py [REPLICATIONS]
"""

import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from cointsn_jax import core, study

ROOT = Path(__file__).parent.parent
# Each has its true parameters, the one that is tested, and the distance of the alternative.
MEANS = {
    "linear": (lambda x, t: t["a"] + t["b"] * x, {"a": 1.0, "b": 1.0}, "b", 0.25),
    "transition": (
        lambda x, t: t["a"] + t["b"] * x + t["c"] * x * jax.nn.sigmoid(x - t["k"]),
        {"a": 1.0, "b": 1.0, "c": 1.0, "k": 0.0},
        "c",
        0.6,
    ),
    "power": (
        lambda x, t: t["a"] + t["b"] * (1 + x**2) ** (t["c"] / 2),
        {"a": 1.0, "b": 1.0, "c": 1.5},
        "c",
        0.15,
    ),
}
SAMPLES = [{"T": 100, "rho": 0.3}, {"T": 100, "rho": 0.8}, {"T": 200, "rho": 0.6}]
SCHEMES = ["sn_boot", "sn_restricted", "sn_dependent_wild"]


def data(key, mean, T, rho):
    function, truth, _, _ = MEANS[mean]
    e, v = core.random_steps(key, T + 50, 2).T
    u = jax.lax.scan(lambda before, shock: (rho * before + shock,) * 2, 0.0, e + 0.5 * v)[1][50:]
    x = v[50:].cumsum()
    return function(x - x.mean(), truth) + u, x - x.mean()


def replication(key, mean, T, rho):
    function, truth, tested, distance = MEANS[mean]
    data_key, test_key = jax.random.split(key)
    R = np.array([name == tested for name in sorted(truth)], float)
    y, x = data(data_key, mean, T, rho)
    test = core.nonlinear_test(test_key, y, x, function, truth, R, truth[tested], n_boot=99)
    false_statistic = (R @ test.fit.params - truth[tested] + distance * 100 / T) ** 2 / (
        R @ test.cov @ R
    )
    rates = {
        "size": test.reject,
        "power": false_statistic > test.critical_value,
        "failed draws": test.details["failed_draws"].astype(float) / 99,
        "noted": test.extras["is_weak"].any(),
    }
    return {name: jnp.where(test.status == 0, rate, jnp.nan) for name, rate in rates.items()}


if __name__ == "__main__":
    n = int(sys.argv[1]) if sys.argv[1:] else 1000
    designs = [{"mean": mean} | sample for mean in MEANS for sample in SAMPLES]
    checkpoint = ROOT / "nonlinear.checkpoint"
    draws = study.simulate(
        replication,
        designs,
        n_draws=n,
        seed=2032,
        keep_draws=True,
        chunk_size=1,
        checkpoint=checkpoint,
    ).draws
    draws["failed fits"] = draws["size"].isna()
    table = draws.drop(columns="draw").groupby(["mean", "T", "rho"], sort=False).mean()
    table.to_csv(ROOT / "results/nonlinear.csv", float_format="%.4f")

    studies = {
        "paper": {
            "designs": study.grid(T=100, phi=0.3, rho=[0.0, 0.6, 0.9]),
            "alternatives": [0.1],
        },
        "realistic": {
            "designs": study.grid(T=200, start=30.0, volatility=["constant", "rise"]),
            "process": study.realistic_process,
            "alternatives": [0.05],
        },
    }
    frames = [
        study.run(
            tests=SCHEMES,
            n_replications=n,
            n_boot=199,
            seed=2032,
            checkpoint=ROOT / f"wild-{name}.checkpoint",
            **options,
        )
        for name, options in studies.items()
    ]
    table = pd.concat(frames).query("measure != 'power'")
    table[["T", "rho", "volatility", "method", "measure", "value", "se"]].to_csv(
        ROOT / "results/dependent-wild.csv", index=False, float_format="%.4g"
    )
