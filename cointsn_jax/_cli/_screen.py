"""``cointsn screen``."""

import sys
from argparse import Namespace
from typing import Any

import cointsn_jax as cs

from ._arguments import given
from ._files import reading_options
from ._output import check_outputs, write_table
from ._process import configure
from ._report import warnings_into
from ._wording import with_flags

SHOWN = 20


def screen(arguments: Namespace) -> None:
    check_outputs(arguments)
    if arguments.top is not None and arguments.top < 1:
        raise ValueError(f"--top {arguments.top} would show nothing. Pass 1 or more.")
    configure(arguments)
    chosen: dict[str, Any] = given(arguments, "series", "frequency", "start", "end")
    frame = cs.read(arguments.files, ragged=True, **chosen, **reading_options(arguments))
    options = given(arguments, "method", "trend", "lags", "max_lags", "adjust", "direction")
    with warnings_into([]):  # the notes say the same
        pairs = cs.screen(frame, missing="drop" if arguments.drop_missing else "trim", **options)
    is_whole = arguments.output or arguments.format in ("csv", "json")
    shown = pairs.head(arguments.top or (len(pairs) if is_whole else SHOWN))
    write_table(shown, arguments)
    notes = [*frame.attrs["notes"], *pairs.attrs["notes"]]
    if len(shown) < len(pairs):
        notes.append(f"These are the first {len(shown)} of {len(pairs):,} pairs. See --top.")
    for note in notes:
        print(with_flags(note), file=sys.stderr)
