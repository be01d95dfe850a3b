"""Static options: checked while tracing, before anything is compiled."""

from collections.abc import Callable, Collection
from numbers import Integral
from typing import Any, TypeVar, cast

import jax

Function = TypeVar("Function", bound=Callable[..., Any])

TRENDS = ("n", "c", "ct", "ctt", "cttt")
MAX_DEGREE = 5


def jit(*static_argnames: str) -> Callable[[Function], Function]:
    """``jax.jit`` with these static keywords, keeping the signature for type checkers."""
    return lambda function: cast(Function, jax.jit(function, static_argnames=static_argnames))


def is_integer(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name}={value!r} is not an option. Choose from {_listed(choices)}.")


def check_integer(name: str, value: Any, low: int, high: int | None = None) -> None:
    if not is_integer(value) or value < low or (high is not None and value > high):
        allowed = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
        raise ValueError(f"{name}={value!r} is out of range. Pass an integer {allowed}.")


def check_choice_or_integer(
    name: str, value: Any, choices: Collection[str], low: int, high: int
) -> None:
    chosen = isinstance(value, str) and value in choices
    if not (chosen or (is_integer(value) and low <= value <= high)):
        raise ValueError(
            f"{name}={value!r} is not an option. "
            f"Choose from {_listed(choices)}, or an integer from {low} to {high}."
        )


def trend_terms(trend: str | int) -> int:
    """The number of polynomial terms: none for ``"n"``, one for ``"c"`` or degree 0, and so on."""
    check_choice_or_integer("trend", trend, TRENDS, 0, MAX_DEGREE)
    return TRENDS.index(trend) if isinstance(trend, str) else int(trend) + 1


def _listed(choices: Collection[str]) -> str:
    return ", ".join(map(repr, choices))
