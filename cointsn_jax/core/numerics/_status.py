"""Status codes: a degenerate data set gives NaN and a code, so it cannot spoil a batch."""

import enum
from types import ModuleType
from typing import TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

Tree = TypeVar("Tree")


class Status(enum.IntEnum):
    """Why a result is NaN. Arrays hold the integer; ``Status(int(code))`` names it."""

    OK = 0
    NOT_FINITE = 1
    TOO_SHORT = 2
    COLLINEAR = 3
    EXACT_FIT = 4
    BAD_RESTRICTION = 5
    SINGULAR_ERRORS = 6
    FAILED_DRAWS = 7


def namespace(*values: object) -> ModuleType:
    """NumPy, unless a value is a JAX array: code written on it compiles nothing on the host."""
    return jnp if any(isinstance(value, jax.Array) for value in values) else np


def flag(condition: ArrayLike, status: Status) -> Array:
    return cast(Array, namespace(condition).where(condition, np.int32(status), np.int32(Status.OK)))


def first_failure(*statuses: Array) -> Array:
    """The first code that is not OK: later failures are usually its consequences."""
    result = statuses[-1]
    for status in reversed(statuses[:-1]):
        result = namespace(*statuses).where(status != 0, status, result)
    return result


def nan_unless_ok(status: Array, values: Tree) -> Tree:
    """Replace every floating-point value with NaN if ``status`` is a failure."""

    def replace(leaf: Array) -> Array:
        floating = jnp.issubdtype(leaf.dtype, jnp.floating)
        return namespace(status, leaf).where(status == 0, leaf, np.nan) if floating else leaf

    return cast(Tree, jax.tree.map(replace, values))
