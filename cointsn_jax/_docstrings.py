"""Completing the public docstrings, so that the text of a shared argument is written once.

An entry "y, x: As in :func:`imols`." is replaced by that function's text. An argument without an
entry gets the text of the first of some ``sources`` that has one. Entries come out in the order of
the signature.
"""

import functools
import inspect
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

WIDTH = 96
ENTRY = re.compile(r"^    (\S[^:\n]*): (.*(?:\n        .*)*)", re.MULTILINE)
REFERENCE = re.compile(r"As in :func:`(\w+)`\.")
LATER_SECTION = re.compile(r"^(Returns|Raises|Example|Reference):$", re.MULTILINE)
# The fields that mean the same in every result.
FIELDS = {
    "statistic": "The test statistic.",
    "pvalue": "Its p-value.",
    "critical_value": "The value beyond which the test rejects.",
    "reject": "Whether ``pvalue <= alpha``.",
    "beta": "``(m,)``: the coefficients of ``x``, with any powers and shifts.",
    "params": "The coefficients of the deterministic terms, then ``beta``.",
    "resid": "``(T,)``: ``y`` less the deterministic terms and ``x beta``.",
    "draws": "``(n_boot,)``: the bootstrap statistics.",
    "fit": "The estimate that the test rests on.",
    "nobs": "The number of rows.",
    "order": "The order of the VAR.",
    "bandwidth": "The kernel's bandwidth.",
    "leads": "The number of leads of ``diff(x)`` in D-OLS.",
    "lags": "The number of lagged differences.",
    "method": "The method's title.",
    "settings": "Every option, as it was passed or resolved.",
    "notes": "What to know before relying on the result.",
    "version": "Of the package that made the result.",
    "status": "The code of a :class:`Status`; 0 is success.",
    "unit_status": "``(N,)``: the code of each unit's :class:`Status`.",
}


def names_of(item: Any) -> list[str]:
    """A function's arguments, or the public fields that a class adds to those of its bases."""
    if not inspect.isclass(item):
        stars = {inspect.Parameter.VAR_KEYWORD: "**"}
        parameters = inspect.signature(item).parameters.values()
        return [stars.get(p.kind, "") + p.name for p in parameters]  # type: ignore[call-overload]
    if hasattr(item, "defaults"):  # a method object, whose fields are its arguments
        return list(item.defaults())
    return [name for name in inspect.get_annotations(item) if not name.startswith("_")]


def split(item: Any) -> tuple[str, dict[str, str], str]:
    """The text before its section of arguments or attributes, the entries, and the text after."""
    text = inspect.cleandoc(item.__doc__ or "") + "\n"
    section = re.search(r"^(?:Args|Attributes):\n((?:    .*\n)+)\n?", text, re.MULTILINE)
    if section is None:
        later = LATER_SECTION.search(text)
        place = later.start() if later else len(text)
        return text[:place], {}, text[place:]
    matches = ENTRY.findall(section[1])
    entries = {
        name: " ".join(wording.split()) for names, wording in matches for name in names.split(", ")
    }
    return text[: section.start()], entries, text[section.end() :]


@functools.cache
def wrap(line: str) -> str:
    if len(line) <= WIDTH:
        return line
    return textwrap.fill(line, WIDTH, subsequent_indent=" " * 8, break_on_hyphens=False)


def complete(public: Mapping[str, Any], sources: Sequence[str]) -> None:
    """Rewrite the docstrings of the ``public`` functions and classes, which are given by name."""
    parts = {name: split(item) for name, item in public.items() if callable(item) and item.__doc__}

    def text_of(argument: str, owners: Sequence[str]) -> str | None:
        for owner in owners:
            text = parts[owner][1].get(argument) if owner in parts else None
            if text and (reference := REFERENCE.fullmatch(text)):
                text = text_of(argument, [reference[1]])
            if text:
                return text
        return None

    for name, (before, entries, after) in parts.items():
        item = public[name]
        lines = []
        is_result = inspect.isclass(item) and not hasattr(item, "defaults")
        for argument in dict.fromkeys([*names_of(item), *entries]):
            text = text_of(argument, [name] if is_result else [name, *sources])
            if text := text or (FIELDS.get(argument) if is_result else None):
                lines.append(f"    {argument}: {text}")
        if lines:
            title = "Attributes:" if inspect.isclass(item) else "Args:"
            wrapped = (wrap(line) for line in lines)
            item.__doc__ = "\n".join([before.rstrip(), "", title, *wrapped, "", after]).rstrip()
