"""One bootstrap test against NumPy, plain JAX and Numba; first calls; scaling and memory."""

import itertools
import os
import subprocess
import sys
import tempfile
from functools import partial

import jax
import numpy as np
from measure import in_new_process, make_data, print_machine, print_table, race, seconds

import cointsn_jax as cs
from cointsn_jax._execution._slices import programs

N_BOOT = 1499


def ours(y, x, n_boot, **options):
    result = cs.sn_test(y, x, 1, n_boot=n_boot, **options)
    return result.statistic, result.draws


def compare(T, m):
    import baselines
    from scipy.stats import ks_2samp

    versions = ours, baselines.numpy_test, baselines.jax_test, baselines.numba_test
    calls = {version.__name__: partial(version, *make_data(T, m), N_BOOT) for version in versions}
    jax.clear_caches()
    programs.cache_clear()
    first = [seconds(call) for call in calls.values()]
    (statistic, draws), *others = (call() for call in calls.values())
    for other_statistic, other_draws in others:
        assert np.isclose(statistic, other_statistic)
        assert ks_2samp(draws, other_draws).pvalue > 1e-4
    own, *theirs = race(calls, rounds=15 if (T, m) == (250, 2) else 3).values()
    return T, m, 1e3 * own, *(time / own for time in theirs), first[0], first[2], first[3]


def first_call(T, m, n_boot):
    return seconds(partial(ours, *make_data(T, m), n_boot))


def many_lengths():
    data = [make_data(T, 2) for T in np.linspace(100, 250, 30).astype(int)]
    return seconds(lambda: [ours(*pair, N_BOOT) for pair in data])


def scaling(T, n_boot):
    call = partial(ours, *make_data(T, 2), n_boot, order=3)
    call()
    return (
        T,
        n_boot,
        (time := race({"ours": call}, rounds=3)["ours"]),
        1e9 * time / (n_boot * (T + 100)),
    )


def own_jit():
    """``core.bootstrap_test`` on one core, under a caller's ``jit``."""
    data = make_data(250, 2)

    def test(y, x):
        return cs.core.bootstrap_test(jax.random.key(0), y, x, np.eye(2), np.ones(2)).pvalue

    def compiled(options):
        function = jax.jit(test, compiler_options=options).lower(*data).compile()
        return lambda: function(*data).block_until_ready()

    with jax.enable_x64():
        calls = {"default": compiled(None), "ours": compiled(cs.core.compiler_options())}
        default, tuned = race(calls, rounds=50).values()
    return 1e3 * default, 1e3 * tuned, default / tuned


def command_line():
    with tempfile.TemporaryDirectory() as folder:
        cs.load_fisher().to_csv(f"{folder}/data.csv")
        test = [
            "test",
            "data.csv",
            "--y",
            "interest",
            "--x",
            "inflation",
            "--hypothesis",
            "inflation=1",
        ]

        def run(*arguments):
            command, environment = (
                [sys.executable, *arguments],
                os.environ | {"XDG_CACHE_HOME": folder},
            )
            return partial(
                subprocess.run,
                command,
                cwd=folder,
                env=environment,
                check=True,
                capture_output=True,
            )

        yield "cointsn test, empty cache", seconds(run("-m", "cointsn_jax", *test))
        commands = {
            "cointsn test, repeated": run("-m", "cointsn_jax", *test),
            "cointsn --help": run("-m", "cointsn_jax", "--help"),
            "python -c 'import jax, pandas'": run("-c", "import jax, pandas"),
        }
        yield from race(commands, rounds=3).items()


if __name__ == "__main__":
    print_machine()
    header = ["T", "m", "Warm, ms", "NumPy / ours", "Plain JAX / ours", "Numba / ours"]
    header += [f"First call, s: {name}" for name in ("ours", "plain JAX", "Numba")]
    print_table(header, itertools.starmap(compare, itertools.product((100, 250, 1000), (1, 2, 4))))
    sizes = [(250, 2, N_BOOT), (250, 12, N_BOOT), (250, 2, 1_000_000), (100_000, 2, N_BOOT)]
    print_table(
        ["T", "m", "Draws", "First call in a new process, s", "Peak memory, MB"],
        ((*size, *in_new_process(first_call, *size)) for size in sizes),
    )
    sizes = [
        (250, N_BOOT),
        (250, 10 * N_BOOT),
        (250, 100 * N_BOOT),
        (2_500, N_BOOT),
        (25_000, N_BOOT),
    ]
    print_table(
        ["T", "Draws", "Warm, s", "ns for each draw and step"], itertools.starmap(scaling, sizes)
    )
    print_table(["Own jit, ms", "With compiler_options, ms", "Ratio"], [own_jit()])
    lengths = "30 lengths from 100 to 250, in a new process", in_new_process(many_lengths)[0]
    print_table(["Task", "Seconds"], [lengths, *command_line()])
