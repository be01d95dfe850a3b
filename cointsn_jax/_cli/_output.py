"""Where tables and pictures go."""

import json
import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from .._system import try_writing

if TYPE_CHECKING:
    import pandas as pd


def is_writable(path: Path) -> bool:
    try:
        if path.exists():
            return not path.is_dir() and os.access(path, os.W_OK)
        try_writing(path.resolve().parent)
    except OSError:
        return False
    return True


def check_outputs(arguments: Namespace) -> None:
    """Find out now, not after the work is done, that a file cannot be written."""
    taken = [*getattr(arguments, "files", ()), getattr(arguments, "checkpoint", None)]
    for flag in ("output", "plot"):
        if name := getattr(arguments, flag, None):
            if not is_writable(Path(name)):
                raise ValueError(
                    f"--{flag} {name} cannot be written. Name a file in a writable folder "
                    "with room."
                )
            if any(path and Path(path).resolve() == Path(name).resolve() for path in taken):
                raise ValueError(
                    f"--{flag} {name} would overwrite an input or another output. Name "
                    "another file."
                )
            taken.append(name)
    if getattr(arguments, "plot", None):
        try:
            import matplotlib.pyplot as plt
            from matplotlib.backend_bases import FigureCanvasBase
        except ImportError:
            raise ImportError(
                "--plot needs matplotlib. Install it: pip install matplotlib"
            ) from None

        plt.switch_backend("agg")
        if (
            Path(arguments.plot).suffix[1:].lower()
            not in FigureCanvasBase.get_supported_filetypes()
        ):
            raise ValueError(
                f"--plot {arguments.plot} has no known ending. Use .png, .pdf or .svg."
            )


def records(frame: "pd.DataFrame") -> list[dict[object, object]]:
    """For JSON, with every digit."""
    plain = frame.replace([float("inf"), -float("inf")], float("nan"))
    return list(plain.astype(object).where(plain.notna(), None).to_dict("records"))


def as_text(frame: "pd.DataFrame", style: str) -> str:
    if style == "csv":
        # A spreadsheet would run a label that starts like a formula.
        safe = frame.replace(r"^(?=[=+\-@\t\r])", "'", regex=True)
        return safe.to_csv(index=False, lineterminator="\n")
    if style == "json":
        return json.dumps(records(frame), separators=(",", ":")) + "\n"
    shown = frame.dropna(axis=1, how="all")
    return shown.to_string(index=False, float_format="{:.5g}".format).replace("<NA>", "    ") + "\n"


def write_table(frame: "pd.DataFrame", arguments: Namespace) -> None:
    output = getattr(arguments, "output", None)
    text = as_text(frame, arguments.format or ("csv" if output else "table"))
    try:
        if output:
            Path(output).write_text(text, encoding="utf-8")
            return
    except OSError as error:
        sys.stdout.write(text)
        raise ValueError(
            f"--output {output} cannot be written ({error.strerror}), so the table was printed."
        ) from None
    sys.stdout.write(text)
