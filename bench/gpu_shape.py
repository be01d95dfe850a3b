"""What XLA compiles for an A100, with T = 300, m = 2 and 1,499 draws. It needs no card.

pip install jax-cuda13-plugin jax-cuda13-pjrt    # of your JAX's version; and CUDA's compiler
python bench/gpu_shape.py [--json] [JOB ...]
"""

import json
import os
import re
import shutil
import sys
from collections import Counter
from functools import cache, partial
from pathlib import Path

os.environ.update(JAX_PLATFORMS="cpu", JAX_SKIP_CUDA_CONSTRAINTS_CHECK="1")

import jax
import numpy as np
from jax.experimental.topologies import get_topology_desc
from measure import print_table
from simulation import statistics

from cointsn_jax import core, study
from cointsn_jax._execution import _many, _one_test, as_key
from cointsn_jax.core.model import Problem
from cointsn_jax.core.numerics import KNOWN_PLATFORM
from cointsn_jax.study._experiment import Experiment, replications_at_once
from cointsn_jax.study._methods import TESTS
from cointsn_jax.study._simulate import Sampler

A100 = """
platform_name: "CUDA" device_description_str: "A100"
gpu_device_info {
  threads_per_block_limit: 1024 threads_per_warp: 32 threads_per_core_limit: 2048
  shared_memory_per_block: 49152 shared_memory_per_block_optin: 166912
  shared_memory_per_core: 167936 core_count: 108 fpus_per_core: 64
  block_dim_limit_x: 2147483647 block_dim_limit_y: 65535 block_dim_limit_z: 65535
  memory_bandwidth: 1555200000000 l2_cache_size: 41943040 device_memory_size: 42298834944
  clock_rate_ghz: 1.41 cuda_compute_capability { major: 8 }
  registers_per_core_limit: 65536 registers_per_block_limit: 65536
}"""
T, N_BOOT, BLOCK = 300, 1499, 64
WORDS, R, r = np.zeros(2, np.uint32), np.eye(2), np.ones(2)
FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "partition-id"}
# These routines take all their matrices in one launch. The others take them in turn.
BATCHED = re.compile('custom_call_target="[^"]*(gemm|matmul|potrf|cholesky|trsm|triangular)')
INSTRUCTION = re.compile(r"^\s+(?:ROOT )?\S+ = (.*?) ([a-z][a-z-]*)\((.*)$", re.MULTILINE)


def count(text):
    """Launches are fusions, copies and library calls, times their loops' trip counts."""
    bodies = dict(re.findall(r"^(?:ENTRY )?(%\S+) [^\n]*\{\n(.*?)^\}", text, re.M | re.S))

    def within(name):
        found = Counter()
        for shape, operation, rest in INSTRUCTION.findall(bodies[name]):
            if operation == "while":
                trips = re.search(r'known_trip_count":\{"n":"(\d+)', rest)
                body = within(re.search(r"body=(%[^,\s]+)", rest)[1])
                found.update({key: n * int(trips[1] if trips else 1) for key, n in body.items()})
                found["unknown loops"] += not trips
            elif operation in ("call", "conditional"):
                for called in set(re.findall(r"%[^,\s(){}]+", rest)) & bodies.keys():
                    found.update(within(called))
            elif operation not in FREE and not operation.endswith("-done"):
                found["launches"] += 1
                sizes = re.search(r"\[([\d,]*)\]", shape)[1].split(",")
                matrices = np.prod([int(size) for size in sizes[:-2]])
                is_solver = operation == "custom-call" and not BATCHED.search(rest)
                found["library calls for each draw"] += bool(is_solver and matrices >= N_BOOT)
        return found

    found = within(re.search(r"^ENTRY (%\S+)", text, re.MULTILINE)[1])
    return {key: found[key] for key in ("launches", "unknown loops", "library calls for each draw")}


def one(test, R=R, dtype=float, **options):
    def run(words, y, x, nobs):
        return test(as_key(words), y, x, R, r[: len(R)], nobs=nobs, **options)

    return run, (WORDS, np.zeros(T, dtype), np.zeros((T, 2), dtype), np.int32(0))


def block():
    like = Problem(np.zeros(T), np.zeros((T, 2)), R, r, np.int32(0))
    shared = _many.Shared(core.make_test("sn"), like)
    nobs = np.zeros(BLOCK, np.int32)
    data_sets = _many.DataSets(np.zeros((BLOCK, T, 3)), nobs, np.zeros((BLOCK, 0), np.int32))

    def run(data_sets, shared, words, counts):
        observed, nulls = _many.prepare_block(data_sets, shared, counts[0])
        shape = _one_test.Shape(BLOCK, 1, N_BOOT, 0)
        return observed, _many.draw_slice(shape, shared.test, nulls, words, counts)

    return run, (data_sets, shared, WORDS, np.zeros(3, np.int32))


def chunk(test, alternatives=(), method=None):
    """Of as many replications as a study takes at once."""
    is_panel = test.startswith(("panel", "group", "pooled"))
    static = (("N", 20), ("T", 100)) if is_panel else (("T", T),)
    process = study.panel_process if is_panel else study.paper_process
    arguments = (
        ((test, method or test),),
        (),
        (("trend", "c" if is_panel or method else "n"),),
        N_BOOT,
        (1.0,),
        None,
        alternatives,
        None,
    )
    experiment = Experiment(process, static, *arguments)
    parameters = {} if is_panel else {"rho": np.float64(0)}
    size = replications_at_once(experiment, tuple(parameters), a100())
    return experiment, ((WORDS, WORDS, parameters), np.zeros(size, np.uint32))


def simulation():
    sampler = Sampler(statistics, (("T", 500),), "float64", None)
    return sampler, ((WORDS, WORDS, {}), np.zeros(2**16, np.uint32))


def panel(**options):
    def run(words, y, x):
        return core.panel_test(as_key(words), y, x, 1.0, 1.0, **options)

    return run, (WORDS, np.zeros((20, 100)), np.zeros((20, 100)))


# Under a user's jit, the platform that the code is lowered for picks the kernel.
IN_CORE = {
    "one test": partial(one, core.bootstrap_test),
    "in float32": partial(one, core.bootstrap_test, dtype=np.float32),
    "restricted": partial(one, core.bootstrap_test, inference="restricted"),
    "robust": partial(one, core.bootstrap_test, inference="robust"),
    "orthogonal": partial(one, core.bootstrap_test, normalizer="eta_orthogonal"),
    "a square": partial(one, core.bootstrap_test, np.eye(3)[2:], powers=(2, 1)),
    "Wald, IM-OLS": partial(one, core.wald_bootstrap_test),
    "Wald, FM-OLS": partial(one, core.wald_bootstrap_test, estimator="fmols"),
    "Wald, D-OLS": partial(one, core.wald_bootstrap_test, estimator="dols"),
    "likelihood ratio": partial(one, core.lr_bootstrap_test),
    "a panel": panel,
    "a panel with a scheme": partial(panel, inference="dependent_wild"),
    "limit sampler": lambda: (lambda w: core.limit_draws(as_key(w), 2, 2, n_draws=10**5), [WORDS]),
}
JOBS = IN_CORE | {
    "a simulation's chunk": simulation,
    "a batch's block": block,
    "a study's chunk": partial(chunk, "sn_boot"),
    "a chunk of lr_boot's power": partial(chunk, "lr_boot", alternatives=(0.1,) * 20),
}


# The three kernels compile alike, so Bartlett's stands for all.
STUDIED = [test for test in TESTS if not test.endswith(("parzen", "qs"))]
JOBS |= {f"a chunk of {test}": partial(chunk, test) for test in STUDIED}
OF_THE_RELATION = {"stability": "restricted", "cointegration": "bootstrap", "rank": "bootstrap"}
JOBS |= {
    f"a chunk of {test}": partial(chunk, test, method=core.make_test(test, inference=inference))
    for test, inference in OF_THE_RELATION.items()
}
JOBS |= {
    f"a chunk of a search by {test}": partial(
        chunk, test, method=core.make_test(test, inference="bootstrap")._searching()
    )
    for test in ("cointegration", "phillips_ouliaris", "engle_granger")
}
OTHERS = {
    "TAOLS's bootstrap": core.make_test("wald", estimator="taols", inference="bootstrap"),
    "restricted D-OLS": core.make_test("wald", estimator="dols", inference="restricted"),
    "Shin's test": core.make_test("shin"),
}
JOBS |= {f"a chunk of {name}": partial(chunk, name, method=test) for name, test in OTHERS.items()}


@cache
def a100():
    return get_topology_desc(platform="cuda", target_config=A100, topology="1x1x1").devices[0]


def compiled(name):
    placed = partial(jax.ShapeDtypeStruct, sharding=jax.sharding.SingleDeviceSharding(a100()))
    function, arguments = JOBS[name]()
    shapes = jax.tree.map(lambda leaf: placed(leaf.shape, leaf.dtype), arguments)
    with jax.enable_x64(), KNOWN_PLATFORM(None if name in IN_CORE else "accelerator"):
        return jax.jit(function).lower(*shapes).compile()


def measure(name):
    program = compiled(name)
    size = len(JOBS[name]()[1][1]) if name.startswith(("a study", "a chunk")) else ""
    megabytes = program.memory_analysis().temp_size_in_bytes >> 20
    return count(program.as_text()) | {"MB": megabytes, "replications": size}


def find_cuda():
    folder = Path(shutil.which("ptxas") or "/usr/local/cuda/bin/ptxas").resolve().parent
    os.environ["PATH"] += f"{os.pathsep}{folder}"
    os.environ["XLA_FLAGS"] = f"--xla_gpu_cuda_data_dir={folder.parent}"


if __name__ == "__main__":
    find_cuda()
    names = [name for name in sys.argv[1:] if name != "--json"] or JOBS
    if "--json" in sys.argv:
        print(json.dumps({name: measure(name) for name in names}))
    else:
        header = [
            "Job",
            "Launches",
            "Loops of unknown length",
            "Solver calls a draw",
            "MB",
            "Replications",
        ]
        print_table(header, ((name, *measure(name).values()) for name in names))
