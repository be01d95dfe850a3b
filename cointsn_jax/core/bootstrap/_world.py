"""What the sieve bootstraps of Wald forms share, whatever scales the form."""

from typing import Any, Generic, NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..estimators import IMOLS
from ..kernels import DrawFits, Source, draw_paths, nested_wald_forms
from ..model import Options, Sample
from ..numerics import (
    Status,
    Stream,
    as_one_kernel,
    cholesky,
    dot,
    first_failure,
    flag,
    invert_upper,
    partial_sums,
    product,
)
from ..statistics import Fit, Observed, in_working_terms
from ._decision import conclude
from ._list import SCHEMES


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

    In a linear model the sieve draws the regressors ``x @ mixing``, whose ``V`` is the identity.
    The tests are invariant to that change of basis, and nearly collinear regressors then cost no
    digits. With terms, ``mixing`` is the identity and the draws start where the data do.
    """

    sample: Sample
    trends: Array  # orthonormal columns that span the summed deterministic terms
    mixing: Array
    source: Source
    drift: Array | None
    R: Array  # on the coefficients that a draw estimates
    reported: Array  # from those to the coefficients that get intervals


class Draws(NamedTuple):
    """Unscaled Wald forms and their normalizers."""

    joint: Array
    coefficients: Array
    scale: Array
    curves: Array | None = None  # (quadratics, 2, 3, draws): [V, beta] of each one's two terms


def make_world(
    sample: Sample, fit: IMOLS, observed: Observed[Any], R: Array, options: Options
) -> tuple[Evidence, World]:
    """``fit`` is in working terms."""
    sample, fit, R = lax.stop_gradient((sample, fit, R))
    p, n = sample.d.shape[1], R.shape[1]
    trends = fit.basis[:, :p]
    if sample.terms is None:
        mixing = reported = cholesky(fit.V_beta)
        R = dot(R, mixing)
    else:
        mixing, identity = (
            jnp.eye(size, dtype=R.dtype) for size in (len(fit.gamma), len(fit.params))
        )
        root = invert_upper(dot(trends.T, partial_sums(sample.d, sample.nobs)))
        to_working = identity.at[:p, :p].set(root)[:, -n:]
        R = dot(in_working_terms(sample, fit, R, R[:, 0])[0], to_working)
        reported = dot(sample.terms.to_raw(p)[-n:], to_working)
    source, status, drift = SCHEMES[options.inference].fit(sample, fit.resid, mixing, options)
    collinear = flag(~jnp.isfinite(mixing).all(), Status.COLLINEAR)
    status = first_failure(observed.status, fit.status, collinear, status)
    return Evidence(observed, source.order, status), World(
        sample, trends, mixing, source, drift, R, reported
    )


def draw_sums(world: World, stream: Stream) -> Array:
    """``[S^u, x]``, ``(T, k, draws)``.

    Every estimator here is equivariant, so Step 2 may set ``y* = u*``, with a true ``beta`` of 0.
    """
    return draw_paths(world.source, stream, len(world.sample.y), world.sample.nobs, summed=True)


def wald_draws(fits: DrawFits, R: Array, reported: Array) -> Draws:
    """Step 4: the rows of ``R`` jointly, then those of ``reported`` one by one."""
    m, rows = len(reported), jnp.vstack([R, reported])[..., None]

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
