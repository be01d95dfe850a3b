"""Johansen's reduced-rank regression with one cointegrating relation, ``b = [1, -beta]``."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..._wording import OptionError
from ..model import (
    Analysis,
    ChiSquare,
    Dimensions,
    Model,
    Needs,
    Observed,
    Problem,
    Sample,
    traceable,
    trend_terms,
)
from ..numerics import (
    Status,
    check_flag,
    column_scale,
    diagonal,
    differences,
    dot,
    eigh,
    first_failure,
    flag,
    invert_upper,
    is_dependent,
    keep_rows,
    lagged,
    least_squares,
    nan_unless_ok,
    qr,
    row_numbers,
    scaled_triangle,
    solve_upper,
)
from ._estimator import fit_of
from ._var import VAROrder, best_order, default_max_order, fixed_order, rows_for_order, var_needs


class VECMSettings(VAROrder, built_in=True):
    """The order in levels, and whether the trend's highest term is free; see :func:`johansen`."""

    drift: bool = False

    def check(self) -> None:
        super().check()
        check_flag("drift", self.drift)


class Johansen(NamedTuple):
    """A rank-one Johansen fit.

    Attributes:
        params: The deterministic term inside the relation, if there is one, then beta.
        resid: y less that term and x beta.
        eigenvalue: The largest squared canonical correlation.
        order: Lags in levels.

    Example:
        >>> int(core.johansen(y, x, order=4).order)
        4
    """

    beta: Array
    params: Array
    resid: Array
    eigenvalue: Array
    order: Array
    status: Array


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class VECM:
    """All of ``diff(X)_t = a b' [X_{t-1}, inside_t] + lagged differences + free_t`` but X."""

    inside: Array  # (T, 0 or 1)
    free: Array  # (T, columns)
    capacity: int = dataclasses.field(metadata={"static": True})  # the shapes' largest order
    order: Array
    nobs: Array

    def columns(self, series: Array) -> tuple[Array, Array, Array]:
        """The short-run regressors, the levels and the targets, on the rows in use."""
        changes = differences(series, self.nobs)
        lags = lagged(changes, range(1, self.capacity))
        in_use = row_numbers(lags.shape[1]) < (self.order - 1) * series.shape[1]
        short_run = jnp.hstack([self.free, jnp.where(in_use[None], lags, 0)])
        levels = jnp.hstack([lagged(series, [1]), self.inside])
        short_run, levels, changes = (
            keep_rows(block, self.order, self.nobs) for block in (short_run, levels, changes)
        )
        return short_run, levels, changes

    def active(self, n_columns: int, k: int) -> Array:
        """Which of the first ``n_columns`` are not lags past the order."""
        lag = (row_numbers(n_columns) - self.free.shape[1]) // k + 1
        return (lag < self.order) | (lag >= self.capacity)


class Canonical(NamedTuple):
    """The eigenproblem, in coordinates ``q = root @ b`` that make the levels orthonormal."""

    root: Array
    loadings: Array  # the squared canonical correlations are the eigenvalues of its outer product
    singular: Array

    def eigenvalue(self) -> Array:
        return eigh(dot(self.loadings, self.loadings.T))[0][-1]

    def relation(self) -> Array:
        """The ``b`` of the largest eigenvalue, up to scale."""
        q = eigh(dot(self.loadings, self.loadings.T))[1][:, -1]
        return solve_upper(self.root, q[:, None])[:, 0]


def net_factor(model: VECM, series: Array) -> tuple[Array, Array]:
    """The triangular factor of ``[levels, targets]``, net of the short-run regressors; and whether
    the columns are collinear."""
    short_run, levels, changes = model.columns(series)
    columns = jnp.hstack([short_run, levels, changes])
    n_short = short_run.shape[1]
    k = series.shape[1]
    triangle = scaled_triangle(columns, model.active(columns.shape[1], k))
    return (triangle * column_scale(columns)[None])[n_short:, n_short:], is_dependent(
        triangle
    ).any()


def canonical(model: VECM, series: Array) -> Canonical:
    k = series.shape[1]
    rest, is_singular = net_factor(model, series)
    return Canonical(rest[:-k, :-k], qr(rest[:, -k:])[0][:-k], is_singular)


def select_vecm_order(
    series: Array, d: Array, nobs: Array, capacity: int, limit: Array, criterion: str
) -> Array:
    """The order of the unrestricted VAR in levels, by least squares on a common sample."""
    k = series.shape[1]
    changes = differences(series, nobs)
    columns = jnp.hstack([d, lagged(series, [1]), lagged(changes, range(1, capacity)), changes])
    block = (row_numbers(columns.shape[1]) - d.shape[1]) // k
    triangle = scaled_triangle(
        keep_rows(columns, limit, nobs), (block < limit) | (block == capacity)
    )
    loadings = triangle[d.shape[1] :, -k:]
    return best_order((loadings / column_scale(loadings)[None]).T, nobs - limit, limit, criterion)


def make_vecm(sample: Sample, settings: VECMSettings) -> tuple[VECM, Array, Array]:
    """The model, the series ``[y, x]``, and a status."""
    n_terms = sample.n_trend
    drift = settings.drift
    bound = settings.max_order
    if drift and n_terms == 0:
        raise ValueError("drift=True needs a constant, but trend='n' has none. Use trend='c'.")
    series = jnp.column_stack([sample.y, sample.x])
    d = sample.d
    nobs = sample.nobs
    T, k = series.shape
    p = d.shape[1]
    capacity = bound or default_max_order(T, T, k, p)
    status = jnp.int32(Status.OK)
    if isinstance(settings.order, str):
        limit = jnp.int32(bound) if bound else default_max_order(nobs, nobs, k, p)
        constants = lax.stop_gradient((series, d))
        chosen = select_vecm_order(*constants, nobs, capacity, limit, settings.order)
    else:
        capacity, chosen, status = fixed_order(settings, capacity)
        limit = chosen
    split = n_terms if drift or n_terms == 0 else n_terms - 1
    free = jnp.hstack([d[:, :split], d[:, n_terms:]])
    status = first_failure(
        status, sample.status(rows_for_order(limit, k, p)), flag(chosen < 1, Status.COLLINEAR)
    )
    return VECM(d[:, split:n_terms], free, capacity, chosen, nobs), series, status


def fit_johansen(model: VECM, series: Array, problem: Canonical, status: Array) -> Johansen:
    k = series.shape[1]
    eigenvalue = problem.eigenvalue()
    b = problem.relation()
    b = b / b[0]
    status = first_failure(status, flag(problem.singular, Status.COLLINEAR))
    resid = dot(jnp.hstack([series, model.inside]), b)
    fit = Johansen(-b[1:k], -jnp.append(b[k:], b[1:k]), resid, eigenvalue, model.order, status)
    return nan_unless_ok(status, fit)


def fit_vecm(
    vecm: VECM, series: Array, relations: Array, is_used: Array
) -> tuple[Array, Array, Array]:
    """Least squares, given the relations ``b`` as columns, of which some may be switched off.

    Returns:
        The coefficients of the VAR in levels, its deterministic part, and its residuals.
    """
    short_run, levels, changes = vecm.columns(series)
    k = series.shape[1]
    n_free = vecm.free.shape[1]
    n_short = short_run.shape[1]
    regressors = jnp.hstack([short_run, dot(levels, relations)])
    active = jnp.append(vecm.active(n_short, k), is_used)
    fit = jax.vmap(lambda target: least_squares(regressors, target, active), 1)(changes)
    Pi = dot(fit.coef[:, n_short:], relations.T)

    # With G_0 = -(I + Pi) and the lagged differences' G_j, the lags in levels have G_j - G_{j-1}.
    first = -jnp.eye(k, dtype=Pi.dtype) - Pi[:, :k]
    lags = fit.coef[:, n_free:n_short].reshape(k, vecm.capacity - 1, k).swapaxes(0, 1)
    coefs = jnp.diff(jnp.concatenate([first[None], lags]), axis=0, append=0)
    forcing = dot(vecm.free, fit.coef[:, :n_free].T) + dot(vecm.inside, Pi[:, k:].T)
    return coefs, forcing, fit.resid.T


class OnVECM(Analysis, built_in=True):
    """What Johansen's estimator and his tests share."""

    vecm: VECMSettings

    _takes = ("deterministic", "stationary")

    def assumptions(self, model: Model) -> dict[str, str]:
        has_free_constant = trend_terms(model.trend) + bool(self.vecm.drift) > 1
        return super().assumptions(model) | ({} if has_free_constant else {"centred dummies": ""})

    def settings(self) -> dict[str, Any]:
        vecm = self.vecm
        return {"drift": bool(vecm.drift), "order": vecm.order, "max_order": vecm.max_order}

    def _needs(self, size: Dimensions, model: Model) -> Iterator[Needs]:
        yield var_needs(self.vecm, size, in_levels=True)

    def _fitted_terms(self, names: tuple[str, ...], model: Model) -> tuple[str, ...]:
        """Only the trend's highest term can be inside the relation."""
        return () if self.vecm.drift else names[: trend_terms(model.trend)][-1:]


class JohansenEstimation(OnVECM, built_in=True):
    _has_standard_errors = True

    title = "Johansen, rank one"

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        vecm, series, status = make_vecm(problem.sample, self.vecm)
        eigenproblem = canonical(vecm, series)
        fit = fit_johansen(vecm, series, eigenproblem, status)
        b = eigenproblem.relation()
        # a' Sigma^-1 a is the eigenvalue's odds, over the mean square of the relation.
        n = (vecm.nobs - vecm.order).astype(b.dtype)
        mean_square = (dot(eigenproblem.root, b / b[0]) ** 2).sum() / n
        root = invert_upper(qr(eigenproblem.root[:, 1:])[1])
        root = jnp.roll(root, vecm.inside.shape[1], axis=0)  # into the order of params
        cov = dot(root, root.T) * mean_square * (1 - fit.eigenvalue) / fit.eigenvalue
        return Observed(None, fit, fit.status, cov, {"order": fit.order}), None

    def law(self, problem: Problem, observed: Observed) -> ChiSquare:
        return ChiSquare(problem.n_restrictions)


@jax.jit
def standard_errors_of(analysis: Analysis, problem: Problem) -> Array:
    return jnp.sqrt(diagonal(analysis.prepare(problem)[0].cov))


@traceable()
def johansen(
    y: ArrayLike,
    x: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    drift: bool = False,
    order: str | int = "aic",
    max_order: int | None = None,
    nobs: ArrayLike | None = None,
) -> Johansen:
    """Estimate one cointegrating relation of ``[y, x]`` by Gaussian maximum likelihood.

    Args:
        y, x, nobs: As in :func:`imols`.
        trend: Its highest term is restricted to the relation, and the others are free.
        deterministic: Further free columns.
        drift: Whether to free the highest term too.
        order: Lags in levels, so 1 has no lagged differences; or ``"aic"`` or ``"bic"``.
        max_order: For a criterion or a traced order; by default the integer cube root of ``T``.

    Returns:
        The fit; NaN with a ``status`` if the data are degenerate.

    Example:
        >>> print(core.johansen(y, x, order=4).beta.round(3))
        [1.739]

    Reference:
        Johansen (1995); Reichold and Jentsch, Appendix C.3.
    """
    estimation = JohansenEstimation(VECMSettings(order, max_order, drift))
    problem = Problem(y, x, nobs=nobs, model=Model(trend, deterministic))
    return cast(Johansen, fit_of(estimation, problem))


@traceable()
def johansen_standard_errors(
    y: ArrayLike,
    x: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    drift: bool = False,
    order: str | int = "aic",
    max_order: int | None = None,
    nobs: ArrayLike | None = None,
) -> Array:
    """The standard errors of the ``params`` of :func:`johansen`.

    With ``L`` the lagged levels but ``y``, net of the short-run regressors, their covariance matrix
    is ``(L'L)^-1 / (a' Sigma^-1 a)``.

    Args:
        trend, deterministic, drift, order: As in :func:`johansen`.

    Returns:
        One for each entry of ``params``.

    Example:
        >>> core.johansen_standard_errors(y, x, order=4).shape
        (2,)

    Reference:
        Luetkepohl (2005), section 7.2.
    """
    estimation = JohansenEstimation(VECMSettings(order, max_order, drift))
    problem = Problem(y, x, nobs=nobs, model=Model(trend, deterministic))
    return cast(Array, standard_errors_of(estimation, problem))


def check_vecm_inference(inference: Any) -> None:
    if not isinstance(inference, str) or inference not in ("asymptotic", "bootstrap"):
        cause = (
            "is not an option for Johansen's tests. A scheme draws the error of one regression, "
            "and their bootstrap must rebuild all the series from their error-correction model"
        )
        raise OptionError("inference", inference, cause, "Choose from 'asymptotic', 'bootstrap'")
