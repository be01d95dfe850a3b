"""The model of equation (2.1), a sample of it, and the hypothesis (3.8)."""

import dataclasses
import math
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..._wording import keyword, option
from ..numerics import (
    Status,
    as_columns,
    as_floats,
    as_length,
    basis_of,
    check_choice,
    check_choice_or_integer,
    check_integer,
    first_failure,
    flag,
    keep_rows,
    net_of,
    row_numbers,
)
from ._settings import Settings, is_array, warn_ignored
from ._terms import MAX_POWER, Term, Terms, trend_terms


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Sample:
    """The data of the regression ``y = regressors @ params + u``, as method objects get them.

    Attributes:
        y: ``(T,)`` dependent variable.
        x: ``(T, m)`` integrated regressors.
        d: ``(T, p)`` deterministic columns: ``1, t, t^2, ...``, then further ones, then the
            dummies of breaks, then the trend since each.
        nobs: The number of rows. It is ``T``, unless the method declares ``allows_padding``. Then
            the rows from ``nobs`` on are zeros.
        terms: How powers and breaks are made from ``x``; ``None`` in the plain linear model.
        origin: As in :func:`imols`.
        n_trend: How many columns of ``d`` are powers of ``t``.
        terms_in_levels: Whether IM-OLS estimates the deterministic terms from ``y - x beta``.
        covariates: Which columns of ``d`` are stationary covariates.

    Example:
        >>> class Shapes(core.Estimator):
        ...     def fit(self, sample):
        ...         print(sample.x.shape, sample.d.shape, sample.regressors.shape)
        ...         return core.IntegratedModifiedOLS().fit(sample)
        >>> statistic = core.sn_statistic(y, x, 1.0, 1.0, trend="ct", estimator=Shapes())
        (202, 1) (202, 2) (202, 3)
    """

    y: Array
    x: Array
    d: Array
    nobs: Array
    terms: Terms | None = None
    origin: str = dataclasses.field(default="zero", metadata={"static": True})
    n_trend: int = dataclasses.field(default=1, metadata={"static": True})
    terms_in_levels: bool = dataclasses.field(default=False, metadata={"static": True})
    covariates: tuple[int, ...] = dataclasses.field(default=(), metadata={"static": True})

    @property
    def regressors(self) -> Array:
        """``(T, p + n)``: the deterministic columns, then ``x`` with its powers and shifts."""
        made = self.x if self.terms is None else self.terms.columns(self.x, self.nobs)
        return jnp.hstack([self.d, made])

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, such as ``y`` and ``x``."""
        return dataclasses.replace(self, **changes)

    def status(self, min_rows: int | Array) -> Array:
        """The code of a :class:`Status`: whether the data are finite and have so many rows."""
        finite = jnp.isfinite(jnp.column_stack([self.y, self.x, self.d])).all()
        return first_failure(
            flag(~finite, Status.NOT_FINITE),
            flag((self.nobs < min_rows) | (self.nobs > len(self.y)), Status.TOO_SHORT),
        )


def polynomials(T: int, n_terms: int, dtype: jnp.dtype) -> Array:
    return jnp.vander(jnp.arange(1, T + 1, dtype=dtype), n_terms, increasing=True)


def net_of_trend(values: Array, n_terms: int, nobs: Array, first_row: int = 0) -> Array:
    trend = polynomials(len(values), n_terms, values.dtype)
    return net_of(basis_of(keep_rows(trend, first_row, nobs)), values)


def as_tuple(value: Any) -> tuple[Any, ...]:
    if value is None:
        return ()
    return value if isinstance(value, tuple) else (value,)


SHIFTING_TERMS = "const", "trend"


def require_a_trend(n_trend: int) -> None:
    if n_trend < 2:
        raise ValueError(
            f"{keyword('break_in')} has 'trend', and the model has none. Pass "
            f"{option('trend', 'ct')}."
        )


class Model(Settings, built_in=True):
    """What a regression holds besides ``x``. The fields are described in :func:`imols`.

    With ``coefficients="params"``, hypotheses have columns for the deterministic terms too.
    """

    trend: str | int = "c"
    deterministic: Any = None
    origin: str = "zero"
    powers: Any = None
    break_at: Any = None
    break_in: Any = None
    coefficients: str = "beta"
    terms_in_levels: bool = False
    n_stationary: int = 0  # the last columns of deterministic are stationary covariates

    def __post_init__(self) -> None:
        if self.deterministic is not None and not is_array(self.deterministic):
            vars(self)["deterministic"] = jnp.asarray(self.deterministic)
        for name in ("powers", "break_at", "break_in"):
            if isinstance(value := getattr(self, name), list | tuple) and not value:
                vars(self)[name] = None
        vars(self)["origin"] = "zero" if self.origin is None else self.origin
        super().__post_init__()

    def check(self) -> None:
        trend_terms(self.trend)
        check_choice("origin", self.origin, ("zero", "first"))
        check_choice("coefficients", self.coefficients, ("beta", "params"))
        for power in as_tuple(self.powers):
            check_integer("powers", power, 1, MAX_POWER)
        for row in () if is_array(self.break_at) else as_tuple(self.break_at):
            check_integer("break_at", row, 1)
        for part in as_tuple(self.break_in):
            check_choice_or_integer("break_in", part, SHIFTING_TERMS, 0, 999)
        if self.break_at is None and self.break_in is not None:
            warn_ignored({"break_in": self.break_in}, "without break_at")
            vars(self)["break_in"] = None

    @property
    def has_powers(self) -> bool:
        return bool(max(as_tuple(self.powers), default=1) > 1)

    @property
    def has_terms(self) -> bool:
        """Whether the model is more than the paper's: linear, and tested on its slopes."""
        return self.has_powers or self.break_at is not None or self.coefficients == "params"

    def shifted_parts(self, m: int) -> tuple[bool, list[int]]:
        """Whether the intercept shifts at a break, and the regressors whose slopes do."""
        chosen = as_tuple(self.break_in) or ("const", *range(m))
        if not set(chosen) <= {*SHIFTING_TERMS, *range(m)}:
            raise ValueError(
                f"break_in={self.break_in!r} is not among 'const', 'trend' and 0 to {m - 1}."
            )
        return "const" in chosen, [j for j in range(m) if j in chosen]

    @property
    def shifts_trend(self) -> bool:
        """Whether the slope of the linear trend shifts. It does only if it is named."""
        return "trend" in as_tuple(self.break_in)

    def without_breaks(self) -> Self:
        return self.replace(break_at=None, break_in=None)

    def list_terms(self, m: int) -> tuple[Term, ...]:
        """In the order of ``beta``: the regressors, their powers, then each break's shifts."""
        powers = self.powers if isinstance(self.powers, tuple) else (self.powers or 1,) * m
        if len(powers) != m:
            raise ValueError(
                f"powers={powers} has {len(powers)} entries. "
                f"Pass one for each of the {m} regressors."
            )
        terms = [Term(j, 1, 0) for j in range(m)]
        terms += [Term(j, power, 0) for j in range(m) for power in range(2, powers[j] + 1)]
        shifting = [term for term in terms if term.regressor in self.shifted_parts(m)[1]]
        n_breaks = 0 if self.break_at is None else np.size(self.break_at)
        for regime in range(1, n_breaks + 1):
            terms += [term._replace(regime=regime) for term in shifting]
        return tuple(terms)

    def sample(self, y: ArrayLike, x: ArrayLike, nobs: ArrayLike | None = None) -> Sample:
        """The data with this model's columns, and zeros in the rows from ``nobs`` on."""
        y, x = as_floats(y, x)
        if y.ndim != 1:
            raise ValueError(f"y has shape {y.shape}. Pass one series, (T,), and vmap over many.")
        T = len(y)
        n_trend = trend_terms(self.trend)
        x = as_columns("x", x, T)
        nobs = as_length(nobs, T)
        d = polynomials(T, n_trend, y.dtype)
        if self.deterministic is not None:
            further = jnp.asarray(self.deterministic).astype(y.dtype)
            d = jnp.hstack([d, as_columns("deterministic", further, T)])
        covariates = tuple(range(d.shape[1] - self.n_stationary, d.shape[1]))
        x = keep_rows(x, 0, nobs)
        listed = self.list_terms(x.shape[1])
        terms = None
        if self.has_terms:
            breaks = jnp.zeros(0, jnp.int32)
            if self.break_at is not None:
                breaks = as_length(jnp.array(self.break_at), 0).ravel()
            intercepts = [0 if n_trend else None, *[None] * len(breaks)]
            if self.shifted_parts(x.shape[1])[0]:
                intercepts[1:] = range(d.shape[1], d.shape[1] + len(breaks))
                d = jnp.hstack([d, (row_numbers(T)[:, None] >= breaks[None]).astype(d.dtype)])
            if self.shifts_trend:
                require_a_trend(n_trend)
                since = jnp.maximum(row_numbers(T)[:, None] + 1 - breaks[None], 0)
                d = jnp.hstack([d, since.astype(d.dtype)])
            terms = Terms.of(x, nobs, listed, tuple(intercepts), breaks)
        y = keep_rows(y, 0, nobs)
        d = keep_rows(d, 0, nobs)
        return Sample(y, x, d, nobs, terms, self.origin, n_trend, self.terms_in_levels, covariates)


def shape_of(value: Any) -> tuple[int, ...]:
    return tuple(value.shape if hasattr(value, "shape") else jnp.asarray(value).shape)


class Problem(NamedTuple):
    """One data set, with its model and its hypothesis, as a :class:`Test` gets it.

    Attributes:
        y, x: As the caller passed them. Read them through ``sample``.
        R, r: The hypothesis ``R beta = r``; ``None`` for a test that has a null of its own.
        nobs: The number of rows, if those after them are padding; otherwise ``None``.
        model: The trend, and any further columns, powers and breaks.

    Example:
        >>> core.Problem(y, x).sample.regressors.shape
        (202, 2)
    """

    y: ArrayLike
    x: ArrayLike
    R: Any = None
    r: Any = None
    nobs: ArrayLike | None = None
    model: Model = Model()

    @property
    def sample(self) -> Sample:
        """The data with the model's columns."""
        return self.model.sample(self.y, self.x, self.nobs)

    @property
    def n_regressors(self) -> int:
        """The number of integrated regressors."""
        x_shape = shape_of(self.x)
        return x_shape[-1] if len(x_shape) > len(shape_of(self.y)) else 1

    @property
    def n_restrictions(self) -> int:
        """The number of rows of ``R``; 1 without a hypothesis, as for one coefficient."""
        return 1 if self.r is None else math.prod(shape_of(self.r))

    def restrictions(self, sample: Sample) -> tuple[Array, Array]:
        """``R`` as a matrix and ``r`` as a vector, checked against the sample's columns."""
        first_tested = 0 if self.model.coefficients == "params" else sample.d.shape[1]
        return as_restriction(self.R, self.r, sample.regressors[:, first_tested:])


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


def regression_errors(resid: ArrayLike, x: ArrayLike) -> Array:
    """The series ``w_t = [u_t, x_t - x_{t-1}]`` for ``t = 2..T``, which the sieve models.

    Args:
        resid: ``(T,)`` residuals of the cointegrating regression.
        x: ``(T,)`` or ``(T, m)`` regressors.

    Returns:
        ``(T - 1, m + 1)``.

    Example:
        >>> core.regression_errors(y - x, x).shape
        (201, 2)
    """
    resid, x = as_floats(resid, x)
    return jnp.column_stack([resid[1:], jnp.diff(x, axis=0)])
