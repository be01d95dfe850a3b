"""The bootstrap-assisted self-normalized test, in steps that the Wald bootstrap shares."""

from collections.abc import Callable
from functools import partial
from typing import Generic, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..estimators._imols import IMOLS, fit_imols
from ..kernels._moments import DrawFits, fit_draws
from ..kernels._paths import Source, draw_paths, make_source
from ..model._sample import Sample, make_sample, regression_errors
from ..numerics._checks import check_choice, jit
from ..numerics._lanes import nested_wald_forms, product
from ..numerics._linalg import cholesky, dot
from ..numerics._platform import as_one_kernel, map_draws
from ..numerics._status import Status, first_failure, flag, nan_unless_ok
from ..statistics._normalizers import normalized_wald, self_normalizer
from ..statistics._wald import Fit, Observed, as_restriction
from ._decision import bootstrap_critical_value, bootstrap_pvalue, draws_status
from ._refined import refine
from ._sieve import Sieve, fit_sieve


class BootstrapResult(NamedTuple, Generic[Fit]):
    """A sieve bootstrap test of ``R beta = r``."""

    statistic: Array
    pvalue: Array
    critical_value: Array
    reject: Array
    beta: Array  # (m,)
    scale: Array  # what divides the Wald form: the normalizer, or the long-run variance
    draws: Array  # (n_boot,)
    scale_draws: Array  # (n_boot,): `draws * scale_draws` are the draws of the unscaled form
    coefficient_draws: Array  # (n_boot, m): the statistic of each coefficient alone
    order: Array
    fit: Fit
    status: Array


class World(NamedTuple):
    """What the bootstrap draws from. Nothing in it has a gradient.

    The sieve models the regressors ``x @ mixing``, whose ``V`` is the identity. The tests are
    invariant to that change of basis, and nearly collinear regressors then cost no digits.
    """

    sample: Sample
    trends: Array  # orthonormal columns that span the summed deterministic terms
    mixing: Array
    sieve: Sieve


class Draws(NamedTuple):
    """Unscaled Wald forms and their normalizers, with the draws on the first axis."""

    joint: Array
    coefficients: Array
    scale: Array


def make_world(sample: Sample, fit: IMOLS, order: str | int, max_order: int | None) -> World:
    sample, fit = lax.stop_gradient((sample, fit))
    mixing = cholesky(fit.V_beta)
    w = regression_errors(fit.resid, dot(sample.x, mixing))
    sieve = fit_sieve(w, order=order, max_order=max_order, nobs=sample.nobs - 1)
    collinear = flag(~jnp.isfinite(mixing).all(), Status.COLLINEAR)
    sieve = sieve._replace(status=first_failure(fit.status, collinear, sieve.status))
    return World(sample, fit.basis[:, : sample.d.shape[1]], mixing, sieve)


def refit_draws(
    refit: Callable[[Sample], DrawFits], source: Source, sample: Sample, draws: Array
) -> DrawFits:
    """``refit`` on each stored draw: slower than the moments, but it takes any estimator.

    Every estimator here is equivariant, so Step 2 may set ``y* = u*``, with a true ``beta`` of 0.
    """
    paths = draw_paths(source, draws, len(sample.y), sample.nobs, levels=True)
    return jax.vmap(lambda y, x: refit(sample._replace(y=y, x=x)), in_axes=-1, out_axes=-1)(
        paths[:, 0], paths[:, 1:]
    )


def imols_draws(
    world: World, source: Source, origin: str, normalizer: str
) -> tuple[Callable[[Array], DrawFits], int]:
    """Steps 1 to 3 as a function of draw numbers, and how many values one draw holds."""
    sample = world.sample
    columns = sample.d.shape[1] + 2 * sample.x.shape[1]
    # Normal equations square the condition number: too much for float32, and for a regression on
    # twice the columns.
    if sample.y.dtype == jnp.float64 and not normalizer.endswith("orthogonal"):
        kernel = as_one_kernel(partial(fit_draws, origin, normalizer))
        return partial(kernel, source, world.trends, sample.nobs), columns**2

    def refit(drawn: Sample) -> DrawFits:
        fit = fit_imols(drawn, origin)
        return DrawFits(fit.beta, fit.V_beta, self_normalizer(fit, normalizer=normalizer))

    return partial(refit_draws, refit, source, sample), columns * len(sample.y)


def wald_draws(
    fits_of: Callable[[Array], DrawFits],
    size: int,
    R: Array,
    mixing: Array,
    n_boot: int,
    chunk_size: int | None,
) -> Draws:
    """Step 4, for fits in the regressors ``x @ mixing``."""
    m = len(mixing)
    rows = jnp.vstack([dot(lax.stop_gradient(R), mixing), mixing])[..., None]

    @as_one_kernel
    def forms(rows: Array, fits: DrawFits) -> Draws:
        """The rows of ``R`` jointly, and those of the identity one by one."""
        products = product(rows, jnp.concatenate([fits.V, fits.beta[None]]))
        gaps, cov = products[:, -1], product(products[:, :-1], rows)
        joint = nested_wald_forms(gaps[:-m], cov[:-m, :-m])[-1]
        variances = jnp.stack([cov[i, i] for i in range(-m, 0)])
        return Draws(joint, gaps[-m:] ** 2 / variances, fits.scale)

    return map_draws(lambda draws: forms(rows, fits_of(draws)), n_boot, chunk_size, 8 * size)


def decide(
    observed: Observed[Fit], sieve: Sieve, draws: Draws, alpha: ArrayLike
) -> BootstrapResult[Fit]:
    """Step 5, on JAX or NumPy arrays."""
    joint = draws.joint / draws.scale
    status = first_failure(observed.status, sieve.status, draws_status(joint))
    statistic, critical_value = nan_unless_ok(
        status, (observed.statistic, bootstrap_critical_value(joint, alpha))
    )
    return BootstrapResult(
        statistic=statistic,
        pvalue=bootstrap_pvalue(statistic, joint),
        critical_value=critical_value,
        reject=statistic > critical_value,
        beta=observed.fit.beta,
        scale=observed.scale,
        draws=joint,
        scale_draws=draws.scale,
        coefficient_draws=draws.coefficients / draws.scale[:, None],
        order=sieve.order,
        fit=observed.fit,
        status=status,
    )


def prepare_test(
    sample: Sample,
    R: Array,
    r: Array,
    origin: str,
    normalizer: str,
    inference: str,
    order: str | int,
    max_order: int | None,
) -> tuple[Observed[IMOLS], World]:
    """Everything in :func:`bootstrap_test` that comes before the draws."""
    check_choice("inference", inference, ("bootstrap", "refined"))
    fit = fit_imols(sample, origin)
    world = make_world(sample, fit, order, max_order)
    if inference == "refined":
        world = world._replace(sieve=refine(world.sieve, sample.nobs))
    return normalized_wald(fit, R, r, normalizer), world


@jit("trend", "origin", "normalizer", "inference", "n_boot", "order", "max_order", "chunk_size")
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
    sample = make_sample(y, x, trend, deterministic, nobs)
    R, r = as_restriction(R, r, sample.x)
    observed, world = prepare_test(sample, R, r, origin, normalizer, inference, order, max_order)
    fits_of, size = imols_draws(world, make_source(key, world.sieve), origin, normalizer)
    draws = wald_draws(fits_of, size, R, world.mixing, n_boot, chunk_size)
    return decide(observed, world.sieve, draws, alpha)
