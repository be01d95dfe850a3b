"""Status codes: a degenerate data set gives NaN and a code, so it cannot spoil a batch."""

import enum
from typing import TypeVar, cast

import jax
import jax.numpy as jnp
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


def flag(condition: ArrayLike, status: Status) -> Array:
    return jnp.where(condition, jnp.int32(status), jnp.int32(Status.OK))


def first_failure(*statuses: Array) -> Array:
    """The first code that is not OK: later failures are usually its consequences."""
    result = statuses[-1]
    for status in reversed(statuses[:-1]):
        result = jnp.where(status != 0, status, result)
    return result


def nan_unless_ok(status: Array, values: Tree) -> Tree:
    """Replace every floating-point value with NaN if ``status`` is a failure."""

    def replace(leaf: Array) -> Array:
        floating = jnp.issubdtype(leaf.dtype, jnp.floating)
        return jnp.where(status == 0, leaf, jnp.nan) if floating else leaf

    return cast(Tree, jax.tree.map(replace, values))
