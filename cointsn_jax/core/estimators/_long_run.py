"""Kernel estimates of long-run covariances, and the rules that choose their bandwidth."""

from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ..model import Settings, is_array, jit, net_of_trend, trend_terms, warn_ignored
from ..numerics import (
    Status,
    as_columns,
    as_floats,
    as_length,
    check_choice,
    check_flag,
    column_scale,
    demean,
    differences,
    dot,
    flag,
    keep_rows,
    lagged,
    namespace,
    qr,
    real_fft,
    row_numbers,
    solve_positive,
    solve_upper,
    spectral_radius,
    underflows,
)
from ._var import least_squares_var


def bartlett(z: Array) -> Array:
    return jnp.maximum(1 - z, 0)


def parzen(z: Array) -> Array:
    return jnp.where(z <= 0.5, 1 - 6 * z**2 * (1 - z), 2 * bartlett(z) ** 3)


def quadratic_spectral(z: Array) -> Array:
    a = 1.2 * jnp.pi * z
    # The closed form cancels near zero, where its Taylor series is exact to rounding.
    near = jnp.minimum(a, 0.3) ** 2
    far = jnp.maximum(a, 0.3)
    series = 1 - near / 10 * (1 - near / 28 * (1 - near / 54 * (1 - near / 88 * (1 - near / 130))))
    return jnp.where(a < 0.3, series, 3 * (jnp.sin(far) / far - jnp.cos(far)) / far**2)


class Kernel(NamedTuple):
    weight: Callable[[Array], Array]
    exponent: int  # of 1 - weight(z) near zero
    constant: float  # Andrews (1991)
    pilot_rate: float  # Newey and West (1994)


KERNELS = {
    "bartlett": Kernel(bartlett, 1, 1.1447, 2 / 9),
    "parzen": Kernel(parzen, 2, 2.6614, 4 / 25),
    "qs": Kernel(quadratic_spectral, 2, 1.3221, 2 / 25),
}


def andrews_curvature(w: Array, nobs: Array, kernel: Kernel) -> Array:
    """Andrews' alpha from AR(1) fits without intercept, with equal weights on the columns."""
    now = w[1:]
    before = keep_rows(w[:-1], 0, nobs - 1)
    cross = (now * before).sum(0)
    rho = cross / (before**2).sum(0)
    mass = (((now**2).sum(0) - rho * cross) / (1 - rho) ** 2) ** 2
    other_root = (1 + rho) if kernel.exponent == 1 else (1 - rho)
    return (mass * (2 * rho / ((1 - rho) * other_root)) ** 2).sum() / mass.sum()


def newey_west_curvature(w: Array, nobs: Array, kernel: Kernel) -> Array:
    """Newey and West's alpha from the first autocovariances of the columns' sum."""
    total = w.sum(1, keepdims=True)
    capacity = int(4 * (len(w) / 100) ** kernel.pilot_rate) + 2
    lags = row_numbers(capacity).astype(w.dtype)
    in_pilot = lags <= 4 * (nobs.astype(w.dtype) / 100) ** kernel.pilot_rate + 1e-6
    autocovariances = jnp.where(in_pilot, (total * lagged(total, range(capacity))).sum(0), 0)
    moment = 2 * (lags**kernel.exponent * autocovariances).sum()
    return (moment / (2 * autocovariances.sum() - autocovariances[0])) ** 2


CURVATURES = {"andrews": andrews_curvature, "newey-west": newey_west_curvature}
BANDWIDTH_RULES = (*CURVATURES, "newey-west-fixed")


def automatic_bandwidth(w: Array, nobs: Array, kernel: Kernel, rule: str) -> Array:
    """``constant * (alpha n)^(1 / (2 exponent + 1))``, at most ``n - 1``; or the pilot's."""
    n = nobs.astype(w.dtype)
    if rule == "newey-west-fixed":
        return jnp.floor(4 * (n / 100) ** kernel.pilot_rate + 1e-6) + 1
    curvature = CURVATURES[rule](w / column_scale(w.ravel()), nobs, kernel)
    return jnp.minimum(kernel.constant * (curvature * n) ** (1 / (2 * kernel.exponent + 1)), n - 1)


FEW_SERIES = 4
LARGEST_PREWHITENING_ROOT = 0.97


def check_kernel(kernel: str, bandwidth: Any) -> None:
    check_choice("kernel", kernel, KERNELS)
    is_number = isinstance(bandwidth, Real) and not isinstance(bandwidth, bool)
    is_rule = isinstance(bandwidth, str) and bandwidth in BANDWIDTH_RULES
    if not (is_rule or is_array(bandwidth) or (is_number and 0 <= bandwidth < np.inf)):
        raise ValueError(
            f"bandwidth={bandwidth!r} is not an option. Choose from 'andrews', 'newey-west', "
            "'newey-west-fixed', or a number that is not negative."
        )


class LongRunSettings(Settings, built_in=True):
    """How the long-run covariance of ``[u, diff(x)]`` is estimated; see :func:`fmols`."""

    kernel: str = "bartlett"
    bandwidth: Any = "andrews"
    center: bool = False
    first_difference: str = "drop"
    prewhiten: bool = False
    df_adjust: bool = False
    x_trend: str | int | None = None
    diff: bool = False

    traced_numbers = ("bandwidth",)

    def check(self) -> None:
        check_kernel(self.kernel, self.bandwidth)
        check_choice("first_difference", self.first_difference, ("drop", "level", "trim"))
        for name in ("center", "prewhiten", "df_adjust", "diff"):
            check_flag(name, getattr(self, name))
        if self.x_trend is not None:
            trend_terms(self.x_trend, "x_trend")
        elif self.diff:
            warn_ignored({"diff": self.diff}, "without x_trend")

    @property
    def first_error(self) -> int:
        """The first row of ``[u, v]`` that is used. Only ``"level"`` has a ``v`` for row 0."""
        return int(self.first_difference != "level")

    @property
    def first_ols_row(self) -> int:
        return int(self.first_difference == "trim")


class LongRun(NamedTuple):
    """Covariances of ``w``, with ``Gamma_j = sum_t w_t w_{t+j}' / n`` and weights ``k(j / b)``.

    Attributes:
        two_sided: Omega: all lags j.
        one_sided: Delta: lags j >= 0.
        short_run: Gamma_0.

    Example:
        >>> core.long_run_covariance(y - x).one_sided.shape
        (1, 1)
    """

    two_sided: Array
    one_sided: Array
    short_run: Array
    bandwidth: Array

    @property
    def status(self) -> Array:
        finite = namespace(self.two_sided).isfinite(self.two_sided).all((-2, -1))
        return flag(~finite, Status.BAD_VALUE)


def weighted_autocovariances(w: Array, weights: Array) -> Array:
    """``sum_j weights[j] sum_t w_t w_{t+j}'``, by Parseval's identity: no T-by-T matrix."""
    size = min(factor << (-(-2 * len(w) // factor) - 1).bit_length() for factor in (4, 5, 6))
    size += size % 2
    series = real_fft(w.T, size)
    window = real_fft(weights, size)
    # A real transform keeps half of the frequencies; all but the outer two stand for a pair.
    pairs = jnp.full(len(window), 2, window.dtype).at[:: size // 2].set(1)
    filtered = series * (pairs * window.conj())[None]
    if len(series) > FEW_SERIES:  # XLA may store the elementwise products, k^2 for each frequency
        return (dot(series.real, filtered.real.T) + dot(series.imag, filtered.imag.T)) / size
    return (series.conj()[:, None] * filtered[None]).real.sum(-1) / size


def kernel_sums(w: Array, nobs: Array, n: Array, kernel: Kernel, bandwidth: Any) -> LongRun:
    """Divided by ``n``."""
    if isinstance(bandwidth, str):
        bandwidth = automatic_bandwidth(w, nobs, kernel, bandwidth)
    b = jnp.asarray(bandwidth).astype(w.dtype)
    lags = jnp.arange(len(w), dtype=w.dtype)
    weights = kernel.weight(lags / jnp.where(b >= 0, jnp.maximum(b, 1e-12), jnp.nan))
    one_sided = weighted_autocovariances(w, weights) / n
    short_run = (dot(w.T, w) if w.shape[1] > FEW_SERIES else (w.T[:, None] * w.T[None]).sum(-1)) / n
    return LongRun(one_sided + one_sided.T - short_run, one_sided, short_run, b)


@jit()
def long_run_covariance(
    w: ArrayLike,
    *,
    kernel: str = "bartlett",
    bandwidth: str | ArrayLike = "andrews",
    center: bool = False,
    prewhiten: bool = False,
    nobs: ArrayLike | None = None,
) -> LongRun:
    """Estimate the long-run covariance of stationary series.

    An automatic bandwidth weights the columns equally. It is unchanged if all are multiplied by
    one number, but moves with their relative units.

    Args:
        w: ``(rows,)`` or ``(rows, k)`` series.
        kernel: ``"bartlett"``, ``"parzen"`` or ``"qs"`` (quadratic spectral).
        bandwidth: ``"andrews"``, ``"newey-west"``, ``"newey-west-fixed"`` as in EViews, or a
            number ``b``; lag ``j`` has weight ``k(j / b)``. A number may be traced.
        center: Whether to demean ``w`` first.
        prewhiten: Whether to apply the kernel to the residuals of a VAR(1), and to undo that filter
            afterwards. The VAR's roots are shrunk to at most 0.97.
        nobs: The number of rows that are not padding.

    Returns:
        The covariances and the bandwidth.

    Example:
        >>> core.long_run_covariance(y - x).two_sided.shape
        (1, 1)

    Reference:
        Andrews (1991); Andrews and Monahan (1992); Newey and West (1994).
    """
    LongRunSettings(kernel, bandwidth, center, prewhiten=prewhiten)  # checks them
    (w,) = as_floats(w)
    w, nobs = as_columns("w", w, len(w)), as_length(nobs, len(w))
    w = demean(w, nobs) if center else keep_rows(w, 0, nobs)
    n = jnp.where((nobs > 0) & (nobs <= len(w)), nobs.astype(w.dtype), jnp.nan)
    if not prewhiten:
        return kernel_sums(w, nobs, n, KERNELS[kernel], bandwidth)
    # w_t = A w_{t-1} + e_t, in units that make the columns alike.
    scale = column_scale(w)
    before = keep_rows(w[:-1], 0, nobs - 1) / scale[None]
    now = w[1:] / scale[None]
    A = least_squares_var(w / scale[None], 1, max_order=1, nobs=nobs)[0]
    A *= jnp.minimum(1, LARGEST_PREWHITENING_ROOT / spectral_radius(lax.stop_gradient(A)))
    white = kernel_sums(
        (now - dot(before, A.T)) * scale[None], nobs - 1, n, KERNELS[kernel], bandwidth
    )
    basis, triangle = qr(jnp.eye(len(A), dtype=A.dtype) - A)
    D, A = (scale[:, None] * M / scale[None] for M in (solve_upper(triangle, basis.T), A))
    short_run = dot(w.T, w) / n
    one_sided = dot(dot(D, white.one_sided), D.T) - dot(dot(D, A), short_run)
    return LongRun(dot(dot(D, white.two_sided), D.T), one_sided, short_run, white.bandwidth)


def covariance_of(w: Array, nobs: Array, settings: LongRunSettings) -> LongRun:
    return long_run_covariance(
        w,
        kernel=settings.kernel,
        bandwidth=settings.bandwidth,
        center=settings.center,
        prewhiten=settings.prewhiten,
        nobs=nobs,
    )


def regressor_shocks(x: Array, nobs: Array, settings: LongRunSettings) -> Array:
    """``v_t``, with ``v_1 = x_1``, net of what ``x_trend`` says of the regressors' drift."""
    n_terms = trend_terms(settings.x_trend or 0)
    if n_terms < 2:
        return differences(x, nobs)
    if not settings.diff:
        return differences(net_of_trend(x, n_terms, nobs), nobs)
    return net_of_trend(differences(x, nobs), n_terms - 1, nobs, first_row=1)


def errors_long_run(resid: Array, v: Array, nobs: Array, settings: LongRunSettings) -> LongRun:
    """The long-run covariance of ``[u_t, v_t]``, equation (3.13)."""
    w = jnp.column_stack([resid, v])[settings.first_error :]
    return covariance_of(w, nobs - settings.first_error, settings)


def for_degrees_of_freedom(
    variance: Array, nobs: Array, n_params: int, settings: LongRunSettings
) -> Array:
    rows = nobs.astype(variance.dtype) - settings.first_error
    return variance * rows / (rows - n_params) if settings.df_adjust else variance


def condition_on_regressors(omega: Array) -> tuple[Array, Array]:
    """``Omega_{u.v}`` of equation (3.12), and the coefficients ``Omega_vv^-1 Omega_vu``."""
    slopes = solve_positive(omega[1:, 1:], omega[1:, :1])[:, 0]
    variance = omega[0, 0] - dot(omega[0, 1:], slopes)
    return jnp.where(underflows(variance), jnp.nan, variance), slopes
