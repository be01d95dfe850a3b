"""The self-normalizers."""

from numbers import Real
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..estimators import IMOLS, long_run_covariance, tail_sums
from ..model import Options, declare, jit, warn_ignored
from ..numerics import dot, extend_basis, keep_rows, partial_sums

SELF_NORMALIZERS = ("eta", "bartlett", "eta_orthogonal", "bartlett_orthogonal")
KERNEL_NORMALIZERS = ("kernel", "kernel_orthogonal")
NORMALIZER_OPTIONS: tuple[str, ...] = ("kernel", "bandwidth", "fixed_b")


def check_share(name: str, value: Any) -> None:
    if value is not None and not (isinstance(value, Real) and 0 < float(value) <= 1):
        raise ValueError(f"{name}={value!r} is not a share of the sample. Pass a number up to 1.")


declare("normalizer", "eta", (*SELF_NORMALIZERS, *KERNEL_NORMALIZERS, "none"))
declare("fixed_b", None, check_share)


def normalizer_keywords(keywords: dict[str, Any]) -> dict[str, Any]:
    """Drop, with a warning, the options that the normalizer does not use."""
    normalizer = keywords.get("normalizer", "eta")
    unused, reason = NORMALIZER_OPTIONS, f"by normalizer={normalizer!r}. Use normalizer='kernel'"
    if normalizer in KERNEL_NORMALIZERS:
        unused, reason = ("bandwidth",) * (keywords.get("fixed_b") is not None), "with fixed_b"
    warn_ignored({name: value for name, value in keywords.items() if name in unused}, reason)
    return {name: value for name, value in keywords.items() if name not in unused}


def rows_for_normalizer(columns: int, normalizer: str) -> int:
    """The fewest rows that leave a residual to normalize by, given the columns of ``Z``."""
    return (2 * columns if normalizer.endswith("orthogonal") else columns) + 2


def residual_scale(e: Array, nobs: Array, options: Options) -> Array:
    """The normalizer of the residuals ``e``; see ``self_normalizer``.

    ``e`` may have many series on a second axis, and ``nobs`` one length for all or one for each.
    """
    if options.normalizer == "none":
        return jnp.ones(e.shape[1:], e.dtype)
    if options.normalizer in KERNEL_NORMALIZERS:
        if e.ndim == 1:
            return kernel_scale(e, nobs, options)
        return jax.vmap(kernel_scale, (1, 0 if nobs.ndim else None, None))(e, nobs, options)
    lengths = nobs.reshape((1,) * (e.ndim - nobs.ndim) + nobs.shape)
    anchors = [e[:1]]
    if options.normalizer.startswith("bartlett"):
        anchors.append(jnp.take_along_axis(e, jnp.broadcast_to(lengths - 1, e[:1].shape), 0))
    T = lengths.astype(e.dtype)
    squares = [(keep_rows(e - anchor, 1, lengths) * (1 / T)) ** 2 for anchor in anchors]
    return sum(squares[1:], squares[0]).sum(0)


def kernel_scale(e: Array, nobs: Array, options: Options) -> Array:
    T = nobs.astype(e.dtype)
    bandwidth = options.bandwidth if options.fixed_b is None else options.fixed_b * T
    changes = long_run_covariance(
        jnp.diff(e), kernel=options.kernel, bandwidth=bandwidth, nobs=nobs - 1
    )
    return changes.two_sided[0, 0] * (T - 1) / T


def normalizer_of(fit: IMOLS, options: Options) -> Array:
    e, nobs = fit.partial_resid, fit.nobs
    if options.normalizer.endswith("orthogonal"):
        basis = extend_basis(fit.basis, partial_sums(tail_sums(fit.basis), nobs))
        e = e - dot(basis, dot(e, basis))
    enough = nobs >= rows_for_normalizer(len(fit.V), options.normalizer)
    return jnp.where(
        enough | (options.normalizer == "none"), residual_scale(e, nobs, options), jnp.nan
    )


@jit(screen=normalizer_keywords)
def self_normalizer(
    fit: IMOLS,
    *,
    normalizer: str = "eta",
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
        normalizer: One of the seven above.
        kernel, bandwidth: For the kernel normalizers, as in :func:`long_run_covariance`.
        fixed_b: Their bandwidth as a share of ``T``. With ``"kernel_orthogonal"`` that gives the
            fixed-b statistic of Vogelsang and Wagner (2014).

    Returns:
        A scalar.

    Reference:
        Reichold and Jentsch, section 3.2 and Appendix A.
    """
    return normalizer_of(fit, Options.of(locals()))
