"""What the operating system allows this process: memory, cores, and folders to write in.

Slurm, systemd and containers limit the first two by control groups.
"""

import contextlib
import gc
import math
import os
import re
import uuid
from collections.abc import Iterator
from pathlib import Path

CGROUPS = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")


def number_in(path: str | Path, label: str = "") -> float:
    """The first number after ``label`` at the start of a line; infinity if there is none."""
    with contextlib.suppress(OSError):
        if match := re.search(rf"(?m)^{label}\s*(\d+)", Path(path).read_text()):
            return float(match[1])
    return math.inf


def own_cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of its parents, whose limits all apply."""
    lines = ["0::/", f"0:{controller}:/"]
    with contextlib.suppress(OSError):
        lines += MEMBERSHIP.read_text().splitlines()
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):  # version 2, or version 1
            group = Path(name.lstrip("/"))
            yield from (CGROUPS / controllers / folder for folder in (group, *group.parents))


def memory_limit() -> float:
    """In bytes, less what the group's processes hold already and cannot give back."""
    limits = [math.inf]
    for folder in own_cgroups("memory"):
        limit = min(number_in(folder / name) for name in ("memory.max", "memory.limit_in_bytes"))
        is_version_1 = (folder / "memory.limit_in_bytes").exists()
        # Files in shared memory are counted as cache, but the kernel cannot drop them.
        kinds = "(?:anon|total_rss) ", "total_shmem " if is_version_1 else "shmem "
        used = (number_in(folder / "memory.stat", kind) for kind in kinds)
        limits.append(limit - sum(amount for amount in used if amount < math.inf))
    return min(limits)


def cpu_quota() -> float:
    """In cores."""
    quotas = [math.inf]
    for folder in own_cgroups("cpu"):
        for quota, period in (
            (number_in(folder / "cpu.max"), number_in(folder / "cpu.max", r"\d+ ")),
            (number_in(folder / "cpu.cfs_quota_us"), number_in(folder / "cpu.cfs_period_us")),
        ):
            if quota < math.inf and period < math.inf:
                quotas.append(quota / period)
    return min(quotas)


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, math.ceil(min(cores or 1, cpu_quota())))


def try_writing(folder: Path) -> None:
    """Raises ``OSError``. On Windows, ``tempfile`` would retry a protected folder for hours."""
    probe = folder / f".cointsn-{uuid.uuid4().hex}"
    try:
        with probe.open("xb", buffering=0) as file:
            file.write(b"0")
    finally:
        with contextlib.suppress(OSError):
            probe.unlink()


@contextlib.contextmanager
def without_collecting() -> Iterator[None]:
    """Importing and tracing make many objects and little garbage, which is then sought in vain."""
    if not gc.isenabled():  # by the user, or by another thread, which will enable it again
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
