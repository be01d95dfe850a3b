"""Calling the core in float64, with padding so that nearby lengths share one compilation."""

import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from .._input._arrays import Floats
from .._input._data import Data, DegenerateData
from ..core.numerics._platform import options_at_level
from ..core.numerics._status import Status
from ._cache import kept
from ._context import as_key, float64

SMALLEST_CAPACITY = 256
SHORT_SAMPLE = 1024
ACCELERATOR_BATCH = 64
# These are numbers that set no shape, so new values of them compile nothing.
TRACED = ("R", "r", "c", "alpha", "key", "bandwidth", "nobs")

CAUSES = {
    Status.NOT_FINITE: "The data hold NaN or infinity. Remove them.",
    Status.TOO_SHORT: "y and x have too few rows for this model. Use a longer sample.",
    Status.COLLINEAR: "x is collinear once this method adds its sums, differences or lags. "
    "Drop regressors that are deterministic or are lags of others.",
    Status.EXACT_FIT: "y is an exact function of x and its sums, differences or lags, so there is "
    "no error to make inference from. Check that it is the right series.",
    Status.BAD_RESTRICTION: "The hypothesis is numerically singular for these data. "
    "Drop nearly redundant restrictions or regressors, or bring y and x to ordinary units.",
    Status.SINGULAR_ERRORS: "The residuals and the differences of x have a singular covariance "
    "matrix. Drop regressors that are deterministic or are lags of others, or use a smaller order "
    "or bandwidth.",
    Status.FAILED_DRAWS: "More than 1% of the bootstrap draws were degenerate. "
    "Use a longer sample or a smaller order.",
}


class Request(NamedTuple):
    """One call of a core function."""

    static: tuple[tuple[str, Any], ...]
    traced: dict[str, Any]


def pad(values: Floats) -> Floats:
    padded = np.zeros(
        (max(SMALLEST_CAPACITY, 1 << (len(values) - 1).bit_length()), *values.shape[1:])
    )
    padded[: len(values)] = values
    return padded


def request(**keywords: Any) -> Request:
    traced = {
        name: value
        for name, value in keywords.items()
        if isinstance(value, np.ndarray) or (name in TRACED and not isinstance(value, str))
    }
    if "bandwidth" in traced:
        traced["bandwidth"] = float(traced["bandwidth"])
    return Request(tuple(item for item in keywords.items() if item[0] not in traced), traced)


def data_keywords(data: Data) -> dict[str, Any]:
    keywords = {"y": pad(data.y), "x": pad(data.x), "nobs": data.nobs}
    return keywords | (
        {"deterministic": pad(data.deterministic)} if data.deterministic.size else {}
    )


def fit_optimization(traced: dict[str, Any]) -> int:
    """One fit of a short sample takes milliseconds at any level, so it is compiled quickly."""
    rows = max(len(value) for value in traced.values() if np.ndim(value))
    return 0 if rows <= SHORT_SAMPLE else 2


@functools.lru_cache(maxsize=256)
def compiled(
    function: Callable[..., Any],
    static: tuple[tuple[str, Any], ...],
    batched: bool,
    optimization: int,
) -> Callable[..., Any]:
    def call(traced: dict[str, Any]) -> Any:
        key = {"key": as_key(traced["key"])} if "key" in traced else {}
        return function(**dict(static), **traced | key)

    name = function.__module__, function.__qualname__
    program = kept(jax.vmap(call) if batched else call, name, static, batched)
    return jax.jit(program, compiler_options=options_at_level(optimization))


def submit(function: Callable[..., Any], item: Request, batched: bool = False) -> Any:
    optimization = 2 if batched or "key" in item.traced else fit_optimization(item.traced)
    with float64():
        program = compiled(function, item.static, batched, optimization)
        return jax.tree.map(np.array, program(item.traced))


def raise_for(status: Any) -> None:
    if status != Status.OK:
        raise DegenerateData(CAUSES[Status(int(status))], Status(int(status)))


def call(function: Callable[..., Any], data: Data, **keywords: Any) -> Any:
    """``function``'s result in NumPy arrays; an error if the data prove degenerate."""
    result = submit(function, request(**data_keywords(data), **keywords))
    raise_for(result.status)
    return result


def submit_in_blocks(function: Callable[..., Any], items: Sequence[Request]) -> Iterator[Any]:
    """The results of requests with equal shapes, vectorized a block at a time."""
    for start in range(0, len(items), ACCELERATOR_BATCH):
        block = [item.traced for item in items[start : start + ACCELERATOR_BATCH]]
        filled = block + block[-1:] * (ACCELERATOR_BATCH - len(block))
        stacked = jax.tree.map(lambda *values: np.stack(values), *filled)
        results = submit(function, Request(items[0].static, stacked), batched=True)
        yield from (jax.tree.map(operator.itemgetter(i), results) for i in range(len(block)))
