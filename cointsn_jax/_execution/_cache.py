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
import sys
import tempfile
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
from platformdirs import user_cache_path

from ..core.numerics import dump_program, load_program, warn

PACKAGE = Path(__file__).parents[1]
DIGEST_BYTES = 32

folders: list[Path] = []  # the last is in use


def enable_cache(folder: str | os.PathLike[str] | None = None) -> Path | None:
    """Keep this package's compiled programs on disk, so that later runs start at once.

    It serves the functions of ``cointsn_jax`` and studies of built-in methods, and changes no JAX
    setting. The folder is safe to delete. It holds code, so let no one else write to it.

    Args:
        folder: By default ``JAX_COMPILATION_CACHE_DIR``, or else ``cointsn-jax`` in the user's
            cache directory. The command uses the same.

    Returns:
        The folder; ``None``, with a warning, if it cannot be written.
    """
    default = jax.config.values["jax_compilation_cache_dir"]
    path = Path(folder or default or user_cache_path("cointsn-jax", appauthor=False)).expanduser()
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        warn(f"The cache {path} cannot be written ({error.strerror}). Name another folder.")
        return None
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
    hardware = [(device.id, device.device_kind) for device in devices]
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
    return bool(folders) and jax.process_count() == 1 and entry_for(identity, devices).exists()


def cached(compile_: Callable[[], Any], identity: object, devices: Sequence[Any]) -> Any:
    """A compiled program, which the ``repr`` of ``identity`` determines; ``None`` if none does."""
    if not folders or identity is None or jax.process_count() > 1:
        return compile_()
    path = entry_for(identity, devices)
    # A cache must never be why a call fails: whatever goes wrong, the entry is made again.
    with contextlib.suppress(Exception):
        content = path.read_bytes()
        if hashlib.sha256(content[DIGEST_BYTES:]).digest() == content[:DIGEST_BYTES]:
            return load_program(content[DIGEST_BYTES:], devices)
    compiled = compile_()
    with contextlib.suppress(Exception):
        content = dump_program(compiled)
        path.write_bytes(hashlib.sha256(content).digest() + content)
    return compiled
