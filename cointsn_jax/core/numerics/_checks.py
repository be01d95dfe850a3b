"""Static options: checked while tracing, before anything is compiled."""

import functools
from collections.abc import Callable, Collection
from numbers import Integral
from typing import Any, TypeVar, cast

import jax

Function = TypeVar("Function", bound=Callable[..., Any])

TRENDS = ("n", "c", "ct", "ctt", "cttt")
MAX_DEGREE = 5


def jit(*static: str, static_if_text: str | None = None) -> Callable[[Function], Function]:
    """``jax.jit`` with these static keywords, keeping the signature for type checkers.

    The keyword ``static_if_text`` either names a rule or is a number, which may be traced.
    """

    def decorate(function: Function) -> Function:
        for_number = jax.jit(function, static_argnames=static)
        if static_if_text is None:
            return cast(Function, for_number)
        for_text = jax.jit(function, static_argnames=(*static, static_if_text))

        @functools.wraps(function)
        def dispatch(*args: Any, **kwargs: Any) -> Any:
            is_text = isinstance(kwargs.get(static_if_text), str)
            return (for_text if is_text else for_number)(*args, **kwargs)

        return cast(Function, dispatch)

    return decorate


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
