"""Transformed and augmented OLS (Hwang and Sun 2018)."""

from collections.abc import Iterator, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ..._wording import OptionError
from ..model import Dimensions, Model, Needs, Sample, traceable
from ..numerics import (
    check_choice,
    check_choice_or_integer,
    dot,
    first_failure,
    invert_upper,
    keep_rows,
    least_squares,
    qr,
    real_fft,
)
from ._estimator import Estimate, Estimator, Fit, estimate, refuse_powers
from ._long_run import LongRunSettings
from ._ols import fit_ols
from ._var import least_squares_var


def transform(w: Array, basis: str, count: int) -> Array:
    """``n^(-1/2) sum_t w_t f_j(t / n)`` for ``j = 1..count``. One FFT has both bases."""
    n = len(w)
    spectrum = real_fft(jnp.pad(w, ((1, 0), (0, 0))).T, 4 * n).T
    cosines = spectrum.real * (2 / n) ** 0.5
    sines = -spectrum.imag * (2 / n) ** 0.5
    if basis == "sine":
        return jnp.asarray(sines[1::2][:count])
    return jnp.stack([cosines[4::4], sines[4::4]], axis=1).reshape(-1, w.shape[1])[:count]


def least_error_count(w: Array) -> Array:
    """The ``K`` at which a VAR(1) of ``w`` has the least mean squared error of its variance."""
    w = (w - w.mean(0, keepdims=True)) / w.std(0, keepdims=True)
    A = least_squares_var(w, 1, max_order=1, nobs=len(w))[0]
    G = dot(w.T, w) / len(w)
    identity = jnp.eye(len(A), dtype=w.dtype)
    basis, triangle = qr(identity - A)
    inverse = dot(invert_upper(triangle), basis.T)
    half = dot(inverse, G)
    omega = half + half.T - G
    H = dot(dot(A, identity + A), dot(inverse, dot(inverse, half)))
    bias = (jnp.pi**2 / 6) ** 2 * ((H + H.T) ** 2).sum()
    return jnp.power(
        (jnp.trace(omega) ** 2 + (omega**2).sum()) / (4 * bias) * (len(w) + 1.0) ** 4, 0.2
    )


def with_covariates_in_levels(sample: Sample, params: Array) -> Array:
    """A few averages cannot pin down a stationary covariate's coefficient, but the levels can.

    The other deterministic terms make up for its change, so they keep their part of the fit.
    """
    if not sample.covariates:
        return params
    is_covariate = np.isin(np.arange(sample.d.shape[1]), sample.covariates)
    resid = sample.y - dot(sample.regressors, params)
    change = jnp.where(is_covariate, least_squares(sample.d, resid).coef, 0)
    if not is_covariate.all():
        change -= least_squares(sample.d, dot(sample.d, change), jnp.asarray(~is_covariate)).coef
    return params.at[: len(change)].add(change)


class TransformedOLS(Estimator, built_in=True):
    """TAOLS as an object. Its formula, settings and source are those of :func:`taols`.

    Attributes:
        K, basis: As in :func:`taols`.

    Example:
        >>> cs.wald_test(y, x, 1, estimator=core.TransformedOLS(K=12)).settings["degrees"]
        10
    """

    K: Any = "auto"
    basis: str = "fourier"

    equivariant = True
    allows_padding = False
    _name = "taols"
    _title = "TAOLS"
    _uses_origin = False
    _has_own_variance = True
    _further_copies = 2  # its FFT is four times as long as the sample, but of fewer columns

    def check(self) -> None:
        check_choice_or_integer("K", self.K, ("auto",), 2, 500_000)
        check_choice("basis", self.basis, ("fourier", "sine"))
        if self.basis == "fourier" and self.K != "auto" and self.K % 2:
            raise ValueError(f"K={self.K} is odd, and Fourier terms come in pairs. Make it even.")

    def check_model(self, model: Model) -> None:
        refuse_powers(self, model)

    def lost_degrees(self, n_params: int, m: int, n_trend: int) -> int:
        """Fourier terms remove the intercept, which then costs none."""
        return n_params + m - int(self.basis == "fourier" and n_trend > 0)

    def _lost_degrees(self, sample: Sample) -> int:
        return self.lost_degrees(sample.regressors.shape[1], sample.x.shape[1], sample.n_trend)

    def fit(self, sample: Sample) -> Fit:
        T, m = sample.x.shape
        regressors = sample.regressors
        n = regressors.shape[1]
        changes = jnp.diff(sample.x, axis=0)
        lost = self._lost_degrees(sample)
        fewest = lost + 4 + lost % 2
        if self.K == "auto":
            most = max(T // 4 * 2, fewest)
            w = lax.stop_gradient(jnp.column_stack([fit_ols(sample).resid[1:], changes]))
            K = jnp.clip(2 * jnp.ceil(least_error_count(w) / 2), fewest, most).astype(jnp.int32)
        elif lost >= self.K:
            smallest = lost + 1 + (lost + 1) % 2 * int(self.basis == "fourier")
            cause = (
                f"gives {self.K} averages, and the regression on them has {lost} coefficients, "
                "counting those of diff(x), so none is left for the variance"
            )
            raise OptionError("K", self.K, cause, f"Use at least {smallest}")
        else:
            most = self.K
            K = jnp.int32(self.K)
        columns = jnp.column_stack([regressors[1:], changes, sample.y[1:]])
        rows = keep_rows(transform(columns, self.basis, most), 0, K)
        if lost < n + m:  # the constant function gives the intercept, and changes nothing else
            rows = jnp.vstack([columns.sum(0) / (T - 1) ** 0.5, rows])
        fit = least_squares(rows[:, :-1], rows[:, -1])
        variance = (fit.resid**2).sum() / (K - lost).astype(rows.dtype)
        status = first_failure(sample.status(most + 2), fit.status)
        V = dot(fit.root[:n], fit.root[:n].T)
        params = with_covariates_in_levels(sample, fit.coef[:n])
        return Fit.of(sample, params, V, status, own_variance=variance, K=K)

    def _needs(self, size: Dimensions) -> Iterator[Needs]:
        K = size.width + 5 if self.K == "auto" else self.K
        yield Needs(K + 2, f"TAOLS with K={K}", "K", 1)


@traceable()
def taols(
    y: ArrayLike,
    x: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    break_at: ArrayLike | Sequence[int] | None = None,
    break_in: Sequence[int | str] | None = None,
    K: str | int = "auto",
    basis: str = "fourier",
) -> Estimate:
    """Estimate a cointegrating regression by OLS on ``K`` low-frequency averages of the data.

    Each series of ``y``, ``x``, ``diff(x)`` and the deterministic terms becomes
    ``W_j = n^(-1/2) sum_t w_t f_j(t / n)``, for ``j = 1..K``. In the regression of the first on the
    others, the usual t and F statistics have their usual laws as ``T`` grows with ``K`` fixed.

    Args:
        K: The number of averages; or ``"auto"``, which minimizes the mean squared error of the
            long-run variance of a fitted VAR(1).
        basis: ``"fourier"``, pairs of a cosine and a sine, for which ``K`` is even; or ``"sine"``,
            ``sqrt(2) sin((j - 1/2) pi r)``.

    Returns:
        The fit. Its ``bandwidth`` is ``K``, and its ``long_run_variance`` that regression's
        ``s^2``.

    Example:
        >>> print(core.taols(y, x, K=12).beta.round(4))
        [0.7583]

    Reference:
        Hwang and Sun (2018).
    """
    model = Model(trend, deterministic, break_at=break_at, break_in=break_in)
    return estimate(y, x, None, model, TransformedOLS(K, basis), LongRunSettings())
