"""The base of every method object: a frozen record of settings, which is also a pytree."""

import contextlib
import dataclasses
import functools
import re
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self, TypeVar, cast, dataclass_transform

import jax
import numpy as np

from ..._wording import OptionError, option
from ..numerics import check_choice, is_called_by_grad, warn

PLAIN = str, int, float, bool, type(None)  # asking for these first is several times faster


def is_array(value: object) -> bool:
    if type(value) in PLAIN:
        return False
    return isinstance(value, jax.Array | np.ndarray | jax.ShapeDtypeStruct)


def as_static(value: Any) -> Any:
    """In Python's own types, with tuples for lists, so that it can be hashed and stored."""
    if type(value) in PLAIN:
        return value
    if type(value) in (list, tuple):  # a named tuple keeps its type
        return tuple(map(as_static, value))
    return value.item() if isinstance(value, np.generic) else value


@dataclass_transform(frozen_default=True)
class Settings:
    """A subclass lists its settings as annotated fields, and becomes a frozen dataclass.

    Under ``jit`` and ``vmap``, the arrays in its fields are traced, also those inside a tuple, a
    dictionary or any other pytree. All else is static, so it may set a shape. ``jax.grad`` of an
    object differentiates its Python floats too.

    A promise, such as ``allows_padding``, holds for the class that makes it and not for its
    subclasses, whose code may break it. For the same reason, only the classes that are marked
    ``built_in`` run on the fast kernels.
    """

    built_in: ClassVar[bool] = False
    allows_padding: ClassVar[bool] = False  # whether it ignores the rows from sample.nobs on
    equivariant: ClassVar[bool] = False  # see Estimator
    # Fields whose plain numbers are traced too, so that a new value compiles nothing.
    traced_numbers: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, built_in: bool = False) -> None:
        cls.built_in = built_in
        cls.allows_padding = vars(cls).get("allows_padding", built_in)
        cls.equivariant = vars(cls).get("equivariant", False)
        dataclasses.dataclass(frozen=True, eq=False, repr=False)(cls)
        # The base's guards remain. Without its own, a class may still be marked @dataclass.
        del cls.__setattr__, cls.__delattr__
        jax.tree_util.register_pytree_with_keys(
            cls, flatten_with_names, functools.partial(unflatten, cls), flatten
        )

    def __post_init__(self) -> None:
        vars(self).update({name: as_static(value) for name, value in self.fields().items()})
        self.check()

    def check(self) -> None:
        """Raise a ``ValueError`` for a bad setting. It is called when the object is made."""

    def fields(self) -> dict[str, Any]:
        """The settings, by name."""
        return {name: getattr(self, name) for name in self.defaults()}

    @classmethod
    @functools.cache
    def defaults(cls) -> dict[str, Any]:
        """The default of each setting, by name."""
        return {field.name: field.default for field in dataclasses.fields(cls)}  # type: ignore[arg-type]

    def replace(self, **changes: Any) -> Self:
        """A copy with some settings changed."""
        return type(self)(**self.fields() | changes)

    def __setattr__(self, name: str, value: Any) -> None:
        raise dataclasses.FrozenInstanceError(f"{name} cannot be changed. Use replace({name}=...).")

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={value!r}" for name, value in self.fields().items())
        # Without a function's address, so that a checkpoint knows the object in another process.
        return re.sub(" at 0x[0-9a-fA-F]+", "", f"{type(self).__name__}({shown})")

    def __eq__(self, other: object) -> bool:
        (leaves, structure), (others, other_structure) = map(jax.tree.flatten, (self, other))
        return structure == other_structure and all(map(np.array_equal, leaves, others))  # type: ignore[operator]

    def __hash__(self) -> int:
        return hash(jax.tree.structure(self))

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if name not in ("_flattened", "_has_floats")
        }


class ArrayPlace:
    """In a field's static part, it stands where an array was."""


def split_field(value: Any, is_leaf: Callable[[Any], bool]) -> tuple[Any, Any]:
    """The field with ``None`` for what is static; and that static part, which can be hashed."""
    leaves, structure = jax.tree.flatten(value, lambda part: isinstance(part, Settings))
    traced = jax.tree.unflatten(structure, [leaf if is_leaf(leaf) else None for leaf in leaves])
    return traced, (structure, tuple(ArrayPlace if is_leaf(leaf) else leaf for leaf in leaves))


def join_field(traced: Any, static_part: Any) -> Any:
    structure, static = static_part
    if all(leaf is ArrayPlace for leaf in static) and traced is not ArrayPlace:
        return traced
    arrays = static if traced is ArrayPlace else structure.flatten_up_to(traced)
    return structure.unflatten(
        a if s is ArrayPlace else s for a, s in zip(arrays, static, strict=True)
    )


def split_fields(settings: Settings, with_floats: bool) -> tuple[Any, Any]:
    def is_leaf(value: Any) -> bool:
        is_float = with_floats and type(value) is float
        return is_float or is_array(value) or isinstance(value, Settings)

    traced = {}
    static = {}
    nested = {}
    for name, value in settings.fields().items():
        if name in settings.traced_numbers and type(value) in (int, float):
            traced[name] = np.float64(value)
        elif is_leaf(value):
            traced[name] = value
        elif type(value) in PLAIN:
            static[name] = value
        else:
            arrays, nested[name] = split_field(as_static(value), is_leaf)
            if any(leaf is ArrayPlace for leaf in nested[name][1]):
                traced[name] = arrays
    return tuple(traced.values()), (tuple(traced), (*static.items(),), (*nested.items(),))


def has_static_floats(layout: Any) -> bool:
    _, static, nested = layout
    inner = (leaf for _, (_, leaves) in nested for leaf in leaves)
    return any(type(value) is float for value in (*dict(static).values(), *inner))


def flatten(settings: Settings) -> tuple[Any, Any]:
    """The split is remembered: JAX puts placeholders, such as batch axes, in place of leaves."""
    state = vars(settings)
    if "_flattened" not in state:
        state["_flattened"] = split_fields(settings, with_floats=False)
    if "_has_floats" not in state:
        state["_has_floats"] = has_static_floats(state["_flattened"][1])
    # A static float would come back from jax.grad as it is, and be taken for its gradient.
    if state["_has_floats"] and is_called_by_grad():
        return split_fields(settings, with_floats=True)
    return cast(tuple[Any, Any], state["_flattened"])


def flatten_with_names(settings: Settings) -> tuple[Any, Any]:
    leaves, layout = flatten(settings)
    return list(zip(map(jax.tree_util.GetAttrKey, layout[0]), leaves, strict=True)), layout


def unflatten(cls: type[Settings], layout: Any, leaves: Any) -> Settings:
    """Without ``check``, which placeholders would fail."""
    traced_names, static, nested = layout
    fields = dict(zip(traced_names, leaves, strict=True))
    for name, static_part in nested:
        with contextlib.suppress(ValueError):  # one placeholder may stand for the whole field
            fields[name] = join_field(fields.get(name, ArrayPlace), static_part)
    settings = object.__new__(cls)
    vars(settings).update(static, **fields, _flattened=(leaves, layout))
    return settings


def changed(given: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that are not at their defaults."""
    return {n: v for n, v in given.items() if is_array(v) or as_static(v) != defaults[n]}


def warn_ignored(keywords: Mapping[str, Any], reason: str) -> None:
    """What every function does with an option that its method has no use for."""
    if keywords:
        listed = ", ".join(option(name, value) for name, value in keywords.items())
        warn(f"{listed}: ignored {reason}.")


Method = TypeVar("Method", bound=Settings)


@functools.cache
def defaults_of(*kinds: type[Settings]) -> dict[str, Any]:
    return {name: value for kind in kinds for name, value in kind.defaults().items()}


def from_name(
    argument: str,
    value: Any,
    kind: type[Method],
    named: Mapping[str, Method],
    keywords: Mapping[str, Any],
    remedy: str = "",
) -> Method:
    """The object that a name and its keywords stand for. An object is returned as it is.

    Args:
        argument: The keyword that ``value`` was passed as.
        value: One of ``named``, or an object of the class ``kind``.
        keywords: Settings of any of the named objects. Those that this one lacks get a warning.
        remedy: Added to that warning.
    """
    given = changed(keywords, defaults_of(*map(type, named.values())))
    if isinstance(value, kind):
        for name in given:
            cause = f"goes with a name, and {argument}={value!r} holds its own settings"
            raise OptionError(name, given[name], cause, "Set it on the object, or drop it")
        return value
    if isinstance(value, Settings) or (isinstance(value, type) and issubclass(value, Settings)):
        raise ValueError(
            f"{argument}={value!r} is not an object of core.{kind.__name__}. Pass a name, or an "
            "instance of a subclass, with its parentheses."
        )
    check_choice(argument, value, named)
    taken = {name: given.pop(name) for name in named[value].defaults() if name in given}
    warn_ignored(given, f"by {option(argument, value)}{remedy}")
    return named[value].replace(**taken) if taken else named[value]
