"""What each command does, and the settings of the whole process, which only the command sets."""

import os
import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import cointsn_jax as cs

from .._system import usable_cores
from ._arguments import REALISTIC, given
from ._files import Reading, read_named, reading_options
from ._output import check_outputs, write_table
from ._panel import check_panel_flags, report_panel
from ._report import report, report_units, warnings_into


def keep_native_output_off_stdout() -> None:
    """Gloo announces its connections on file descriptor 1, in the middle of our CSV or JSON."""
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
    os.dup2(2, 1)


def configure(arguments: Namespace) -> None:
    """Call this before JAX is imported."""
    # The matrices are small, and each core has better work than to wait for a BLAS thread.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    import jax

    with warnings.catch_warnings(action="ignore"):  # without a cache, each run compiles
        if jax.config.values["jax_enable_compilation_cache"]:
            cs.enable_cache()
    if (count := vars(arguments).get("cpu_devices")) is not None:
        if count < 1:
            raise ValueError("--cpu-devices is out of range. Pass at least 1.")
        jax.config.update("jax_num_cpu_devices", count)
    if "coordinator" in arguments:
        cluster = arguments.coordinator, arguments.n_processes, arguments.process_id
        if cluster.count(None) not in (0, 3):
            raise ValueError("Pass --coordinator, --n-processes and --process-id together.")
        if arguments.coordinator:
            keep_native_output_off_stdout()
            jax.config.update("jax_num_cpu_devices", count or usable_cores())
            jax.distributed.initialize(*cluster)


SHOWN = 20


def screen(arguments: Namespace) -> None:
    check_outputs(arguments)
    if arguments.top is not None and arguments.top < 1:
        raise ValueError(f"--top {arguments.top} would show nothing. Pass 1 or more.")
    configure(arguments)
    chosen: dict[str, Any] = given(arguments, "series")
    frame = cs.read(arguments.files, ragged=True, **chosen, **reading_options(arguments))
    options = given(arguments, "method", "trend", "lags", "max_lags", "adjust", "direction")
    with warnings_into([]):  # the notes say the same
        pairs = cs.screen(frame, missing="drop" if arguments.drop_missing else "trim", **options)
    is_whole = arguments.output or arguments.format in ("csv", "json")
    shown = pairs.head(arguments.top or (len(pairs) if is_whole else SHOWN))
    write_table(shown, arguments)
    notes = [*frame.attrs["notes"], *pairs.notes]
    if len(shown) < len(pairs):
        notes.append(f"These are the first {len(shown)} of {len(pairs):,} pairs. See --top.")
    for note in notes:
        print(note, file=sys.stderr)


METHOD = (
    *("trend", "origin", "normalizer", "kernel", "bandwidth", "fixed_b", "coefficients", "roots"),
    *("powers", "break_at", "break_in", "n_boot", "order", "max_order", "alpha", "seed"),
)
DESIGN = ("T", "phi", "rho", "m", "innovations", *REALISTIC)
MEASURED = ("tests", "estimators", "alternatives", "beta", "R", "direction")


def test_options(arguments: Namespace, reading: Reading) -> dict[str, Any]:
    options = given(arguments, *METHOD, "inference")
    if "powers" in options:
        options["powers"] = {
            reading.spelled(n): int(k) if k.isdecimal() else k for n, k in options["powers"]
        }
    if "break_in" in options:
        options["break_in"] = list(map(reading.spelled, options["break_in"]))
    return options | ({"missing": "drop"} if getattr(arguments, "drop_missing", False) else {})


def example(arguments: Namespace) -> None:
    check_outputs(arguments)
    configure(arguments)
    notes = [
        "The Fisher effect: does the US bill rate move one for one with inflation?",
        "Public-domain data from FRED and the BLS, as compiled in statsmodels' macrodata.",
    ]
    reading = Reading({"": cs.load_fisher()}, "interest", ["inflation"], [], {}, notes)
    states_slope = arguments.test in (None, "sn", "wald", "lr")
    hypothesis = arguments.hypothesis or ("inflation = 1" if states_slope else None)
    report(reading, hypothesis, test_options(arguments, reading), arguments)


def test(arguments: Namespace) -> None:
    check_outputs(arguments)
    check_panel_flags(arguments)
    for flag in ("pretests", "compare", "plot"):
        if arguments.by and not arguments.panel and getattr(arguments, flag):
            raise ValueError(f"--{flag} is for one unit. Replace --by with --where, or drop it.")
    if arguments.compare and arguments.hypothesis is None:
        raise ValueError("--compare needs a hypothesis to test. Pass --hypothesis.")
    configure(arguments)
    reading = read_named(arguments)
    hypothesis = arguments.hypothesis and reading.spelled(arguments.hypothesis)
    show = report_panel if arguments.panel else report_units if arguments.by else report
    show(reading, hypothesis, test_options(arguments, reading), arguments)


def series(arguments: Namespace) -> None:
    files = arguments.files
    word = arguments.match
    last = Path(files[-1])
    if word is None and len(files) > 1 and not (last.exists() or last.suffix):
        *files, word = files
    listing = cs.list_series(files, match=word, **reading_options(arguments))
    if listing.empty:
        raise ValueError(f"No series has {word!r} in a label. Try a shorter word, or none.")
    if arguments.format not in (None, "table"):
        return write_table(listing, arguments)
    rows = [list(listing), *listing.astype(str).to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for *cells, labels in rows:
        print(*map(str.ljust, map(str, cells), widths), str(labels)[:100], sep="  ")


def critical_values(arguments: Namespace) -> None:
    check_outputs(arguments)
    configure(arguments)
    options = given(arguments, "m", "s", "trend", "alpha", "normalizer", "nobs", "n_draws", "seed")
    write_table(cs.critical_value_table(**options), arguments)


def study(arguments: Namespace) -> None:
    check_outputs(arguments)
    design = given(arguments, *DESIGN)
    methods = given(arguments, *MEASURED)
    if arguments.paper and (fixed := design | methods | given(arguments, "process")):
        raise ValueError(f"--paper fixes the designs and tests. Drop --{next(iter(fixed))}.")
    is_realistic = arguments.process == "realistic"
    for name in design.keys() & (["phi"] if is_realistic else REALISTIC):
        other = "paper" if is_realistic else "realistic"
        raise ValueError(
            f"--{name} belongs to another process. Pass --process {other}, or drop it."
        )
    configure(arguments)
    import jax

    options = given(arguments, *METHOD, "n_replications")
    options["progress"] = not arguments.quiet
    options |= {"stop_early": True} if arguments.stop_early else {}
    if arguments.paper:
        frame = cs.study.reproduce(arguments.paper, checkpoints=arguments.checkpoint, **options)
    else:
        defaults = {"T": 100} | ({} if is_realistic else {"phi": 0.0, "rho": 0.0})
        process = cs.study.realistic_process if is_realistic else cs.study.paper_process
        options |= methods | {"process": process, "checkpoint": arguments.checkpoint}
        frame = cs.study.run(cs.study.grid(**defaults | design), **options)
    if jax.process_index() == 0:
        write_table(frame, arguments)
        if arguments.plot:
            cs.study.plot(frame).savefig(arguments.plot, dpi=110)


COMMANDS = {
    "example": example,
    "test": test,
    "screen": screen,
    "series": series,
    "critical-values": critical_values,
    "study": study,
}
