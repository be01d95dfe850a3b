"""One data set, with the columns that its model makes."""

import dataclasses
from typing import Any, Self

import jax
import jax.numpy as jnp
from jax import Array

from ..numerics import Status, first_failure, flag
from ._terms import Terms


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Sample:
    """The data of the regression ``y = regressors @ params + u``, as method objects get them.

    Attributes:
        y: ``(T,)`` dependent variable.
        x: ``(T, m)`` integrated regressors.
        d: ``(T, p)`` deterministic columns: ``1, t, t^2, ...``, then further ones, then the
            dummies of breaks.
        nobs: The number of rows. It is ``T``, unless the method declares ``allows_padding``. Then
            the rows from ``nobs`` on are zeros.
        terms: How powers and breaks are made from ``x``; ``None`` in the plain linear model.
        origin: As in :func:`imols`.
        n_trend: How many columns of ``d`` are powers of ``t``.
        terms_in_levels: Whether IM-OLS estimates the deterministic terms from ``y - x beta``.

    Example:
        >>> class Shapes(core.Estimator):
        ...     def fit(self, sample):
        ...         print(sample.x.shape, sample.d.shape, sample.regressors.shape)
        ...         return core.IntegratedModifiedOLS().fit(sample)
        >>> statistic = core.sn_statistic(y, x, 1.0, 1.0, trend="ct", estimator=Shapes())
        (202, 1) (202, 2) (202, 3)
    """

    y: Array
    x: Array
    d: Array
    nobs: Array
    terms: Terms | None = None
    origin: str = dataclasses.field(default="zero", metadata={"static": True})
    n_trend: int = dataclasses.field(default=1, metadata={"static": True})
    terms_in_levels: bool = dataclasses.field(default=False, metadata={"static": True})

    @property
    def regressors(self) -> Array:
        """``(T, p + n)``: the deterministic columns, then ``x`` with its powers and shifts."""
        made = self.x if self.terms is None else self.terms.columns(self.x, self.nobs)
        return jnp.hstack([self.d, made])

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, such as ``y`` and ``x``."""
        return dataclasses.replace(self, **changes)

    def status(self, min_rows: int | Array) -> Array:
        """The code of a :class:`Status`: whether the data are finite and have so many rows."""
        finite = jnp.isfinite(jnp.column_stack([self.y, self.x, self.d])).all()
        return first_failure(
            flag(~finite, Status.NOT_FINITE),
            flag((self.nobs < min_rows) | (self.nobs > len(self.y)), Status.TOO_SHORT),
        )


def polynomials(T: int, n_terms: int, dtype: jnp.dtype) -> Array:
    return jnp.vander(jnp.arange(1, T + 1, dtype=dtype), n_terms, increasing=True)
