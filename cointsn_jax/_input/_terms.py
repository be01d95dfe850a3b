"""Powers and breaks as users name them, and the names of the terms that they make."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from ..core.model import Options, list_terms, shifted_parts
from ..core.numerics import Status, is_integer, warn
from ._data import Data
from ._rows import DegenerateData
from .time import dates_of, label_of, readings, time_level

SHORTEST_REGIME, ROWS_FOR_A_SHIFT = 10, 3


def as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if np.ndim(value) or isinstance(value, set) else [value]


def position(argument: str, name: Any, names: tuple[str, ...], others: tuple[str, ...] = ()) -> Any:
    if name in names:
        return names.index(name)
    if name in others or (is_integer(name) and 0 <= name < len(names)):
        return name
    raise ValueError(
        f"{argument} has the unknown name {name!r}. Choose from "
        f"{', '.join(map(repr, others + names))}."
    )


def break_row(label: Any, labels: Any) -> int:
    """The first row of the period that ``label`` names, in any spelling of its date."""
    if not hasattr(labels, "get_loc"):
        rows = np.flatnonzero(is_integer(label) and np.asarray(labels) == label)
    else:
        index = time_level("y", labels) if labels.nlevels > 1 else labels
        rows = np.flatnonzero(index.astype(str) == str(label))
        own = [] if len(rows) else dates_of("y", index)
        asked = readings([label]) if own else []
        if len(asked) == 1 and own[0].starts[0] <= asked[0].starts[0]:
            rows = np.flatnonzero(own[0].starts >= asked[0].starts[0])
    if not len(rows):
        first, last = (label_of(labels[i]) for i in (0, -1))
        raise DegenerateData(
            f"break_at={label!r} is not in the sample, which runs from {first} to {last}. Pass the "
            "label of the new regime's first row.",
            Status.BAD_VALUE,
        )
    return int(rows[0])


class Model(NamedTuple):
    """What ``powers``, ``break_at`` and ``break_in`` ask for, of given regressors."""

    options: Options  # as the core takes them, but for the rows of the breaks
    dates: tuple[Any, ...]
    made_names: tuple[str, ...]
    const_names: tuple[str, ...]  # of the intercept's shifts

    @classmethod
    def of(cls, arguments: Mapping[str, Any], names: tuple[str, ...]) -> Self:
        powers, shifted = arguments.get("powers"), arguments.get("break_in")
        dates, chosen = tuple(as_list(arguments.get("break_at"))), {}
        if powers is not None and hasattr(powers, "items"):
            by_position = {position("powers", n, names): power for n, power in powers.items()}
            powers = [by_position.get(j, 1) for j in range(len(names))]
        if powers is not None:
            chosen["powers"] = as_list(powers) if np.ndim(powers) else powers
        if shifted is not None and not dates:
            warn(f"break_in={shifted!r}: ignored without break_at.")
        elif shifted is not None:
            if not as_list(shifted):
                raise ValueError("break_in is empty. Name what shifts, or drop break_at.")
            chosen["break_in"] = [
                position("break_in", n, names, ("const",)) for n in as_list(shifted)
            ]
        options = Options.of(chosen)
        terms = list_terms(Options(options, break_at=np.ones(len(dates))), len(names))
        since = ["", *(f" since {label_of(date)}" for date in dates)]
        made = (names[j] + f"^{power}" * (power > 1) + since[regime] for j, power, regime in terms)
        consts = ["const" + text for text in since[1:]] * shifted_parts(options, len(names))[0]
        return cls(options, dates, tuple(made)[len(names) :], tuple(consts))

    @property
    def shift_names(self) -> tuple[str, ...]:
        endings = tuple(f" since {label_of(date)}" for date in self.dates)
        return self.const_names + tuple(name for name in self.made_names if name.endswith(endings))

    @property
    def shortest_regime(self) -> int:
        return max(SHORTEST_REGIME, ROWS_FOR_A_SHIFT * len(self.shift_names) // len(self.dates))

    def rows(self, labels: Any) -> tuple[int, ...]:
        return tuple(break_row(date, labels) for date in self.dates)

    def named(self, data: Data) -> Data:
        return data._replace(
            term_names=data.term_names + self.const_names, made_names=self.made_names
        )

    def applied(self, data: Data) -> Data:
        data = self.named(data)._replace(breaks=self.rows(data.labels))
        edges = [0, *sorted(data.breaks), data.nobs]
        for start, stop in itertools.pairwise(edges) if self.dates else ():
            if stop - start < self.shortest_regime:
                raise DegenerateData(
                    f"The regime from {label_of(data.labels[start])} is too short: it has "
                    f"{stop - start} rows, and "
                    f"needs {self.shortest_regime}. Move or drop a date of break_at, or "
                    "shift fewer "
                    "terms with break_in.",
                    Status.TOO_SHORT,
                )
        return data

    def core_options(self, breaks: Any) -> dict[str, Any]:
        return self.options | ({"break_at": np.asarray(breaks, np.int32)} if self.dates else {})

    def settings(self, names: tuple[str, ...]) -> dict[str, Any]:
        powers = np.broadcast_to(self.options.powers or 1, len(names)).tolist()
        settings = {
            "powers": {name: k for name, k in zip(names, powers, strict=True) if k > 1},
            "break_at": [label_of(date) for date in self.dates],
            "break_in": [j if j == "const" else names[j] for j in self.options.break_in or ()],
        }
        return {name: value for name, value in settings.items() if value}
