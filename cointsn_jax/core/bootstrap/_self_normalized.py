"""The bootstrap-assisted self-normalized test."""

from collections.abc import Sequence
from typing import cast

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..estimators import IMOLS, fit_imols
from ..kernels import BURN_IN, DrawFits, fit_from_moments, fit_stored
from ..model import Options, Problem, Term, jit
from ..numerics import (
    Stream,
    beside,
    column_scale,
    keep_rows,
    on_accelerator,
    product,
    running_sums,
    sandwich,
)
from ..statistics import normalizer_keywords, observe_sn
from ._list import with_origin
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


def prepare_sn(problem: Problem, options: Options) -> tuple[Evidence, World]:
    sample, R, r = problem.unpack(options)
    fit = fit_imols(sample, options.origin)
    return make_world(sample, fit, observe_sn(sample, fit, R, r, options), R, options)


def has_moments(world: World, options: Options) -> bool:
    is_plain = world.sample.terms is None and options.normalizer in ("eta", "bartlett", "none")
    return is_plain and not on_accelerator()


def imols_draws(world: World, stream: Stream, options: Options) -> DrawFits:
    """Steps 1 to 3."""
    sample, nobs, terms = world.sample, world.sample.nobs, world.sample.terms
    if has_moments(world, options):
        return fit_from_moments(
            world.source, stream, world.trends, nobs, options.origin, options.normalizer
        )
    sums = draw_sums(world, stream)
    regressors = x = sums[:, 1:]
    if terms is not None:
        # The level of x changes what the intercept and the lower powers mean.
        x = x - x[:1] + sample.x[:1, :, None]
        if world.drift is not None:
            x += jnp.arange(len(x), dtype=x.dtype)[:, None, None] * world.drift[None, :, None]
        regressors = terms.columns(x, nobs)
    added = x - x[:1] if options.origin == "first" else x
    added = added if terms is None else added / terms.scale[None, :, None]
    columns = beside(
        *(keep_rows(b, 0, nobs) for b in (running_sums(regressors), added, sums[:, :1]))
    )
    delicate = terms is not None and terms.is_delicate
    return fit_stored(columns, world.trends, nobs, regressors.shape[1], options, delicate)


def quadratics(terms: Sequence[Term]) -> list[list[int]]:
    """For each regressor with a square and no higher power, the positions of its two terms."""
    squares = [t for t in terms if t[1:] == (2, 0) and t._replace(power=3) not in terms]
    return [[term.regressor, terms.index(term)] for term in squares]


def draw_sn(world: World, stream: Stream, options: Options) -> Draws:
    fits, terms = imols_draws(world, stream, options), world.sample.terms
    if terms is None:
        return wald_draws(fits, world.R, world.reported)
    # A row's scale cancels, and that of a high power would overflow when squared.
    draws = wald_draws(fits, world.R, world.reported / column_scale(world.reported.T)[:, None])
    if not (pairs := quadratics(terms.listed)):
        return draws

    def curve(rows: Array) -> Array:
        return jnp.hstack(
            [sandwich(rows, fits.V * fits.scale[None, None]), product(rows, fits.beta[None])]
        )

    slopes = world.reported[-len(terms.listed) :, :, None]
    return draws._replace(curves=jnp.stack([curve(slopes[np.array(pair)]) for pair in pairs]))


def sn_size(world: World, options: Options) -> int:
    (T, m), p = world.sample.x.shape, world.sample.d.shape[1]
    if has_moments(world, options):
        return 8 * (p + 2 * m) ** 2 + (world.source.n_resid is None) * T // 64
    n = len(world.reported) + m + 1
    return (T + BURN_IN) * n * (4 if options.normalizer in ("eta", "bartlett", "none") else 8)


SN_STAGES = Stages(prepare_sn, draw_sn, decide_wald, sn_size)


@jit("n_boot", "chunk_size", screen=normalizer_keywords)
def bootstrap_test(
    key: Array,
    y: ArrayLike,
    x: ArrayLike,
    R: ArrayLike,
    r: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    origin: str | None = None,
    normalizer: str = "eta",
    kernel: str = "bartlett",
    bandwidth: str | ArrayLike = "andrews",
    fixed_b: float | None = None,
    powers: int | Sequence[int] | None = None,
    break_at: ArrayLike | Sequence[int] | None = None,
    break_in: Sequence[int | str] | None = None,
    coefficients: str = "beta",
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
        y, x, trend, deterministic, powers, break_at, break_in, nobs: As in :func:`imols`.
        origin: As in :func:`imols`; by default ``"zero"``, and ``"first"`` for ``"robust"``.
        R: ``(s, m)`` restrictions on ``beta``.
        r: ``(s,)`` their values.
        normalizer, kernel, bandwidth, fixed_b: As in :func:`self_normalizer`.
        coefficients: As in :func:`sn_statistic`; ``coefficient_draws`` has a column for each.
        inference: ``"bootstrap"`` is the paper's scheme. ``"refined"`` makes the sieve's error more
            persistent, which holds the level better in short, persistent samples. ``"robust"``
            also allows for levels, drift, changing volatility and roots just under one.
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
    arguments = (
        Problem(y, x, R, r, deterministic, nobs),
        with_origin(Options.of(locals())),
        n_boot,
        alpha,
    )
    return cast(BootstrapResult[IMOLS], run_stages(SN_STAGES, key, *arguments, chunk_size))
