"""For someone with a card: check that it agrees with the CPU, and print how much faster it is.

It takes under five minutes, and prints a table to send us. Without a card, both are the CPU.
"""

import time
from functools import cache, partial

import jax
import jax.numpy as jnp
import numpy as np
from measure import make_batch, make_data, print_machine, print_table, race, seconds

import cointsn_jax as cs

DEVICES = jax.devices("cpu")[0], jax.devices()[0]
ONE, MANY, PANEL = make_data(250, 2), make_batch(256), make_batch(20, 100, 1)
WALKS = np.random.default_rng(0).normal(size=(500, 200)).cumsum(0)
R, r = np.eye(2), np.ones(2)
QUIET = {"progress": False}
MOST_SECONDS = 270


def study(test, n_replications):
    options = {"tests": test, "n_replications": n_replications, "n_boot": 399}
    return cs.study.run({"T": 250, "rho": 0.6}, estimators="imols", **options, **QUIET)["value"]


def dickey_fuller(key, T):
    (yy, yd), (_, dd) = cs.core.walk_moments(key, T, 1).regression
    return yd / jnp.sqrt((yy * dd - yd**2) / (T - 2))


def simulation():
    simulated = cs.study.simulate(dickey_fuller, {"T": 250}, n_draws=500_000, **QUIET)
    return simulated.quantiles([0.01, 0.05, 0.1])["value"]


def critical_value(y, x):
    hypothesis = jnp.eye(2, dtype=y.dtype), jnp.ones(2, y.dtype)
    return cs.core.bootstrap_test(jax.random.key(0), y, x, *hypothesis, n_boot=399).critical_value


@cache
def own_jit(function):
    return jax.jit(jax.vmap(function))


def composed(function, dtype):
    with jax.enable_x64(dtype == np.float64):
        return np.asarray(own_jit(function)(*(values.astype(dtype) for values in MANY)))


GRADIENT = jax.grad(partial(cs.core.sn_statistic, R=R, r=r))
# Each use, its job, and the relative difference that rounding may cause.
JOBS = [
    ("Batches", "One test", lambda: cs.sn_test(*ONE, 1).draws, 1e-6),
    ("Batches", "Restricted", lambda: cs.sn_test(*ONE, 1, inference="restricted").draws, 1e-6),
    ("Batches", "256 tests", lambda: cs.sn_test_batch(*MANY, 1, **QUIET).critical_value, 1e-6),
    ("Simulation", "A study of 512", partial(study, "sn_boot", 512), 1e-6),
    ("Simulation", "500,000 draws of your own", simulation, 1e-3),
    ("Composition", "vmap of 256 tests", partial(composed, critical_value, np.float64), 1e-6),
    ("Composition", "The same in float32", partial(composed, critical_value, np.float32), 1e-2),
    ("Composition", "256 gradients", partial(composed, GRADIENT, np.float64), 1e-5),
    ("Batches", "A panel", lambda: cs.panel_test(*PANEL, 1, **QUIET).draws, 1e-6),
    ("Batches", "19,900 pairs", lambda: cs.screen(WALKS, lags=2, **QUIET)["statistic"], 1e-6),
    ("Simulation", "A study of D-OLS", partial(study, "dols_boot_bartlett", 64), 1e-6),
    ("Simulation", "A study of Johansen's", partial(study, "lr_boot", 64), 1e-6),
]


def compare(job, tolerance):
    """A disagreement or an error is a row of the table, so that the others are still sent."""
    results = []

    def on(device):
        with jax.default_device(device):
            results.append(np.asarray(job()))

    calls = {number: partial(on, device) for number, device in enumerate(DEVICES)}
    try:
        first = [seconds(call) for call in calls.values()]
    except Exception as error:
        return f"{type(error).__name__}: {str(error).splitlines()[0]}", "", "", "", ""
    agrees = np.allclose(*results, rtol=tolerance, atol=tolerance / 10)
    cpu, card = race(calls, rounds=3).values()
    return "yes" if agrees else "NO", first[1], 1e3 * cpu, 1e3 * card, cpu / card


def rows():
    deadline = time.monotonic() + MOST_SECONDS
    for use, name, job, tolerance in JOBS:
        if time.monotonic() < deadline - 30:
            yield use, name, *compare(job, tolerance)
        else:
            yield use, name, "out of time", "", "", "", ""


if __name__ == "__main__":
    print_machine()
    print(f"cointsn-jax {cs.__version__}, on {DEVICES[1].device_kind}")
    header = ["Use", "Job", "Agrees", "Card's first call, s", "CPU, ms", "Card, ms", "Ratio"]
    print_table(header, rows())
