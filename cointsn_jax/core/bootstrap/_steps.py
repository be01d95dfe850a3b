"""The paper's bootstrap, Steps 1 to 5 of its section 4.1, for any method objects.

This is the plain path. It is written for one draw, and assumes nothing of the objects beyond what
they declare. ``_fast.py`` replaces parts of it for the built-in ones, and tests hold the two equal.
"""

from typing import Any, Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..estimators import (
    Estimator,
    IntegratedModifiedOLS,
    fit_imols,
    impose,
    in_raw_terms,
    sample_for,
)
from ..model import Model, Problem, Sample
from ..numerics import Status, Stream, diagonal, dot, first_failure, keep_rows, vmap_safely
from ..statistics import (
    Normalizer,
    Observed,
    check_padding,
    fit_and_scale,
    observe,
    on_working_params,
    reads_residuals_only,
    wald_statistic,
)
from ._decision import conclude
from ._null import restricted_regression
from ._scheme import Scheme, uses_null

AnyFit = TypeVar("AnyFit")


class Procedure(NamedTuple):
    """Everything that defines a bootstrap test, besides the data and the hypothesis."""

    model: Model
    estimator: Estimator
    normalizer: Normalizer
    scheme: Scheme

    @property
    def is_equivariant(self) -> bool:
        """Whether the statistic of a true hypothesis is the same for all true coefficients."""
        return self.estimator.equivariant and reads_residuals_only(self.normalizer)

    @property
    def depends_on_null(self) -> bool:
        """Whether each value of the hypothesis needs a bootstrap of its own."""
        return uses_null(self.scheme) or not self.is_equivariant

    @property
    def allows_padding(self) -> bool:
        return all(part.allows_padding for part in self)


class NullModel(NamedTuple):
    """What the bootstrap samples are drawn from, and the hypothesis that is true of them."""

    sample: Sample  # the data, whose deterministic columns and terms the draws share
    fitted: Any  # what the scheme's fit returned
    params: Array  # the true coefficients of sample.regressors
    R: Array
    r: Array


class Draws(NamedTuple):
    """The Wald forms of a bootstrap sample, not yet divided by its normalizer."""

    joint: Array  # of the hypothesis
    coefficients: Array  # of each coefficient alone, for intervals
    scale: Array
    # For each quadratic, (2, 3): the covariance matrix of its two terms, then their errors.
    curves: Array | None = None


class BootstrapResult(NamedTuple, Generic[AnyFit]):
    """A bootstrap test of ``R beta = r``.

    Attributes:
        scale: What divides the Wald form: the normalizer, or the long-run variance.
        scale_draws: ``(n_boot,)``: `draws * scale_draws` are the draws of the unscaled form.
        coefficient_draws: ``(n_boot, m)``: the statistic of each coefficient alone.
        order: Of the scheme's VAR; 0 if it has none.

    Example:
        >>> core.bootstrap_test(jax.random.key(0), y, x, 1.0, 1.0, n_boot=19).draws.shape
        (19,)
    """

    statistic: Array
    pvalue: Array
    critical_value: Array
    reject: Array
    beta: Array
    scale: Array
    draws: Array
    scale_draws: Array
    coefficient_draws: Array
    order: Array
    fit: AnyFit
    status: Array


def prepare(problem: Problem, procedure: Procedure) -> tuple[Observed, NullModel, Any]:
    """What comes before Step 1: the statistic (3.15), the model to draw from, and IM-OLS."""
    model, estimator, normalizer, scheme = procedure
    estimator.check_model(model)
    check_padding(problem.nobs, *procedure)
    sample, R, r = problem.unpack(model)
    observed, fit = observe(sample, R, r, estimator, normalizer)

    # As in the paper's section 5.1, the draws rest on IM-OLS whichever estimator is tested.
    if not (type(estimator) is IntegratedModifiedOLS and hasattr(fit, "basis")):
        fit = fit_imols(sample)
    sample, fit, R, r, scheme = lax.stop_gradient((sample, fit, R, r, scheme))
    fitted, hypothesis = scheme.fit(sample, fit), on_working_params(sample, fit, R, r)
    if uses_null(scheme):
        fitted = scheme.under_null(fitted, restricted_regression(sample, R, *hypothesis))

    if procedure.is_equivariant:
        # The true coefficients cancel, so zeros serve, and the draws do not depend on r.
        params, r = jnp.zeros_like(fit.params), jnp.zeros(r.shape, r.dtype)
    else:
        n = len(fit.params)
        params = impose(fit.params, fit.gram_inverse[:n, :n], *hypothesis)  # equation (4.1)

    status = first_failure(
        observed.status, fit.status, jnp.int32(getattr(fitted, "status", Status.OK))
    )
    observed = observed._replace(status=status, order=jnp.int32(getattr(fitted, "order", 0)))
    return observed, NullModel(sample, fitted, params, R, r), fit


def draw_errors(key: Array, null: NullModel, scheme: Scheme) -> tuple[Array, Array]:
    """Step 1: the errors ``u*`` and the regressors ``x*``."""
    data, (u, x) = null.sample, map(jnp.asarray, scheme.draw(key, null.fitted))
    if (u.shape, x.shape) != (data.y.shape, data.x.shape):
        raise ValueError(
            f"{scheme!r} drew the shapes {u.shape} and {x.shape}. Return u* as {data.y.shape} and "
            f"x* as {data.x.shape}."
        )
    u, x = (keep_rows(series.astype(data.y.dtype), 0, data.nobs) for series in (u, x))
    return u, x


def bootstrap_sample(u: Array, x: Array, null: NullModel) -> Sample:
    """Step 2: ``y* = x*' beta + u*``, with coefficients of which the hypothesis is true."""
    sample = null.sample.replace(x=x)
    return sample.replace(y=dot(sample.regressors, null.params) + u)


def bootstrap_forms(u: Array, x: Array, null: NullModel, procedure: Procedure) -> Draws:
    """Steps 2 to 4 of one draw."""
    sample = sample_for(procedure.estimator, bootstrap_sample(u, x, null))

    # Step 3: estimate the regression (4.2), with its V* and its normalizer.
    fit, scale = fit_and_scale(sample, procedure.estimator, procedure.normalizer)

    # Step 4: the Wald form of the hypothesis.
    joint = wald_statistic(sample, fit, jnp.ones_like(scale), null.R, null.r)

    # The same for each coefficient alone, and the parts of it for a turning point.
    n, n_tested, terms = len(null.params), null.R.shape[1], null.sample.terms
    truth = null.params if terms is None else dot(terms.to_raw(sample.d.shape[1]), null.params)
    fit = in_raw_terms(fit, sample)
    errors, V = fit.params - truth, fit.V[:n, :n]
    pairs = () if terms is None else terms.quadratics(sample.d.shape[1])
    curves = [jnp.column_stack([scale * V[pair][:, pair], errors[pair]]) for pair in pairs]
    alone = (errors**2 / diagonal(V))[n - n_tested :]
    return Draws(joint, alone, scale, jnp.stack(curves) if curves else None)


def keys_of(stream: Stream) -> Array:
    """A key for each draw, which depends on the test's key and the draw's number alone."""
    key = jax.random.wrap_key_data(stream.words, impl="threefry2x32")
    return jax.vmap(jax.random.fold_in, (None, 0))(key, stream.draws)


def draw_plainly(null: NullModel, stream: Stream, procedure: Procedure) -> Draws:
    """Steps 1 to 4 for some of the draws, which are on the last axis."""

    def one_draw(key: Array) -> Draws:
        return bootstrap_forms(*draw_errors(key, null, procedure.scheme), null, procedure)

    return vmap_safely(one_draw, keys_of(stream))


def decide(observed: Observed, draws: Draws, alpha: ArrayLike) -> BootstrapResult[Any]:
    """Step 5: reject if the statistic exceeds the ``(B + 1)(1 - alpha)``-th smallest draw."""
    statistics = draws.joint / draws.scale
    assert observed.order is not None
    return BootstrapResult(
        **conclude(observed.statistic, observed.status, statistics, alpha)._asdict(),
        beta=observed.fit.beta,
        scale=observed.scale,
        draws=statistics,
        scale_draws=draws.scale,
        coefficient_draws=draws.coefficients / draws.scale[..., None],
        order=observed.order,
        fit=observed.fit,
    )
