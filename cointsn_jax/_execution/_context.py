"""How the layers above call the core: in float64, within memory, leaving JAX's settings alone."""

import contextlib
import math
import os
import re
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from jax import Array

from .._system import memory_limit, number_in, without_collecting
from ..core.numerics import (
    KNOWN_PLATFORM,
    ON_ONE_DEVICE,
    check_integer,
    default_device,
    device_notes,
    link_lapack,
    platform_of,
    refuse_forks,
    warn,
    without_mesh,
    without_source_lines,
)

TRANSFERS = "host_to_device", "device_to_device", "device_to_host"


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


def where_there_is_float64() -> Any:
    if notes := device_notes():
        warn(*notes)
        return jax.default_device(default_device())
    return contextlib.nullcontext()


def allowing_transfers() -> Any:
    """Setting JAX's three guards takes longer than all its other settings, and they are rare."""
    guards = (getattr(jax.config, f"jax_transfer_guard_{way}") for way in TRANSFERS)
    return jax.transfer_guard("allow") if any(guards) else contextlib.nullcontext()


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
        allowing_transfers(),
        jax.core.eval_context(),
        without_mesh(),
        where_there_is_float64(),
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


SMALL = 2**27  # bytes that are not worth asking the system about


def available_memory() -> float:
    """Bytes, within Linux's limits on the process and its control groups. Elsewhere, all there
    are."""
    mapped = 1024 * number_in("/proc/self/status", "VmSize:")
    limits = [
        1024 * number_in("/proc/meminfo", "MemAvailable:"),
        number_in("/proc/self/limits", "Max address space") - (mapped if mapped < math.inf else 0),
        number_in("/proc/self/limits", "Max data size"),
        memory_limit(),
    ]
    with contextlib.suppress(AttributeError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return min(limits)


def require_memory(values: float, what: str, remedy: str) -> None:
    """``values`` counts float64 numbers."""
    if 8 * values > SMALL and 8 * values > (available := available_memory()):
        raise ValueError(
            f"{what} would need about {8 * values / 1e9:,.1f} GB of memory, and "
            f"{available / 1e9:,.1f} GB are available. {remedy}"
        )


@contextlib.contextmanager
def only_for(device: Any) -> Iterator[None]:
    """Trace what this one device will run, and no other."""
    with KNOWN_PLATFORM(platform_of(device)), ON_ONE_DEVICE(True):
        yield


@contextlib.contextmanager
def lowering_quickly() -> Iterator[None]:
    with without_collecting(), without_source_lines():
        link_lapack()
        yield
