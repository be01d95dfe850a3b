"""What the sieve bootstraps of Wald forms share, whatever scales the form."""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..estimators import IMOLS
from ..kernels import DrawFits, Source, draw_paths, nested_wald_forms
from ..model import Options, Sample, regression_errors
from ..numerics import Status, as_one_kernel, cholesky, dot, first_failure, flag, product
from ..statistics import Fit, Observed
from ._decision import conclude
from ._list import SCHEMES
from ._sieve import sieve_source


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


class Evidence(NamedTuple):
    """What the decision needs besides the draws."""

    observed: Observed[Any]
    order: Array
    status: Array


class World(NamedTuple):
    """What the bootstrap draws from. It does not depend on ``r``.

    The sieve models the regressors ``x @ mixing``, whose ``V`` is the identity. The tests are
    invariant to that change of basis, and nearly collinear regressors then cost no digits.
    """

    sample: Sample
    trends: Array  # orthonormal columns that span the summed deterministic terms
    mixing: Array
    source: Source
    R: Array


class Draws(NamedTuple):
    """Unscaled Wald forms and their normalizers."""

    joint: Array
    coefficients: Array
    scale: Array


def make_world(
    sample: Sample, fit: IMOLS, observed: Observed[Any], R: Array, options: Options
) -> tuple[Evidence, World]:
    sample, fit = lax.stop_gradient((sample, fit))
    mixing = cholesky(fit.V_beta)
    w = regression_errors(fit.resid, dot(sample.x, mixing))
    sieve = SCHEMES[options.inference].fit(w, sample, options)
    collinear = flag(~jnp.isfinite(mixing).all(), Status.COLLINEAR)
    status = first_failure(observed.status, fit.status, collinear, sieve.status)
    world = World(sample, fit.basis[:, : sample.d.shape[1]], mixing, sieve_source(sieve), R)
    return Evidence(observed, sieve.order, status), world


def refit_draws(
    refit: Callable[[Sample], DrawFits], world: World, words: Array, numbers: Array
) -> DrawFits:
    """``refit`` on each stored draw: slower than the moments, but it takes any estimator.

    Every estimator here is equivariant, so Step 2 may set ``y* = u*``, with a true ``beta`` of 0.
    """
    sample = world.sample
    paths = draw_paths(world.source, words, numbers, len(sample.y), sample.nobs, levels=True)
    return jax.vmap(lambda y, x: refit(sample._replace(y=y, x=x)), in_axes=-1, out_axes=-1)(
        paths[:, 0], paths[:, 1:]
    )


def wald_draws(fits: DrawFits, R: Array, mixing: Array) -> Draws:
    """Step 4, for fits in the regressors ``x @ mixing``: ``R`` jointly, then each coefficient."""
    m, rows = len(mixing), jnp.vstack([dot(R, mixing), mixing])[..., None]

    @as_one_kernel
    def forms() -> tuple[Array, Array]:
        products = product(rows, jnp.concatenate([fits.V, fits.beta[None]]))
        gaps, cov = products[:, -1], product(products[:, :-1], rows)
        variances = jnp.stack([cov[i, i] for i in range(-m, 0)])
        return nested_wald_forms(gaps[:-m], cov[:-m, :-m])[-1], gaps[-m:] ** 2 / variances

    return Draws(*forms(), fits.scale)


def decide_wald(evidence: Evidence, draws: Draws, alpha: ArrayLike) -> BootstrapResult[Any]:
    """Step 5."""
    observed, joint = evidence.observed, draws.joint / draws.scale
    return BootstrapResult(
        **conclude(observed.statistic, evidence.status, joint, alpha)._asdict(),
        beta=observed.fit.beta,
        scale=observed.scale,
        draws=joint,
        scale_draws=draws.scale,
        coefficient_draws=draws.coefficients / draws.scale[..., None],
        order=evidence.order,
        fit=observed.fit,
    )
