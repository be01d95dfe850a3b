"""Restrictions on ``theta`` in ``y = mean(x, theta) + u``, which the paper leaves open.

IM-OLS's sum of squares is minimized over ``theta``, and the paper's statistic is formed from the
Jacobian. The data and the draws share one code, with the draws on the last axis. It rests on
simulation, and has no proof.
"""

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple, Self, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ..._wording import OptionError, option
from ..bootstrap import (
    Draws,
    Outcome,
    Scheme,
    as_scheme,
    decide_by_forms,
    draw_series,
    inference_of,
    order_of,
    scheme_settings,
    status_of,
    uses_null,
    values_of_scheme,
    wald_forms,
)
from ..estimators import fit_imols, impose
from ..kernels import DrawFits, orthogonalize
from ..limits import require_tabulated, sn_law
from ..model import (
    Coefficients,
    Dimensions,
    Model,
    Needs,
    Observed,
    Problem,
    Rule,
    Sample,
    as_restriction,
    shape_of,
    traceable,
)
from ..numerics import (
    DIFFERENTIABLE,
    Status,
    Stream,
    as_one_kernel,
    combine,
    cross_products,
    diagonal,
    eliminate,
    first_failure,
    flag,
    gram_matrix,
    join_columns,
    namespace,
    nan_unless_ok,
    on_accelerator,
    quoted,
    running_sums,
    solve_positive,
    values_held_by,
)
from ..statistics import squares_about, wald_form
from ._test import Test, run_bootstrap

MOST_STEPS = 100
LEAST_DAMPING = 1e-6  # after a step has failed; until then, steps are Gauss-Newton's
MOST_DAMPING = 1e8
FITS_AT_ONCE = 16
# A draw has converged if a step would gain this share of its squares, which moves its estimate by
# under a hundredth of its standard error.
DRAWS_TOLERANCE = 1e-5
MOST_FAILED_FITS = 0.5  # a share of the draws
LEAST_SENSITIVITY = 0.1  # a share of that at the estimate

Mean = Callable[[Array, dict[str, Array]], Array]


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Regression:
    """Of ``cumsum(y - mean)`` on the added ``x``, for data sets on a last axis."""

    y: Array
    x: Array
    added: Array  # (T, m, lanes), with orthonormal columns
    function: Callable[[Array, Array], Array] = dataclasses.field(metadata={"static": True})

    def mean(self, theta: Array) -> Array:
        """From ``(k, lanes)`` to ``(T, lanes)``."""
        return jax.vmap(self.function, -1, -1)(self.x, theta)

    def summed(self, columns: Array) -> Array:
        """The partial sums of ``(T, n, lanes)`` columns, net of the added ``x``."""
        sums = running_sums(columns)
        return sums - combine(self.added, cross_products(self.added, sums).swapaxes(0, 1))

    def errors(self, theta: Array) -> Array:
        return self.summed((self.y - self.mean(theta))[:, None])

    def cost(self, theta: Array) -> Array:
        return gram_matrix(self.errors(theta), axis=0)[0, 0]

    def slope(self, theta: Array, direction: Array) -> Array:
        return cast(Array, jax.jvp(self.mean, (theta,), (direction,))[1])

    def linearized(self, theta: Array) -> Array:
        """``(T, k + 1, lanes)``: the mean's derivatives, then the residuals."""
        units = jnp.eye(len(theta), dtype=theta.dtype)[..., None] * jnp.ones_like(theta)[None]
        columns = [*(self.slope(theta, unit) for unit in units), self.y - self.mean(theta)]
        return join_columns(*(column[:, None] for column in columns))


class Search(NamedTuple):
    """The state of each data set's fit."""

    theta: Array
    damping: Array
    has_converged: Array
    n_steps: Array

    @property
    def goes_on(self) -> Array:
        return ~self.has_converged & (self.n_steps < MOST_STEPS) & (self.damping < MOST_DAMPING)


def take_step(regression: Regression, search: Search, tolerance: float) -> Search:
    """One of Levenberg and Marquardt's method.

    Parameters such as a slope and a power lie in a curved valley, where straight steps stall. So
    each step is bent by the mean's second derivative along it (geodesic acceleration).
    """
    theta = search.theta
    damping = search.damping
    k = len(theta)
    columns = regression.summed(regression.linearized(theta))
    gram = gram_matrix(columns, axis=0)
    cost = gram[k, k]

    def solve(right: Array, damping: Array) -> Array:
        damped = gram[:k, :k] * (1 + jnp.eye(k, dtype=gram.dtype)[..., None] * damping[None, None])
        return as_one_kernel(eliminate)(jnp.hstack([damped, right]))[0][:, 0]

    # It has converged if a full step would gain next to nothing. That step is then taken.
    full_step = solve(gram[:k, k:], jnp.zeros_like(damping))
    has_converged = (full_step * gram[:k, k]).sum(0) <= tolerance * cost
    step = solve(gram[:k, k:], damping)
    curvature = jax.jvp(lambda point: regression.slope(point, step), (theta,), (step,))[1]
    bend = solve(cross_products(columns[:, :k], regression.summed(curvature[:, None])), damping)
    trial = theta + step - bend / 2
    # A bend that outgrows its step shows that the step is too long to trust.
    lengths = [(gram[:k, :k].diagonal().T * move**2).sum(0) for move in (step, bend)]
    gain = jnp.where(lengths[1] <= lengths[0], cost - regression.cost(trial), -1)
    is_better = gain > 0
    is_as_expected = gain > (step * gram[:k, k]).sum(0) / 4
    return Search(
        jnp.where(has_converged[None], theta + full_step, jnp.where(is_better[None], trial, theta)),
        jnp.where(is_as_expected, damping / 5, jnp.maximum(damping, LEAST_DAMPING) * 8),
        has_converged,
        search.n_steps + 1,
    )


def minimize(regression: Regression, start: Array, tolerance: float) -> Search:
    """A few fits take many steps. So a CPU steps only a block of those that still go on."""
    count = start.shape[1]
    zeros = jnp.zeros(count, jnp.int32)

    def advance(search: Search) -> Search:
        lanes = jnp.arange(count)
        if count > FITS_AT_ONCE and not on_accelerator():
            lanes = jnp.argsort(~search.goes_on, stable=True)[:FITS_AT_ONCE]
        data, before = jax.tree.map(lambda values: values[..., lanes], (regression, search))

        def put(whole: Array, old: Array, new: Array) -> Array:
            goes_on = jnp.broadcast_to(before.goes_on, old.shape)
            return whole.at[..., lanes].set(jnp.where(goes_on, new, old))

        return cast(Search, jax.tree.map(put, search, before, take_step(data, before, tolerance)))

    first = Search(start, zeros.astype(start.dtype), zeros > 0, zeros)
    return lax.while_loop(lambda search: search.goes_on.any(), advance, first)


def normalized(regression: Regression, theta: Array) -> tuple[Array, Array]:
    """The paper's ``V`` of ``theta``, and its ``eta``, with the Jacobian for ``Z``."""
    columns = regression.summed(regression.linearized(theta))
    orthogonal = orthogonalize(columns, ill_conditioned=True)
    weights = orthogonal.regression(len(theta))[1]
    V = gram_matrix(running_sums(weights, reverse=True), axis=0)
    shares = orthogonal.squares / (columns**2).sum(0)
    is_redundant = ~(shares[:-1] > float(np.finfo(V.dtype).eps)).all(0)
    V = jnp.where(is_redundant[None, None], jnp.nan, V)
    return V, squares_about(columns[:1, -1], columns[:, -1], jnp.int32(len(columns)))


class Around(NamedTuple):
    """What the draws are made from."""

    sample: Sample
    fitted: Any  # by the scheme
    theta: Array
    R: Array
    drift: Array  # (m,): of each regressor, if it is significant


def flagged_names(evidence: Any, place: int, measure: str) -> str:
    flags = np.reshape(evidence.measured[measure], (len(evidence), -1))[place]
    return quoted(itertools.compress(evidence.data.slope_names, flags))


def weak_sentence(evidence: Any, place: int) -> str:
    return (
        f"A parameter is barely identified ({flagged_names(evidence, place, 'is_weak')}): within "
        "the intervals it may have no effect on the mean. The intervals and the test are then "
        "unreliable. Fix it at a value, or simplify the mean."
    )


def vanishing_sentence(evidence: Any, place: int) -> str:
    return (
        f"Under the hypothesis, a parameter drops out of the mean "
        f"({flagged_names(evidence, place, 'vanishes')}), so no Wald test of it is valid. Fix that "
        "parameter at a value, and test the rest."
    )


def failed_sentence(evidence: Any, place: int) -> str:
    count = np.ravel(evidence.measured["failed_draws"])[place]
    return (
        f"In {count:,} bootstrap draws the fit failed or did not converge. The others stand in for "
        "them, so the test is among samples that can be fitted, as the data can."
    )


class NonlinearTest(Test):
    """It holds a user's function, so it is treated as a user's test: never padded or stored."""

    mean: Mean
    names: tuple[str, ...]
    start: Any  # (k,)
    scheme: Scheme
    takes_vector: bool  # whether the mean gets one regressor as (T,)

    _takes = ()
    _is_differentiable = False
    _can_stop_early = False
    rules = (
        Rule("vanishes", 0, vanishing_sentence, warns=True),
        Rule("is_weak", 0, weak_sentence),
        Rule("failed_draws", 0, failed_sentence),
    )

    @classmethod
    def of(
        cls,
        mean: Mean,
        start: Mapping[str, ArrayLike],
        takes_vector: bool = True,
        inference: str | Scheme = "bootstrap",
        order: Any = "aic",
        max_order: int | None = None,
    ) -> Self:
        is_named = isinstance(start, Mapping) and all(isinstance(name, str) for name in start)
        if not callable(mean) or not is_named or not start or any(map(np.ndim, start.values())):
            raise ValueError(
                "mean must be a function of (x, theta), and start a dictionary with one number for "
                "each name in theta. Pass such as start={'a': 0.0, 'b': 1.0}."
            )
        scheme = as_scheme(inference, order, max_order)
        if uses_null(scheme):
            cause = "needs the linear regression under the hypothesis"
            raise OptionError(
                "inference", inference, cause, f"Use {option('inference', 'bootstrap')}"
            )
        values = list(start.values())
        return cls(
            mean, tuple(start), namespace(*values).asarray(values, float), scheme, takes_vector
        )

    @property
    def title(self) -> str:
        return f"Self-normalized test: nonlinear IM-OLS with {self.scheme.title}"

    @property
    def _inference(self) -> str:
        return inference_of(self.scheme)

    @property
    def _parameter_names(self) -> tuple[str, ...]:
        return self.names

    def _default_origin(self, trend: str | int) -> str:
        return "first"

    def _mean_at(self, x: Array, theta: Array) -> Array:
        given = x[:, 0] if self.takes_vector and x.shape[1] == 1 else x
        try:
            values = jnp.asarray(self.mean(given, dict(zip(self.names, theta, strict=True))))
        except KeyError as error:
            raise ValueError(f"mean reads theta[{error}], which start lacks. Add it.") from None
        if values.shape not in ((len(x),), (len(x), 1)):
            raise ValueError(
                f"mean returned the shape {values.shape} for x of the shape {given.shape}. Return "
                "one value for each row."
            )
        return values.ravel().astype(x.dtype)

    def _regression(self, y: Array, x: Array, origin: str) -> Regression:
        orthogonal = orthogonalize(x - x[:1] if origin == "first" else x, ill_conditioned=True)
        added = orthogonal.parts() / jnp.sqrt(orthogonal.squares[None])
        return Regression(y, x, added, self._mean_at)

    def _fit(self, sample: Sample) -> tuple[Array, Array, Array, Array]:
        """``theta``, ``V``, ``eta``, and whether it converged."""
        lanes = sample.y[:, None], sample.x[..., None]
        start = jnp.asarray(self.start).astype(sample.y.dtype)[:, None]
        fixed, fixed_lanes, start = lax.stop_gradient((self, lanes, start))
        tolerance = float(np.finfo(start.dtype).eps) ** 0.5
        theta, _, has_converged, _ = minimize(
            fixed._regression(*fixed_lanes, sample.origin), start, tolerance
        )

        # At the minimum Newton's step is nothing, but its derivative is that of the estimate.
        regression = self._regression(*lanes, sample.origin)

        def cost(point: Array) -> Array:
            return regression.cost(point[:, None])[0]

        hessian = lax.stop_gradient(jax.hessian(cost)(theta[:, 0]))
        gradient = jax.grad(cost)(theta[:, 0])[:, None]
        theta -= solve_positive(hessian, gradient)
        V, eta = normalized(regression, theta)
        return theta[:, 0], V[..., 0], eta[0], has_converged[0]

    def _identification(
        self, x: Array, theta: Array, cov: Array, restricted: Array
    ) -> dict[str, Array]:
        """Which parameters lose their effect at an end of some interval, or under the null."""
        effects = partial(jax.jacfwd(self._mean_at, 1), x)
        at_estimate = effects(theta)

        def share_left(point: Array) -> Any:
            return (effects(point) * at_estimate).sum(0) / (at_estimate**2).sum(0)

        limit = require_tabulated(sn_law(1, 1, "c", "eta"))
        halves = jnp.diag(jnp.sqrt(float(limit.critical_value(0.05)) * diagonal(cov)))
        shares = jax.vmap(share_left)(theta[None] + jnp.vstack([halves, -halves]))
        return {
            "is_weak": (shares < LEAST_SENSITIVITY).any(0),
            "vanishes": (effects(restricted) ** 2).sum(0) < 1e-10 * (at_estimate**2).sum(0),
        }

    def prepare(self, problem: Problem) -> tuple[Observed, Around]:
        sample = problem.sample
        T = len(sample.y)
        with DIFFERENTIABLE(True):  # a CPU's single kernels have no derivative
            theta, V, eta, has_converged = self._fit(sample)
        R, r = as_restriction(problem.R, problem.r, theta)
        resid = sample.y - self._mean_at(sample.x, theta)
        statistic = wald_form(theta, eta * V, R, r)
        extras = self._identification(sample.x, theta, eta * V, impose(theta, V, R, r))

        sample, errors, estimate = lax.stop_gradient((sample, resid - resid.mean(), theta))
        # A scheme reads the residuals of a linear fit, and what that has of x alone.
        stand_in = fit_imols(sample.replace(y=errors))._replace(resid=errors)
        fitted = lax.stop_gradient(self.scheme).fit(sample, stand_in)
        changes = jnp.diff(sample.x, axis=0)
        drift = changes.mean(0)
        drift = jnp.where(abs(drift) * T**0.5 > 3 * changes.std(0), drift, 0)
        status = first_failure(
            sample.status(len(theta) + sample.x.shape[1] + 3),
            flag(~has_converged | ~jnp.isfinite(eta * V).all(), Status.NOT_CONVERGED),
            flag(~jnp.isfinite(statistic), Status.BAD_RESTRICTION),
            status_of(fitted),
        )
        fit = nan_unless_ok(status, Coefficients(theta, theta, resid))
        observed = Observed(statistic, fit, status, eta * V, {"order": order_of(fitted)}, extras)
        return observed, Around(sample, fitted, estimate, R, drift)

    def _draw_many(self, null: Around, stream: Stream) -> Draws:
        sample = null.sample
        u, x = draw_series(self.scheme, null.fitted, sample, stream)
        # The mean depends on where x is, so each draw gets the drift and the average of the data.
        if type(self.scheme).origin == "zero":  # the other schemes keep the drift themselves
            x += jnp.arange(len(x), dtype=x.dtype)[:, None, None] * null.drift[None, :, None]
        x += sample.x.mean(0)[None, :, None] - x.mean(0, keepdims=True)
        truth = jnp.broadcast_to(null.theta[:, None], (len(null.theta), x.shape[-1]))
        y = jax.vmap(self._mean_at, -1, -1)(x, truth) + u
        regression = self._regression(y, x, sample.origin)
        theta, _, has_converged, _ = minimize(regression, truth, DRAWS_TOLERANCE)
        V, eta = normalized(regression, theta)
        fits = DrawFits(theta - truth, V, jnp.where(has_converged, eta, jnp.nan))
        return Draws(*wald_forms(fits, null.R, jnp.eye(len(theta), dtype=theta.dtype)), fits.scale)

    def decide(self, observed: Observed, draws: Draws, alpha: ArrayLike) -> Outcome:
        """A draw whose fit failed is replaced by one whose fit did not."""
        xp = namespace(draws.joint, alpha)
        has_failed = ~xp.isfinite(draws.joint / draws.scale)
        n_failed = has_failed.sum(0, dtype=np.int32)
        B = len(has_failed)
        numbers = xp.arange(B, dtype=np.int32).reshape(B, *[1] * n_failed.ndim)
        fitted_first = xp.argsort(has_failed, axis=0, stable=True).astype(np.int32)
        stand_ins = xp.take_along_axis(fitted_first, numbers % xp.maximum(B - n_failed, 1)[None], 0)
        rows = xp.where(has_failed, stand_ins, numbers)

        def repaired(values: Any) -> Any:
            return xp.take_along_axis(
                values, rows.reshape(rows.shape + (1,) * (values.ndim - rows.ndim)), 0
            )

        too_many = flag(n_failed > int(MOST_FAILED_FITS * B), Status.NOT_CONVERGED)
        observed = observed._replace(
            status=first_failure(observed.status, too_many),
            details={**observed.details, "failed_draws": n_failed},
        )
        return decide_by_forms(observed, jax.tree.map(repaired, draws), alpha)

    def _values_per_draw(self, null: Around) -> int:
        T, m = null.sample.x.shape
        of_the_mean = values_held_by(type(self)._mean_at, self, null.sample.x, null.theta)
        return (len(null.theta) + 2) * (4 * T * (m + 1) + of_the_mean) + values_of_scheme(
            self.scheme, null.fitted
        )

    def _work(self, problem: Problem) -> int:
        return super()._work(problem) * 20 * len(self.names)

    def settings(self) -> dict[str, Any]:
        start = dict(zip(self.names, self.start.tolist(), strict=True))
        return {"mean": getattr(self.mean, "__name__", "given"), "start": start} | scheme_settings(
            self.scheme
        )

    def _needs(self, size: Dimensions, model: Model) -> Iterator[Needs]:
        yield Needs(size.width + 3, "this model")
        yield from self.scheme._needs(size)


@traceable("mean")
def nonlinear_test(
    key: Array,
    y: ArrayLike,
    x: ArrayLike,
    mean: Mean,
    start: Mapping[str, ArrayLike],
    R: ArrayLike,
    r: ArrayLike,
    *,
    origin: str = "first",
    inference: str | Scheme = "bootstrap",
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: ArrayLike = 0.05,
    chunk_size: int | None = None,
) -> Outcome:
    """Test ``R theta = r`` in ``y = mean(x, theta) + u``, with a bootstrap around the fitted mean.

    ``theta`` minimizes the squares of ``cumsum(y - mean) - gamma' (x_t - x_1)``. With the Jacobian
    for ``Z``, the statistic is the paper's. The estimate and the statistic have gradients.

    Args:
        mean: A pure JAX function of ``x``, in the shape that it is passed in, and of a dictionary.
            It returns ``(T,)``, and holds any intercept or trend itself.
        start: A starting value for each name. ``R`` and ``params`` have the names in alphabetical
            order, which is the order in which JAX keeps a dictionary.
        R, r: The hypothesis.
        inference: The paper's scheme, or any other that does not impose the hypothesis.

    Returns:
        The test. ``details["failed_draws"]`` counts the draws that could not be fitted. In
        ``extras``, ``is_weak`` marks the parameters that are barely identified, and ``vanishes``
        those that the hypothesis removes from the mean.

    Example:
        >>> line = lambda x, theta: theta["a"] + theta["b"] * x
        >>> start = {"a": 0.0, "b": 0.0}
        >>> test = core.nonlinear_test(jax.random.key(0), y, x, line, start, [0, 1], 1, n_boot=19)
        >>> test.fit.params.shape
        (2,)

    Reference:
        It is ours, and rests on simulation. For a linear mean it is the test of Reichold and
        Jentsch.
    """
    in_order = dict(sorted(start.items())) if isinstance(start, Mapping) else start
    test = NonlinearTest.of(mean, in_order, len(shape_of(x)) == 1, inference, order, max_order)
    problem = Problem(y, x, R, r, model=Model("n", origin=origin))
    return run_bootstrap(test, problem, key, n_boot, alpha, chunk_size)
