"""How messages name options. Python users read keywords, and the command's users read flags."""

import contextlib
import importlib
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

UNSET: Any = object()


class Spelling:
    """That of Python. The command has a subclass."""

    def keyword(self, name: str) -> str:
        return name

    def option(self, name: str, value: Any) -> str:
        return f"{name}=" if value is UNSET else f"{name}={value!r}"

    def function(self, name: str) -> str:
        return name


IN_PYTHON = Spelling()
SPELLING = ContextVar("spelling", default=IN_PYTHON)


@contextlib.contextmanager
def spelled(spelling: Spelling) -> Iterator[None]:
    token = SPELLING.set(spelling)
    try:
        yield
    finally:
        SPELLING.reset(token)


def keyword(name: str) -> str:
    """An option's bare name."""
    return SPELLING.get().keyword(name)


def option(name: str, value: Any = UNSET) -> str:
    """An option as the user would pass it, such as ``order=2`` or ``--order 2``."""
    return SPELLING.get().option(name, value)


def function_name(name: str) -> str:
    return SPELLING.get().function(name)


class Slots(dict[str, str]):
    def __missing__(self, slot: str) -> str:
        name, is_option, value = slot.partition("=")
        if not is_option:
            return function_name(name[:-2]) if name.endswith("()") else f"{{{slot}}}"
        return option(name, value or UNSET)


def in_words(template: str, **fields: str) -> str:
    """Fill a stored sentence, in which ``{origin=first}`` is an option and ``{f()}`` a function."""
    return template.format_map(Slots(fields))


class OptionError(ValueError):
    """An option that cannot be honoured.

    Attributes:
        name, value: The option, as it was passed.
        cause: What is wrong with it, as the rest of a sentence.
        remedy: What to do instead.
    """

    def __init__(self, name: str, value: Any, cause: str, remedy: str) -> None:
        super().__init__(name, value, cause, remedy)
        self.name = name
        self.value = value
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        given = keyword(self.name) if self.value is UNSET else option(self.name, self.value)
        return f"{given} {self.cause}. {self.remedy}."


def optional_library(name: str, purpose: str, package: str = "") -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = package or name
        raise ImportError(
            f"{purpose} needs {package}. Install it: pip install {package}"
        ) from error
