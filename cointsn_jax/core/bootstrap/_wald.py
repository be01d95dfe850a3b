"""Sieve-bootstrap critical values for the traditional Wald tests."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..estimators._imols import fit_imols
from ..estimators._long_run import KernelOptions, errors_long_run
from ..estimators._ols import Estimate
from ..kernels._moments import DrawFits
from ..kernels._paths import Source, draw_paths, make_source
from ..model._sample import Sample, make_sample
from ..numerics._checks import jit
from ..numerics._lanes import eliminate, gram_matrix
from ..numerics._linalg import qr, solve_lower
from ..statistics._wald import as_restriction, scaled_wald
from ..statistics._wald_test import STATIC, Method
from ._self_normalized import (
    BootstrapResult,
    World,
    decide,
    imols_draws,
    make_world,
    refit_draws,
    wald_draws,
)


def in_original_units(x: Array, world: World) -> Array:
    """Undo the world's change of basis in ``(..., m)``: a bandwidth rule depends on the units."""
    m = len(world.mixing)
    rows = solve_lower(world.mixing, jnp.eye(m, dtype=x.dtype)).reshape(m, *[1] * (x.ndim - 1), m)
    return sum((x[..., j, None] * rows[j] for j in range(1, m)), x[..., :1] * rows[0])


def long_run_variance_draws(
    world: World, source: Source, choices: Sequence[KernelOptions], draws: Array
) -> list[Array]:
    """``Omega_{u.v}`` of each draw, for each choice. It restates ``_ols.first_stage``."""
    sample = world.sample
    paths = draw_paths(source, draws, len(sample.y), sample.nobs, levels=True).swapaxes(0, 1)
    trends = jnp.tile(qr(sample.d)[0].T[..., None], (1, 1, len(draws)))
    columns = jnp.concatenate([trends, paths[1:], paths[:1]])
    coef = eliminate(gram_matrix(columns)[:-1])[0]
    resid = paths[0] - sum(coef[j] * columns[j] for j in range(len(coef)))

    def omegas(resid: Array, x: Array) -> list[Array]:
        return [errors_long_run(resid, x, sample.nobs, options).two_sided for options in choices]

    estimates = jax.vmap(omegas, out_axes=-1)(resid.T, in_original_units(paths[1:].T, world))
    # With the error last, the last pivot is its variance given the regressors.
    return [eliminate(omega[::-1, ::-1])[1][-1] for omega in estimates]


@jit(*STATIC, "n_boot", "order", "max_order", "chunk_size", static_if_text="bandwidth")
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
    sample = make_sample(y, x, trend, deterministic, nobs)
    R, r = as_restriction(R, r, sample.x)
    chosen = Method(**method)
    fit = chosen.estimate(sample)
    if not isinstance(chosen.bandwidth, str):
        chosen = chosen._replace(bandwidth=lax.stop_gradient(chosen.bandwidth))
    world = make_world(sample, fit_imols(sample, chosen.origin), order, max_order)
    source = make_source(key, world.sieve)

    def with_imols(draws: Array) -> DrawFits:
        fits = imols_draws(world, source, chosen.origin, "none")[0](draws)
        (scale,) = long_run_variance_draws(world, source, [chosen.kernel_options], draws)
        return fits._replace(scale=scale)

    def refit(drawn: Sample) -> DrawFits:
        fit = chosen.estimate(drawn._replace(x=in_original_units(drawn.x, world)))
        return DrawFits(fit.beta, fit.V_beta, fit.long_run_variance)

    size = len(sample.y) * (len(fit.params) + 1)
    if chosen.estimator == "imols":
        draws = wald_draws(with_imols, size, R, world.mixing, n_boot, chunk_size)
    else:
        fits_of = partial(refit_draws, refit, source, world.sample)
        draws = wald_draws(
            fits_of, 8 * size, R, jnp.eye(R.shape[1], dtype=R.dtype), n_boot, chunk_size
        )
    return decide(scaled_wald(fit, fit.long_run_variance, R, r), world.sieve, draws, alpha)
