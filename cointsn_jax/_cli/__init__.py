"""The command ``cointsn``. It imports JAX only after it has read its arguments."""

import errno
import gc
import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence

from .._wording import spelled
from ._arguments import make_parser
from ._wording import Flags

INTERRUPTED = 130


def run() -> int:
    """The entry point, which owns its process."""
    # Importing and tracing create many objects and free few: collecting often is wasted time.
    gc.set_threshold(200_000)
    code = main()
    if code == INTERRUPTED:
        os._exit(code)  # without waiting for the work that threads have in hand
    gc.freeze()
    return code


def say(kind: str, message: object) -> None:
    print(f"cointsn: {kind}:", *str(message).split(), file=sys.stderr, flush=True)


def is_closed_pipe(error: Exception) -> bool:
    """Windows reports it as an invalid argument."""
    if isinstance(error, OSError) and error.filename is None:
        return error.errno in (errno.EPIPE, errno.EINVAL)
    return False


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # names that the terminal cannot show
    arguments = make_parser().parse_args(argv)
    with spelled(Flags(arguments)):
        return run_command(arguments)


def run_command(arguments: Namespace) -> int:
    try:
        from ._commands import COMMANDS

        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *where, **more: say("warning", message)
            COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
    except (ValueError, OSError, ImportError, MemoryError) as error:
        if is_closed_pipe(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        else:
            say("error", str(error) or "Out of memory.")
        return 1
    except KeyboardInterrupt:
        print("cointsn: interrupted", file=sys.stderr, flush=True)
        return INTERRUPTED
    return 0
