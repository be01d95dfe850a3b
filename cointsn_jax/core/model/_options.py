"""Options: each is declared once, beside the code that reads it, and checked in one record."""

import functools
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, NamedTuple, Self, cast

import jax
import numpy as np

from ..numerics import Function, check_choice, check_choice_or_integer, warn

TRENDS = ("n", "c", "ct", "ctt", "cttt")
MAX_DEGREE = 5


class Option(NamedTuple):
    default: Any
    check: Callable[[str, Any], object]
    is_traced: Callable[[Any], bool]  # for a value; all others are static


DECLARED: dict[str, Option] = {}


def declare(
    name: str,
    default: Any,
    check: Callable[[str, Any], object] | Collection[str],
    is_traced: Callable[[Any], bool] = lambda value: False,
) -> None:
    """``check`` raises on a bad value, or lists the choices."""
    checker = check if callable(check) else partial(check_choice, choices=check)
    DECLARED[name] = Option(default, checker, is_traced)


def is_array(value: object) -> bool:
    return isinstance(value, jax.Array | np.ndarray | jax.ShapeDtypeStruct)


def as_static(value: Any) -> Any:
    """In Python's own types, with tuples for lists, so that it can be hashed and stored."""
    if isinstance(value, list | tuple):
        return tuple(map(as_static, value)) or None
    return value.item() if isinstance(value, np.generic) else value


@jax.tree_util.register_pytree_node_class
class Options(dict[str, Any]):
    """Checked options, as attributes too. One that was not given has its default.

    As a pytree, it has the traced values for leaves.
    """

    # They stay leaves when JAX puts placeholders, such as batch axes, in their place.
    leaf_names: Collection[str] = ()

    @classmethod
    def of(cls, arguments: Mapping[str, Any], **others: Any) -> Self:
        """The options among a function's ``locals()``, and its further keywords."""
        for name in others.keys() - DECLARED.keys():
            raise TypeError(f"{name!r} is not an option. Check its spelling.")
        given = {name: value for name, value in arguments.items() if name in DECLARED} | others
        given = {name: as_static(value) for name, value in given.items()}
        for name, value in given.items():
            if not (is_array(value) and DECLARED[name].is_traced(value)):
                DECLARED[name].check(name, value)
        return cls(given)

    def __getattr__(self, name: str) -> Any:
        if name not in DECLARED:
            raise AttributeError(name)
        return self.get(name, DECLARED[name].default)

    def pick(self, *names: str, **changes: Any) -> Self:
        return type(self)({name: getattr(self, name) for name in names} | changes)

    def tree_flatten(self) -> tuple[Any, Any]:
        # A NumPy float, so that whole numbers do not compile a program of their own.
        traced = {
            name: np.float64(value) if type(value) in (int, float) else value
            for name, value in self.items()
            if name not in self.leaf_names and DECLARED[name].is_traced(value)
        } | {name: self[name] for name in self.leaf_names}
        return [traced], tuple(item for item in self.items() if item[0] not in traced)

    @classmethod
    def tree_unflatten(cls, static: Any, children: Any) -> Self:
        options = cls(dict(static) | children[0])
        options.leaf_names = tuple(children[0])
        return options


def is_set(name: str, value: Any) -> bool:
    return is_array(value) or bool(value != DECLARED[name].default)


def warn_ignored(options: Mapping[str, Any], reason: str) -> None:
    """Warn of those that are not at their defaults."""
    if ignored := [f"{name}={value!r}" for name, value in options.items() if is_set(name, value)]:
        warn(f"{', '.join(ignored)}: ignored {reason}.")


def jit(
    *static: str, screen: Callable[[dict[str, Any]], dict[str, Any]] = dict
) -> Callable[[Function], Function]:
    """``jax.jit``, with these arguments static, and each option static unless its value is traced.

    ``screen`` sees the keywords at every call, whereas the function runs only when it is traced.
    """

    def decorate(function: Function) -> Function:
        variants: dict[tuple[str, ...], Any] = {}

        def route(method: str) -> Callable[..., Any]:
            def call(*args: Any, **keywords: Any) -> Any:
                keywords = screen(
                    {n: as_static(v) if n in DECLARED else v for n, v in keywords.items()}
                )
                fixed = [
                    n for n, v in keywords.items() if n in DECLARED and not DECLARED[n].is_traced(v)
                ]
                if (names := (*static, *sorted(fixed))) not in variants:
                    variants[names] = jax.jit(function, static_argnames=names)
                return getattr(variants[names], method)(*args, **keywords)

            return call

        def clear_cache() -> None:
            while variants:
                variants.popitem()[1].clear_cache()

        entry = functools.wraps(function)(route("__call__"))
        vars(entry).update({name: route(name) for name in ("lower", "trace", "eval_shape")})
        vars(entry).update(clear_cache=clear_cache)
        return cast(Function, entry)

    return decorate


def trend_terms(trend: str | int, name: str = "trend") -> int:
    """The number of polynomial terms: none for ``"n"``, one for ``"c"`` or degree 0, and so on."""
    check_choice_or_integer(name, trend, TRENDS, 0, MAX_DEGREE)
    return TRENDS.index(trend) if isinstance(trend, str) else int(trend) + 1


declare("trend", "c", lambda _, value: trend_terms(value))
