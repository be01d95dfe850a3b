"""``core.bootstrap_test`` on every CPU core.

XLA would run its loop on one core and compile its largest kernel alone. As two programs, the
stages before and of the draws compile side by side, and threads can share out the draws.
"""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
from jax import Array

from ..core.bootstrap._self_normalized import (
    BootstrapResult,
    Draws,
    World,
    decide,
    imols_draws,
    prepare_test,
    wald_draws,
)
from ..core.estimators._imols import IMOLS
from ..core.kernels._paths import make_source
from ..core.model._sample import make_sample
from ..core.numerics._platform import options_at_level
from ._cache import kept
from ._call import Request, fit_optimization
from ._context import as_key, float64

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
MIN_DRAWS_FOR_A_THREAD = 256
POOL = ThreadPoolExecutor(CORES)  # its threads start on first use


def before_draws(options: dict[str, Any], data: dict[str, Any]) -> Any:
    sample = make_sample(
        data["y"], data["x"], options["trend"], data.get("deterministic"), data["nobs"]
    )
    names = ("origin", "normalizer", "inference", "order", "max_order")
    return prepare_test(sample, data["R"], data["r"], *(options[name] for name in names))


def share_of_draws(
    options: dict[str, Any], world: World, R: Array, key: Array, first: Array
) -> Draws:
    source = make_source(as_key(key), world.sieve)
    fits_of, size = imols_draws(world, source, options["origin"], options["normalizer"])
    return wald_draws(
        lambda draws: fits_of(first + draws), size, R, world.mixing, options["share"], None
    )


@functools.lru_cache(maxsize=128)
def programs(
    static: tuple[tuple[str, Any], ...], shapes: tuple[tuple[str, Any], ...], share: int
) -> tuple[Any, Any]:
    options, data = dict(static, share=share), dict(shapes)

    def jit(stage: Callable[..., Any], optimization: int) -> Any:
        function = kept(functools.partial(stage, options), stage.__name__, options)
        return jax.jit(function, compiler_options=options_at_level(optimization))

    before = jit(before_draws, fit_optimization(data)).trace(data)
    world = before.out_info[1]
    lowered = jit(share_of_draws, 2).lower(world, data["R"], data["key"], np.uint32(0))
    draws = POOL.submit(float64()(lowered.compile))
    return before.lower().compile(), draws.result()


@float64()
def bootstrap_on_cores(request: Request) -> BootstrapResult[IMOLS]:
    """The result of ``core.bootstrap_test`` in NumPy arrays."""
    n_boot = dict(request.static)["n_boot"]
    share = -(-n_boot // max(1, min(CORES, n_boot // MIN_DRAWS_FOR_A_THREAD)))
    data = {name: np.asarray(value) for name, value in request.traced.items()}
    shapes = tuple((name, jax.ShapeDtypeStruct(a.shape, a.dtype)) for name, a in data.items())
    before, draw = programs(request.static, shapes, share)
    observed, world = jax.block_until_ready(before(data))

    @float64()
    def draw_from(first: int) -> Any:
        return jax.tree.map(np.asarray, draw(world, data["R"], data["key"], np.uint32(first)))

    # One thread's calls would run in turn, however they are dispatched.
    others = POOL.map(draw_from, range(share, n_boot, share))
    own = draw(world, data["R"], data["key"], np.uint32(0))
    observed, sieve = jax.tree.map(np.array, (observed, world.sieve))
    shares = [own, *others]
    draws = jax.tree.map(lambda *parts: np.concatenate(parts)[:n_boot], *shares)
    with np.errstate(all="ignore"):  # degenerate draws are counted in the status
        return decide(observed, sieve, draws, data["alpha"])
