"""Designs as a study stores them, and as it finds them again in a checkpoint."""

import hashlib
import inspect
import json
import math
from collections.abc import Callable, Collection, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax import Array

from .._execution import Checkpoint, Progress, as_key, check_settings, refusal


def plain_design(design: Mapping[str, Any], columns: Collection[str]) -> dict[str, Any]:
    """The design in JSON's types. No setting may have the name of one of the result's columns."""

    def plain(name: str, value: Any) -> Any:
        value = value.item() if getattr(value, "shape", None) == () else value
        if name in columns:
            raise ValueError(
                f"A design setting is called {name!r}, like a result column. Rename it."
            )
        if isinstance(value, str | Integral) or (isinstance(value, Real) and math.isfinite(value)):
            return value
        raise ValueError(f"The design has {name}={value!r}. Pass a finite number or a string.")

    return {name: plain(name, value) for name, value in design.items()}


def listed_designs(designs: Any, columns: Collection[str]) -> list[dict[str, Any]]:
    return [
        plain_design(d, columns) for d in ([designs] if isinstance(designs, Mapping) else designs)
    ]


def split_design(
    design: dict[str, Any], designs: list[dict[str, Any]]
) -> tuple[tuple[tuple[str, Any], ...], dict[str, Any]]:
    """Its static settings, and its traced ones.

    A setting that is a float anywhere is one everywhere, so rho=0 compiles with rho=0.3.
    """
    traced = {
        name: np.float64(value)
        for name, value in design.items()
        if not isinstance(value, str)
        and any(isinstance(other.get(name), float) for other in designs)
    }
    return tuple(item for item in design.items() if item[0] not in traced), traced


def design_key(seed: Array, digest: Array) -> Array:
    """A replication's key is this one, with its number folded in."""
    return jax.random.fold_in(jax.random.fold_in(as_key(seed), digest[0]), digest[1])


def call_with_design(
    function: Callable[..., Any], what: str, key: Array, design: dict[str, Any]
) -> Any:
    try:
        inspect.signature(function).bind(key, **design)
    except TypeError as error:
        raise TypeError(f"A design with {[*design]} does not fit {what}: {error}.") from None
    return function(key, **design)


def design_digest(design: dict[str, Any]) -> Any:
    """64 bits that depend on the design's values, not on its place in the list."""
    values = {name: v if isinstance(v, str) else float(v) + 0.0 for name, v in design.items()}
    digest = hashlib.sha256(json.dumps(values, sort_keys=True).encode()).digest()
    return np.frombuffer(digest[:8], "<u4").astype(np.uint32)


def adopt(path: Path, stored: Checkpoint, settings: dict[str, Any]) -> dict[int, Progress]:
    """The stored progress by today's design numbers. Nothing that is stored may be dropped."""
    count = "n_draws" if "n_draws" in settings else "n_replications"
    growing = {name: stored.settings.get(name) for name in ("designs", count)}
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
        if progress.done > settings[count]:
            raise refusal(
                path,
                f"belongs to other settings: it has {count}={progress.done}, not "
                f"{settings[count]}, and a study can only grow",
            )
        adopted[place] = progress
        del places[place]
    return adopted
