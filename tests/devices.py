"""As a script with JAX_NUM_CPU_DEVICES=2: the public functions on two CPU devices, as JSON.

With "accelerators" they are taken for those. With a feature's name, JAX is taken to lack it.
"""

import collections
import json
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
from support import make_data

import cointsn_jax as cs
from cointsn_jax.core.numerics import _platform

Y, X = make_data(60, 1)
YS, XS = map(np.array, zip(*(make_data(60, 1, seed) for seed in range(8)), strict=True))
WALKS = np.random.default_rng(0).normal(size=(60, 32)).cumsum(0)
FEW = {"n_boot": 19, "progress": False}
CALLS = {
    "batch": lambda: cs.sn_test_batch(YS, XS, 1, **FEW).critical_value,
    "rolling": lambda: cs.rolling(Y, X, 1, window=50, inference="asymptotic").statistic,
    "screen": lambda: cs.screen(WALKS, lags=1)["statistic"][:20],
    "law": lambda: cs.critical_value(1, 1, n_draws=1000),
    "one": lambda: cs.sn_test(Y, X, 1, **FEW).draws,
}
USED = set()
RUNNING = collections.Counter()
PEAKS = [0]


def watch_programs():
    call = jax.stages.Compiled.__call__
    lock = threading.Lock()
    one_at_a_time = threading.Lock()

    def watched(program, *arguments):
        devices = [device.id for device in program.runtime_executable().local_devices()]
        with lock:
            USED.update(devices)
            RUNNING.update(devices)
            PEAKS.append(max(RUNNING.values()))
        try:
            with one_at_a_time:  # as batched LAPACK calls side by side can deadlock a CPU
                return jax.block_until_ready(call(program, *arguments))
        finally:
            with lock:
                RUNNING.subtract(devices)

    jax.stages.Compiled.__call__ = watched


def run(name):
    USED.clear()
    return {"values": np.ravel(CALLS[name]()).tolist(), "devices": sorted(USED)}


def take_for_accelerators():
    assert cs.sn_test
    for module in list(sys.modules.values()):
        if module.__name__.startswith("cointsn_jax.") and "platform_of" in vars(module):
            module.platform_of = lambda device: "accelerator"


def in_threads():
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: CALLS["batch"](), range(16)))
    return max(PEAKS)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    watch_programs()
    if sys.argv[1] == "accelerators":
        take_for_accelerators()
        print(json.dumps({name: run(name) for name in CALLS} | {"at once": in_threads()}))
    elif sys.argv[1] == "pinned":
        with jax.default_device(jax.devices()[1]):
            print(json.dumps({name: run(name) for name in CALLS}))
    else:
        _platform.FEATURES.update(dict.fromkeys(sys.argv[2:]))
        cs.enable_cache(sys.argv[1])
        print(json.dumps({name: run(name) for name in CALLS}))
