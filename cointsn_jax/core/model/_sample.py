"""One data set, zero-padded past its length, with its deterministic columns."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..numerics import Status, as_columns, as_floats, as_length, first_failure, flag, keep_rows
from ._options import Options, trend_terms, warn_ignored
from ._terms import Terms, has_terms, list_terms, make_terms


class Sample(NamedTuple):
    y: Array  # (T,)
    x: Array  # (T, m)
    d: Array  # (T, p): 1, t, t^2, ..., then the custom columns
    nobs: Array
    terms: Terms | None = None  # for the plain linear model, x itself

    @property
    def levels(self) -> Array:
        """The regressors: the deterministic columns, then the terms."""
        return jnp.hstack(
            [self.d, self.x if self.terms is None else self.terms.columns(self.x, self.nobs)]
        )

    def status(self, min_rows: int | Array) -> Array:
        finite = jnp.isfinite(jnp.column_stack([self.y, self.x, self.d])).all()
        return first_failure(
            flag(~finite, Status.NOT_FINITE),
            flag((self.nobs < min_rows) | (self.nobs > len(self.y)), Status.TOO_SHORT),
        )


class Problem(NamedTuple):
    """The arrays of one test, as the caller passed them."""

    y: ArrayLike
    x: ArrayLike
    R: ArrayLike
    r: ArrayLike
    deterministic: ArrayLike | None = None
    nobs: ArrayLike | None = None

    def unpack(self, options: Options) -> tuple[Sample, Array, Array]:
        sample = make_model(self.y, self.x, self.deterministic, self.nobs, options)
        tested = sample.levels[:, 0 if options.coefficients == "params" else sample.d.shape[1] :]
        return sample, *as_restriction(self.R, self.r, tested)


def make_sample(
    y: ArrayLike,
    x: ArrayLike,
    trend: str | int,
    deterministic: ArrayLike | None = None,
    nobs: ArrayLike | None = None,
) -> Sample:
    y, x = as_floats(y, x)
    if y.ndim != 1:
        raise ValueError(f"y has shape {y.shape}. Pass one series, (T,), and vmap over many.")
    x = as_columns("x", x, len(y))
    nobs = as_length(nobs, len(y))
    d = polynomials(len(y), trend_terms(trend), y.dtype)
    if deterministic is not None:
        custom = as_columns("deterministic", jnp.asarray(deterministic).astype(y.dtype), len(y))
        d = jnp.hstack([d, custom])
    return Sample(keep_rows(y, 0, nobs), keep_rows(x, 0, nobs), keep_rows(d, 0, nobs), nobs)


def make_model(
    y: ArrayLike,
    x: ArrayLike,
    deterministic: ArrayLike | None,
    nobs: ArrayLike | None,
    options: Options,
) -> Sample:
    """``make_sample``, with the terms that the options ask for."""
    sample = make_sample(y, x, options.trend, deterministic, nobs)
    if options.break_at is None:
        warn_ignored(options.pick("break_in"), "without break_at")
    if not has_terms(options):
        list_terms(options, sample.x.shape[1])  # checks the length of powers
        return sample
    terms, d = make_terms(sample.x, sample.d, sample.nobs, options)
    return sample._replace(d=d, terms=terms)


def as_restriction(R: ArrayLike, r: ArrayLike, like: Array) -> tuple[Array, Array]:
    """``R`` as ``(s, m)`` and ``r`` as ``(s,)``, in the type of the ``(..., m)`` array ``like``."""
    R = jnp.atleast_2d(jnp.asarray(R)).astype(like.dtype)
    r = jnp.atleast_1d(jnp.asarray(r)).astype(like.dtype)
    m = like.shape[-1]
    if R.ndim != 2 or R.shape[1] != m or not 1 <= len(R) <= m or r.shape != R.shape[:1]:
        raise ValueError(
            f"R has shape {R.shape} and r has shape {r.shape}. "
            f"Pass (s, {m}) and (s,), with s from 1 to {m}, the number of coefficients."
        )
    return R, r


def polynomials(T: int, n_terms: int, dtype: jnp.dtype) -> Array:
    return jnp.vander(jnp.arange(1, T + 1, dtype=dtype), n_terms, increasing=True)


def regression_errors(resid: ArrayLike, x: ArrayLike) -> Array:
    """The series ``w_t = [u_t, x_t - x_{t-1}]`` for ``t = 2..T``, which the sieve models.

    Args:
        resid: ``(T,)`` residuals of the cointegrating regression.
        x: ``(T,)`` or ``(T, m)`` regressors.

    Returns:
        ``(T - 1, m + 1)``.
    """
    resid, x = as_floats(resid, x)
    return jnp.column_stack([resid[1:], jnp.diff(x, axis=0)])
