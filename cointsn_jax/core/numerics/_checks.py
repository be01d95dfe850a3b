"""Checks of single arguments, and warnings that point at the user's line."""

import contextlib
import os
import sys
import warnings
from collections.abc import Callable, Collection, Iterable
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..._wording import OptionError

Function = TypeVar("Function", bound=Callable[..., Any])
PACKAGE = f"{Path(__file__).parents[2]}{os.sep}"


def warn(*messages: str) -> None:
    level = 1
    while sys._getframe(level - 1).f_code.co_filename.startswith((PACKAGE, contextlib.__file__)):
        level += 1
    for message in messages:
        warnings.warn(message, UserWarning, stacklevel=level)


def is_integer(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise OptionError(name, value, "is not an option", f"Choose from {quoted(choices)}")


def check_integer(name: str, value: Any, low: int, high: int | None = None) -> None:
    if not is_integer(value) or value < low or (high is not None and value > high):
        allowed = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
        raise OptionError(name, value, "is out of range", f"Pass an integer {allowed}")


def check_choice_or_integer(
    name: str, value: Any, choices: Collection[str], low: int, high: int
) -> None:
    chosen = isinstance(value, str) and value in choices
    if not (chosen or (is_integer(value) and low <= value <= high)):
        remedy = f"Choose from {quoted(choices)}, or an integer from {low} to {high}"
        raise OptionError(name, value, "is not an option", remedy)


def check_count(name: str, value: Any, low: int, high: int) -> None:
    """An integer, or ``None`` for a default that depends on the data."""
    if value is not None:
        check_integer(name, value, low, high)


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, Integral | np.bool_ | None) or value not in (True, False, None):
        raise OptionError(name, value, "is not an option", "Pass True or False")


def check_alpha(alpha: Any) -> float:
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        remedy = "Pass a number between 0 and 1, such as 0.05 for 5%"
        raise OptionError("alpha", alpha, "is not a level", remedy)
    return float(alpha)


def quoted(names: Iterable[Any]) -> str:
    return ", ".join(map(repr, names))
