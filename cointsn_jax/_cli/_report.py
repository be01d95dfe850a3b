"""Running the test on what was read, and printing it."""

import ast
import contextlib
import dataclasses
import importlib
import json
import math
import os
import sys
import textwrap
import warnings
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import cointsn_jax as cs

from ._files import Reading
from ._other_tests import (
    TITLES,
    Options,
    as_table,
    pretests,
    suggestion,
    traditional_tests,
    unit_roots,
)
from ._output import as_text, records


@contextlib.contextmanager
def warnings_into(notes: list[str]) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    notes += [str(warning.message) for warning in caught if warning.category is UserWarning]


def with_labels(options: Options, frame: Any) -> Options:
    """Rows without dates are labelled by numbers."""
    if options.get("break_at") == ["unknown"]:
        return options | {"break_at": "unknown"}
    if "break_at" not in options or frame.index.dtype.kind not in "iu":
        return options
    return options | {"break_at": [int(b) if b.isdecimal() else b for b in options["break_at"]]}


def what_was_read(reading: Reading) -> list[str]:
    return [f"Read {name} from {source}." for name, source in reading.sources.items()]


def chosen_test(arguments: Namespace, hypothesis: str | None) -> tuple[Options, bool]:
    """The keywords that name the test; and whether it is run only for its estimates."""
    settings = {name.replace("-", "_"): setting_of(text) for name, text in arguments.set or ()}
    if arguments.test in (None, "sn"):
        stated = 0 if hypothesis is None else hypothesis
        return settings | {"test": "sn", "hypothesis": stated}, hypothesis is None
    if ":" not in arguments.test:
        return settings | {"test": arguments.test, "hypothesis": hypothesis}, False
    module, _, name = arguments.test.rpartition(":")
    sys.path.append(os.getcwd())  # as python -m would have it
    try:
        test = getattr(importlib.import_module(module.removesuffix(".py")), name)
        test = test(**settings) if isinstance(test, type) else test.replace(**settings)
    except (ImportError, AttributeError, TypeError) as error:
        raise ValueError(
            f"--test {arguments.test} cannot be made ({error}). Name a module in this folder and a "
            "subclass of core.Test in it, and give its settings with --set."
        ) from None
    return {"test": test, "hypothesis": hypothesis}, False


def setting_of(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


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
    y = frame[reading.y]
    x = frame[reading.x]
    options = with_labels(options, frame)
    options |= {keyword: frame[names] for keyword, names in reading.further.items()}
    warned: list[str] = []
    with warnings_into(warned):
        others = other_tests(y, x, hypothesis, options, arguments)
        tables = unit_roots(frame[[reading.y, *reading.x]], options) if arguments.pretests else []
        chosen, is_estimate = chosen_test(arguments, hypothesis)
        test = cs.run_test(y, x, **options | chosen)
    test_notes = [
        note for note in dict.fromkeys([*test.notes, *warned]) if note not in reading.notes
    ]
    result = test.estimate() if is_estimate else test
    result = dataclasses.replace(result, notes=tuple(test_notes))
    powers = result.settings.get("powers", {})
    notes = reading.notes
    squares = [name for name, power in powers.items() if power == 2]
    points = list(map(result.turning_point, squares)) if "lower" in result.to_frame() else []
    verdict = {"pretests_suggest": suggestion(others["pretests"])} if arguments.pretests else {}
    if arguments.format == "json":
        record = result.to_dict()
        record |= {"notes": [*notes, *record["notes"]], "series": reading.sources}
        record["sample"] = list(frame.attrs.get("sample", record["sample"]))
        record |= {"turning_points": [plain(point._asdict()) for point in points]} if points else {}
        record |= {"unit_roots": tables[0].to_dict()} if tables else {}
        for group, results in others.items():
            record[group] = {name: other.to_dict() for name, other in results.items()}
        print(json.dumps(record | verdict, indent=2))
    else:
        opening = [*what_was_read(reading), *notes]
        if opening:
            print(*opening, "", sep="\n")
        print(result.summary(), *points, *tables, sep="\n\n")
        for group, results in others.items():
            print(as_table(TITLES[group], results, with_estimates=group == "compare"))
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
    frames = {unit: frame for unit, frame in reading.frames.items() if len(frame)}
    warned = list[str]()
    notes = {unit: " ".join(frame.attrs["notes"]) for unit, frame in reading.frames.items()}
    if not frames:
        raise ValueError("No unit can be tested. {}: {}".format(*next(iter(notes.items()))))

    def columns(names: Any) -> dict[str, Any]:
        return {unit: frame[names] for unit, frame in frames.items()}

    options = with_labels(options, next(iter(frames.values())))
    options |= {keyword: columns(names) for keyword, names in reading.further.items()}
    with warnings_into(warned):
        chosen, is_estimate = chosen_test(arguments, hypothesis)
        batch = cs.run_batch(columns(reading.y), columns(reading.x), **options | chosen)
    table = batch.to_frame().drop(columns="order").astype({"reject": "boolean", "nobs": "Int64"})
    table.loc[table["status"] != "ok", ["reject", "nobs"]] = None
    for place, side in enumerate(("start", "end")):
        table.insert(place, side, [frame.attrs["sample"][place] for frame in frames.values()])
    table = table.reindex(list(notes)).fillna({"status": "not_read", "message": ""})
    table["message"] = [f"{notes[str(u)]} {text}".strip() for u, text in table["message"].items()]
    tested = ["statistic", "pvalue", "critical_value", "reject"]
    if is_estimate:
        table = table.drop(columns=tested)
    table = table.rename_axis("unit").reset_index()
    general = [
        note for note in warned if not any(note.endswith(text[-40:]) for text in batch.notes)
    ]
    if arguments.format == "json":
        record = {"by": arguments.by, "hypothesis": hypothesis, "notes": general}
        settings = batch.to_dict()["settings"]
        print(json.dumps(record | {"settings": settings, "units": records(table)}, indent=2))
        return
    names = [reading.y, *reading.x, *reading.deterministic, *reading.stationary]
    print(f"Read {', '.join(names)} for each {arguments.by}.")
    heading = [] if is_estimate else [f"Null hypothesis: {hypothesis or batch.hypothesis}"]
    print(*heading, *general, sep="\n")
    print("Settings:", ", ".join(f"{name}={value}" for name, value in batch.settings.items()), "\n")
    print(as_text(table.drop(columns="message").rename(columns={"unit": arguments.by}), "table"))
    for message, units in table[table["message"] != ""].groupby("message", sort=False)["unit"]:
        print(
            textwrap.fill(f"{', '.join(map(str, units))}: {message}", 100, subsequent_indent="  ")
        )
