"""Keeping traced programs on disk.

JAX's cache saves compiling a program, but finds it only by tracing it again, which takes longer
than all else that a repeated command does. Only the command turns this on, and only a CPU uses it.
"""

import contextlib
import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
from jax import export

from ..core.numerics._platform import on_cpu

PACKAGE = Path(__file__).parents[1]
DIGEST_BYTES = 32

folder: Path | None = None


@functools.cache
def code_digest() -> str:
    """Covers all that a trace depends on besides its arguments, so no entry is ever stale."""
    digest = hashlib.sha256(repr([library.__version__ for library in (jax, jaxlib, np)]).encode())
    for path in sorted(PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


@functools.cache
def register_records() -> None:
    """The core's ``NamedTuple`` classes, which programs take and return."""
    for name, module in list(sys.modules.items()):
        for record in vars(module).values() if name.startswith("cointsn_jax.core.") else ():
            if isinstance(record, type) and record.__module__ == name and issubclass(record, tuple):
                label = f"{name}.{record.__name__}"
                export.register_namedtuple_serialization(record, serialized_name=label)


def read(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    digest, program = content[:DIGEST_BYTES], content[DIGEST_BYTES:]
    return program if hashlib.sha256(program).digest() == digest else None


def write(path: Path, program: bytes) -> None:
    """A torn or failed write is harmless: ``read`` checks the digest."""
    with contextlib.suppress(OSError):
        path.write_bytes(hashlib.sha256(program).digest() + program)


def kept(function: Callable[..., Any], *identity: object) -> Callable[..., Any]:
    """``function``, for use under ``jit``. The ``repr`` of ``identity`` must determine it."""

    def call(*arguments: Any) -> Any:
        if folder is None or not on_cpu():
            return function(*arguments)
        register_records()
        settings = sorted(jax.config.values.items())
        key = repr((code_digest(), settings, identity, jax.tree.map(jax.typeof, arguments)))
        path = folder / f"{hashlib.sha256(key.encode()).hexdigest()}.trace"
        program = read(path)
        if program is None:
            program = bytes(export.export(jax.jit(function))(*arguments).serialize())
            write(path, program)
        return export.deserialize(bytearray(program)).call(*arguments)

    return call
