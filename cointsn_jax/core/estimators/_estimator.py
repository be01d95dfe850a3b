"""What an estimator is, and what it returns."""

import abc
from typing import Any, ClassVar, NamedTuple, Self

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..model import Model, Sample, Settings
from ..numerics import Status, dot, first_failure, nan_unless_ok, partial_sums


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
        n, (params, V) = regressors.shape[1], map(jnp.asarray, (params, V))
        if params.shape != (n,) or V.shape != (n, n):
            raise ValueError(
                f"params has shape {params.shape} and V has shape {V.shape}. Pass ({n},) and "
                f"({n}, {n}): one entry for each column of sample.regressors."
            )
        params, V = params.astype(regressors.dtype), V.astype(regressors.dtype)
        status = first_failure(sample.status(min_rows=n + 1), jnp.int32(status))
        resid = sample.y - dot(regressors, params)
        arrays = params[sample.d.shape[1] :], params, resid, partial_sums(resid, sample.nobs), V
        return cls(*nan_unless_ok(status, arrays), sample.nobs, status, details)

    @property
    def V_beta(self) -> Array:
        """The block of ``V`` that belongs to ``beta``."""
        n = self.beta.shape[-1]
        return self.V[..., -n:, -n:]


class Needs(NamedTuple):
    """What a method asks of a sample, known before anything is compiled."""

    rows: int
    what: str  # the part of the method that needs them
    keyword: str  # the option that lowers the need
    n_lags: int  # copies of the series that it holds
    resolved: dict[str, Any]  # the defaults that depend on the sample
    n_factorizations: int = 0  # of the lags' Gram matrix, in a search among models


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

    def _needs(self, T: int, m: int, p: int) -> Needs | None:
        return None


def refuse_powers(estimator: Estimator, model: Model) -> None:
    if model.has_powers:
        raise ValueError(
            f"powers does not apply to {estimator.title}, whose correction is for linear terms. "
            "Use IM-OLS, or drop it."
        )


def sample_for(estimator: Estimator, sample: Sample) -> Sample:
    """The built-in estimators work on centred and scaled terms. A user's gets the raw ones."""
    if estimator.built_in or sample.terms is None:
        return sample
    return sample.replace(terms=sample.terms.raw())


def in_raw_terms(fit: Any, sample: Sample) -> Any:
    """A fit of any kind, with its coefficients mapped from the sample's working terms."""
    if sample.terms is None:
        return fit
    p, n = sample.d.shape[1], len(fit.params)
    matrix = jnp.eye(len(fit.V), dtype=fit.V.dtype).at[:n, :n].set(sample.terms.to_raw(p))
    params = dot(matrix[:n, :n], fit.params)
    matrices = {
        name: dot(dot(matrix, getattr(fit, name)), matrix.T)
        for name in ("V", "gram_inverse")
        if name in fit._fields
    }
    return fit._replace(beta=params[p:], params=params, **matrices)
