"""How the layers above call the core: in float64, leaving the caller's settings alone."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from jax import Array

from ..core.numerics import check_integer

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def float64() -> Iterator[None]:
    """Also pins the settings that would change random numbers or reject a flagged NaN."""
    with (
        jax.enable_x64(),
        jax.threefry_partitionable(True),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.disable_jit(False),
        jax.core.eval_context(),
    ):
        yield


def seed_words(seed: int) -> Any:
    """The data of ``jax.random.key(seed)``, built without compiling anything."""
    check_integer("seed", seed, 0, 2**63 - 1)
    return np.array(divmod(int(seed), 2**32), np.uint32)


def as_key(words: Array) -> Array:
    key: Array = jax.random.wrap_key_data(words, impl="threefry2x32")
    return key
