"""The study runner against batched NumPy: T = 250, m = 2, AIC order, the paper's design."""

import jax
from measure import in_new_process, make_data, print_machine, print_table, race, seconds

from cointsn_jax import study

N_BOOT, N_FOR_NUMPY = 1499, 10


def run(n_replications, n_devices, n_boot=N_BOOT):
    return study.run(
        {"T": 250, "rho": 0.6, "innovations": "iid"},
        tests=("sn", "sn_boot", "unscaled_boot"),
        n_replications=n_replications,
        n_boot=n_boot,
        devices=jax.devices()[:n_devices],
        progress=False,
    )


def compare():
    from baselines import numpy_test

    jax.config.update("jax_num_cpu_devices", 2)
    compile_time = seconds(lambda: run(50, 2))
    run(50, 1)
    times = race(
        {
            "numpy": lambda: [
                numpy_test(*make_data(250, 2, i), N_BOOT, 0) for i in range(N_FOR_NUMPY)
            ],
            "one": lambda: run(200, 1),
            "two": lambda: run(400, 2),
        },
        rounds=3,
    )
    numpy, one, two = (
        1e6 * t / (n * N_BOOT) for t, n in zip(times.values(), (N_FOR_NUMPY, 200, 400), strict=True)
    )
    return numpy, one, two, numpy / two, one / two, compile_time


def memory(n_replications):
    jax.config.update("jax_num_cpu_devices", 2)
    run(n_replications, 2)


if __name__ == "__main__":
    print_machine()
    header = [
        "NumPy, µs a draw",
        "One device",
        "Two devices",
        "NumPy / two",
        "One / two",
        "First call, s",
    ]
    print_table(header, [in_new_process(compare)[0]])
    print_table(
        ["Replications", "Peak memory, MB"],
        ((n, in_new_process(memory, n)[1]) for n in (300, 3000)),
    )
