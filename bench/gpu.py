"""For someone with a card: check that it agrees with the CPU, and print how much faster it is.

Without one, both columns are the CPU's.
"""

from functools import partial

import jax
import numpy as np
from measure import make_batch, make_data, print_machine, print_table, race

import cointsn_jax as cs

DEVICES = {"cpu": jax.devices("cpu")[0], "card": jax.devices()[0]}
ONE, MANY = make_data(250, 2), make_batch(256)


def in_float32(device):
    arguments = jax.random.key(0), *ONE, np.eye(2), np.ones(2)
    return np.asarray(cs.core.bootstrap_test(*arguments).draws)


def study(device):
    options = {"n_replications": 256, "devices": [device], "progress": False}
    return cs.study.run({"T": 250, "rho": 0.6}, estimators="imols", **options)["value"]


# Each job, and the relative difference that rounding may cause.
JOBS = {
    "One test": (lambda _: cs.sn_test(*ONE, 1).draws, 1e-6),
    "Robust": (lambda _: cs.sn_test(*ONE, 1, inference="robust").draws, 1e-6),
    "In float32": (in_float32, 1e-2),
    "Wald": (lambda _: cs.wald_test(*ONE, 1, estimator="fmols", inference="bootstrap").draws, 1e-6),
    "Likelihood ratio": (lambda _: cs.lr_test(*ONE, 1, inference="bootstrap").draws, 1e-6),
    "A batch of 256": (lambda _: cs.sn_test_batch(*MANY, 1, progress=False).critical_value, 1e-6),
    "A study of 256": (study, 1e-6),
}


def compare(name):
    job, tolerance = JOBS[name]

    def on(device):
        with jax.default_device(device):
            return job(device)

    calls = {label: partial(on, device) for label, device in DEVICES.items()}
    cpu, card = (np.asarray(call()) for call in calls.values())
    np.testing.assert_allclose(card, cpu, rtol=tolerance, atol=tolerance / 10, err_msg=name)
    times = race(calls, rounds=3)
    return name, 1e3 * times["cpu"], 1e3 * times["card"], times["cpu"] / times["card"]


if __name__ == "__main__":
    print_machine()
    print_table(["Job, which agrees", "CPU, ms", "Card, ms", "Ratio"], map(compare, JOBS))
