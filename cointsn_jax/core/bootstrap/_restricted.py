"""The restricted scheme: a wild sieve that takes its persistence from the restricted residuals.

This is not in the paper. It has no fitted constant, and no proof; docs/schemes.md states it in
steps, with its sources and its measured sizes.
"""

from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
from jax import Array

from ..estimators import IMOLS, least_squares_var, var_resid
from ..kernels import BURN_IN, make_source
from ..model import SHORTEST_REGIME, Sample
from ..numerics import (
    Status,
    basis_of,
    by_platform,
    column_scale,
    companion,
    demean,
    dot,
    extend_basis,
    first_failure,
    flag,
    keep_rows,
    namespace,
    nan_unless_ok,
    net_of,
    root_beyond_one,
    row_numbers,
    units_status,
)
from ._paper import FittedSieve, SieveBootstrap, fitted_sieve, whitening
from ._scheme import Null
from ._sieve import (
    balanced,
    fit_var,
    more_persistent,
    order_despite_volatility,
    scale_roots,
    sum_with_roots,
)


def without_bias(root: Array, n_columns: Array | int, T: Array) -> Array:
    """An autoregressive root, corrected for its bias after a regression on slow columns.

    That bias is ``2 rho / T`` with none, ``(1 + 3 rho) / T`` with a mean, and ``(2 + 4 rho) / T``
    with a trend too. Each further column is taken to add as much as those two do.
    """
    return cast(Array, namespace(root).minimum(1, root + (n_columns * (1 + root) + 2 * root) / T))


def share_of(restricted: Any, free: Any, n_slow: Any, T: Any) -> Any:
    """Of the error's fitted speed of reversion that the draws keep. Each is a persistence."""
    target = without_bias(restricted, n_slow, T)
    return namespace(target).where(target > free, (1 - target) / (1 - free), 1)


class Unimposed(NamedTuple):
    """What the search for an interval needs to impose other hypotheses, in NumPy."""

    regressors: Any  # (T, n), in working terms
    to_raw: Any  # (n, n); None in the plain linear model
    coefs: Any  # of the VAR, as it was fitted
    columns: Any  # (2, n): each one's slowness, and whether it is a rare dummy
    numbers: Any  # the persistence of the free residuals, and the share of this hypothesis


def own_roots(walks: Array, basis: Array, sample: Sample) -> Array:
    """The root of each regressor, from an AR(1) with the deterministic columns and a trend."""
    n = sample.nobs - 1
    T = sample.nobs.astype(walks.dtype)
    with_trend = extend_basis(basis, keep_rows(jnp.cumsum(basis[:, :1], axis=0), 0, n))
    before = net_of(with_trend, keep_rows(walks[:-1], 0, n))
    slopes = (before * walks[1:]).sum(0) / (before**2).sum(0)
    return without_bias(slopes, max(2, sample.n_trend), T)


def autocorrelations(columns: Array) -> Array:
    columns = columns / column_scale(columns)[None]
    return (columns[1:] * columns[:-1]).sum(0) / (columns**2).sum(0)


def slowness(sample: Sample, center: bool) -> Array:
    """Each deterministic column's first autocorrelation: about 1 for a trend or a step.

    What the trend absorbs of a further column does not count, so its level makes no difference.
    """
    d = sample.d
    if center and 0 < sample.n_trend < d.shape[1]:
        further = d[:, sample.n_trend :]
        net = net_of(basis_of(d[:, : sample.n_trend]), further)
        # A slow dummy is measured in its usual coding, as 0 and 1.
        is_inside = (row_numbers(len(d)) < sample.nobs)[:, None]
        lowest = jnp.where(is_inside, further, jnp.inf).min(0, keepdims=True)
        lifted = keep_rows(further - lowest, 0, sample.nobs)
        is_dummy = ((lifted == 0) | (lifted == lifted.max(0, keepdims=True))).all(0)
        is_slow = autocorrelations(demean(further, sample.nobs)) > 0
        dummies = jnp.where(is_slow[None], lifted, demean(further, sample.nobs))
        d = d.at[:, sample.n_trend :].set(jnp.where(is_dummy[None], dummies, net))
    return jnp.maximum(autocorrelations(d), 0)


def rare_dummies(sample: Sample) -> Array:
    """Random signs on a handful of residuals cannot stand in for the error's distribution."""
    centred = demean(sample.d[:, sample.n_trend :], sample.nobs)
    centred /= column_scale(centred)[None]
    rows = (centred**2).sum(0) ** 2 / (centred**4).sum(0)  # about k, for a dummy with k ones
    return rows < SHORTEST_REGIME


def kinds_of_columns(sample: Sample, n: int, center: bool) -> Array:
    """``Unimposed.columns``. Every integrated regressor is slow."""
    n_slopes = n - sample.d.shape[1]
    slow = jnp.pad(slowness(sample, center), (0, n_slopes), constant_values=1)
    rare = jnp.pad(rare_dummies(sample), (sample.n_trend, n_slopes))
    return jnp.stack([slow, rare.astype(slow.dtype)])


def count_slow_columns(columns: Any, free: Any, n_trend: int) -> Any:
    """The free columns that absorb the error's slow swings, as seasons and impulses do not.

    The residuals are centred, so a model without an intercept counts one all the same.
    """
    return (columns[0] * free).sum() + (0 if n_trend else 1)


def tests_a_rare_dummy(columns: Any, free: Any) -> Any:
    return ((columns[1] > 0) & (free < 1 - 1e-6)).any()


class RestrictedBootstrap(SieveBootstrap, built_in=True):
    """The scheme that we recommend, ``inference="restricted"``.

    A regression on integrated series absorbs the slow swings of its error, so its residuals look
    less persistent than the error is. Those of the regression with the hypothesis imposed do not.
    This scheme takes one number from them, their persistence, and all else from the free ones.
    Its draws are wild, and keep the level, drift and seasons of ``x``. The deterministic terms are
    estimated from ``y - x beta``, in levels.

    The draws depend on the hypothesis, so the intervals take several more bootstraps.

    Attributes:
        order, max_order: As in :func:`fit_sieve`.
        center: Whether a further column's persistence is measured net of the trend. Without that,
            the p-value depends on the column's level. It is there to reproduce version 0.3.

    Example:
        >>> result = cs.sn_test(y, x, 1, inference=core.RestrictedBootstrap(order=4))
        >>> result.reject, result.settings["origin"]
        (False, 'first')

    Reference:
        The manual's page on bootstrap schemes. It rests on simulation, and has no proof.
    """

    center: bool = True

    origin = "first"
    terms_in_levels = True
    _name = "restricted"
    _title = "the restricted wild sieve bootstrap"

    def settings(self) -> dict[str, Any]:
        settings = super().settings()
        if self.center:
            settings.pop("center", None)
        return settings

    def fit(self, sample: Sample, fit: IMOLS) -> FittedSieve:
        n = sample.nobs - 1
        mixing = whitening(sample, fit)
        # Where the level of x changes no slope, it is left out of the VAR, which saves digits.
        start = sample.x[0] if sample.n_trend and sample.origin == "first" else None
        x = sample.x if start is None else keep_rows(sample.x - start[None], 0, sample.nobs)

        # Split x into a walk and a deterministic path, which has its drift and its seasons.
        constant = keep_rows(jnp.ones_like(x[1:, :1]), 0, n) / jnp.sqrt(n.astype(x.dtype))
        basis = extend_basis(constant, sample.d[1:, min(1, sample.n_trend) :])
        steps = net_of(basis, keep_rows(jnp.diff(x, axis=0), 0, n))
        walks = jnp.pad(jnp.cumsum(steps, axis=0), ((1, 0), (0, 0)))
        roots = own_roots(walks, basis, sample)

        def quasi_differences(levels: Array) -> Array:
            return keep_rows(dot(levels[1:] - roots[None] * levels[:-1], mixing), 0, n)

        w = net_of(basis, jnp.column_stack([fit.resid[1:], quasi_differences(walks)]))
        coefs, order, status = fit_var(w, n, self, order_despite_volatility, least_squares_var)
        resid = keep_rows(var_resid(w, coefs), 0, n)
        is_singular = (order < 1) | ~jnp.isfinite(resid).all()

        # Draws start from zeros, and each shock stays at its date. What the shocks leave of x is
        # put back as it was.
        shocks = jnp.pad(resid, ((BURN_IN + 1, 0), (0, 0)))
        forcing = jnp.vstack([dot(x[:1], mixing), quasi_differences(x) - w[:, 1:]])
        source = sum_with_roots(make_source(coefs, shocks, None, order), roots, mixing)
        source = source._replace(forcing=jnp.pad(forcing, ((0, 0), (1, 0))))
        status = first_failure(
            units_status(len(x), (x**2).mean(0)), status, flag(is_singular, Status.SINGULAR_ERRORS)
        )
        source = source._replace(coefs=nan_unless_ok(status, source.coefs))
        return fitted_sieve(sample, mixing, source, status)._replace(start=start, errors=w[:, 0])

    def under_null(self, fitted: FittedSieve, null: Null) -> FittedSieve:
        source = fitted.source
        sample = null.sample
        nobs = sample.nobs
        assert fitted.errors is not None

        def persistence(u: Array) -> Array:
            centred = demean(u[:, None], nobs - 1)
            capacity = len(source.coefs)
            return least_squares_var(centred, source.order, max_order=capacity, nobs=nobs - 1).sum()

        errors = fitted.errors, null.resid[1:]
        free, restricted = by_platform(
            lambda: tuple(map(persistence, errors)),
            lambda: tuple(jax.vmap(persistence)(jnp.stack(errors))),
        )
        columns = kinds_of_columns(sample, len(null.free), self.center)
        n_slow = count_slow_columns(columns, null.free, sample.n_trend)
        share = share_of(restricted, free, n_slow, nobs.astype(free.dtype))
        coefs = more_persistent(source.coefs, share)
        root = root_beyond_one(companion(balanced(coefs, source.resid.T)))
        is_rare = tests_a_rare_dummy(columns, null.free)
        to_raw = None if sample.terms is None else sample.terms.to_raw(sample.d.shape[1])
        numbers = jnp.stack([free, share])
        return fitted._replace(
            source=source._replace(coefs=scale_roots(coefs, 1 / root)),
            status=first_failure(fitted.status, flag(is_rare, Status.RARE_DUMMY)),
            unimposed=Unimposed(sample.regressors, to_raw, source.coefs, columns, numbers),
        )
