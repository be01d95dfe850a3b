"""The terms that a regression makes from ``x`` and ``t``: powers, and shifts at known rows.

They enter ``Z = [cumsum(d), cumsum(terms), x]``, whose added block holds ``x`` alone.
"""

import dataclasses
import math
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..numerics import (
    as_length,
    beside,
    check_choice_or_integer,
    check_integer,
    column_scale,
    demean,
    keep_rows,
    row_numbers,
)
from ._options import Options, declare, trend_terms

MAX_POWER = 4
TERM_OPTIONS = ("powers", "break_at", "break_in", "coefficients")


def integers(low: int, high: int | None) -> Callable[[str, Any], None]:
    def check(name: str, value: Any) -> None:
        for item in () if value is None else value if isinstance(value, tuple) else (value,):
            check_integer(name, item, low, high)

    return check


def check_shifted(name: str, value: Any) -> None:
    for item in () if value is None else value if isinstance(value, tuple) else (value,):
        check_choice_or_integer(name, item, ("const",), 0, 999)


declare("powers", None, integers(1, MAX_POWER))
declare("break_at", None, integers(1, None), lambda v: not isinstance(v, Real | str | tuple | None))
declare("break_in", None, check_shifted)
declare("coefficients", "beta", ("beta", "params"))


class Term(NamedTuple):
    regressor: int
    power: int
    regime: int  # 0 for the whole sample; otherwise it is zero before break number `regime`


def shifted_parts(options: Options, m: int) -> tuple[bool, list[int]]:
    """Whether the intercept shifts at a break, and the regressors whose slopes do."""
    chosen = ("const", *range(m)) if options.break_in is None else options.break_in
    chosen = chosen if isinstance(chosen, tuple) else (chosen,)
    if not chosen or not set(chosen) <= {"const", *range(m)}:
        raise ValueError(f"break_in={options.break_in!r} is not among 'const' and 0 to {m - 1}.")
    return "const" in chosen, [j for j in range(m) if j in chosen]


def list_terms(options: Options, m: int) -> tuple[Term, ...]:
    """In the order of ``beta``: the regressors, their higher powers, then each break's shifts."""
    powers = options.powers or 1
    powers = powers if isinstance(powers, tuple) else (powers,) * m
    if len(powers) != m:
        raise ValueError(
            f"powers={powers} has {len(powers)} entries. Pass one for each of the {m} regressors."
        )
    whole = [(j, 1) for j in range(m)] + [(j, k) for j in range(m) for k in range(2, powers[j] + 1)]
    regimes = range(1 + (0 if options.break_at is None else np.size(options.break_at)))
    shifted = shifted_parts(options, m)[1]
    return tuple(Term(j, k, b) for b in regimes for j, k in whole if b == 0 or j in shifted)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Terms:
    """The working columns ``((x - center) / scale) ** power``.

    Raw powers of log levels are nearly collinear. Centring spans the same space wherever the
    regime has an intercept, and ``to_raw`` maps the coefficients back.
    """

    listed: tuple[Term, ...] = dataclasses.field(metadata={"static": True})
    # For each regime, the deterministic column that is its intercept, if it has one.
    intercepts: tuple[int | None, ...] = dataclasses.field(metadata={"static": True})
    starts: Array  # each regime's first row
    center: Array
    scale: Array

    @property
    def is_delicate(self) -> bool:
        return None in self.intercepts or max(term.power for term in self.listed) > 2

    def offset(self, term: Term) -> Array | float:
        return 0.0 if self.intercepts[term.regime] is None else self.center[term.regressor]

    def columns(self, x: Array, nobs: Array) -> Array:
        """``(T, m, ...)`` to ``(T, terms, ...)``."""

        def column(term: Term) -> Array:
            standard = (x[:, term.regressor] - self.offset(term)) / self.scale[term.regressor]
            return keep_rows(standard**term.power, self.starts[term.regime], nobs)

        return beside(*(column(term)[:, None] for term in self.listed))

    def to_raw(self, p: int) -> Array:
        """From working to raw coefficients, of ``p`` deterministic columns and the terms."""
        matrix = jnp.diag((jnp.arange(p + len(self.listed)) < p).astype(self.scale.dtype))
        for column, term in enumerate(self.listed, start=p):
            for k in range(self.intercepts[term.regime] is None, term.power + 1):
                target = (
                    p + self.listed.index(term._replace(power=k))
                    if k
                    else self.intercepts[term.regime]
                )
                weight = math.comb(term.power, k) * (-self.offset(term)) ** (term.power - k)
                matrix = matrix.at[target, column].set(
                    weight / self.scale[term.regressor] ** term.power
                )
        return matrix


def has_terms(options: Options) -> bool:
    """Whether the model is more than the paper's: linear, and tested on its slopes."""
    has_powers = np.max(options.powers or 1) > 1
    return bool(has_powers or options.break_at is not None or options.coefficients == "params")


def make_terms(x: Array, d: Array, nobs: Array, options: Options) -> tuple[Terms, Array]:
    """The terms, and ``d`` with the breaks' dummies."""
    breaks = (
        jnp.zeros(0, jnp.int32)
        if options.break_at is None
        else as_length(jnp.array(options.break_at), 0).ravel()
    )
    intercepts: list[int | None] = [
        0 if trend_terms(options.trend) else None,
        *[None] * len(breaks),
    ]
    if shifted_parts(options, x.shape[1])[0]:
        intercepts[1:] = range(d.shape[1], d.shape[1] + len(breaks))
        dummies = row_numbers(len(x))[:, None] >= breaks[None]
        d = jnp.hstack([d, keep_rows(dummies.astype(d.dtype), 0, nobs)])
    center = lax.stop_gradient(x.sum(0) / nobs.astype(x.dtype))
    listed, scale = list_terms(options, x.shape[1]), column_scale(demean(x, nobs))
    return Terms(listed, tuple(intercepts), jnp.pad(breaks, (1, 0)), center, scale), d
