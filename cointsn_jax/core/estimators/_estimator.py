"""What an estimator is, what it returns, and the standard errors that any of them can have."""

import abc
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple, Self, cast

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..._wording import UNSET, OptionError
from ..model import (
    MOVE_TO_COVARIATES,
    Analysis,
    ChiSquare,
    Dimensions,
    FLaw,
    Model,
    Needs,
    Observed,
    Problem,
    Sample,
    Settings,
)
from ..numerics import Status, dot, first_failure, flag, nan_unless_ok, partial_sums
from ._long_run import (
    LongRun,
    LongRunSettings,
    condition_on_regressors,
    errors_long_run,
    for_degrees_of_freedom,
    regressor_shocks,
)
from ._ols import OLS, fit_ols


class Fit(NamedTuple):
    """What an :class:`Estimator` returns. Make one with :meth:`Fit.of`.

    Attributes:
        beta: ``(n,)``: the coefficients of ``x``, with its powers and shifts.
        params: ``(p + n,)``: those of the deterministic terms, then ``beta``.
        resid: ``(T,)``: ``y - regressors @ params``.
        partial_resid: ``(T,)``: their partial sums, which a :class:`Normalizer` turns into a scale.
        V: ``(p + n, p + n)``: the covariance matrix of ``params``, divided by the error's long-run
            variance.
        nobs: The number of rows.
        status: The code of a :class:`Status`.
        details: Whatever else the estimator found, such as the leads and lags of D-OLS.

    Example:
        >>> class Known(core.Estimator):
        ...     def fit(self, sample):
        ...         return core.Fit.of(sample, params=jnp.array([2.0, 1.0]), V=jnp.eye(2))
        >>> float(core.sn_statistic(y, x, R=1.0, r=1.0, estimator=Known()))
        0.0
    """

    beta: Array
    params: Array
    resid: Array
    partial_resid: Array
    V: Array
    nobs: Array
    status: Array
    details: dict[str, Any]

    @classmethod
    def of(
        cls,
        sample: Sample,
        params: ArrayLike,
        V: ArrayLike,
        status: ArrayLike = Status.OK,
        **details: Any,
    ) -> Self:
        """The fit with these coefficients of ``sample.regressors``; NaN if a status is not OK."""
        regressors = sample.regressors
        n = regressors.shape[1]
        params, V = map(jnp.asarray, (params, V))
        if params.shape != (n,) or V.shape != (n, n):
            raise ValueError(
                f"params has shape {params.shape} and V has shape {V.shape}. Pass ({n},) and "
                f"({n}, {n}): one entry for each column of sample.regressors."
            )
        params = params.astype(regressors.dtype)
        V = V.astype(regressors.dtype)
        status = first_failure(sample.status(min_rows=n + 1), jnp.int32(status))
        resid = sample.y - dot(regressors, params)
        arrays = params[sample.d.shape[1] :], params, resid, partial_sums(resid, sample.nobs), V
        return cls(*nan_unless_ok(status, arrays), sample.nobs, status, details)

    @property
    def V_beta(self) -> Array:
        """The block of ``V`` that belongs to ``beta``."""
        n = self.beta.shape[-1]
        return self.V[..., -n:, -n:]


class Estimator(Settings, abc.ABC):
    """The base of estimators, which turn a :class:`Sample` into an estimate and its covariance.

    A subclass lists its settings as annotated fields and defines :meth:`fit`. Its objects are
    accepted as ``estimator=``. A field that holds an array is traced, and any other is static.

    Attributes:
        equivariant: Set it to ``True`` if adding ``regressors @ b`` to ``y`` adds ``b`` to the
            estimate and leaves ``V`` alone. One bootstrap then serves every value of the
            hypothesis, which makes intervals and power curves fast. Shrinkage is not equivariant.
        allows_padding: Set it to ``True`` if the rows from ``sample.nobs`` on, which are zeros, do
            not matter. Samples of different lengths then share one compilation.

    Example:
        >>> class LeastSquares(core.Estimator):
        ...     equivariant = True
        ...     def fit(self, sample):
        ...         X = sample.regressors
        ...         V = jnp.linalg.inv(X.T @ X)
        ...         return core.Fit.of(sample, V @ X.T @ sample.y, V)
        >>> print(cs.wald_test(y, x, 1, estimator=LeastSquares()).beta.round(3))
        [0.534]
    """

    # These describe the built-in estimators to summaries and studies.
    _name: ClassVar[str] = ""
    _title: ClassVar[str] = ""
    _reports: ClassVar[tuple[str, ...]] = ()  # its own fields of Estimate
    _uses_origin: ClassVar[bool] = True
    _has_own_variance: ClassVar[bool] = False  # from few averages, so that its tests are F tests
    _further_copies: ClassVar[int] = 0  # of each column that a fit holds, beyond the usual

    @abc.abstractmethod
    def fit(self, sample: Sample) -> Any:
        """Estimate the coefficients of ``sample.regressors``, and return a :class:`Fit`."""

    @property
    def title(self) -> str:
        """Its name in a summary."""
        return self._title if self.built_in else type(self).__name__

    def settings(self) -> dict[str, Any]:
        """What a summary says of it, as the keywords that give it."""
        if self.built_in:
            return {"estimator": self._name} | self.fields()
        return {"estimator": repr(self)}

    def check_model(self, model: Model) -> None:
        """Raise a ``ValueError`` if the model has a part that this estimator cannot honour."""

    def _needs(self, size: Dimensions) -> Iterator[Needs]:
        return iter(())

    def _lost_degrees(self, sample: Sample) -> int:
        """Of its own variance, if it has one."""
        return 0

    def _assumptions(self, model: Model) -> dict[str, str]:
        return {"integrated regressors": MOVE_TO_COVARIATES}


def refuse_powers(estimator: Estimator, model: Model) -> None:
    if model.has_powers:
        cause = f"does not apply to {estimator.title}, whose correction is for linear terms"
        raise OptionError("powers", UNSET, cause, "Use IM-OLS or FM-OLS, or drop it")


def sample_for(estimator: Estimator, sample: Sample) -> Sample:
    """The built-in estimators work on centred and scaled terms. A user's gets the raw ones."""
    if estimator.built_in or sample.terms is None:
        return sample
    return sample.replace(terms=sample.terms.raw())


def in_raw_terms(fit: Any, sample: Sample) -> Any:
    """A fit of any kind, with its coefficients mapped from the sample's working terms."""
    if sample.terms is None:
        return fit
    p = sample.d.shape[1]
    n = len(fit.params)
    matrix = jnp.eye(len(fit.V), dtype=fit.V.dtype).at[:n, :n].set(sample.terms.to_raw(p))
    params = dot(matrix[:n, :n], fit.params)
    matrices = {
        name: dot(dot(matrix, getattr(fit, name)), matrix.T)
        for name in ("V", "gram_inverse")
        if name in fit._fields
    }
    return fit._replace(beta=params[p:], params=params, **matrices)


class Estimate(NamedTuple):
    """A fit whose ``params`` have the covariance matrix ``long_run_variance * V``.

    Attributes:
        V: The covariance matrix of ``params``, divided by the long-run variance.
        params: Deterministic terms, then beta.
        resid: y less the deterministic terms and x beta.
        long_run_variance: Omega_{u.v}, from the OLS residuals.
        gamma: Empty except for IM-OLS.
        leads: Zero except for D-OLS.

    Example:
        >>> core.fmols(y, x).V.shape
        (2, 2)
    """

    beta: Array
    params: Array
    resid: Array
    V: Array
    long_run_variance: Array
    bandwidth: Array
    gamma: Array
    leads: Array
    lags: Array
    status: Array

    @property
    def V_beta(self) -> Array:
        """The ``(m, m)`` block of ``V`` that belongs to ``beta``."""
        m = self.beta.shape[-1]
        return self.V[..., -m:, -m:]

    @property
    def bse(self) -> Array:
        """Standard errors, in the order of ``params``."""
        return jnp.sqrt(self.long_run_variance[..., None] * self.V.diagonal(0, -2, -1))


class FirstStage(NamedTuple):
    ols: OLS
    v: Array  # the regressors' shocks
    long_run: LongRun
    variance: Array  # Omega_{u.v}
    slopes: Array  # Omega_vv^-1 Omega_vu

    @property
    def status(self) -> Array:
        singular = flag(~jnp.isfinite(self.variance), Status.SINGULAR_ERRORS)
        return first_failure(self.ols.status, singular)


def first_stage(sample: Sample, settings: LongRunSettings) -> FirstStage:
    fit = fit_ols(sample, settings.first_ols_row)
    nobs = sample.nobs
    v = regressor_shocks(sample.x, nobs, settings)
    long_run = errors_long_run(fit.resid, v, nobs, settings)
    variance, slopes = condition_on_regressors(long_run.two_sided)
    variance = for_degrees_of_freedom(variance, nobs, len(fit.params), settings)
    return FirstStage(fit, v, long_run, variance, slopes)


def corrected_fit(
    sample: Sample, first: FirstStage, params: Array, root: Array, status: Array
) -> Fit:
    """The fit of a second stage, whose Gram matrix has the inverse ``root @ root.T``."""
    status = first_failure(first.status, status)
    return Fit.of(sample, params, dot(root, root.T), status, first_stage=first)


def with_standard_errors(sample: Sample, fit: Any, settings: LongRunSettings) -> Estimate:
    details = getattr(fit, "details", {})
    n = len(fit.params)
    if "own_variance" in details:
        variance = details["own_variance"]
        bandwidth = details["K"].astype(variance.dtype)
        status = jnp.int32(Status.OK)
    else:
        first = details.get("first_stage") or first_stage(sample, settings)
        variance = first.variance
        bandwidth = first.long_run.bandwidth
        status = first.status
    status = first_failure(sample.status(n + sample.x.shape[1] + 2), status, fit.status)
    estimate = Estimate(
        beta=fit.beta,
        params=fit.params,
        resid=fit.resid,
        V=fit.V[:n, :n],
        long_run_variance=variance,
        bandwidth=bandwidth,
        gamma=getattr(fit, "gamma", fit.params[:0]),
        leads=details.get("leads", jnp.int32(0)),
        lags=details.get("lags", jnp.int32(0)),
        status=status,
    )
    return nan_unless_ok(status, estimate)


def covariance(fit: Any, scale: Array) -> Array:
    """That of ``params``, with ``scale`` for the long-run variance."""
    n = len(fit.params)
    return jnp.asarray(scale * fit.V[:n, :n])


def describe(estimator: Estimator, fit: Estimate, sample: Sample) -> Observed:
    """What a summary says of an estimate. It has no statistic yet."""
    details = {name: getattr(fit, name) for name in estimator._reports}
    details["long_run_variance"] = fit.long_run_variance
    extras = {}
    if estimator._has_own_variance:
        extras["K"] = fit.bandwidth.astype(jnp.int32)
        extras["degrees"] = extras["K"] - estimator._lost_degrees(sample)
    else:
        details["bandwidth"] = fit.bandwidth
    return Observed(None, fit, fit.status, covariance(fit, fit.long_run_variance), details, extras)


class Estimation(Analysis, built_in=True):
    """An estimator with its standard errors."""

    estimator: Estimator
    long_run: LongRunSettings

    _has_standard_errors = True

    @property
    def title(self) -> str:
        return self.estimator.title

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        self._for_model(problem.model)
        sample = sample_for(self.estimator, problem.sample)
        fit = with_standard_errors(sample, self.estimator.fit(sample), self.long_run)
        return describe(self.estimator, in_raw_terms(fit, sample), sample), None

    def law(self, problem: Problem, observed: Observed) -> Any:
        """That of a Wald statistic. For one restriction it is the square of a t-ratio's."""
        s = problem.n_restrictions
        return FLaw(s, observed.extras["degrees"]) if "degrees" in observed.extras else ChiSquare(s)

    def assumptions(self, model: Model) -> dict[str, str]:
        return self.estimator._assumptions(model)

    def settings(self) -> dict[str, Any]:
        kernel = {} if self.estimator._has_own_variance else self.long_run.fields()
        return (self.estimator.fields() if self.estimator.built_in else {}) | kernel

    def _settled(self, observed: Any) -> dict[str, Any]:
        extras = observed.extras
        return {name: int(extras[name]) for name in ("K", "degrees") if name in extras}

    def _default_origin(self, trend: str | int) -> str | None:
        return "zero" if self.estimator._uses_origin or not self.estimator.built_in else None

    def _for_model(self, model: Model) -> Self:
        self.estimator.check_model(model)
        return self

    def _needs(self, size: Dimensions, model: Model) -> Iterator[Needs]:
        return self.estimator._needs(size)


@jax.jit
def fit_of(analysis: Analysis, problem: Problem) -> Any:
    return analysis.prepare(problem)[0].fit


def estimate(
    y: ArrayLike,
    x: ArrayLike,
    nobs: ArrayLike | None,
    model: Model,
    estimator: Estimator,
    long_run: LongRunSettings,
) -> Estimate:
    problem = Problem(y, x, nobs=nobs, model=model)
    return cast(Estimate, fit_of(Estimation(estimator, long_run), problem))
