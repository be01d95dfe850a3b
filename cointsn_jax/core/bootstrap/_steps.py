"""The paper's bootstrap, Steps 1 to 5 of its section 4.1, for any method objects.

This is the plain path. It is written for one draw, and assumes nothing of the objects beyond what
they declare. ``_fast.py`` replaces parts of it for the built-in ones, and tests hold the two equal.
"""

from typing import Any, Generic, NamedTuple, TypeVar

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..estimators import (
    Estimator,
    IntegratedModifiedOLS,
    fit_imols,
    impose,
    in_raw_terms,
    sample_for,
)
from ..model import Model, Observed, Problem, Sample
from ..numerics import (
    Stream,
    diagonal,
    dot,
    first_failure,
    for_the_draws,
    keep_rows,
    keys_of,
    vmap_safely,
)
from ..statistics import (
    Normalizer,
    fit_and_scale,
    observe,
    on_working_params,
    reads_residuals_only,
    wald_statistic,
)
from ._decision import Outcome, decide_by_draws
from ._scheme import Scheme, order_of, restricted_regression, status_of, uses_null

AnyFit = TypeVar("AnyFit")


class Methods(NamedTuple):
    """The three objects that define a bootstrap of a Wald form."""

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


class Procedure(NamedTuple):
    """A model with its ``Methods``. Results that version 0.3 pickled name this class."""

    model: Model
    estimator: Estimator
    normalizer: Normalizer
    scheme: Scheme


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


def prepare_null(problem: Problem, methods: Methods) -> tuple[Observed, NullModel, Any]:
    """What comes before Step 1: the statistic (3.15), the model to draw from, and IM-OLS."""
    estimator, normalizer, scheme = methods
    sample = problem.sample
    R, r = problem.restrictions(sample)
    observed, scale, fit = observe(sample, R, r, estimator, normalizer)

    # As in the paper's section 5.1, the draws rest on IM-OLS whichever estimator is tested.
    if not (type(estimator) is IntegratedModifiedOLS and hasattr(fit, "basis")):
        fit = fit_imols(sample)
    if sample.terms_in_levels and not scheme.terms_in_levels:
        # Covariates are estimated in levels, but the paper's sieve takes the paper's residuals.
        fit = fit._replace(resid=fit_imols(sample.replace(terms_in_levels=False)).resid)
    sample, fit, R, r, scheme = for_the_draws((sample, fit, R, r, scheme))
    fitted = scheme.fit(sample, fit)
    hypothesis = on_working_params(sample, fit, R, r)
    if uses_null(scheme):
        fitted = scheme.under_null(fitted, restricted_regression(sample, R, *hypothesis))

    if methods.is_equivariant:
        # The true coefficients cancel, so zeros serve, and the draws do not depend on r.
        params = jnp.zeros_like(fit.params)
        r = jnp.zeros(r.shape, r.dtype)
    else:
        n = len(fit.params)
        params = impose(fit.params, fit.gram_inverse[:n, :n], *hypothesis)  # equation (4.1)

    observed = observed._replace(
        status=first_failure(observed.status, fit.status, status_of(fitted)),
        details={**observed.details, "order": order_of(fitted)},
        extras={**observed.extras, "scale": scale},
    )
    return observed, NullModel(sample, fitted, params, R, r), fit


def draw_errors(key: Array, scheme: Scheme, fitted: Any, data: Sample) -> tuple[Array, Array]:
    """Step 1: the errors ``u*`` and the regressors ``x*``."""
    u, x = map(jnp.asarray, scheme.draw(key, fitted))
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


def bootstrap_forms(u: Array, x: Array, null: NullModel, methods: Methods) -> Draws:
    """Steps 2 to 4 of one draw."""
    sample = sample_for(methods.estimator, bootstrap_sample(u, x, null))

    # Step 3: estimate the regression (4.2), with its V* and its normalizer.
    fit, scale = fit_and_scale(sample, methods.estimator, methods.normalizer)

    # Step 4: the Wald form of the hypothesis.
    joint = wald_statistic(sample, fit, jnp.ones_like(scale), null.R, null.r)

    # The same for each coefficient alone, and the parts of it for a turning point.
    n = len(null.params)
    n_tested = null.R.shape[1]
    terms = null.sample.terms
    truth = null.params if terms is None else dot(terms.to_raw(sample.d.shape[1]), null.params)
    fit = in_raw_terms(fit, sample)
    errors = fit.params - truth
    V = fit.V[:n, :n]
    pairs = () if terms is None else terms.quadratics(sample.d.shape[1])
    curves = [jnp.column_stack([scale * V[pair][:, pair], errors[pair]]) for pair in pairs]
    alone = (errors**2 / diagonal(V))[n - n_tested :]
    return Draws(joint, alone, scale, jnp.stack(curves) if curves else None)


def draw_plainly(null: NullModel, stream: Stream, methods: Methods) -> Draws:
    """Steps 1 to 4 for some of the draws, which are on the last axis."""

    def one_draw(key: Array) -> Draws:
        u, x = draw_errors(key, methods.scheme, null.fitted, null.sample)
        return bootstrap_forms(u, x, null, methods)

    return vmap_safely(one_draw, keys_of(stream))


def decide_by_forms(observed: Observed, draws: Draws, alpha: ArrayLike) -> Outcome:
    """Step 5: reject if the statistic exceeds the ``(B + 1)(1 - alpha)``-th smallest draw."""
    outcome = decide_by_draws(observed, draws.joint / draws.scale, alpha)
    return outcome._replace(
        coefficient_draws=draws.coefficients / draws.scale[..., None],
        extras={**outcome.extras, "scale_draws": draws.scale, "curve_draws": draws.curves},
    )


def bootstrap_result(outcome: Outcome) -> BootstrapResult[Any]:
    return BootstrapResult(
        statistic=outcome.statistic,
        pvalue=outcome.pvalue,
        critical_value=outcome.critical_value,
        reject=outcome.reject,
        beta=outcome.fit.beta,
        scale=outcome.extras["scale"],
        draws=outcome.draws,
        scale_draws=outcome.extras["scale_draws"],
        coefficient_draws=outcome.coefficient_draws,
        order=outcome.details["order"],
        fit=outcome.fit,
        status=outcome.status,
    )
