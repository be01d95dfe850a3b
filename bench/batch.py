"""``sn_test_batch`` against NumPy and Numba, at T = 250 and m = 2; its scaling and its memory."""

from functools import partial

import numpy as np
from measure import in_new_process, make_batch, print_machine, print_table, race

import cointsn_jax as cs

N_BOOT, N_FOR_NUMPY = 1499, 10


def ours(ys, xs, **options):
    return cs.sn_test_batch(ys, xs, 1, progress=False, **options)


def asymptotic():
    from baselines import statistics

    ys, xs = make_batch(3000)

    def numpy():
        blocks = (np.s_[start : start + 64] for start in range(0, len(ys), 64))  # stay in cache
        return np.concatenate([statistics(ys[rows], xs[rows], 1.0, 1)[0] for rows in blocks])

    calls = {"ours": partial(ours, ys, xs, inference="asymptotic"), "numpy": numpy}
    assert np.allclose(calls["ours"]().statistic, numpy())
    own, theirs = race(calls, rounds=9).values()
    return "Asymptotic, 3,000 data sets", 1e3 * own / len(ys), theirs / own, ""


def bootstrap():
    from baselines import numpy_test
    from numba_baseline import numba_batch

    ys, xs = make_batch(300)
    calls = {
        "ours": partial(ours, ys, xs),
        "numpy": lambda: [numpy_test(ys[i], xs[i], N_BOOT) for i in range(N_FOR_NUMPY)],
        "numba": partial(numba_batch, ys, xs, N_BOOT),
    }
    result, (statistics, draws) = calls["ours"](), calls["numba"]()
    # Two p-values from 1,499 draws each differ with a standard error of at most 0.02.
    assert abs((draws >= statistics[:, None]).mean(1) - result.pvalue).max() < 0.08
    own, numpy, numba = race(calls, rounds=5).values()
    ratios = numpy * len(ys) / N_FOR_NUMPY / own, numba / own
    return "Bootstrap, 300 data sets", 1e3 * own / len(ys), *ratios


def scaling(N, T, n_boot):
    call = partial(ours, *make_batch(N, T), n_boot=n_boot, order=3)
    call()
    return race({"ours": call}, rounds=1)["ours"]


if __name__ == "__main__":
    print_machine()
    header = ["Batch", "ms a data set", "NumPy / ours", "Numba / ours"]
    print_table(header, [asymptotic(), bootstrap()])
    sizes = [(100, 250, N_BOOT), (1000, 250, N_BOOT), (100, 250, 14_999), (100, 2500, N_BOOT)]
    print_table(
        ["Data sets", "T", "Draws", "Warm, s", "Peak memory, MB"],
        ((*size, *in_new_process(scaling, *size)) for size in sizes),
    )
