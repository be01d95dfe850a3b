"""As a script with JAX_NUM_CPU_DEVICES=4: each core function, mapped over sharded arrays."""

import gc
import json
import re
import sys

import jax
import jax.numpy as jnp
import numpy as np
from composition import CALLS
from jax.sharding import AxisType, NamedSharding, PartitionSpec
from support import make_data

from cointsn_jax import core
from cointsn_jax.core.numerics import KNOWN_PLATFORM

COMPARED = "keys", "walks", "gradient", "fmols"
N_ITEMS = 92  # a number that no other axis has, nor a quarter of it
DATA = list(map(np.array, zip(*(make_data(60, seed=seed) for seed in range(N_ITEMS)), strict=True)))


def keyed(y):
    return jax.random.key(jnp.int32(1e6 * y[0]))


# Each item has its own key, a gradient, or float32.
CALLS = CALLS | {
    "keys": lambda y, x: (
        core.bootstrap_test(keyed(y), y, x, np.eye(2), np.ones(2), n_boot=19).draws
    ),
    "walks": lambda y, x: core.walk_moments(keyed(y), 60, 2).levels,
    "laws": lambda y, x: core.limit_draws(keyed(y), 2, 1, n_draws=9),
    "gradient": jax.grad(lambda y, x: core.sn_statistic(y, x, np.eye(2), np.ones(2))),
    "float32": lambda y, x: CALLS["keys"](y.astype("float32"), x.astype("float32")),
}


def measure(name, kind, platform="cpu"):
    mesh = jax.make_mesh((4,), ("items",), (getattr(AxisType, kind),))
    sharded = jax.device_put(DATA, NamedSharding(mesh, PartitionSpec("items")))
    with KNOWN_PLATFORM(platform):
        program = jax.jit(jax.vmap(CALLS[name])).lower(*sharded).compile()
    text = program.as_text()
    # An accelerator's program is not run: its batched LAPACK calls could deadlock these CPUs.
    if name in COMPARED and platform == "cpu":
        last = [np.asarray(leaf)[-1] for leaf in jax.tree.leaves(program(*sharded))]
        with KNOWN_PLATFORM(platform):
            alone = jax.jit(CALLS[name])(*(values[-1] for values in DATA))
        for mapped, expected in zip(last, jax.tree.leaves(alone), strict=True):
            np.testing.assert_allclose(mapped, expected, rtol=1e-6)
    return {
        "gathers": len(re.findall(r" (?:all-gather|all-to-all|collective-permute)\S*\(", text)),
        "loops over all": text.count(f'"n":"{N_ITEMS}"'),
        "loops over a share": text.count(f'"n":"{N_ITEMS // 4}"'),
    }


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    gc.set_threshold(200_000, 20, 100)
    for job in sys.argv[1:]:
        print(json.dumps(measure(*job.split(":"))), flush=True)
