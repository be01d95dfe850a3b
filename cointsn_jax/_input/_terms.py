"""Powers and breaks as users name them, and the names of the terms that they make."""

import itertools
from typing import Any, NamedTuple, Self

import numpy as np

from .._wording import keyword, option
from ..core.model import SHIFTING_TERMS, SHORTEST_REGIME, Model, require_a_trend, warn_ignored
from ..core.numerics import Status, is_integer
from ._data import Data, DegenerateData
from .time import dates_of, label_of, readings, time_level

ROWS_FOR_A_SHIFT = 3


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
        f"{keyword(argument)} has the unknown name {name!r}. Choose from "
        f"{', '.join(map(repr, others + names))}."
    )


def break_row(label: Any, labels: Any) -> int:
    """The first row of the period that ``label`` names, in any spelling of its date."""
    if not hasattr(labels, "get_loc"):
        rows = np.flatnonzero(is_integer(label) and np.asarray(labels) == label)
    else:
        index = time_level("y", labels) if labels.nlevels > 1 else labels
        rows = np.flatnonzero(index.astype(str) == str(label))
        dates = [] if len(rows) else dates_of("y", index)
        asked = readings([label]) if dates else []
        if len(asked) == 1 and dates[0].starts[0] <= asked[0].starts[0]:
            rows = np.flatnonzero(dates[0].starts >= asked[0].starts[0])
    if not len(rows):
        first, last = (label_of(labels[i]) for i in (0, -1))
        raise DegenerateData(
            f"{option('break_at', label)} is not in the sample, which runs from {first} to "
            f"{last}. Pass the label of the new regime's first row.",
            Status.BAD_VALUE,
        )
    return int(rows[0])


class NamedTerms(NamedTuple):
    """What ``powers``, ``break_at`` and ``break_in`` ask for, of given regressors."""

    powers: Any  # as the core takes them
    break_in: Any
    dates: tuple[Any, ...]
    made_names: tuple[str, ...]
    const_names: tuple[str, ...]  # of the intercept's shifts, then the trend's

    @classmethod
    def of(cls, names: tuple[str, ...], powers: Any, break_at: Any, break_in: Any) -> Self:
        dates = tuple(as_list(break_at))
        if powers is None and break_in is None and not dates:
            return cls(None, None, (), (), ())
        if hasattr(powers, "items"):
            by_position = {position("powers", n, names): power for n, power in powers.items()}
            powers = [by_position.get(j, 1) for j in range(len(names))]
        if break_in is not None and not dates:
            warn_ignored({"break_in": break_in}, f"without {keyword('break_at')}")
            break_in = None
        elif break_in is not None:
            if not as_list(break_in):
                raise ValueError("break_in is empty. Name what shifts, or drop break_at.")
            break_in = [position("break_in", n, names, SHIFTING_TERMS) for n in as_list(break_in)]
        powers = as_list(powers) if np.ndim(powers) else powers
        model = Model(powers=powers, break_at=[1] * len(dates), break_in=break_in)
        since = ["", *(f" since {label_of(date)}" for date in dates)]
        made = [
            (names[j] if power == 1 else f"{names[j]}^{power}") + since[regime]
            for j, power, regime in model.list_terms(len(names))
        ]
        consts = [f"const{text}" for text in since[1:] if model.shifted_parts(len(names))[0]]
        consts += [f"trend{text}" for text in since[1:] if model.shifts_trend]
        return cls(model.powers, model.break_in, dates, tuple(made[len(names) :]), tuple(consts))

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
        if "trend" in (self.break_in or ()):
            require_a_trend(len(data.term_names) - data.deterministic.shape[1])
        data = self.named(data)._replace(breaks=self.rows(data.labels))
        edges = [0, *sorted(data.breaks), data.nobs]
        for start, stop in itertools.pairwise(edges) if self.dates else ():
            if stop - start < self.shortest_regime:
                raise DegenerateData(
                    f"The regime from {label_of(data.labels[start])} is too short: it has "
                    f"{stop - start} rows, and "
                    f"needs {self.shortest_regime}. Move or drop a date of {keyword('break_at')}, "
                    f"or shift fewer terms with {keyword('break_in')}.",
                    Status.TOO_SHORT,
                )
        return data

    def settings(self, names: tuple[str, ...]) -> dict[str, Any]:
        powers = np.full(len(names), self.powers or 1).tolist()
        settings = {
            "powers": {name: k for name, k in zip(names, powers, strict=True) if k > 1},
            "break_at": [label_of(date) for date in self.dates],
            "break_in": [j if isinstance(j, str) else names[j] for j in self.break_in or ()],
        }
        return {name: value for name, value in settings.items() if value}
