"""How the layers above call the core: in float64, leaving the caller's settings alone."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from jax import Array

from ..core.numerics import check_integer, refuse_forks, without_mesh


@contextlib.contextmanager
def plain_memory_errors() -> Iterator[None]:
    try:
        yield
    except jax.errors.JaxRuntimeError as error:
        if not re.search("RESOURCE_EXHAUSTED|[Oo]ut of memory", str(error)):
            raise
        raise MemoryError(
            f"Out of memory ({str(error).splitlines()[0]}). Use fewer rows, regressors or lags."
        ) from None


@contextlib.contextmanager
def float64() -> Iterator[None]:
    """Also pins the settings that would change random numbers, or reject what we do on purpose."""
    refuse_forks()
    with (
        jax.enable_x64(),
        jax.threefry_partitionable(True),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.disable_jit(False),
        jax.check_tracer_leaks(False),
        jax.transfer_guard("allow"),
        jax.core.eval_context(),
        without_mesh(),
        plain_memory_errors(),
    ):
        yield


def seed_words(seed: int) -> Any:
    """The data of ``jax.random.key(seed)``, built without compiling anything."""
    check_integer("seed", seed, 0, 2**63 - 1)
    return np.array(divmod(int(seed), 2**32), np.uint32)


def as_key(words: Array) -> Array:
    key: Array = jax.random.wrap_key_data(words, impl="threefry2x32")
    return key
