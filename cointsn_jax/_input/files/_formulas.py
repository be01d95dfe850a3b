"""Names such as ``log(a / b)``. They are taken apart here, and never run as code."""

import functools
import operator
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ._calendar import TRANSFORMS, Timed
from ._grid import Unreadable
from ._joining import check_one_frequency
from ._names import Catalogue
from ._table import Series

OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
CALL = re.compile(rf"({'|'.join(TRANSFORMS)})?\s*\((.+)\)", re.IGNORECASE)
NUMBER = re.compile(r"-?\d+\.?\d*")
MOST_OPERATORS = 20


class Formula(NamedTuple):
    operation: str  # an operator or a transformation; or nothing, for a series or a number
    parts: tuple[Any, ...]

    def series(self) -> list[Series]:
        if not self.operation:
            return [part for part in self.parts if isinstance(part, Series)]
        return [one for part in self.parts for one in part.series()]

    def identity(self) -> tuple[Any, ...]:
        """The same for two spellings of one formula."""
        if not self.operation:
            return tuple(id(part) if isinstance(part, Series) else part for part in self.parts)
        return self.operation, *(part.identity() for part in self.parts)

    def evaluate(self, name: str, load: Callable[[Series], Timed]) -> Any:
        """A ``Timed``, or a number. What is undefined becomes infinite, as in ``logarithm``."""
        if not self.operation:
            return load(self.parts[0]) if self.series() else self.parts[0]
        parts = [part.evaluate(name, load) for part in self.parts]
        timed = [part for part in parts if isinstance(part, Timed)]
        if self.operation in TRANSFORMS:
            return timed[0]._replace(values=TRANSFORMS[self.operation](name, timed[0]))
        check_one_frequency({f"part {i + 1} of {name}": one for i, one in enumerate(timed)})
        values = OPERATORS[self.operation](*(getattr(part, "values", part) for part in parts))
        inputs = [one.values.reindex(values.index) for one in timed]
        is_undefined = ~np.isfinite([values, *inputs]).all(0) & ~np.isnan(inputs).any(0)
        return timed[0]._replace(values=values.mask(is_undefined, np.inf))


def splits(text: str) -> Iterator[tuple[str, str, str]]:
    """At each operator outside parentheses; first at the one that is applied last."""
    depths = np.cumsum([(character == "(") - (character == ")") for character in text])
    for symbols in "+-", "*/":
        for place in reversed(range(1, len(text) - 1)):
            if text[place] in symbols and not depths[place]:
                yield text[place], text[:place].strip(), text[place + 1 :].strip()


def parse(name: str, catalogue: Catalogue) -> Formula:
    """A label always wins, so one that holds a hyphen or a slash is never taken for a formula."""
    errors: list[Unreadable] = []

    @functools.cache
    def attempt(text: str, may_be_number: bool = False) -> Formula | None:
        if may_be_number and NUMBER.fullmatch(text):
            return Formula("", (float(text),))
        if not catalogue.fitting(text) and sum(map(text.count, OPERATORS)) <= MOST_OPERATORS:
            for symbol, left, right in splits(text):
                parts = attempt(left, True), attempt(right, True)
                if all(parts) and (formula := Formula(symbol, parts)).series():
                    return formula
            if (call := CALL.fullmatch(text)) and (inner := attempt(call[2].strip())):
                return Formula(call[1].lower(), (inner,)) if call[1] else inner
        try:
            return Formula("", (catalogue.find(text),))
        except Unreadable as error:
            errors.append(error)
            return None

    formula = attempt(name.strip())
    if formula is None:
        # Without spaces around it, a hyphen is more likely part of a misspelt label.
        has_parts = re.search(r" [-+*/] |[*/]", name) or CALL.fullmatch(name.strip())
        raise errors[0] if has_parts and not catalogue.fitting(name) else errors[-1]
    return formula
