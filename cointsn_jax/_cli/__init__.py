"""The command ``cointsn``. It imports JAX only after it has read its arguments and its file."""

import gc
import io
import os
import sys
from collections.abc import Sequence

from ._arguments import make_parser


def run() -> int:
    """The entry point, which owns its process."""
    # Importing and tracing create many objects and free few: collecting often is wasted time.
    gc.set_threshold(200_000)
    code = main()
    gc.freeze()
    return code


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # names that the terminal cannot show
    arguments = make_parser().parse_args(argv)
    from ._commands import COMMANDS

    try:
        COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print("cointsn: error:", *(str(error) or "Out of memory.").split(), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("cointsn: interrupted", file=sys.stderr)
        return 130
    return 0
