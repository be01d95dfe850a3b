"""The terms that a regression makes from ``x`` and ``t``: powers, and shifts at known rows.

They enter ``Z = [cumsum(d), cumsum(terms), x]``, whose added block holds ``x`` alone.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from ..numerics import (
    check_choice_or_integer,
    column_scale,
    demean,
    join_columns,
    keep_rows,
    take_rows,
)

TRENDS = ("n", "c", "ct", "ctt", "cttt")
MAX_DEGREE = 5
MAX_POWER = 4
SHORTEST_REGIME = 10  # rows


def trend_terms(trend: str | int, name: str = "trend") -> int:
    """The number of polynomial terms: none for ``"n"``, one for ``"c"`` or degree 0, and so on."""
    check_choice_or_integer(name, trend, TRENDS, 0, MAX_DEGREE)
    return TRENDS.index(trend) if isinstance(trend, str) else int(trend) + 1


class Term(NamedTuple):
    regressor: int
    power: int
    regime: int  # 0 for the whole sample; otherwise it is zero before break number `regime`


def quadratics(terms: Sequence[Term]) -> list[list[int]]:
    """For each regressor with a square and no higher power, the positions of its two terms."""
    squares = [t for t in terms if t[1:] == (2, 0) and t._replace(power=3) not in terms]
    return [[term.regressor, terms.index(term)] for term in squares]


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

    @classmethod
    def of(
        cls,
        x: Array,
        nobs: Array,
        listed: tuple[Term, ...],
        intercepts: tuple[int | None, ...],
        breaks: Array,
    ) -> Self:
        center = lax.stop_gradient(x.sum(0) / nobs.astype(x.dtype))
        return cls(
            listed, intercepts, jnp.pad(breaks, (1, 0)), center, column_scale(demean(x, nobs))
        )

    def raw(self) -> Self:
        """The same terms, neither centred nor scaled."""
        zeros = jnp.zeros_like(self.center)
        ones = jnp.ones_like(self.scale)
        return dataclasses.replace(self, center=zeros, scale=ones)

    @property
    def is_ill_conditioned(self) -> bool:
        return None in self.intercepts or max(term.power for term in self.listed) > 2

    def quadratics(self, first: int) -> list[NDArray[np.intp]]:
        """Their positions in a vector whose terms start at ``first``."""
        return [first + np.array(pair) for pair in quadratics(self.listed)]

    def offset(self, term: Term) -> Array | float:
        return 0.0 if self.intercepts[term.regime] is None else self.center[term.regressor]

    def columns(self, x: Array, nobs: Array) -> Array:
        """``(T, m, ...)`` to ``(T, terms, ...)``."""

        def column(term: Term) -> Array:
            standard = (x[:, term.regressor] - self.offset(term)) / self.scale[term.regressor]
            return keep_rows(standard**term.power, self.starts[term.regime], nobs)

        return join_columns(*(column(term)[:, None] for term in self.listed))

    def to_raw(self, p: int) -> Array:
        """From working to raw coefficients, of ``p`` deterministic columns and the terms."""
        n = p + len(self.listed)
        # The binomial theorem: each entry is a count, times a power of -center, over one of scale.
        counts = np.diag(np.arange(n) < p).astype(self.scale.dtype)
        regressors, of_center, of_scale = np.zeros((3, n, n), np.int32)
        for column, term in enumerate(self.listed, start=p):
            intercept = self.intercepts[term.regime]
            for k in [term.power] if intercept is None else range(term.power + 1):
                target = p + self.listed.index(term._replace(power=k)) if k else intercept
                counts[target, column] = math.comb(term.power, k)
                regressors[target, column] = term.regressor
                of_center[target, column] = term.power - k
                of_scale[target, column] = term.power

        def powers(bases: Array, exponents: NDArray[np.int32]) -> Array:
            table = jnp.concatenate([bases**k for k in range(exponents.max() + 1)])
            return take_rows(table[:, None], exponents * len(bases) + regressors)[..., 0]

        return powers(-self.center, of_center) * counts / powers(self.scale, of_scale)
