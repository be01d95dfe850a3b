"""One bootstrap test against NumPy, plain JAX and Numba; first calls; scaling and memory."""

import itertools
from functools import partial

import jax
import numpy as np
from measure import in_new_process, make_data, print_machine, print_table, race, seconds

import cointsn_jax as cs

N_BOOT = 1499


class SquaredRange(cs.core.Normalizer):
    def scale(self, resid, nobs):
        return (resid.max() - resid.min()) ** 2 / len(resid)


def ours(y, x, n_boot, **options):
    result = cs.sn_test(y, x, 1, n_boot=n_boot, progress=False, **options)
    return result.statistic, result.draws


def compare(T, m):
    import baselines
    from numba_baseline import numba_test
    from scipy.stats import ks_2samp

    versions = ours, baselines.numpy_test, baselines.jax_test, numba_test
    calls = {version.__name__: partial(version, *make_data(T, m), N_BOOT) for version in versions}
    (statistic, draws), *others = (call() for call in calls.values())
    for other_statistic, other_draws in others:
        assert np.isclose(statistic, other_statistic)
        assert ks_2samp(draws, other_draws).pvalue > 1e-4
    turns = (3, 7) if T < 1000 else (1, 1)
    runs = np.array([list(race(calls, *turns).values()) for _ in range(5)])
    ratios = (runs[:, 1:] / runs[:, :1]).T
    shown = (f"{np.median(r):.3g} ({r.min():.3g} to {r.max():.3g})" for r in ratios)
    return T, m, 1e3 * np.median(runs[:, 0]), *shown


def first_call(T, m, n_boot):
    assert cs.sn_test  # imports do not count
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


def variants():
    """At T = 250 and m = 2. A caller's own ``jit`` has one core."""
    import baselines

    data = make_data(250, 2)

    def own_jit(dtype, options=None):
        def test(y, x):
            return cs.core.bootstrap_test(jax.random.key(0), y, x, np.eye(2), np.ones(2)).pvalue

        arrays = [values.astype(dtype) for values in data]
        with jax.enable_x64(dtype == np.float64):
            function = jax.jit(test, compiler_options=options).lower(*arrays).compile()
        return jax.enable_x64(dtype == np.float64)(lambda: function(*arrays).block_until_ready())

    restricted = partial(cs.sn_test, *data, 1, inference="restricted")
    square = partial(cs.sn_test, *data, "x1^2 = 0", powers={"x1": 2})
    calls = {
        "NumPy": partial(baselines.numpy_test, *data, N_BOOT),
        "NumPy, a square": partial(baselines.numpy_square_test, *data, N_BOOT),
        "sn_test": partial(ours, *data, N_BOOT),
        "Restricted": partial(ours, *data, N_BOOT, inference="restricted"),
        "Restricted, with both intervals": lambda: restricted().conf_int(),
        "Refined": partial(ours, *data, N_BOOT, inference="refined"),
        "Robust": partial(ours, *data, N_BOOT, inference="robust"),
        "An orthogonal normalizer": partial(ours, *data, N_BOOT, normalizer="eta_orthogonal"),
        "A normalizer of your own": partial(ours, *data, N_BOOT, normalizer=SquaredRange()),
        "A square": square,
        "stability_test": partial(cs.stability_test, *data, progress=False),
        "Own jit, float32": own_jit(np.float32),
        "Own jit, float64": own_jit(np.float64),
        "Own jit, float64, compiler_options": own_jit(np.float64, cs.core.compiler_options()),
    }
    results = {name: call() for name, call in calls.items()}
    assert np.isclose(results["A square"].statistic, results["NumPy, a square"][0])
    times = race(calls, rounds=5, calls=5)
    for name, time in list(times.items())[2:]:
        yield (
            name,
            1e3 * time,
            times["NumPy, a square" if name == "A square" else "NumPy"] / time,
            time / times["Restricted" if name.endswith("intervals") else "sn_test"],
        )


if __name__ == "__main__":
    print_machine()
    header = ["T", "m", "Warm, ms", "NumPy / ours", "Plain JAX / ours", "Numba / ours"]
    print_table(header, itertools.starmap(compare, [(100, 1), (250, 2), (1000, 4)]))
    sizes = [(250, 2, N_BOOT), (250, 12, N_BOOT), (100_000, 2, N_BOOT)]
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
    print_table(
        ["Variant", "Warm, ms", "NumPy / ours", "Over the test alone"],
        variants(),
    )
    lengths = "30 lengths from 100 to 250, in a new process", in_new_process(many_lengths)[0]
    print_table(["Task", "Seconds"], [lengths])
