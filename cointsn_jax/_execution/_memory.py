"""Refusing work that would not fit in memory."""

import contextlib
import math
import os

from .._system import memory_limit, number_in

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
