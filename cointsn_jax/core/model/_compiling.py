"""``jax.jit`` for public functions, whose keywords are settings unless they hold data."""

import functools
import inspect
import types
from collections.abc import Callable
from typing import Any, cast

import jax
import jax.numpy as jnp
from jax import Array

from ..numerics import Function, Status, check_flag, on_any_mesh, refuse_forks
from ._settings import Settings, as_static, is_array


def holds_data(name: str, value: Any) -> bool:
    if name == "bandwidth":
        return not isinstance(value, str)
    is_pytree = is_array(value) or isinstance(value, Settings)
    return is_pytree or name in ("deterministic", "nobs", "alpha")


def jitted(function: Callable[..., Any], static: tuple[str, ...]) -> dict[str, Any]:
    """The methods of ``jax.jit(function)``, where each call decides which keywords are static."""
    parameters = inspect.signature(function).parameters.values()
    positional = {p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD}
    variants: dict[tuple[str, ...], Any] = {}

    def route(method: str) -> Callable[..., Any]:
        def call(*args: Any, **keywords: Any) -> Any:
            settings = {
                name: as_static(value)
                for name, value in keywords.items()
                if name not in positional and not holds_data(name, value)
            }
            names = (*static, *sorted(settings))
            if names not in variants:
                variants[names] = jax.jit(function, static_argnames=names)
            return getattr(variants[names], method)(*args, **keywords | settings)

        return call

    def clear_cache() -> None:
        while variants:
            variants.popitem()[1].clear_cache()

    methods = {name: route(name) for name in ("__call__", "lower", "trace", "eval_shape")}
    return methods | {"clear_cache": clear_cache}


def throw_unless_ok(status: Array) -> None:
    from jax.experimental import checkify

    for failure in list(Status)[1:]:
        checkify.check(jnp.all(status != int(failure)), f"{failure.message} {failure.remedy}")


def with_throw(signature: inspect.Signature) -> inspect.Signature:
    parameters = list(signature.parameters.values())
    throw = inspect.Parameter(
        "throw", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=bool
    )
    return signature.replace(parameters=sorted([*parameters, throw], key=lambda p: p.kind))


class EntryPoint:
    """A public function, with the methods of ``jax.jit``. If it gives a status, it takes ``throw``.

    As attributes of a function, ``vmap`` and ``grad`` would copy those methods to what they
    return. ``jax.jit(jax.grad(f)).lower`` would then lower ``f`` itself.
    """

    __slots__ = "__dict__", "__weakref__", "_has_status", "_methods", "_run"

    def __init__(self, function: Any, run: Callable[..., Any], methods: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        signature = inspect.signature(function)
        self._run = run
        self._methods = methods
        self._has_status = "status" in getattr(signature.return_annotation, "_fields", ())
        if self._has_status:
            self.__signature__ = with_throw(signature)

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        refuse_forks()
        throw = self._has_status and keywords.pop("throw", False)
        check_flag("throw", throw)
        result = on_any_mesh(self._run, *args, **keywords)
        if throw:
            throw_unless_ok(result.status)
        return result

    def __getattr__(self, name: str) -> Any:
        if name not in ("lower", "trace", "eval_shape", "clear_cache"):
            raise AttributeError(name)
        return self._methods[name]

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        """With this, ``inspect`` and ``help`` take it for a routine."""
        return self if instance is None else types.MethodType(self, instance)

    def __reduce__(self) -> str:
        return str(vars(self)["__name__"])

    def __repr__(self) -> str:
        return repr(vars(self)["__wrapped__"])


def jit(*static: str) -> Callable[[Function], Function]:
    """Compile a function. ``static`` names the positional arguments that set a shape."""

    def decorate(function: Function) -> Function:
        methods = jitted(function, static)
        return cast(Function, EntryPoint(function, methods["__call__"], methods))

    return decorate


def traceable(*static: str) -> Callable[[Function], Function]:
    """Give ``lower``, ``trace`` and ``eval_shape`` to a function that is not compiled itself.

    Such a function turns its keywords into objects, and hands those to a compiled one. Its
    warnings then come with every call, and not with the first alone.
    """

    def decorate(function: Function) -> Function:
        return cast(Function, EntryPoint(function, function, jitted(function, static)))

    return decorate
