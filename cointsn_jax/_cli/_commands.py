"""What each command does."""

import os
import re
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cointsn_jax as cs

from ._process import configure

if TYPE_CHECKING:
    import pandas as pd

METHOD = ("trend", "origin", "normalizer", "n_boot", "order", "max_order", "alpha", "seed")
DESIGN = ("T", "phi", "rho", "m", "innovations")


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def check_outputs(arguments: Namespace) -> None:
    """Find out now, not after the work is done, that a file cannot be written."""
    for flag in ("output", "plot"):
        if name := getattr(arguments, flag, None):
            if Path(name).is_dir() or not os.access(Path(name).parent, os.W_OK):
                raise ValueError(
                    f"--{flag} {name} cannot be written. Name a file in a writable folder."
                )
            inputs = (getattr(arguments, other, None) for other in ("file", "checkpoint"))
            if any(path and Path(path).resolve() == Path(name).resolve() for path in inputs):
                raise ValueError(f"--{flag} {name} would overwrite an input. Name another file.")
    if getattr(arguments, "plot", None):
        from .._matplotlib import pyplot

        pyplot().switch_backend("agg")
        formats = pyplot().Figure().canvas.get_supported_filetypes()
        if Path(arguments.plot).suffix[1:].lower() not in formats:
            raise ValueError(
                f"--plot {arguments.plot} has no known ending. Use .png, .pdf or .svg."
            )


def write_table(frame: "pd.DataFrame", arguments: Namespace) -> None:
    style = arguments.format or ("csv" if arguments.output else "table")
    if style == "csv":
        text = frame.to_csv(index=False, float_format="%.6g", lineterminator="\n")
    elif style == "json":
        text = frame.to_json(orient="records") + "\n"
    else:
        shown = frame.dropna(axis=1, how="all")
        text = (
            shown.to_string(index=False, float_format="{:.5g}".format).replace("<NA>", "    ")
            + "\n"
        )
    if arguments.output:
        Path(arguments.output).write_text(text, encoding="utf-8")
    else:
        sys.stdout.write(text)


def example(arguments: Namespace) -> None:
    check_outputs(arguments)
    configure(arguments)
    from ._report import report

    data = cs.load_fisher()
    notes = [
        "The Fisher effect: does the US bill rate move one for one with inflation?",
        "Public-domain data from FRED and the BLS, as compiled in statsmodels' macrodata.",
    ]
    options = given(arguments, *METHOD, "inference")
    report(data["interest"], data[["inflation"]], "inflation = 1", options, notes, arguments)


def test(arguments: Namespace) -> None:
    check_outputs(arguments)
    import pandas as pd

    from .._input import read_series

    requested = [arguments.y, *arguments.x, *arguments.deterministic]
    reading = given(arguments, "drop_missing", "date", "date_order", "decimal", "encoding", "sheet")
    series, notes = read_series(Path(arguments.file), requested, **reading)
    configure(arguments)
    from ._report import report

    data, end_of_x = pd.DataFrame(series.values, series.labels, series.names), 1 + len(arguments.x)
    options = given(arguments, *METHOD, "inference")
    if arguments.deterministic:
        options["deterministic"] = data.iloc[:, end_of_x:]
    hypothesis = spell_like(arguments.hypothesis, series.names[1:end_of_x])
    report(data.iloc[:, 0], data.iloc[:, 1:end_of_x], hypothesis, options, notes, arguments)


def spell_like(hypothesis: str, names: tuple[str, ...]) -> str:
    """Let the hypothesis, like the columns, differ from ``--x`` in letter case and spacing."""
    if len({name.casefold() for name in names}) < len(names):
        return hypothesis
    longest_first = sorted(names, key=len, reverse=True)
    groups = "|".join(f"({r'[ ]+'.join(map(re.escape, name.split()))})" for name in longest_first)
    return re.sub(
        rf"(?<![\w.])(?:{groups})(?![\w.])",
        lambda match: longest_first[(match.lastindex or 1) - 1],
        hypothesis,
        flags=re.IGNORECASE,
    )


def critical_values(arguments: Namespace) -> None:
    check_outputs(arguments)
    configure(arguments)
    options = given(arguments, "m", "s", "trend", "alpha", "normalizer", "n_draws", "seed")
    write_table(cs.critical_value_table(**options), arguments)


def study(arguments: Namespace) -> None:
    check_outputs(arguments)
    design, methods = (
        given(arguments, *DESIGN),
        given(arguments, "tests", "estimators", "alternatives"),
    )
    if arguments.paper and (design or methods):
        raise ValueError(
            f"--paper fixes the designs and tests. Drop --{next(iter(design | methods))}."
        )
    configure(arguments)
    import jax

    options = given(arguments, *METHOD, "n_replications")
    options["progress"] = not arguments.quiet
    if arguments.paper:
        frame = cs.study.reproduce(arguments.paper, checkpoints=arguments.checkpoint, **options)
    else:
        designs = cs.study.grid(**{"T": 100, "phi": 0.0, "rho": 0.0} | design)
        frame = cs.study.run(designs, checkpoint=arguments.checkpoint, **methods, **options)
    if jax.process_index() == 0:
        write_table(frame, arguments)
        if arguments.plot:
            cs.study.plot(frame).savefig(arguments.plot, dpi=110)


COMMANDS = {"example": example, "test": test, "critical-values": critical_values, "study": study}
