"""From the files of R to frames: data frames, matrices, and series of ts, zoo and xts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._wording import optional_library
from ._stored_frames import GRETL_UNITS, Frames, periods_from


def r_frames(content: bytes) -> Frames:
    rdata = optional_library("rdata", "Reading R's files")

    def dates(values: Any, attributes: Any) -> Any:
        return pd.to_datetime(values, unit="D").to_numpy()

    def times(values: Any, attributes: Any) -> Any:
        zone = str(np.ravel(attributes.get("tzone", [""]))[0]) or "UTC"
        return (
            pd.to_datetime(values, unit="s", utc=True).tz_convert(zone).tz_localize(None).to_numpy()
        )

    def columns_of(values: Any, attributes: Any) -> pd.DataFrame:
        frame = pd.DataFrame(np.asarray(values))
        names = (attributes.get("dimnames") or [None])[-1]
        numbered = (
            ["value"] if frame.shape[1] == 1 else [f"V{j + 1}" for j in range(frame.shape[1])]
        )
        return frame.set_axis(numbered if names is None else list(names), axis=1)

    def series(values: Any, attributes: Any) -> pd.DataFrame:
        """A ``ts``, with one column or several."""
        frame = columns_of(values, attributes)
        start, _, frequency = attributes["tsp"]
        if unit := GRETL_UNITS.get(f"{frequency:g}"):
            year, part = divmod(round(start * frequency), round(frequency))
            frame.insert(0, "date", periods_from(year, part + 1, unit, len(frame)), True)
        return frame

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": dates, "POSIXct": times}
    parsed = rdata.parser.parse_data(content, extension=".rda" if content[:2] == b"RD" else ".rds")
    converter = rdata.conversion.SimpleConverter(
        classes | {"ts": series, "mts": series}, default_encoding=parsed.extra.encoding
    )

    def frame_of(stored: Any) -> Any:
        value = converter.convert(stored)
        if isinstance(value, pd.DataFrame | dict):
            return value
        attributes = dict(entries(stored.attributes))
        if "index" not in attributes and "dimnames" not in attributes:
            return None
        converted = {name: converter.convert(entry) for name, entry in attributes.items()}
        frame = columns_of(value, converted)
        labels = converted.get("index", converted.get("dimnames", [None])[0])  # a zoo's, or rows'
        if "xts" in list(converted.get("class", ())):  # whose index counts seconds
            zone = {n: converter.convert(e) for n, e in entries(attributes["index"].attributes)}
            labels = times(labels, zone)
        if labels is not None:
            frame.insert(0, "date", np.asarray(labels), True)
        return frame

    def entries(pairs: Any) -> Iterator[tuple[str, Any]]:
        while pairs is not None and pairs.info.type.name == "LIST":
            yield str(converter.convert(pairs.tag)), pairs.value[0]
            pairs = pairs.value[1]

    objects: dict[str, Any] = {}
    for name, stored in entries(parsed.object) if content[:2] == b"RD" else [("", parsed.object)]:
        if stored.info.type.name in ("VEC", "REAL", "INT"):  # and no function or environment
            value = frame_of(stored)
            is_unnamed_list = isinstance(value, dict) and not name
            objects |= value if is_unnamed_list else {name: value}
    return {
        str(name): frame.reset_index(drop=True) if frame.index.dtype.kind in "iu" else frame
        for name, frame in objects.items()
        if isinstance(frame, pd.DataFrame)
    }
