"""This checkout against another, such as the last release, in new processes that take turns.

python bench/against.py OTHER_CHECKOUT [JOB ...]
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from measure import print_table

N_TURNS = 5
WARM_SECONDS = 1.0


def jobs():
    import cointsn_jax as cs

    def data(*shape):
        shocks = np.random.default_rng(0).normal(size=shape)
        x = shocks[..., 1:].cumsum(-2)
        return x.sum(-1) + shocks[..., 0], x

    one, short, some, many = data(250, 3), data(100, 2), data(100, 250, 3), data(3000, 250, 3)
    panel, walks = data(20, 100, 2), data(1000, 301)[1]
    quiet = {"progress": False}
    return {
        "sn_test": lambda: cs.sn_test(*one, 1),
        "T = 100": lambda: cs.sn_test(*short, 1),
        "restricted": lambda: cs.sn_test(*one, 1, inference="restricted"),
        "its intervals": lambda: cs.sn_test(*one, 1, inference="restricted").conf_int(),
        "fmols": lambda: cs.fmols(*one),
        "stability": lambda: cs.stability_test(*one),
        "batch": lambda: cs.sn_test_batch(*some, 1, **quiet),
        "asymptotic batch": lambda: cs.sn_test_batch(*many, 1, inference="asymptotic", **quiet),
        "panel": lambda: cs.panel_test(*panel, 1, order=1),
        "screen": lambda: cs.screen(walks, lags=4),
        "study": lambda: cs.study.run({"T": 100}, n_replications=200, **quiet),
    }


def seconds_of(job):
    started = time.perf_counter()
    job()
    return time.perf_counter() - started


def measure(name):
    """The first call, after importing JAX and pandas; and a warm one, when the machine is quiet."""
    import jax
    import pandas  # noqa: F401

    jax.devices()
    job = jobs()[name]
    first = seconds_of(job)
    warm = [seconds_of(job) for _ in range(3)]
    while sum(warm) < WARM_SECONDS:
        warm.append(seconds_of(job))
    return first, float(np.quantile(warm, 0.1))


def in_checkout(folder, name):
    command = [sys.executable, "-W", "ignore", __file__, "--measure", name]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": folder}))


def compare(other, name):
    folders = str(Path(__file__).parents[1]), other
    turns = [[in_checkout(folder, name) for folder in folders] for _ in range(N_TURNS)]
    ours, theirs = np.median(turns, axis=0)
    return name, ours[0], ours[0] / theirs[0], 1e3 * ours[1], ours[1] / theirs[1]


if __name__ == "__main__":
    if sys.argv[1] == "--measure":
        print(json.dumps(measure(sys.argv[2])))
    else:
        header = ["Job", "First call, s", "Over the other", "Warm, ms", "Over the other"]
        print_table(header, (compare(sys.argv[1], name) for name in sys.argv[2:] or jobs()))
