"""Data and helpers for the tests."""

import functools
import os
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from jax.extend.random import threefry_2x32
from scipy.signal import lfilter

from cointsn_jax.core import compiler_options

TESTS = Path(__file__).parent
ROOT = TESTS.parent
EXTERNAL = ROOT.parent / "shared" / "data"
LAYOUTS = TESTS / "data" / "layouts"
KEY = jax.random.key(7)

# The options of the package's own entry points, at the level that compiles soonest.
LEVEL = "xla_backend_optimization_level"
QUICKLY = compiler_options() | {LEVEL: 0}
jit = functools.partial(jax.jit, compiler_options=QUICKLY)
fast_jit = functools.partial(jax.jit, compiler_options=QUICKLY | {LEVEL: 2})


def external(name):
    if not (EXTERNAL / name).exists():
        pytest.skip(f"{name} is third-party data, which the project does not distribute")
    return EXTERNAL / name


def read_data(name):
    return pd.read_csv(
        TESTS / "data" / name if (TESTS / "data" / name).exists() else external(name)
    )


def simulated():
    frame = read_data("simulated.csv")
    return frame["y"].to_numpy(), frame[["x1", "x2", "x3"]].to_numpy()


def make_data(T=100, m=2, seed=0, rho=0.5):
    """A relation with unit coefficients, endogeneity and a second autoregressive lag."""
    shocks = np.random.default_rng(seed).normal(size=(T, m + 1))
    x = lfilter([1, 0.5], 1, shocks[:, 1:], axis=0).cumsum(0)
    return x.sum(1) + lfilter([1], [1, -rho, 0.3], shocks[:, 0] + 0.5 * shocks[:, 1]), x


def pad(values, rows, fill=np.nan):
    return np.concatenate([values, np.full((rows - len(values), *values.shape[1:]), fill)])


def resampling_indices(key, n_draws, n_steps, n_resid):
    """The documented stream, from JAX's own Threefry: word 0 of the counter (step, draw)."""
    draw, step = np.indices((n_draws, n_steps), np.uint32)
    bits = threefry_2x32(jax.random.key_data(key), jnp.stack([step, draw]))[0]
    return (np.asarray(bits).astype(np.int64) * n_resid) >> 32


def random_signs(key, n_draws, n_steps):
    """The wild schemes' stream: each word of the same counter has the signs of 32 steps."""
    draw, word = np.indices((n_draws, -(-n_steps // 32)), np.uint32)
    bits = np.asarray(threefry_2x32(jax.random.key_data(key), jnp.stack([word, draw]))[0])
    steps = np.arange(n_steps)
    return 2.0 * (bits[:, steps // 32] >> steps % 32 & 1) - 1


def python(*arguments, wait=True, timeout=300, **environment):
    """Run Python in a process of its own, with JAX's default settings."""
    command = [sys.executable, *map(str, arguments)]
    options = {"env": os.environ | environment, "text": True}
    if not wait:
        return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)
    done = subprocess.run(command, capture_output=True, timeout=timeout, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


class Compilations:
    """Counts XLA's compilations inside a ``with`` block."""

    def __enter__(self):
        self.count = 0
        jax.monitoring.register_event_duration_secs_listener(self.listen)
        return self

    def listen(self, event, seconds, **details):
        self.count += event.endswith("backend_compile_duration")

    def __exit__(self, *error):
        jax.monitoring.unregister_event_duration_listener(self.listen)
