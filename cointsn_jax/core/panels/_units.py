"""A panel's units, which may start and end at different dates; their fits; and how those combine.

A fit's arrays have a last axis of draws, so the data, as one draw, and the bootstrap share this
code.
"""

from typing import NamedTuple, Self

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..estimators import fit_imols, in_raw_terms, tail_sums
from ..model import Model, Problem, Sample, as_restriction, shape_of
from ..numerics import (
    Status,
    as_floats,
    dot,
    eliminate,
    first_failure,
    flag,
    gram_matrix,
    keep_rows,
    on_accelerator,
    partial_sums,
    row_numbers,
    without_kernels,
)


class Unit(NamedTuple):
    """One unit, or all of them on a first axis. Its rows are moved up to start at row 0."""

    y: Array  # (T,), zero from nobs on
    x: Array  # (T, m)
    start: Array  # the date of its first row
    nobs: Array

    def sample(self, model: Model) -> Sample:
        return model.replace(origin="first").sample(self.y, self.x, self.nobs)

    def on_dates(self, values: Array, first_row: int = 0) -> Array:
        """Put rows that start at the unit's ``first_row`` at their dates, with zeros around."""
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


def without_regressors(y: ArrayLike) -> Array:
    return jnp.zeros((*shape_of(y), 0), as_floats(y)[0].dtype)


def restrictions_of(problem: Problem, x: Array) -> tuple[Array, Array]:
    n_slopes = len(problem.model.list_terms(x.shape[2]))
    return as_restriction(problem.R, problem.r, jnp.zeros(n_slopes, x.dtype))


def unit_of(y: Array, x: Array) -> Unit:
    """From its first complete date to its last. A NaN between those stays, and fails the fit."""
    is_complete = ~jnp.isnan(y) & ~jnp.isnan(x).any(1)
    dates = row_numbers(len(y))
    start = jnp.where(is_complete, dates, len(y)).min()
    nobs = jnp.maximum(jnp.where(is_complete, dates + 1, 0).max() - start, 0)
    unit = Unit(y, x, start, nobs)
    return unit._replace(y=unit.from_dates(y), x=unit.from_dates(x))


def first_of(statuses: Array) -> Array:
    """The status of the first unit that failed."""
    return statuses[jnp.argmax(statuses != Status.OK)]


def finite_status(status: Array, value: Array) -> Array:
    return first_failure(status, flag(~jnp.isfinite(value), Status.BAD_RESTRICTION))


# Up to so many, a CPU multiplies series faster across the draws than by a product for each.
FEW_SERIES = 48


class UnitFit(NamedTuple):
    """IM-OLS of one unit, or of all on a first axis. Series are zero at dates that it lacks."""

    beta: Array  # (m, draws)
    E: Array  # (T, draws): (e_t - e_first) / nobs, for the partial-sum residuals e
    a: Array  # (T, m, draws): the weight of y_t in beta
    eta: Array  # (draws,): the sum of E^2
    V: Array  # (m, m, draws): the sum of a a'
    noise: Array  # (draws,): the mean square of the changes of e

    @classmethod
    def of(cls, beta: Array, e: Array, a: Array, start: Array, nobs: Array) -> Self:
        T = nobs.astype(e.dtype)
        stop = start + nobs
        E = keep_rows(e - lax.dynamic_index_in_dim(e, start), start, stop) * (1 / T)
        changes = keep_rows(e[1:] - e[:-1], 0, stop - 1)  # e is zero before the start
        a = keep_rows(a, start, stop)
        eta, noise = (gram_matrix(series[:, None], axis=0)[0, 0] for series in (E, changes))
        return cls(beta, E, a, eta, gram_matrix(a, axis=0), (noise + e[0] ** 2) / T)


def fit_unit(unit: Unit, model: Model) -> tuple[UnitFit, Array, Array, Array]:
    """Also its residuals in levels, a basis of its summed trend, and a status."""
    sample = unit.sample(model)
    fit = fit_imols(sample)
    p = sample.d.shape[1]
    added = keep_rows(sample.x - sample.x[:1], 0, unit.nobs)
    Z = jnp.hstack([partial_sums(sample.regressors, unit.nobs), added])
    a = dot(tail_sums(Z), fit.gram_inverse[:, p : len(fit.params)])
    if sample.terms is not None:
        a = dot(a, sample.terms.to_raw(p)[p:, p:].T)
        fit = in_raw_terms(fit, sample)
    e, a, trends = map(unit.on_dates, (fit.partial_resid, a, fit.basis[:, :p]))
    with without_kernels():
        unit_fit = UnitFit.of(fit.beta[:, None], e[:, None], a[..., None], unit.start, unit.nobs)
    return unit_fit, fit.resid, trends, fit.status


def inverses(matrices: Array) -> Array:
    """Of ``(..., m, m, draws)``."""
    *batch, m, _, n_draws = matrices.shape
    flat = jnp.moveaxis(matrices.reshape(-1, m, m, n_draws), 0, 2).reshape(m, m, -1)
    identity = jnp.broadcast_to(jnp.eye(m, dtype=flat.dtype)[..., None], flat.shape)
    inverted = eliminate(jnp.hstack([flat, identity]))[0].reshape(m, m, -1, n_draws)
    return jnp.moveaxis(inverted, 2, 0).reshape(*batch, m, m, n_draws)


def times(matrices: Array, vectors: Array) -> Array:
    """``(..., m, m, draws)`` times ``(..., m, draws)``."""
    return (matrices * vectors[..., None, :, :]).sum(-2)


def joint_normalizer(E: Array, a: Array) -> Array:
    """``M = sum_ij (sum_t E_it E_jt) (sum_t a_it a_jt')``, ``(m, m, draws)``.

    The terms with ``i != j`` absorb the dependence between units. With many units the sums are
    taken in the other order, which needs no ``N`` by ``N`` matrix, so time is linear in ``N``.
    """
    N, T, m, n_draws = a.shape
    highest = lax.Precision.HIGHEST
    if N * m > FEW_SERIES and N * (1 + m**2) > T * m:
        by_dates = jnp.einsum("itd,isad->dtsa", E, a, precision=highest)
        return jnp.einsum("dtsa,dtsb->abd", by_dates, by_dates, precision=highest)
    if N * m > FEW_SERIES or on_accelerator():
        eta = jnp.einsum("itd,jtd->ijd", E, E, precision=highest)
        V = jnp.einsum("itad,jtbd->iajbd", a, a, precision=highest)
    else:
        eta = gram_matrix(E)
        V = gram_matrix(a.swapaxes(1, 2).reshape(N * m, T, n_draws))
    return (eta[:, None, :, None] * V.reshape(N, m, N, m, n_draws)).sum((0, 2))


def combine_units(fits: UnitFit, is_common: bool) -> tuple[Array, Array, Array]:
    """The panel's slopes, their normalizer ``M``, and the statistic of equal slopes."""
    precisions = inverses(fits.V) / fits.noise[:, None, None]
    total = inverses(precisions.sum(0))
    common = times(total, times(precisions, fits.beta).sum(0))
    gaps = fits.beta - common[None]
    equal = ((gaps * times(precisions, gaps)).sum(1) * fits.noise / fits.eta).sum(0)
    if not is_common:
        return fits.beta.mean(0), joint_normalizer(fits.E, fits.a) / len(fits.E) ** 2, equal
    weights = (total[None, :, :, None] * precisions[:, None]).sum(2)
    return common, joint_normalizer(fits.E, times(weights[:, None], fits.a)), equal
