"""Checkpoints: one ``.npz`` file with a JSON header and plain arrays, replaced atomically."""

import io
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

FORMAT = "cointsn-jax checkpoint"
VERSION = 1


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


def save_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    done = {number: job.done for number, job in checkpoint.jobs.items()}
    header = {"format": FORMAT, "version": VERSION, "settings": checkpoint.settings, "done": done}
    arrays: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    for number, job in checkpoint.jobs.items():
        arrays |= {f"result_{number}": job.result, f"first_item_{number}": job.first_item}
    partial = path.with_name(path.name + ".partial")
    try:
        with partial.open("wb") as file:
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise ValueError(
            f"The checkpoint {path} cannot be written ({error.strerror}). "
            "Name a file in a writable folder with room."
        ) from error


def parse(path: Path, content: bytes) -> Checkpoint:
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as file:
            arrays = dict(file)
        header = json.loads(arrays["header"].tobytes())
        kind, version = header["format"], header["version"]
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


def check_settings(path: Path, stored: dict[str, Any], wanted: dict[str, Any]) -> None:
    for name in wanted | stored:
        if stored.get(name) != wanted.get(name):
            was, now = (repr(settings.get(name))[:200] for settings in (stored, wanted))
            raise refusal(path, f"belongs to other settings: it has {name}={was}, not {now}")
