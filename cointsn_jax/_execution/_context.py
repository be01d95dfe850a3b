"""How the layers above call the core: in float64, leaving the caller's settings alone."""

import contextlib
from collections.abc import Iterator
from numbers import Real
from typing import Any

import jax
import numpy as np
from jax import Array

from ..core.numerics._checks import check_integer

MAX_BOOT = 10_000_000


@contextlib.contextmanager
def float64() -> Iterator[None]:
    """Also pins the settings that would change random numbers or reject a flagged NaN."""
    with (
        jax.enable_x64(),
        jax.threefry_partitionable(True),
        jax.debug_nans(False),
        jax.debug_infs(False),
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


def check_alpha(alpha: Any) -> float:
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise ValueError(
            f"alpha={alpha!r} is not a level. Pass a number between 0 and 1, such as 0.05 for 5%."
        )
    return float(alpha)


def check_n_boot(n_boot: int, alpha: float) -> None:
    check_integer("n_boot", n_boot, 1, MAX_BOOT)
    if 1 / (n_boot + 1) > alpha:
        raise ValueError(
            f"n_boot={n_boot} is too small for alpha={alpha:g}: the smallest p-value is "
            f"1/{n_boot + 1}. Use at least {int(np.ceil(1 / alpha)) - 1:,} draws."
        )
