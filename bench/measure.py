"""Timing and memory, for a machine whose speed drifts."""

import json
import os
import platform
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path

import jax
import numpy as np

warnings.filterwarnings("ignore", ".*x starts far")

SECONDS_TO_SETTLE = 0.02


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def turn(function, calls):
    # Numba's threads keep a core busy for some milliseconds after its turn.
    settled = time.perf_counter() + SECONDS_TO_SETTLE
    while calls > 1 and time.perf_counter() < settled:
        function()
    return np.median([seconds(function) for _ in range(calls)])


def race(functions, rounds, calls=1):
    """Median seconds of each. They take turns, so that drift affects all alike.

    With several calls in a turn, the median is that of warm caches and threads.
    """
    times = [[turn(function, calls) for function in functions.values()] for _ in range(rounds)]
    return dict(zip(functions, np.median(times, axis=0), strict=True))


def make_data(T, m, seed=0):
    """The paper's design with rho = 0.6 and independent normal innovations."""
    shocks = np.random.default_rng(seed).normal(size=(T + 100, m + 1))
    u = np.convolve(shocks[:, 0] + 0.6 * shocks[:, 1:].sum(1), 0.6 ** np.arange(101), "valid")
    x = (shocks[100:, 1:] + 0.5 * shocks[99:-1, 1:]).cumsum(0)
    return x.sum(1) + u, x


def make_batch(N, T=250, m=2):
    return tuple(map(np.array, zip(*(make_data(T, m, seed) for seed in range(N)), strict=True)))


def in_new_process(function, *arguments):
    """Call a function of the running script afresh: its result, and the peak memory in MB."""
    module = Path(sys.modules[function.__module__].__file__)
    call = f"{module.stem}.{function.__name__}(*{arguments!r})"
    code = f"import measure, {module.stem}; measure.answer({call})"
    output = subprocess.check_output([sys.executable, "-c", code], cwd=module.parent, text=True)
    return json.loads(output.splitlines()[-1])


def answer(result):
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would include the parent's peak
        kilobytes = int(status.read_text().split("VmHWM:")[1].split()[0])
    else:
        kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps([result, kilobytes / 1024]))


def print_table(header, rows):
    print("", " | ".join(["", *header, ""]).strip(), "|---" * len(header) + "|", sep="\n")
    for row in rows:
        cells = (
            f"{cell:.3g}"
            if isinstance(cell, float) and cell < 1000
            else f"{cell:,.0f}"
            if not isinstance(cell, str)
            else cell
            for cell in row
        )
        print(" | ".join(["", *cells, ""]).strip(), flush=True)


def print_machine():
    print(f"{platform.machine()}, {os.cpu_count()} cores, JAX {jax.__version__}", jax.devices())
