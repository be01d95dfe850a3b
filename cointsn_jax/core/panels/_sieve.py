"""The panel's bootstrap: a VAR for a common factor and one for each unit, with shared signs.

docs/panels.md states it in steps. It rests on simulation, and has no proof.
"""

from functools import partial
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
from jax import Array

from ..bootstrap import Scheme, amplify, draw_errors, long_run_responses, make_sieve, status_of
from ..estimators import VAROrder, fit_imols, var_resid
from ..kernels import (
    LAST,
    Source,
    draw_paths,
    make_source,
    orthogonalize,
    project_out,
    suits_normal_equations,
)
from ..model import Model, Sample, Terms, regression_errors
from ..numerics import (
    Status,
    Stream,
    as_one_kernel,
    basis_of,
    combine,
    demean,
    flag,
    join_columns,
    keep_rows,
    keys_of,
    map_within_budget,
    net_of,
    on_accelerator,
    partial_sums,
    row,
    row_numbers,
    running_sums,
    values_held_by,
    vmap_safely,
)
from ._kernel import fit_in_three_passes
from ._regressions import each_unit
from ._units import Unit, UnitFit

# The one fitted constant. The usual formula for the bias of a root corrects too little here.
STRENGTH = 8.0
PANEL_BURN_IN = 30
COPIES_IN_A_FIT = 16  # of a unit's series, which an accelerator holds at once


class UnitModel(NamedTuple):
    """What one unit's draws are made from."""

    source: Source  # the VAR of what the factor leaves of [u, diff(x)]
    loadings: Array  # (1 + m,)
    drift: Array  # (m,)
    level: Array  # (m,): the first x, if the model has powers, or no intercept to absorb it
    trends: Array  # (T, p): an orthonormal basis of its summed trend, at its dates
    start: Array
    nobs: Array
    terms: Terms | None


class PanelModel(NamedTuple):
    units: UnitModel
    factor: Source


def errors_of(unit: Unit, resid: Array, model: Model) -> tuple[Array, Array]:
    """``[u, diff(x)]`` from the unit's second row on, centred; and the drift of ``x``."""
    d = unit.sample(model).d
    n = unit.nobs - 1
    w = keep_rows(regression_errors(net_of(basis_of(d), resid), unit.x), 0, n)
    return jnp.pad(demean(w, n), ((0, 1), (0, 0))), w[:, 1:].sum(0) / n.astype(w.dtype)


def split_off_factor(units: Unit, w: Array) -> tuple[Array, Array, Array]:
    """Column by column: the factor at each date, the loadings, and what is left of each unit."""
    n = (units.nobs - 1).astype(w.dtype)[:, None, None]
    scaled = w / jnp.sqrt((w**2).sum(1, keepdims=True) / n)
    on_dates = jax.vmap(partial(Unit.on_dates, first_row=1))
    seen = on_dates(units, jnp.ones_like(w)).sum(0)
    factor = on_dates(units, scaled).sum(0) / jnp.maximum(seen, 1)
    unit_factor = jax.vmap(lambda unit: unit.from_dates(factor, 1))(units)
    loadings = (
        (w * unit_factor).sum(1) / (unit_factor**2).sum(1)
        if len(w) > 1
        else jnp.zeros_like(w[:, 0])
    )
    return factor, loadings, jax.vmap(demean)(w - loadings[:, None] * unit_factor, units.nobs - 1)


def fit_source(
    w: Array, first_date: Array, n: Array, n_columns: int, order: VAROrder
) -> tuple[Source, Array]:
    """A VAR of ``n`` rows that is made more persistent, with its shocks at their dates."""
    sieve = make_sieve(w[:-1], n, order)
    T = (n + 1).astype(w.dtype)
    psi = jnp.maximum(long_run_responses(sieve)[0, 0], 0)
    coefs = amplify(sieve, 1 + STRENGTH * n_columns * psi / T)
    # Before its first date, the series has its own shocks again, mirrored.
    distance = row_numbers(PANEL_BURN_IN + len(w) + 1) - PANEL_BURN_IN - first_date
    shocks = var_resid(w, sieve.coefs)[abs(distance) % jnp.maximum(n, 1)]
    return make_source(coefs, shocks, None, sieve.order), sieve.status


def fit_panel_model(
    units: Unit, resid: Array, trends: Array, model: Model, order: VAROrder
) -> tuple[PanelModel, Array]:
    """Also the status of each VAR."""
    w, drift = jax.vmap(partial(errors_of, model=model))(units, resid)
    factor, loadings, remainders = split_off_factor(units, w)
    first = units.start.min()
    last = (units.start + units.nobs).max()
    whole = Unit(factor, factor, first, last - first)
    series = jnp.concatenate(
        [remainders, demean(whole.from_dates(factor, 1), whole.nobs - 1)[None]]
    )
    starts = jnp.append(units.start, first)
    lengths = jnp.append(units.nobs, whole.nobs)
    n_columns = len(model.list_terms(units.x.shape[2])) + trends.shape[2]
    sources, statuses = jax.vmap(partial(fit_source, n_columns=n_columns, order=order))(
        series, starts + 1, lengths - 1
    )
    terms = jax.vmap(lambda unit: unit.sample(model).terms)(units)
    level = jnp.zeros_like(drift) if trends.shape[2] and terms is None else units.x[:, 0]
    individual, common = (jax.tree.map(lambda a, i=i: a[i], sources) for i in (slice(-1), -1))
    each = UnitModel(individual, loadings, drift, level, trends, units.start, units.nobs, terms)
    return PanelModel(each, common), statuses


def has_kernel(unit: UnitModel) -> bool:
    is_small = suits_normal_equations(2 * unit.drift.shape[-1] + 1, unit.drift.dtype, False)
    return unit.terms is None and is_small and not on_accelerator()


def draw_unit(unit: UnitModel, factor: Array, stream: Stream) -> UnitFit:
    """Draw ``[u*, x*]`` and regress the one on the other, given the factor's sums. It restates
    ``fit_unit``."""
    T = len(factor)
    stop = unit.start + unit.nobs
    individual = draw_paths(unit.source, stream, T, stop, PANEL_BURN_IN, summed=True)
    sums = individual + unit.loadings[None, :, None] * factor
    # The sums start at the panel's first date, and the unit's at its own.
    rows = (row_numbers(T) - unit.start).astype(sums.dtype)[:, None, None]
    added = sums[:, 1:] - row(sums, unit.start)[None, 1:] + rows * unit.drift[None, :, None]
    before = jnp.where(unit.start > 0, row(sums, jnp.maximum(unit.start - 1, 0)), 0)
    x = added + unit.level[None, :, None]
    made = x if unit.terms is None else unit.terms.columns(x, stop)
    summed_x = running_sums(keep_rows(made, unit.start, stop))
    blocks = summed_x, added, sums[:, :1] - before[None, :1]
    columns = join_columns(*(keep_rows(block, unit.start, stop) for block in blocks))
    return regress_unit(columns, unit.trends, unit.start, unit.nobs, unit.terms)


def regress_unit(
    columns: Array, trends: Array, start: Array, nobs: Array, terms: Terms | None
) -> UnitFit:
    """IM-OLS, from ``[cumsum(x and its powers), x, cumsum(y)]``."""
    is_hard = terms is not None and terms.is_ill_conditioned
    orthogonal = orthogonalize(project_out(trends, columns)[0], ill_conditioned=is_hard)
    beta, weights = orthogonal.regression(
        columns.shape[1] // 2 if terms is None else len(terms.listed)
    )
    if terms is not None:
        p = trends.shape[1]
        to_raw = terms.to_raw(p)[p:, p:, None]
        beta, weights = combine(beta[None], to_raw)[0], combine(weights, to_raw)
    a = running_sums(weights, reverse=True)
    return UnitFit.of(beta, orthogonal.parts(LAST)[:, 0], a, start, nobs)


def draw_units(model: PanelModel, stream: Stream) -> UnitFit:
    """Every VAR takes the same stream, and so one random sign for each date."""
    T = model.units.trends.shape[1]
    factor = draw_paths(model.factor, stream, T, jnp.int32(T), PANEL_BURN_IN, summed=True)
    if has_kernel(model.units):
        fit = partial(fit_in_three_passes, factor=factor, stream=stream, burn_in=PANEL_BURN_IN)
        return cast(UnitFit, as_one_kernel(lambda: each_unit(fit, model.units))())
    draw = partial(draw_unit, factor=factor, stream=stream)
    return cast(UnitFit, each_unit(draw, model.units))


# Any other scheme is fitted to each unit by itself.


class EachUnit(NamedTuple):
    samples: Sample
    fitted: Any


def fit_each_unit(scheme: Scheme, units: Unit, model: Model) -> tuple[EachUnit, Array]:
    """Also a status for each unit, and one for all, which must have the same dates."""

    def fit(unit: Unit, shared: tuple[Scheme, Model]) -> EachUnit:
        scheme, model = shared
        sample = unit.sample(model)
        return EachUnit(sample, scheme.fit(sample, fit_imols(sample)))

    values = values_held_by(fit, jax.tree.map(lambda a: a[0], units), (scheme, model))
    each = map_within_budget(fit, units, (scheme, model), values)
    statuses = jnp.broadcast_to(status_of(each.fitted), units.nobs.shape)
    return each, jnp.append(
        statuses, flag((units.nobs < units.y.shape[1]).any(), Status.NOT_FINITE)
    )


def draw_with_key(scheme: Scheme, model: EachUnit, key: Array) -> tuple[Array, Array]:
    return jax.vmap(lambda sample, fitted: draw_errors(key, scheme, fitted, sample))(*model)


def draw_each_unit(scheme: Scheme, model: EachUnit, stream: Stream) -> UnitFit:
    def fit(item: tuple[Sample, Array, Array], _: None) -> UnitFit:
        sample, u, x = item
        trends = basis_of(partial_sums(sample.d, sample.nobs))
        made = x if sample.terms is None else sample.terms.columns(x, sample.nobs)
        columns = join_columns(running_sums(made), x - x[:1], running_sums(u[:, None]))
        return regress_unit(columns, trends, jnp.int32(0), sample.nobs, sample.terms)

    series = vmap_safely(partial(draw_with_key, scheme, model), keys_of(stream))
    values = COPIES_IN_A_FIT * sum(part[0].size for part in series)
    return map_within_budget(fit, (model.samples, *series), None, values)
