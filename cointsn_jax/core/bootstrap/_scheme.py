"""What a bootstrap scheme is, and the regression under the null that it may use."""

import abc
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple, cast

import jax.numpy as jnp
from jax import Array

from ..estimators import IMOLS
from ..model import Dimensions, Needs, Sample, Settings
from ..numerics import Status, dot, least_squares, qr, solve_lower


class Null(NamedTuple):
    """The regression with the hypothesis imposed, as :meth:`Scheme.under_null` gets it.

    Attributes:
        sample: The data.
        resid: ``(T,)``: the residuals of least squares in levels, subject to the hypothesis.
        free: ``(p + n,)``: for each coefficient, 1 if it is left free, down to 0 if it is fixed.

    Example:
        >>> core.Null._fields
        ('sample', 'resid', 'free')
    """

    sample: Sample
    resid: Array
    free: Array


class Scheme(Settings, abc.ABC):
    """The base of bootstrap schemes, which carry out Step 1 of the paper's section 4.1.

    A subclass lists its settings as annotated fields, and defines :meth:`fit` and :meth:`draw`.
    Its objects are accepted as ``inference=``.

    Attributes:
        origin: That of IM-OLS, unless the user names one.
        terms_in_levels: Whether IM-OLS estimates the deterministic terms from ``y - x beta``.
        allows_padding: As for an :class:`Estimator`.

    Example:
        >>> class Independent(core.Scheme):
        ...     def fit(self, sample, fit):
        ...         w = core.regression_errors(fit.resid, sample.x)
        ...         return w - w.mean(0, keepdims=True)
        ...     def draw(self, key, w):
        ...         drawn = jax.random.choice(key, w, (len(w) + 1,))
        ...         return drawn[:, 0], drawn[:, 1:].cumsum(0)
        >>> cs.sn_test(y, x, 1, inference=Independent(), n_boot=99).reject
        False
    """

    origin: ClassVar[str] = "zero"
    terms_in_levels: ClassVar[bool] = False
    # These describe the built-in schemes to summaries and studies.
    _name: ClassVar[str] = ""
    _title: ClassVar[str] = ""

    @abc.abstractmethod
    def fit(self, sample: Sample, fit: IMOLS) -> Any:
        """What the draws need, as arrays or tuples of them, from the sample and its IM-OLS fit.

        If the result has the attribute ``order`` or ``status``, the test reports it.
        """

    @abc.abstractmethod
    def draw(self, key: Array, fitted: Any) -> tuple[Array, Array]:
        """One draw of the errors ``u*``, ``(T,)``, and of the regressors ``x*``, ``(T, m)``."""

    def under_null(self, fitted: Any, null: Null) -> Any:
        """Adjust what :meth:`fit` returned to the hypothesis. By default, nothing changes.

        ``null.resid`` has the residuals of least squares subject to the hypothesis. If a subclass
        defines this method, its intervals are found by testing one value after another.
        """
        return fitted

    @property
    def title(self) -> str:
        """Its name in a summary."""
        return self._title if self.built_in else f"the bootstrap {type(self).__name__}"

    def settings(self) -> dict[str, Any]:
        """What a summary says of it, as the keywords that give it."""
        if self.built_in:
            return self.fields() | {"inference": self._name}
        return {"inference": repr(self)}

    def _needs(self, size: Dimensions) -> Iterator[Needs]:
        return iter(())


def uses_null(scheme: Scheme) -> bool:
    return type(scheme).under_null is not Scheme.under_null


def restricted_regression(sample: Sample, R: Array, working_R: Array, working_r: Array) -> Null:
    """``R`` is the hypothesis as it was given. The others state it on the working ``params``."""
    fit = least_squares(sample.regressors, sample.y)
    # In the orthonormal basis, the restricted estimate is a projection of the free one.
    directions, triangle = qr(dot(working_R, fit.root).T)
    distances = solve_lower(triangle.T, (dot(working_R, fit.coef) - working_r)[:, None])
    resid = fit.resid + dot(fit.basis, dot(directions, distances[:, 0]))
    # These shares add up to the number of restrictions.
    fixed = jnp.ones_like(R[0]) if len(R) == R.shape[1] else (qr(R.T)[0] ** 2).sum(1)
    return Null(sample, resid, 1 - jnp.pad(fixed, (len(fit.coef) - len(fixed), 0)))


def status_of(fitted: Any) -> Array:
    return cast(Array, jnp.int32(getattr(fitted, "status", Status.OK)))


def order_of(fitted: Any) -> Array:
    return cast(Array, jnp.int32(getattr(fitted, "order", 0)))


def inference_of(scheme: Scheme | None) -> str:
    return "asymptotic" if scheme is None else str(scheme.settings()["inference"])


def scheme_settings(scheme: Scheme | None) -> dict[str, Any]:
    """Its own settings, without its name."""
    settings = {} if scheme is None else scheme.settings()
    return {name: value for name, value in settings.items() if name != "inference"}
