"""How the layers above call the core: in float64, leaving the caller's settings alone."""

import contextlib
import os
import re
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from jax import Array

from ..core.numerics import check_integer

PROCESSES: set[int] = set()  # that have used JAX here; a forked child inherits its parent's


def refuse_forks() -> None:
    if PROCESSES - {os.getpid()}:
        raise RuntimeError(
            "This process was forked after JAX had started, so it would hang. Start workers with "
            "multiprocessing.get_context('spawn'), or use sn_test_batch, which uses every core."
        )
    PROCESSES.add(os.getpid())


@contextlib.contextmanager
def float64() -> Iterator[None]:
    """Also pins the settings that would change random numbers or reject a flagged NaN."""
    refuse_forks()
    with (
        jax.enable_x64(),
        jax.threefry_partitionable(True),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.disable_jit(False),
        jax.core.eval_context(),
    ):
        try:
            yield
        except jax.errors.JaxRuntimeError as error:
            if not re.search("RESOURCE_EXHAUSTED|[Oo]ut of memory", str(error)):
                raise
            raise MemoryError(
                f"Out of memory ({str(error).splitlines()[0]}). Use fewer rows, regressors or lags."
            ) from None


def seed_words(seed: int) -> Any:
    """The data of ``jax.random.key(seed)``, built without compiling anything."""
    check_integer("seed", seed, 0, 2**63 - 1)
    return np.array(divmod(int(seed), 2**32), np.uint32)


def as_key(words: Array) -> Array:
    key: Array = jax.random.wrap_key_data(words, impl="threefry2x32")
    return key
