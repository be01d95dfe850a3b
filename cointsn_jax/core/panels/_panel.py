"""A panel whose units may start and end at different dates."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..model import Model, Sample
from ..numerics import Status, as_floats, first_failure, flag, keep_rows, row_numbers


class Unit(NamedTuple):
    """One unit, or all of them on a first axis. Its rows are moved up to start at row 0."""

    y: Array  # (T,), zero from nobs on
    x: Array  # (T, m)
    start: Array  # the date of its first row
    nobs: Array

    def sample(self, trend: str | int) -> Sample:
        return Model(trend, origin="first").sample(self.y, self.x, self.nobs)

    def on_dates(self, values: Array, first_row: int = 0) -> Array:
        """Put rows that start at the unit's ``first_row`` back at their dates, with zeros
        around."""
        start = self.start + first_row
        return keep_rows(jnp.roll(values, start, axis=0), start, self.start + self.nobs)

    def from_dates(self, values: Array, first_row: int = 0) -> Array:
        """The inverse of ``on_dates``."""
        moved = jnp.roll(values, -self.start - first_row, axis=0)
        return keep_rows(moved, 0, self.nobs - first_row)


def as_panel(y: ArrayLike, x: ArrayLike) -> tuple[Array, Array]:
    y, x = as_floats(y, x)
    x = x[..., None] if x.ndim == 2 else x
    if y.ndim != 2 or x.ndim != 3 or x.shape[:2] != y.shape:
        raise ValueError(
            f"y has shape {y.shape} and x has shape {x.shape}. Pass (N, T), and (N, T) or (N, T, "
            "m)."
        )
    return y, x


def unit_of(y: Array, x: Array) -> Unit:
    """From its first complete date to its last. A NaN between those stays, and fails the fit."""
    is_complete, dates = ~jnp.isnan(y) & ~jnp.isnan(x).any(1), row_numbers(len(y))
    start = jnp.where(is_complete, dates, len(y)).min()
    nobs = jnp.maximum(jnp.where(is_complete, dates + 1, 0).max() - start, 0)
    unit = Unit(y, x, start, nobs)
    return unit._replace(y=unit.from_dates(y), x=unit.from_dates(x))


def first_of(statuses: Array) -> Array:
    """The status of the first unit that failed."""
    return statuses[jnp.argmax(statuses != Status.OK)]


def finite_status(status: Array, value: Array) -> Array:
    return first_failure(status, flag(~jnp.isfinite(value), Status.BAD_RESTRICTION))
