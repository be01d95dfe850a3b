"""Sieve-bootstrap critical values for the traditional Wald tests."""

from functools import partial
from typing import Any, cast

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..estimators import (
    ESTIMATORS,
    Estimate,
    errors_long_run,
    estimate,
    first_row,
    fit_imols,
    for_degrees_of_freedom,
    own_keywords,
    regressor_shocks,
)
from ..kernels import BURN_IN, DrawFits
from ..model import Options, Problem, is_array, jit
from ..numerics import Stream, differences, eliminate, gram_matrix, qr, solve_lower
from ..statistics import scaled_wald
from ._self_normalized import draw_sn
from ._stages import Stages, run_stages
from ._world import (
    BootstrapResult,
    Draws,
    Evidence,
    World,
    decide_wald,
    draw_sums,
    make_world,
    wald_draws,
)


def in_original_units(x: Array, world: World) -> Array:
    """Undo the world's change of basis in ``(..., m)``: a bandwidth rule depends on the units."""
    m = len(world.mixing)
    rows = solve_lower(world.mixing, jnp.eye(m, dtype=x.dtype)).reshape(m, *[1] * (x.ndim - 1), m)
    return sum((x[..., j, None] * rows[j] for j in range(1, m)), x[..., :1] * rows[0])


def draw_series(world: World, stream: Stream) -> Array:
    """``[y, x]``, ``(T, k, draws)``."""
    sums = draw_sums(world, stream)
    return jnp.hstack([differences(sums[:, :1], world.sample.nobs), sums[:, 1:]])


def long_run_variance_draws(world: World, stream: Stream, options: Options) -> Array:
    """``Omega_{u.v}`` of each draw. It restates ``first_stage``."""
    sample, paths = world.sample, draw_series(world, stream).swapaxes(0, 1)
    basis = qr(sample.d)[0] if sample.d.size else sample.d
    trends = jnp.tile(basis.T[..., None], (1, 1, len(stream.draws)))
    columns = jnp.concatenate([trends, paths[1:], paths[:1]])
    coef = eliminate(gram_matrix(columns[:, first_row(options) :])[:-1])[0]
    resid = paths[0] - sum(coef[j] * columns[j] for j in range(len(coef)))

    def omega(resid: Array, x: Array) -> Array:
        return errors_long_run(
            resid, regressor_shocks(x, sample.nobs, options), sample.nobs, options
        ).two_sided

    estimates = jax.vmap(omega, out_axes=-1)(resid.T, in_original_units(paths[1:].T, world))
    # With the error last, the last pivot is its variance given the regressors.
    variance = eliminate(estimates[::-1, ::-1])[1][-1]
    return for_degrees_of_freedom(variance, sample.nobs, len(coef), options)


def prepare_wald(problem: Problem, options: Options) -> tuple[Evidence, World]:
    sample, R, r = problem.unpack(options)
    fit = estimate(sample, options)
    observed = scaled_wald(fit, fit.long_run_variance, R, r)
    return make_world(sample, fit_imols(sample, options.origin), observed, R, options)


def draw_wald(world: World, stream: Stream, options: Options) -> Draws:
    if options.estimator == "imols":  # the one estimator with a kernel of its own
        draws = draw_sn(world, stream, options.pick("origin", normalizer="none"))
        return draws._replace(scale=long_run_variance_draws(world, stream, options))

    def refit(series: Array) -> DrawFits:
        drawn = world.sample._replace(y=series[:, 0], x=in_original_units(series[:, 1:], world))
        fit = estimate(drawn, options)
        return DrawFits(fit.beta, fit.V_beta, fit.long_run_variance)

    fits = jax.vmap(refit, -1, -1)(draw_series(world, stream))
    return wald_draws(
        fits, in_original_units(world.R, world), jnp.eye(len(world.mixing), dtype=world.R.dtype)
    )


def wald_size(world: World, options: Options) -> int:
    (T, m), p = world.sample.x.shape, world.sample.d.shape[1]
    needs = ESTIMATORS[options.estimator].needs
    shifts = {name: None for name in ("leads", "lags") if is_array(options.get(name))}
    columns = p + m * (2 + (needs(T, m, p, Options(options | shifts)).n_lags if needs else 0))
    return (T + BURN_IN) * (6 * columns + 12 * m)


WALD_STAGES = Stages(prepare_wald, draw_wald, decide_wald, wald_size)


# The sieve is fitted to IM-OLS residuals, so every estimator takes an origin.
@jit("n_boot", "chunk_size", screen=partial(own_keywords, shared=("origin",)))
def wald_bootstrap_test(
    key: Array,
    y: ArrayLike,
    x: ArrayLike,
    R: ArrayLike,
    r: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: ArrayLike = 0.05,
    nobs: ArrayLike | None = None,
    chunk_size: int | None = None,
    **method: Any,
) -> BootstrapResult[Estimate]:
    """:func:`wald_test` with critical values from the sieve of :func:`bootstrap_test`.

    Every draw chooses its own bandwidth, leads and lags, and estimates its own long-run variance.
    The arguments are those of the two functions.

    Reference:
        Reichold and Jentsch, section 5.1.
    """
    problem, options = Problem(y, x, R, r, deterministic, nobs), Options.of(locals(), **method)
    result = run_stages(WALD_STAGES, key, problem, options, n_boot, alpha, chunk_size)
    return cast(BootstrapResult[Estimate], result)
