"""The bootstrap-assisted self-normalized test."""

from typing import cast

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..estimators import IMOLS, fit_imols
from ..kernels import DrawFits, fit_draws
from ..model import Options, Problem, Sample, jit
from ..numerics import as_one_kernel
from ..statistics import normalized_wald, self_normalizer
from ._stages import Stages, run_stages
from ._world import (
    BootstrapResult,
    Draws,
    Evidence,
    World,
    decide_wald,
    make_world,
    refit_draws,
    wald_draws,
)


def prepare_sn(problem: Problem, options: Options) -> tuple[Evidence, World]:
    sample, R, r = problem.unpack(options)
    fit = fit_imols(sample, options.origin)
    return make_world(sample, fit, normalized_wald(fit, R, r, options.normalizer), R, options)


def has_moments(world: World, options: Options) -> bool:
    """Normal equations square the condition number: too much for float32, or twice the columns."""
    return world.sample.y.dtype == jnp.float64 and not options.normalizer.endswith("orthogonal")


def imols_draws(world: World, words: Array, numbers: Array, options: Options) -> DrawFits:
    """Steps 1 to 3."""
    origin, normalizer = options.origin, options.normalizer
    if has_moments(world, options):
        arrays = world.source, world.trends, world.sample.nobs, words, numbers
        return as_one_kernel(fit_draws)(origin, normalizer, *arrays)

    def refit(drawn: Sample) -> DrawFits:
        fit = fit_imols(drawn, origin)
        return DrawFits(fit.beta, fit.V_beta, self_normalizer(fit, normalizer=normalizer))

    return refit_draws(refit, world, words, numbers)


def draw_sn(world: World, words: Array, numbers: Array, options: Options) -> Draws:
    return wald_draws(imols_draws(world, words, numbers, options), world.R, world.mixing)


def sn_size(world: World, options: Options) -> int:
    (T, m), p = world.sample.x.shape, world.sample.d.shape[1]
    return 8 * (p + 2 * m) * (p + 2 * m if has_moments(world, options) else T)


SN_STAGES = Stages(prepare_sn, draw_sn, decide_wald, sn_size)


@jit("n_boot", "chunk_size")
def bootstrap_test(
    key: Array,
    y: ArrayLike,
    x: ArrayLike,
    R: ArrayLike,
    r: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    origin: str = "zero",
    normalizer: str = "eta",
    inference: str = "bootstrap",
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: ArrayLike = 0.05,
    nobs: ArrayLike | None = None,
    chunk_size: int | None = None,
) -> BootstrapResult[IMOLS]:
    """Test ``R beta = r`` with the self-normalized statistic and the VAR sieve bootstrap.

    The draws do not depend on ``r``, so a ``vmap`` over ``r`` alone runs one bootstrap. The
    estimates and the statistic have gradients; the draws are constants.

    Args:
        key: A JAX random key.
        y, x, trend, deterministic, origin, nobs: As in :func:`imols`.
        R: ``(s, m)`` restrictions on ``beta``.
        r: ``(s,)`` their values.
        normalizer: As in :func:`self_normalizer`.
        inference: ``"bootstrap"`` is the paper's scheme. ``"refined"`` makes the sieve's error more
            persistent, which holds the level better in short, persistent samples.
        n_boot: The number of draws.
        order, max_order: As in :func:`fit_sieve`.
        alpha: The level.
        chunk_size: Draws vectorized at once. It does not change them.

    Returns:
        The test. For degenerate input the statistic, p-value and critical value are NaN,
        ``reject`` is false and ``status`` gives the cause.

    Example:
        >>> result = core.bootstrap_test(jax.random.key(0), y, x, R=1.0, r=1.0)
        >>> bool(result.reject), int(result.order)
        (False, 4)

    Reference:
        Reichold and Jentsch, section 4.1.
    """
    arguments = Problem(y, x, R, r, deterministic, nobs), Options.of(locals()), n_boot, alpha
    return cast(BootstrapResult[IMOLS], run_stages(SN_STAGES, key, *arguments, chunk_size))
