"""The study runner against batched NumPy: T = 250, m = 2, AIC order, the paper's design."""

import jax
from measure import in_new_process, make_data, print_machine, print_table, race, seconds

from cointsn_jax import study

N_BOOT, N_FOR_NUMPY = 1499, 10


def run(n_replications, devices=None):
    return study.run(
        {"T": 250, "rho": 0.6, "innovations": "iid"},
        tests=("sn", "sn_boot", "unscaled_boot"),
        n_replications=n_replications,
        n_boot=N_BOOT,
        devices=devices,
        progress=False,
    )


def compare():
    from baselines import numpy_test

    data = [make_data(250, 2, seed) for seed in range(N_FOR_NUMPY)]
    compile_time = seconds(lambda: run(50))
    run(50, jax.devices())
    calls = {
        "numpy": lambda: [numpy_test(y, x, N_BOOT, 0) for y, x in data],
        "one": lambda: run(200, jax.devices()),
        "all": lambda: run(400),
    }
    times = zip(race(calls, rounds=9).values(), (N_FOR_NUMPY, 200, 400), strict=True)
    numpy, one, every = (1e6 * time / (count * N_BOOT) for time, count in times)
    return numpy, one, every, numpy / every, one / every, compile_time


def memory(n_replications):
    run(n_replications)


if __name__ == "__main__":
    print_machine()
    header = [
        "NumPy, µs a draw",
        "One core",
        "Every core",
        "NumPy / every",
        "One / every",
        "First call, s",
    ]
    print_table(header, [in_new_process(compare)[0]])
    print_table(
        ["Replications", "Peak memory, MB"],
        ((n, in_new_process(memory, n)[1]) for n in (300, 3000)),
    )
