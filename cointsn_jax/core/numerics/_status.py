"""Status codes: a degenerate data set gives NaN and a code, so it cannot spoil a batch."""

import enum
from types import ModuleType
from typing import Self, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

Tree = TypeVar("Tree")


class Status(enum.IntEnum):
    """Why a result is NaN. Arrays hold the integer; ``Status(int(code))`` names it.

    Attributes:
        message: The cause.
        remedy: What to do about it.

    Example:
        >>> core.Status(int(core.ols(y, 0 * x).status)).name
        'COLLINEAR'
    """

    message: str
    remedy: str

    def __new__(cls, code: int, message: str = "", remedy: str = "") -> Self:
        status = int.__new__(cls, code)
        status._value_ = code
        status.message = message
        status.remedy = remedy
        return status

    OK = 0, "The computation succeeded.", ""
    NOT_FINITE = 1, "The data hold NaN or infinity.", "Remove them."
    TOO_SHORT = 2, "y and x have too few rows for this model, or for nobs.", "Use a longer sample."
    COLLINEAR = (
        3,
        "x is collinear once this method adds its sums, differences or lags.",
        "Drop regressors that are deterministic or are lags of others.",
    )
    EXACT_FIT = (
        4,
        "y is an exact function of x and its sums, differences or lags, so there is no error to "
        "make inference from.",
        "Check that it is the right series.",
    )
    BAD_RESTRICTION = (
        5,
        "The hypothesis is numerically singular for these data.",
        "Drop nearly redundant restrictions or regressors, or bring y and x to ordinary units.",
    )
    SINGULAR_ERRORS = (
        6,
        "The residuals and the differences of x have a singular covariance matrix.",
        "Drop regressors that are deterministic or are lags of others, or use a smaller order or "
        "bandwidth.",
    )
    FAILED_DRAWS = (
        7,
        "More than 1% of the bootstrap draws were degenerate.",
        "Use a longer sample or a smaller order.",
    )
    BAD_VALUE = (
        8,
        "An argument is not finite, or is outside its range.",
        "Keep alpha between 0 and 1, nobs within the rows, a bandwidth positive, and a traced "
        "order, lead or lag within its maximum.",
    )
    EXTREME_UNITS = (
        9,
        "The squares of y or x are too large or too small for their floating-point type.",
        "Bring y and x to ordinary units.",
    )
    METHOD_FAILED = (
        10,
        "A method or test of your own gave NaN, infinity, or a scale that is not positive.",
        "Try it with core.check_method.",
    )
    RARE_DUMMY = (
        11,
        "The hypothesis is about a dummy that rests on fewer than ten rows, and no test of it "
        "holds its level.",
        "Keep the dummy in the model, but leave it out of the hypothesis.",
    )
    NOT_LINEAR = (
        12,
        "The estimator's residuals are not y - regressors @ params, so its model is not linear in "
        "its parameters, as this test's draws are.",
        "Use nonlinear_test.",
    )
    NOT_CONVERGED = (
        13,
        "The nonlinear fit did not converge: its parameters run off without bound, or one of them "
        "has no effect of its own.",
        "Try other starting values, or fix a parameter that these data cannot determine.",
    )


def namespace(*values: object) -> ModuleType:
    """NumPy, unless a value is a JAX array: code written on it compiles nothing on the host."""
    for value in values:  # asking for NumPy's types first is several times faster
        if not isinstance(value, np.ndarray | np.generic) and isinstance(value, jax.Array):
            return jnp
    return np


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
