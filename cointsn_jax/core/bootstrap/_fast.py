"""Faster replacements for the steps of ``_steps.py``, which the built-in objects opt into.

They keep the draws on the last axis. A built-in scheme makes Step 1 for all draws at once. IM-OLS
makes Steps 2 to 4 so, whatever the scheme. Together they need not even store the paths.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..estimators import IMOLS, IntegratedModifiedOLS, default_max_order
from ..kernels import (
    BURN_IN,
    BYTE_TABLE,
    DrawFits,
    Source,
    draw_paths,
    fit_from_moments,
    fit_stored,
    is_sum_of_squares,
    long_run_variances,
    nested_wald_forms,
)
from ..model import Dimensions, Observed, Problem, Sample, is_array
from ..numerics import (
    Stream,
    any_key,
    as_one_kernel,
    basis_of,
    column_scale,
    combine,
    differences,
    dot,
    invert_upper,
    join_columns,
    keep_rows,
    keys_of,
    on_accelerator,
    partial_sums,
    product,
    running_sums,
    sandwich,
    values_held_by,
    vmap_safely,
)
from ..statistics import LongRunVariance, Unscaled, fit_and_scale, on_working_params
from ._paper import FittedSieve, SieveBootstrap, has_path_kernel, whitening
from ._scheme import Scheme
from ._steps import (
    Draws,
    Methods,
    NullModel,
    bootstrap_forms,
    draw_errors,
    draw_plainly,
    prepare_null,
)


class Coordinates(NamedTuple):
    """The well-conditioned coefficients that a kernel estimates, and how they map to the user's."""

    trends: Array  # orthonormal columns that span the partial sums of the deterministic terms
    basis: Array | None  # the orthonormal columns that stand for d, if its coefficients are tested
    mixing: Array  # the kernel's regressors are x @ mixing
    R: Array  # the hypothesis on the kernel's coefficients
    reported: Array  # from those to the coefficients that get intervals


Setup = tuple[NullModel, Coordinates | None]


def has_imols_kernel(methods: Methods, sample: Sample) -> bool:
    if type(methods.estimator) is not IntegratedModifiedOLS or not methods.is_equivariant:
        return False
    if isinstance(methods.normalizer, LongRunVariance):
        return has_path_kernel(methods.scheme) and sample.terms is None
    return True


def has_moments_kernel(methods: Methods, sample: Sample) -> bool:
    normalizer = methods.normalizer
    if isinstance(normalizer, LongRunVariance):  # which is computed apart
        normalizer = Unscaled()
    return (
        has_imols_kernel(methods, sample)
        and has_path_kernel(methods.scheme)
        and sample.terms is None
        and is_sum_of_squares(normalizer)
        and not normalizer.orthogonal
        and not on_accelerator()
    )


def coordinates_of(null: NullModel, fit: IMOLS, methods: Methods) -> Coordinates:
    sample = null.sample
    p = null.sample.d.shape[1]
    n = null.R.shape[1]
    trends = fit.basis[:, :p]
    basis = None
    to_working = jnp.eye(len(fit.params), dtype=fit.V.dtype)
    mixing = null.fitted.mixing if has_path_kernel(methods.scheme) else whitening(sample, fit)
    if not has_imols_kernel(
        methods, null.sample
    ):  # the estimator's own fit serves, in its working terms
        mixing = jnp.eye(len(mixing), dtype=mixing.dtype)
    elif n > len(fit.beta):
        basis = basis_of(sample.d) if sample.terms_in_levels else trends
        columns = sample.d if sample.terms_in_levels else partial_sums(sample.d, sample.nobs)
        to_working = to_working.at[:p, :p].set(invert_upper(dot(basis.T, columns)))
    if sample.terms is None:
        return Coordinates(trends, basis, mixing, dot(null.R, mixing), mixing)
    R = dot(on_working_params(sample, fit, null.R, null.r)[0], to_working[:, -n:])
    reported = dot(sample.terms.to_raw(p)[-n:], to_working[:, -n:])
    return Coordinates(trends, basis, mixing, R, reported)


def prepare_kernels(problem: Problem, methods: Methods) -> tuple[Observed, Setup]:
    observed, null, fit = prepare_null(problem, methods)
    is_built_in = methods.estimator.built_in and methods.is_equivariant
    return observed, (null, coordinates_of(null, fit, methods) if is_built_in else None)


def without_data(setup: Setup, methods: Methods) -> Setup:
    """Where the draws need no more of the data than their columns' number, it has no rows."""
    null, frame = setup
    is_kernel = isinstance(methods.normalizer, LongRunVariance)
    if frame is None or is_kernel or not has_moments_kernel(methods, null.sample):
        return setup
    sample = null.sample.replace(**{name: getattr(null.sample, name)[:0] for name in "yxd"})
    unused: Any = None
    fitted = null.fitted._replace(mixing=unused, n_rows=unused, status=unused)
    return NullModel(sample, fitted, unused, unused, unused), frame._replace(mixing=unused)


def foreseen_setup(problem: Problem, methods: Methods) -> Setup | None:
    """The shapes of ``without_data``, for the paper's own test; for others, ``None``."""
    scheme = methods.scheme
    model = problem.model
    is_plain = model.coefficients == "beta" and not model.has_terms
    if type(scheme) is not SieveBootstrap or not is_plain or is_array(scheme.order):
        return None
    sample = jax.eval_shape(lambda problem: problem.sample, problem)
    if isinstance(methods.normalizer, LongRunVariance) or not has_moments_kernel(methods, sample):
        return None

    def array(*shape: int, dtype: Any = sample.y.dtype) -> Any:
        return jax.ShapeDtypeStruct(shape, dtype)

    T, m = sample.x.shape
    p = sample.d.shape[1]
    capacity = scheme.max_order or default_max_order(T, T - 1, m + 1)
    source = Source(
        coefs=array(capacity if isinstance(scheme.order, str) else scheme.order, m + 1, m + 1),
        resid=array(m + 1, max(BYTE_TABLE, T - 1)),
        n_resid=array(dtype=jnp.uint32),
        order=array(dtype=jnp.int32),
    )
    unused: Any = None
    sample = sample.replace(y=array(0), x=array(0, m), d=array(0, p))
    null = NullModel(sample, FittedSieve(source, unused, unused, unused), unused, unused, unused)
    R = array(problem.n_restrictions, m)
    return null, Coordinates(array(T, p), None, unused, R, array(m, m))


def draw_sums(fitted: FittedSieve, sample: Sample, stream: Stream) -> Array:
    """Step 1 of a built-in sieve: ``[S^u, x @ mixing]``, ``(T, 1 + m, draws)``."""
    return draw_paths(fitted.source, stream, len(sample.y), sample.nobs, summed=True)


def draw_series(scheme: Scheme, fitted: Any, sample: Sample, stream: Stream) -> tuple[Array, Array]:
    """Step 1 of any scheme: ``u*``, ``(T, draws)``, and ``x*``, ``(T, m, draws)``."""
    if not has_path_kernel(scheme):
        return vmap_safely(lambda key: draw_errors(key, scheme, fitted, sample), keys_of(stream))
    sums = draw_sums(fitted, sample, stream)
    u = differences(sums[:, 0], sample.nobs)
    return u, keep_rows(fitted.regressors(sums[:, 1:]), 0, sample.nobs)


def imols_fits(null: NullModel, frame: Coordinates, stream: Stream, methods: Methods) -> DrawFits:
    """Steps 1 to 3. IM-OLS is equivariant, so Step 2 sets ``y* = u*``."""
    sample = null.sample
    normalizer = methods.normalizer
    terms = null.sample.terms
    if isinstance(normalizer, LongRunVariance):
        fits = imols_fits(null, frame, stream, methods._replace(normalizer=Unscaled()))
        sums = draw_sums(null.fitted, sample, stream)
        fitted = null.fitted
        mixed = sums[:, 1:]
        if fitted.start is not None:
            mixed = mixed - mixed[:1] + dot(fitted.start, fitted.mixing)[None, :, None]
        series = differences(sums[:, 0], sample.nobs), keep_rows(mixed, 0, sample.nobs)
        return fits._replace(
            scale=long_run_variances(*series, fitted.mixing, sample, normalizer.long_run)
        )
    if has_moments_kernel(methods, null.sample):
        source = null.fitted.source
        return fit_from_moments(
            source, stream, frame.trends, sample.nobs, sample.origin, normalizer
        )

    if has_path_kernel(methods.scheme):
        sums = draw_sums(null.fitted, sample, stream)
        summed_u = sums[:, :1]
        x = sums[:, 1:] if terms is None else null.fitted.anchored(sums[:, 1:])
    else:
        u, x = draw_series(methods.scheme, null.fitted, null.sample, stream)
        summed_u = running_sums(u[:, None])
        x = combine(x, frame.mixing.T[..., None])
    added = x - x[:1] if sample.origin == "first" else x
    if terms is not None:
        x = terms.columns(x, sample.nobs)
        added = added / terms.scale[None, :, None]
    blocks = [keep_rows(block, 0, sample.nobs) for block in (running_sums(x), added, summed_u)]
    return fit_stored(join_columns(*blocks), frame.trends, sample, normalizer, frame.basis)


def other_fits(null: NullModel, stream: Stream, methods: Methods) -> DrawFits:
    """Steps 1 to 3 for the other built-in estimators, which are equivariant too."""
    n = len(null.params)
    n_tested = null.R.shape[1]

    def refit(u: Array, x: Array) -> DrawFits:
        fit, scale = fit_and_scale(
            null.sample.replace(y=u, x=x), methods.estimator, methods.normalizer
        )
        tested = slice(n - n_tested, n)
        return DrawFits(fit.params[tested], fit.V[tested, tested], scale)

    if methods.normalizer.built_in:
        return jax.vmap(refit, -1, -1)(
            *draw_series(methods.scheme, null.fitted, null.sample, stream)
        )
    return vmap_safely(refit, *draw_series(methods.scheme, null.fitted, null.sample, stream))


def wald_forms(fits: DrawFits, R: Array, reported: Array) -> tuple[Array, Array]:
    """Step 4: the rows of ``R`` jointly, then those of ``reported`` one by one."""
    n = len(reported)
    rows = jnp.vstack([R, reported])[..., None]

    @as_one_kernel
    def forms() -> tuple[Array, Array]:
        products = product(rows, jnp.concatenate([fits.V, fits.beta[None]]))
        gaps = products[:, -1]
        cov = product(products[:, :-1], rows)
        variances = jnp.stack([cov[i, i] for i in range(-n, 0)])
        return nested_wald_forms(gaps[:-n], cov[:-n, :-n])[-1], gaps[-n:] ** 2 / variances

    return forms()


def draw_forms(setup: Setup, stream: Stream, methods: Methods) -> Draws:
    """Steps 1 to 4 for some of the draws, by the fastest way that the objects allow."""
    null, frame = setup
    if frame is None and not has_path_kernel(methods.scheme):
        return draw_plainly(null, stream, methods)
    if frame is None:
        series = draw_series(methods.scheme, null.fitted, null.sample, stream)
        return vmap_safely(lambda u, x: bootstrap_forms(u, x, null, methods), *series)

    if has_imols_kernel(methods, null.sample):
        fits = imols_fits(null, frame, stream, methods)
    else:
        fits = other_fits(null, stream, methods)
    terms = null.sample.terms
    reported = frame.reported
    if terms is None:
        return Draws(*wald_forms(fits, frame.R, reported), fits.scale)
    # A row's scale cancels, and that of a high power would overflow when squared.
    forms = wald_forms(fits, frame.R, reported / column_scale(reported.T)[:, None])
    curves = []
    for pair in terms.quadratics(len(reported) - len(terms.listed)):
        rows = reported[pair, :, None]
        cov = sandwich(rows, fits.V * fits.scale[None, None])
        curves.append(jnp.hstack([cov, product(rows, fits.beta[None])]))
    return Draws(*forms, fits.scale, jnp.stack(curves) if curves else None)


def values_per_form(setup: Any, methods: Methods) -> int:
    """The numbers that one draw keeps in memory."""
    null = setup[0]
    normalizer = methods.normalizer
    T, m = null.sample.x.shape
    p = null.sample.d.shape[1]
    if isinstance(normalizer, LongRunVariance) or not has_imols_kernel(methods, null.sample):
        n = null.params.shape[0]
        n_lags = sum(needs.n_lags for needs in methods.estimator._needs(Dimensions(T, m, p, n - p)))
        columns = n + m * (1 + n_lags)
        copies = 3 if on_accelerator() else 6  # which fuses more of them
        copies += methods.estimator._further_copies
        return int((T + BURN_IN) * copies * (columns + 2 * m)) + values_of_refit(null, methods)
    if has_moments_kernel(methods, null.sample):
        source = null.fitted.source
        signs = source.resid.shape[-1] // 64 if source.n_resid is None else 0
        return int(8 * (p + 2 * m) ** 2 + signs)
    copies = 4 if is_sum_of_squares(normalizer) and not normalizer.orthogonal else 8
    return int((T + BURN_IN) * (null.R.shape[1] + m + 1) * copies) + values_of_refit(null, methods)


def values_of_refit(null: NullModel, methods: Methods) -> int:
    """Those that a user's estimator or normalizer keeps in memory for one draw."""
    estimator, normalizer, _ = methods
    if estimator.built_in and normalizer.built_in:
        return 0
    return values_held_by(fit_and_scale, null.sample, estimator, normalizer)


def values_of_scheme(scheme: Any, fitted: Any) -> int:
    """Those that a user's scheme keeps in memory for one draw."""
    if not isinstance(scheme, Scheme) or has_path_kernel(scheme):
        return 0
    return values_held_by(type(scheme).draw, scheme, any_key(), fitted)
