"""Running the test on what was read, and printing it."""

import contextlib
import dataclasses
import json
import math
import textwrap
import warnings
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import cointsn_jax as cs

from ._files import Reading
from ._other_tests import TITLES, Options, as_table, pretests, suggestion, traditional_tests
from ._output import as_text, records
from ._wording import with_flags


@contextlib.contextmanager
def warnings_into(notes: list[str]) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    notes += [str(warning.message) for warning in caught if warning.category is UserWarning]


def with_labels(options: Options, frame: Any) -> Options:
    """Rows without dates are labelled by numbers."""
    if "break_at" not in options or frame.index.dtype.kind not in "iu":
        return options
    return options | {"break_at": [int(b) if b.isdecimal() else b for b in options["break_at"]]}


def what_was_read(reading: Reading) -> list[str]:
    return [f"Read {name} from {source}." for name, source in reading.sources.items()]


def other_tests(y: Any, x: Any, hypothesis: Any, options: Options, arguments: Namespace) -> Any:
    for flag, unsupported in (("pretests", {"stationary"}), ("compare", {"powers", "break_at"})):
        for name in options.keys() & unsupported:
            if getattr(arguments, flag):
                raise ValueError(
                    f"--{flag} has no critical values with --{name.replace('_', '-')}. Drop "
                    "one of the two."
                )
    others = {"pretests": pretests(y, x, options)} if arguments.pretests else {}
    return others | (
        {"compare": traditional_tests(y, x, hypothesis, options)} if arguments.compare else {}
    )


def report(
    reading: Reading, hypothesis: str | None, options: Options, arguments: Namespace
) -> None:
    frame = reading.frames[""]
    y, x, options = frame[reading.y], frame[reading.x], with_labels(options, frame)
    options |= {keyword: frame[names] for keyword, names in reading.further.items()}
    warned: list[str] = []
    with warnings_into(warned):
        others = other_tests(y, x, hypothesis, options, arguments)
        test = cs.sn_test(y, x, 0 if hypothesis is None else hypothesis, **options)
    own = [note for note in dict.fromkeys([*test.notes, *warned]) if note not in reading.notes]
    result = test.estimate() if hypothesis is None else test
    result = dataclasses.replace(result, notes=tuple(map(with_flags, own)))
    powers, notes = result.settings.get("powers", {}), list(map(with_flags, reading.notes))
    points = [result.turning_point(name) for name, power in powers.items() if power == 2]
    verdict = {"pretests_suggest": suggestion(others["pretests"])} if arguments.pretests else {}
    if arguments.json:
        record = result.to_dict()
        record |= {"notes": [*notes, *record["notes"]], "series": reading.sources}
        record["sample"] = list(frame.attrs.get("sample", record["sample"]))
        record |= {"turning_points": [plain(point._asdict()) for point in points]} if points else {}
        for group, results in others.items():
            record[group] = {name: other.to_dict() for name, other in results.items()}
        print(json.dumps(record | verdict, indent=2))
    else:
        opening = [*what_was_read(reading), *notes]
        if opening:
            print(*opening, "", sep="\n")
        print(result.summary(), *points, sep="\n\n")
        for group, results in others.items():
            print(as_table(TITLES[group], results))
            if group == "pretests":
                print(textwrap.fill(verdict["pretests_suggest"], 78))
    if arguments.plot:
        result.plot().savefig(arguments.plot, dpi=150)


def plain(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, tuple):
        return list(map(plain, value))
    return None if isinstance(value, float) and math.isinf(value) else value


def report_units(
    reading: Reading, hypothesis: str | None, options: Options, arguments: Namespace
) -> None:
    frames, warned = (
        {unit: frame for unit, frame in reading.frames.items() if len(frame)},
        list[str](),
    )
    notes = {unit: " ".join(frame.attrs["notes"]) for unit, frame in reading.frames.items()}
    if not frames:
        raise ValueError("No unit can be tested. {}: {}".format(*next(iter(notes.items()))))

    def columns(names: Any) -> dict[str, Any]:
        return {unit: frame[names] for unit, frame in frames.items()}

    options = with_labels(options, next(iter(frames.values())))
    options |= {keyword: columns(names) for keyword, names in reading.further.items()}
    with warnings_into(warned):
        batch = cs.sn_test_batch(
            columns(reading.y),
            columns(reading.x),
            0 if hypothesis is None else hypothesis,
            **options,
        )
    table = batch.to_frame().drop(columns="order").astype({"reject": "boolean", "nobs": "Int64"})
    table.loc[table["status"] != "ok", ["reject", "nobs"]] = None
    for place, side in enumerate(("start", "end")):
        table.insert(place, side, [frame.attrs["sample"][place] for frame in frames.values()])
    table = table.reindex(list(notes)).fillna({"status": "not_read", "message": ""})
    table["message"] = [
        with_flags(f"{notes[str(u)]} {own}".strip()) for u, own in table["message"].items()
    ]
    tested = ["statistic", "pvalue", "critical_value", "reject"]
    if hypothesis is None:
        table = table.drop(columns=tested)
    table = table.rename_axis("unit").reset_index()
    general = [with_flags(note) for note in warned if not note.startswith("In ")]
    if arguments.json:
        record = {"by": arguments.by, "hypothesis": hypothesis, "notes": general}
        settings = batch.to_dict()["settings"]
        print(json.dumps(record | {"settings": settings, "units": records(table)}, indent=2))
        return
    names = [reading.y, *reading.x, *reading.deterministic, *reading.stationary]
    print(f"Read {', '.join(names)} for each {arguments.by}.")
    heading = [] if hypothesis is None else [f"Null hypothesis: {hypothesis}"]
    print(*heading, *general, sep="\n")
    print("Settings:", ", ".join(f"{name}={value}" for name, value in batch.settings.items()), "\n")
    print(as_text(table.drop(columns="message").rename(columns={"unit": arguments.by}), "table"))
    for message, units in table[table["message"] != ""].groupby("message", sort=False)["unit"]:
        print(
            textwrap.fill(f"{', '.join(map(str, units))}: {message}", 100, subsequent_indent="  ")
        )
