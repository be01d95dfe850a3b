"""``cointsn test --by KEY --panel``."""

import dataclasses
import json
from argparse import Namespace

import cointsn_jax as cs

from ._arguments import given
from ._files import Reading
from ._other_tests import Options, as_table, only
from ._output import as_text
from ._report import plain, warnings_into

FOR_ONE_SERIES = (
    *("origin", "normalizer", "kernel", "bandwidth", "fixed_b", "coefficients"),
    *("break_at", "break_in", "deterministic", "stationary", "drop_missing"),
    *("test", "set", "roots"),
)
CLASSIC = "Classic panel tests; those of FM-OLS and D-OLS reject a true hypothesis far too often"
UNITS = (
    "A unit's interval is from the panel's joint bootstrap with origin=first, so it differs from "
    "that of --by without --panel."
)


def check_panel_flags(arguments: Namespace) -> None:
    if arguments.slopes and not arguments.panel:
        raise ValueError("--slopes is for a panel. Pass --by and --panel, or drop it.")
    if arguments.panel and not arguments.by:
        raise ValueError("--panel needs the key that names the units. Pass --by.")
    for name in FOR_ONE_SERIES if arguments.panel else ():
        if getattr(arguments, name) not in (None, []) and getattr(arguments, name) is not False:
            raise ValueError(f"--{name.replace('_', '-')} does not apply to --panel. Drop it.")


def report_panel(
    reading: Reading, hypothesis: str | None, options: Options, arguments: Namespace
) -> None:
    series = (reading.y, reading.x)
    warned = list[str]()
    others = {}
    with warnings_into(warned):
        options |= given(arguments, "slopes")
        test = cs.panel_test(*series, hypothesis or 0, data=reading.frames, **options)
        shared: Options = only(options, "trend", "alpha") | {"data": reading.frames}
        if arguments.pretests:
            pretests = cs.panel_pretests(*series, **shared | only(options, "n_boot", "seed"))
        shared |= only(options, "powers")
        for slopes in ("mean", "common") if arguments.compare else ():
            for name in ("fmols", "cce") if "powers" in options else ("fmols", "dols", "cce"):
                other = cs.panel_estimate(
                    *series, hypothesis, estimator=name, slopes=slopes, **shared
                )
                others[other.method] = other
    read = dict.fromkeys(note for frame in reading.frames.values() for note in frame.attrs["notes"])
    linear = ["The pre-tests are of the linear relation."] * (
        arguments.pretests and "powers" in options
    )
    notes = tuple(dict.fromkeys([*test.notes, *warned, *list(read)[:5], *linear, UNITS]))
    result = dataclasses.replace(test if hypothesis else test.estimate(), notes=notes)
    points = result._turning_points()
    if arguments.format == "json":
        compared = {name: other.to_dict() for name, other in others.items()}
        record = result.to_dict() | {"by": arguments.by}
        record |= {"turning_points": [plain(point._asdict()) for point in points]} if points else {}
        record |= {"pretests": pretests.to_dict()} if arguments.pretests else {}
        print(json.dumps(record | {"compare": compared} if compared else record, indent=2))
    else:
        print(f"Read {', '.join([reading.y, *reading.x])} for each {arguments.by}.\n")
        table = result.units.rename_axis(arguments.by).reset_index()
        if arguments.pretests:
            print(pretests.summary(), end="\n\n")
        print(result.summary(), *points, as_text(table, "table"), sep="\n\n", end="")
        if others:
            print(as_table(CLASSIC, others))  # type: ignore[arg-type]
    if arguments.plot:
        result.plot().savefig(arguments.plot, dpi=150)
