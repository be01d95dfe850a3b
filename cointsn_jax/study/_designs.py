"""Designs as a study stores them, and as it finds them again in a checkpoint."""

import hashlib
import json
import math
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from .._execution import Checkpoint, Progress, check_settings, refusal
from ._measures import COLUMNS


def plain_design(design: Mapping[str, Any]) -> dict[str, Any]:
    """The design in JSON's types."""

    def plain(name: str, value: Any) -> Any:
        value = value.item() if getattr(value, "shape", None) == () else value
        if name in COLUMNS:
            raise ValueError(
                f"A design setting is called {name!r}, like a result column. Rename it."
            )
        if isinstance(value, str | Integral) or (isinstance(value, Real) and math.isfinite(value)):
            return value
        raise ValueError(f"The design has {name}={value!r}. Pass a finite number or a string.")

    return {name: plain(name, value) for name, value in design.items()}


def design_digest(design: dict[str, Any]) -> Any:
    """64 bits that depend on the design's values, not on its place in the list."""
    values = {name: v if isinstance(v, str) else float(v) + 0.0 for name, v in design.items()}
    digest = hashlib.sha256(json.dumps(values, sort_keys=True).encode()).digest()
    return np.frombuffer(digest[:8], "<u4").astype(np.uint32)


def adopt(path: Path, stored: Checkpoint, settings: dict[str, Any]) -> dict[int, Progress]:
    """The stored progress by today's design numbers. Nothing that is stored may be dropped."""
    growing = {name: stored.settings.get(name) for name in ("designs", "n_replications")}
    check_settings(path, stored.settings | growing, settings | growing)
    places = dict(enumerate(settings["designs"]))
    adopted = {}
    for number, progress in sorted(stored.jobs.items()):
        design = stored.settings["designs"][number]
        place = next((place for place, other in places.items() if other == design), None)
        if place is None:
            raise refusal(
                path, f"belongs to other settings: it has results for {design}, which designs lacks"
            )
        if progress.done > settings["n_replications"]:
            raise refusal(
                path,
                f"belongs to other settings: it has n_replications={progress.done}, not "
                f"{settings['n_replications']}, and a study can only grow",
            )
        adopted[place] = progress
        del places[place]
    return adopted
