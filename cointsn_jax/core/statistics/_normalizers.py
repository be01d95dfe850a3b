"""The normalizers, which stand in for the long-run variance in a Wald form."""

import dataclasses
from numbers import Real
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..._wording import option
from ..estimators import IMOLS, LongRunSettings, check_kernel, long_run_covariance, tail_sums
from ..model import Settings, changed, from_name, is_array, traceable, warn_ignored
from ..numerics import check_flag, extend_basis, keep_rows, net_of, partial_sums


class Normalizer(Settings):
    """The base of normalizers, which turn a fit into the ``kappa`` of equation (3.10).

    A subclass lists its settings as annotated fields and defines :meth:`scale`. Its objects are
    accepted as ``normalizer=``, and need a bootstrap. One that needs more of the fit than its
    residuals defines :meth:`of_fit` instead, and then runs on the slower plain path.

    Attributes:
        orthogonal: Whether the residuals are those of Vogelsang and Wagner's larger regression,
            on ``[Z, cumsum(c)]``. It needs IM-OLS.
        allows_padding: As for an :class:`Estimator`.

    Example:
        >>> class SquaredRange(core.Normalizer):
        ...     def scale(self, resid, nobs):
        ...         return jnp.ptp(resid) ** 2 / len(resid)
        >>> cs.sn_test(y, x, 1, normalizer=SquaredRange(), n_boot=99).reject
        False
    """

    orthogonal: bool = dataclasses.field(default=False, kw_only=True)

    _name: ClassVar[str] = ""

    def check(self) -> None:
        check_flag("orthogonal", self.orthogonal)

    def scale(self, resid: Array, nobs: Array) -> Array:
        """A positive scalar, from the ``(T,)`` residuals of the partial-sum regression."""
        raise NotImplementedError(f"{type(self).__name__} must define scale(self, resid, nobs).")

    def of_fit(self, fit: Any) -> Array:
        """A positive scalar, from a :class:`Fit` or an :class:`IMOLS`."""
        resid = fit.partial_resid
        if self.orthogonal:
            if not isinstance(fit, IMOLS):
                raise ValueError("An orthogonal normalizer needs IM-OLS. Drop one of the two.")
            basis = extend_basis(fit.basis, partial_sums(tail_sums(fit.basis), fit.nobs))
            resid = net_of(basis, resid)
        enough = fit.nobs >= rows_for_normalizer(len(fit.V), self)
        return jnp.where(enough, as_scale(self, self.scale(resid, fit.nobs), resid), jnp.nan)

    def settings(self) -> dict[str, Any]:
        """What a summary says of it, as the keywords that give it."""
        if not self.built_in:
            return {"normalizer": repr(self)}
        return {"normalizer": f"{self._name}_orthogonal" if self.orthogonal else self._name}


def reads_residuals_only(normalizer: Normalizer) -> bool:
    """If so, it does not depend on the true coefficients."""
    return normalizer.built_in or type(normalizer).of_fit is Normalizer.of_fit


def as_scale(normalizer: Normalizer, value: Any, like: Array) -> Array:
    if jnp.shape(value) != ():
        raise ValueError(f"{normalizer!r} returned shape {jnp.shape(value)}. Return a scalar.")
    return jnp.asarray(value).astype(like.dtype)


def rows_for_normalizer(columns: int, normalizer: Normalizer) -> int:
    """The fewest rows that leave a residual to normalize by, given the columns of ``Z``."""
    return (2 * columns if normalizer.orthogonal else columns) + 2


def squares_about(anchor: Array, resid: Array, nobs: Array) -> Array:
    """``sum_{t>=2} (e_t - anchor)^2 / T^2``, of one series or of each on a second axis."""
    nobs = nobs.reshape((1,) * (resid.ndim - nobs.ndim) + nobs.shape)
    return ((keep_rows(resid - anchor, 1, nobs) * (1 / nobs.astype(resid.dtype))) ** 2).sum(0)


class EtaNormalizer(Normalizer, built_in=True):
    """The paper's ``eta = sum_t (e_t - e_1)^2 / T^2``, equation (3.14).

    Attributes:
        orthogonal: Whether ``e`` is first made orthogonal to the estimator, as in Appendix A.

    Example:
        >>> normalizer = core.EtaNormalizer(orthogonal=True)
        >>> cs.sn_test(y, x, 1, normalizer=normalizer).settings["normalizer"]
        'eta_orthogonal'
    """

    _name = "eta"

    def scale(self, resid: Array, nobs: Array) -> Array:
        return squares_about(resid[:1], resid, nobs)


class BartlettNormalizer(Normalizer, built_in=True):
    """``eta + sum_{t>=2} (e_t - e_T)^2 / T^2``, from the paper's Appendix A.

    Attributes:
        orthogonal: As in :func:`EtaNormalizer`.

    Example:
        >>> fit = core.imols(y, x)
        >>> bool(core.BartlettNormalizer().of_fit(fit) > core.EtaNormalizer().of_fit(fit))
        True
    """

    _name = "bartlett"

    def scale(self, resid: Array, nobs: Array) -> Array:
        last = jnp.take_along_axis(resid, jnp.broadcast_to(nobs - 1, resid[:1].shape), 0)
        return squares_about(resid[:1], resid, nobs) + squares_about(last, resid, nobs)


class KernelNormalizer(Normalizer, built_in=True):
    """A kernel sum of the residuals' differences, with the settings of :func:`self_normalizer`.

    Attributes:
        orthogonal: As in :func:`EtaNormalizer`.

    Example:
        >>> normalizer = core.KernelNormalizer(fixed_b=0.3, orthogonal=True)
        >>> normalizer.of_fit(core.imols(y, x)).shape
        ()
    """

    kernel: str = "bartlett"
    bandwidth: Any = "andrews"
    fixed_b: float | None = None

    _name = "kernel"
    traced_numbers = ("bandwidth",)

    def check(self) -> None:
        super().check()
        check_kernel(self.kernel, self.bandwidth)
        if self.fixed_b is None:
            return
        if not is_array(self.fixed_b) and not (
            isinstance(self.fixed_b, Real) and 0 < float(self.fixed_b) <= 1
        ):
            raise ValueError(
                f"fixed_b={self.fixed_b!r} is not a share of the sample. Pass a number up to 1."
            )
        warn_ignored(changed({"bandwidth": self.bandwidth}, self.defaults()), "with fixed_b")

    def scale(self, resid: Array, nobs: Array) -> Array:
        T = nobs.astype(resid.dtype)
        bandwidth = self.bandwidth
        if self.fixed_b is not None:
            share = jnp.asarray(self.fixed_b).astype(T.dtype)
            bandwidth = jnp.where((share > 0) & (share <= 1), share * T, jnp.nan)
        changes = long_run_covariance(
            jnp.diff(resid), kernel=self.kernel, bandwidth=bandwidth, nobs=nobs - 1
        )
        return changes.two_sided[0, 0] * (T - 1) / T

    def settings(self) -> dict[str, Any]:
        if not self.built_in:
            return super().settings()
        bandwidth = {"bandwidth": self.bandwidth} if self.fixed_b is None else {}
        return super().settings() | {"kernel": self.kernel} | bandwidth | {"fixed_b": self.fixed_b}


class Unscaled(Normalizer, built_in=True):
    """``kappa = 1``: the bootstrap alone accounts for the long-run variance."""

    _name = "none"

    def scale(self, resid: Array, nobs: Array) -> Array:
        return jnp.ones(resid.shape[1:], resid.dtype)

    def of_fit(self, fit: Any) -> Array:
        return self.scale(fit.resid, fit.nobs)


class LongRunVariance(Normalizer, built_in=True):
    """The traditional ``kappa = Omega_{u.v}`` of equation (3.11), which an ``Estimate`` holds."""

    long_run: LongRunSettings = LongRunSettings()

    def of_fit(self, fit: Any) -> Array:
        return jnp.asarray(fit.long_run_variance)

    def settings(self) -> dict[str, Any]:
        return self.long_run.fields()


NORMALIZERS: dict[str, Normalizer] = {
    "eta": EtaNormalizer(),
    "bartlett": BartlettNormalizer(),
    "eta_orthogonal": EtaNormalizer(orthogonal=True),
    "bartlett_orthogonal": BartlettNormalizer(orthogonal=True),
    "kernel": KernelNormalizer(),
    "kernel_orthogonal": KernelNormalizer(orthogonal=True),
    "none": Unscaled(),
}
SELF_NORMALIZERS = tuple(NORMALIZERS)[:4]  # whose limit laws are tabulated
KERNEL_NORMALIZERS = ("kernel", "kernel_orthogonal")


def as_normalizer(
    normalizer: str | Normalizer,
    kernel: str = "bartlett",
    bandwidth: Any = "andrews",
    fixed_b: float | None = None,
) -> Normalizer:
    keywords = {"kernel": kernel, "bandwidth": bandwidth, "fixed_b": fixed_b}
    remedy = f". Use {option('normalizer', 'kernel')}"
    return from_name("normalizer", normalizer, Normalizer, NORMALIZERS, keywords, remedy)


@jax.jit
def normalize(normalizer: Normalizer, fit: IMOLS) -> Array:
    return normalizer.of_fit(fit)


@traceable()
def self_normalizer(
    fit: IMOLS,
    *,
    normalizer: str | Normalizer = "eta",
    kernel: str = "bartlett",
    bandwidth: str | ArrayLike = "andrews",
    fixed_b: float | None = None,
) -> Array:
    """The scale ``kappa`` that stands in for the long-run variance.

    With ``e`` the residuals of the partial-sum regression, ``"eta"`` is
    ``sum_t (e_t - e_1)^2 / T^2`` and ``"bartlett"`` adds ``sum_{t>=2} (e_t - e_T)^2 / T^2``.
    ``"kernel"`` is ``sum_{i,j>=2} K(|i - j| / b) d_i d_j / T`` for the differences ``d`` of ``e``.
    Their ``"_orthogonal"`` forms take ``e`` from the regression on ``[Z, cumsum(c)]``.
    ``"none"`` is 1.

    Args:
        fit: An IM-OLS fit.
        normalizer: One of the seven above, or a :class:`Normalizer`.
        kernel, bandwidth: For the kernel normalizers, as in :func:`long_run_covariance`.
        fixed_b: Their bandwidth as a share of ``T``. With ``"kernel_orthogonal"`` that gives the
            fixed-b statistic of Vogelsang and Wagner (2014).

    Returns:
        A scalar.

    Example:
        >>> core.self_normalizer(core.imols(y, x)).shape
        ()

    Reference:
        Reichold and Jentsch, section 3.2 and Appendix A.
    """
    chosen = as_normalizer(normalizer, kernel, bandwidth, fixed_b)
    return normalize(chosen, fit)  # type: ignore[no-any-return]
