"""Checkpoints: one ``.npz`` file with a JSON header and plain arrays, replaced atomically."""

import contextlib
import io
import json
import os
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import filelock
import numpy as np
from numpy.typing import NDArray

from ._devices import from_leader

FORMAT = "cointsn-jax checkpoint"
VERSION = 1
# Windows refuses a rename while a scanner or a reader has the file open.
SECONDS_BEFORE_RETRIES = (0.05, 0.1, 0.2, 0.4, 0.8)


class Progress(NamedTuple):
    """How far one job has come."""

    done: int
    result: NDArray[Any]
    first_item: NDArray[Any]  # recomputed on resuming, to notice that the code has changed


class Checkpoint(NamedTuple):
    settings: dict[str, Any]
    jobs: dict[int, Progress]


def refusal(path: Path, reason: str) -> ValueError:
    return ValueError(
        f"The checkpoint {path} {reason}. It was left untouched: name another file, "
        "or remove this one to start again."
    )


def unwritable(path: Path, cause: str | None) -> ValueError:
    return ValueError(
        f"The checkpoint {path} cannot be written ({cause}). Name a file in a writable folder "
        "with room."
    )


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """The system frees the lock when its process ends, however that happens.

    A file system without locks gets none: a marker file would outlive a run that was killed.
    """
    lock = filelock.FileLock(f"{path.resolve()}.lock", timeout=0, fallback_to_soft=False)

    def is_taken() -> bytes:
        try:
            if path.parent.is_dir():
                lock.acquire()
        except filelock.Timeout:
            return b"taken"
        except (OSError, NotImplementedError):
            pass  # a folder that is read-only, or has no locks, can still be read
        return b""

    if from_leader(is_taken):
        raise ValueError(
            f"The checkpoint {path} is in use by another run. Wait for that one, or name "
            "another file."
        )
    try:
        yield
    finally:
        lock.release()


def replace(source: Path, target: Path) -> None:
    for seconds in SECONDS_BEFORE_RETRIES:
        with contextlib.suppress(OSError):
            source.replace(target)
            return
        time.sleep(seconds)
    source.replace(target)


def save_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    done = {number: job.done for number, job in checkpoint.jobs.items()}
    header = {"format": FORMAT, "version": VERSION, "settings": checkpoint.settings, "done": done}
    arrays: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    for number, job in checkpoint.jobs.items():
        arrays |= {f"result_{number}": job.result, f"first_item_{number}": job.first_item}
    target = path.resolve()  # a symbolic link stays one
    partial = target.with_name(target.name + ".partial")
    try:
        with partial.open("wb") as file:
            with contextlib.suppress(OSError):  # there may be no file yet, or no modes
                shutil.copymode(target, partial)
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        replace(partial, target)
    except OSError as error:
        raise unwritable(path, error.strerror) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def parse(path: Path, content: bytes) -> Checkpoint:
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as file:
            arrays = dict(file)
        header = json.loads(arrays["header"].tobytes())
        kind = header["format"]
        version = header["version"]
        if (kind, version) == (FORMAT, VERSION):
            jobs = {
                int(n): Progress(done, arrays[f"result_{n}"], arrays[f"first_item_{n}"])
                for n, done in header["done"].items()
            }
            return Checkpoint(header["settings"], jobs)
    except Exception as error:  # zipfile, zlib, NumPy and json each fail in their own ways
        raise refusal(path, "is damaged, or is not a checkpoint") from error
    raise refusal(
        path, f"has format {kind!r} version {version}, and this release reads version {VERSION}"
    )


def load_checkpoint(path: Path) -> Checkpoint | None:
    def content() -> bytes:
        # The first byte tells a missing file from an empty or unreadable one, which is refused.
        try:
            return b"+" + path.read_bytes()
        except OSError as error:
            return b"" if isinstance(error, FileNotFoundError | NotADirectoryError) else b"+"

    marked = from_leader(content)
    return parse(path, marked[1:]) if marked else None


def check_settings(path: Path, stored: dict[str, Any], wanted: dict[str, Any]) -> None:
    for name in wanted | stored:
        if stored.get(name) != wanted.get(name):
            was, now = (repr(settings.get(name))[:200] for settings in (stored, wanted))
            raise refusal(path, f"belongs to other settings: it has {name}={was}, not {now}")


def same_jobs(path: Path, stored: Checkpoint, settings: dict[str, Any]) -> dict[int, Progress]:
    check_settings(path, stored.settings, settings)
    return stored.jobs
