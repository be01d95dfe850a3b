"""A first and a warm ``sn_test`` under several versions of JAX.

Pass the Python of each environment in which this package is installed. The first is the reference.
"""

import json
import platform
import subprocess
import sys
from functools import partial

import jax
import numpy as np
from measure import make_data, print_table, seconds

import cointsn_jax as cs

ROUNDS, WARM_CALLS = 21, 60


def in_this_process():
    call = partial(cs.sn_test, *make_data(250, 2), 1, progress=False)  # imports do not count
    first, warm = seconds(call), np.median([seconds(call) for _ in range(WARM_CALLS)])
    return jax.__version__, platform.python_version(), first, 1e3 * warm, call().pvalue


def compare(pythons):
    runs = [
        [json.loads(subprocess.check_output([python, __file__])) for python in pythons]
        for _ in range(ROUNDS)  # they take turns, so that drift affects all alike
    ]
    assert len({run[-1] for turn in runs for run in turn}) == 1, "the p-values differ"
    times = np.median([[run[2:4] for run in turn] for turn in runs], axis=0)
    for run, (first, warm) in zip(runs[0], times, strict=True):
        yield *run[:2], first, first / times[0, 0], warm


if __name__ == "__main__":
    if sys.argv[1:]:
        header = ["JAX", "Python", "First call, s", "Over the first row", "Warm, ms"]
        print_table(header, compare(sys.argv[1:]))
    else:
        print(json.dumps(in_this_process()))
