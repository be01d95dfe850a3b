"""The paper's scheme, the VAR sieve bootstrap, on which the other built-in ones are based."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from ..estimators import IMOLS, VAROrder, var_needs
from ..kernels import BURN_IN, Source, signed
from ..model import Dimensions, Needs, Sample, regression_errors
from ..numerics import (
    Status,
    cholesky,
    combine,
    dot,
    first_failure,
    flag,
    key_words,
    random_bits,
    row_numbers,
    solve_lower,
    to_index,
    var_response,
)
from ._scheme import Scheme
from ._sieve import Sieve, make_sieve, sieve_source


class FittedSieve(NamedTuple):
    """A VAR of ``[u, diff(x) @ mixing]``, and how its paths become regressors.

    ``mixing`` makes the slopes' ``V`` the identity. The tests are invariant to that change of
    basis, and nearly collinear regressors then cost the kernels no digits.
    """

    source: Source
    mixing: Array  # (m, m), lower triangular
    n_rows: Array  # (T, 0): its shape gives the length of a draw
    status: Array
    start: Array | None = None  # (m,): if given, every draw of x starts there
    drift: Array | None = None  # (m,): if given, it is added to each difference of x
    errors: Array | None = None  # (T - 1,): the VAR's first series, for a scheme that adjusts it
    unimposed: Any = None  # what such a scheme would need for another hypothesis

    @property
    def order(self) -> Array:
        return self.source.order

    def regressors(self, mixed: Array) -> Array:
        """``x*`` in the units of the data, from the VAR's sums; both are ``(T, m, draws)``."""
        unmixing = solve_lower(self.mixing, jnp.eye(len(self.mixing), dtype=mixed.dtype))
        return self.anchored(combine(mixed, unmixing.T[..., None]))

    def anchored(self, x: Array) -> Array:
        if self.start is not None:
            x = x - x[:1] + self.start[None, :, None]
        if self.drift is not None:
            x += jnp.arange(len(x), dtype=x.dtype)[:, None, None] * self.drift[None, :, None]
        return x


def whitening(sample: Sample, fit: IMOLS) -> Array:
    """``FittedSieve.mixing``. Powers and shifts belong to single regressors, so those stay."""
    if sample.terms is None:
        return cholesky(fit.V_beta)
    return jnp.eye(sample.x.shape[1], dtype=sample.x.dtype)


def fitted_sieve(sample: Sample, mixing: Array, source: Source, status: Array) -> FittedSieve:
    """With terms, the level of ``x`` changes what they mean, so draws start where the data do."""
    status = first_failure(flag(~jnp.isfinite(mixing).all(), Status.COLLINEAR), status)
    start = None if sample.terms is None else sample.x[0]
    return FittedSieve(source, mixing, sample.x[:, :0], status, start)


class SieveBootstrap(Scheme, VAROrder, built_in=True):
    """The paper's scheme, ``inference="bootstrap"``: resample the residuals of a fitted VAR.

    Attributes:
        order, max_order: As in :func:`fit_sieve`.

    Example:
        >>> cs.sn_test(y, x, 1, inference=core.SieveBootstrap(order=2)).order
        2

    Reference:
        Reichold and Jentsch, section 4.1.
    """

    _name = "bootstrap"
    _title = "the VAR sieve bootstrap"

    def _needs(self, size: Dimensions) -> Iterator[Needs]:
        yield var_needs(self, size, in_levels=False)

    def _sieve(self, sample: Sample, fit: IMOLS, mixing: Array) -> Sieve:
        w = regression_errors(fit.resid, dot(sample.x, mixing))
        return make_sieve(w, sample.nobs - 1, self)

    def fit(self, sample: Sample, fit: IMOLS) -> FittedSieve:
        mixing = whitening(sample, fit)
        sieve = self._sieve(sample, fit, mixing)
        return fitted_sieve(sample, mixing, sieve_source(sieve), sieve.status)

    def draw(self, key: Array, fitted: FittedSieve) -> tuple[Array, Array]:
        """The kernels restate this for many draws. Their draw number 0 is this one."""
        source = fitted.source
        steps = row_numbers(BURN_IN + len(fitted.n_rows))
        if source.n_resid is None:  # wild: each shock stays at its date, with a random sign
            bits = random_bits(key_words(key), steps >> 5, jnp.uint32(0))
            shocks = signed(source.resid.T[steps], bits[:, None], steps[:, None])
        else:
            bits = random_bits(key_words(key), steps, jnp.uint32(0))
            shocks = source.resid.T[to_index(bits, source.n_resid)]
        w = var_response(source.coefs, shocks)[BURN_IN:]
        if source.forcing is not None:
            w += source.forcing
        sums = (
            jnp.cumsum(w, axis=0) if source.roots is None else var_response(source.roots[None], w)
        )
        return w[:, 0], fitted.regressors(sums[:, 1:, None])[..., 0]


def has_path_kernel(scheme: Scheme) -> bool:
    """Whether ``draw_paths`` can make its draws."""
    return scheme.built_in and isinstance(scheme, SieveBootstrap)
