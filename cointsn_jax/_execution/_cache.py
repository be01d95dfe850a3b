"""Keeping compiled programs on disk.

JAX's own cache finds a program only by tracing it again, which takes longer than all else that a
short script does. This one is looked up by what was asked for.
"""

import contextlib
import functools
import hashlib
import os
import platform
import re
import stat
import sys
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
from platformdirs import user_cache_path

from .._system import try_writing
from ..core.numerics import dump_program, load_program, warn

PACKAGE = Path(__file__).parents[1]
DIGEST_BYTES = 32
MOST_BYTES = 2**30  # unless jax_compilation_cache_max_size is set

folders: list[Path] = []  # the last is in use


def is_private(status: os.stat_result) -> bool:
    """Whether no one but this user and root can write there. Windows has no such modes."""
    if not hasattr(os, "geteuid"):
        return True
    return status.st_uid in (0, os.geteuid()) and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def fault_of(folder: str | os.PathLike[str]) -> str | None:
    """Why a folder cannot be the cache. It is made if it is missing."""
    if "://" in os.fspath(folder):
        return "is not a local folder"
    path = Path(folder).expanduser()
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not is_private(path.stat()):
            return "can be written by other users, whose code would then run (see chmod go-w)"
        try_writing(path)
    except OSError as error:
        return f"cannot be written ({error.strerror})"
    return None


def enable_cache(folder: str | os.PathLike[str] | None = None) -> Path | None:
    """Keep this package's compiled programs on disk, so that later runs start at once.

    It serves the functions of ``cointsn_jax`` and studies of built-in methods, and changes no JAX
    setting. The folder is safe to delete. It holds code, so it is used only if no other user can
    write to it. It is kept under 1 GB, or ``JAX_COMPILATION_CACHE_MAX_SIZE``, by removing the
    programs that have gone unused for longest.

    Args:
        folder: By default ``JAX_COMPILATION_CACHE_DIR`` if that is such a folder, or else
            ``cointsn-jax`` in the user's cache directory. The command uses the same.

    Returns:
        The folder; ``None``, with a warning, if it cannot be used.

    Example:
        >>> folder = cs.enable_cache("compiled")  # doctest: +SKIP
    """
    shared = jax.config.values["jax_compilation_cache_dir"]
    if not folder and shared and fault_of(shared) is None:
        folder = shared
    folder = folder or user_cache_path("cointsn-jax", appauthor=False)
    if fault := fault_of(folder):
        warn(f"The cache {folder} {fault}. Name another folder.")
        return None
    path = Path(folder).expanduser().resolve()
    folders.append(path)
    return path


@functools.cache
def environment_digest() -> str:
    """Covers the code, the libraries and the processor, so that no entry is ever stale."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith(("flags", "Features")))
    except (OSError, StopIteration):
        processor = platform.node()
    versions = [library.__version__ for library in (jax, jaxlib, np)]
    digest = hashlib.sha256(repr((versions, sys.version, processor)).encode())
    for path in sorted([*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.npz")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def entry_for(identity: object, devices: Sequence[Any]) -> Path:
    settings = sorted(jax.config.values.items()), os.environ.get("XLA_FLAGS")
    hardware = [
        (device.platform, device.id, device.device_kind, device.client.platform_version)
        for device in devices
    ]
    described = re.sub(" at 0x[0-9a-fA-F]+", "", repr((identity, settings, hardware)))
    key = hashlib.sha256((environment_digest() + described).encode())
    return folders[-1] / f"{key.hexdigest()}.program"


def past_jax_cache(function: Callable[..., Any]) -> Callable[..., Any]:
    """Under a name that JAX's own cache lacks: what it loads loses its code if stored again."""
    if not (folders and jax.config.values["jax_compilation_cache_dir"]) or jax.process_count() > 1:
        return function
    renamed = functools.partial(function)
    vars(renamed).update(__name__=f"cointsn_{uuid.uuid4().hex}")
    return renamed


def is_cached(identity: object, devices: Sequence[Any]) -> bool:
    is_kept = bool(folders) and identity is not None and jax.process_count() == 1
    return is_kept and entry_for(identity, devices).exists()


def read_private(path: Path) -> bytes:
    """The open file is checked too, as someone may have swapped a folder above it since."""
    with path.open("rb") as file:
        if not (is_private(os.fstat(file.fileno())) and is_private(path.parent.stat())):
            raise PermissionError(path)
        content = file.read()
    with contextlib.suppress(OSError):
        os.utime(path)  # it has been used, for evict
    return content


def evict(folder: Path) -> None:
    limit = jax.config.values["jax_compilation_cache_max_size"]
    room = MOST_BYTES if limit < 0 else limit
    entries = [(path.stat(), path) for path in folder.glob("*.program")]
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        room -= status.st_size
        if room < 0:
            path.unlink(missing_ok=True)


def cached(compile_: Callable[[], Any], identity: object, devices: Sequence[Any]) -> Any:
    """A compiled program, which the ``repr`` of ``identity`` determines; ``None`` if none does."""
    if not folders or identity is None or jax.process_count() > 1:
        return compile_()
    path = entry_for(identity, devices)
    # A cache must never be why a call fails: whatever goes wrong, the entry is made again.
    with contextlib.suppress(Exception):
        content = read_private(path)
        if hashlib.sha256(content[DIGEST_BYTES:]).digest() == content[:DIGEST_BYTES]:
            return load_program(content[DIGEST_BYTES:], devices)
    compiled = compile_()
    with contextlib.suppress(Exception):
        content = dump_program(compiled)
        path.unlink(missing_ok=True)
        with open(path, "xb", opener=functools.partial(os.open, mode=0o600)) as file:
            file.write(hashlib.sha256(content).digest() + content)
        evict(path.parent)
    return compiled
