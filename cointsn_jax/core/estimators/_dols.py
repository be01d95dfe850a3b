"""Dynamic OLS (Saikkonen 1991; Stock and Watson 1993)."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ..model import Dimensions, Model, Needs, Sample, changed, is_array, traceable, warn_ignored
from ..numerics import (
    Status,
    argmin,
    as_length,
    basis_of,
    check_choice,
    check_count,
    cholesky,
    column_scale,
    differences,
    dot,
    first_failure,
    flag,
    is_integer,
    keep_rows,
    lagged,
    net_of,
    row_numbers,
    solve_active,
    solve_lower,
)
from ._estimator import Estimate, Estimator, Fit, estimate, refuse_powers
from ._long_run import LongRunSettings
from ._var import CRITERIA, MAX_ORDER, Length, penalty


def rows_for_dols(n_shifts: Length, m: int, p: int) -> Length:
    """The fewest rows for so many leads plus lags, with two degrees of freedom."""
    return n_shifts * (m + 1) + 2 * m + p + 3


def default_max_lead_lag(T: Length, m: int, p: int) -> Length:
    """``floor(4 (T / 100)^(1/4))`` in exact arithmetic, or less if ``T`` cannot support it."""
    counts = np.arange(1, MAX_ORDER + 1)
    needed = np.maximum(-(-100 * counts**4 // 256), rows_for_dols(2 * counts, m, p))  # type: ignore[type-var]
    count = (needed.astype(np.int32) <= T).sum(dtype=np.int32)
    return int(count) if isinstance(T, int) else jnp.asarray(count)


class Range(NamedTuple):
    """The numbers of leads, or of lags, to choose from."""

    capacity: int  # for the padded shape
    smallest: Array
    largest: Array

    def holds(self, counts: Array) -> Array:
        return (self.smallest <= counts) & (counts <= self.largest)


def count_other_columns(sample: Sample) -> int:
    """The regressors besides ``x`` itself: the deterministic columns and the shifts of slopes."""
    return sample.regressors.shape[1] - sample.x.shape[1]


def shift_range(fixed: ArrayLike | None, sample: Sample, bound: int | None) -> Range:
    T, m = sample.x.shape
    p = count_other_columns(sample)
    capacity = default_max_lead_lag(T, m, p) if bound is None else bound
    if fixed is not None:
        return Range(fixed if isinstance(fixed, int) else capacity, *[as_length(fixed, 0)] * 2)
    largest = default_max_lead_lag(sample.nobs, m, p) if bound is None else jnp.int32(bound)
    return Range(capacity, jnp.int32(0), largest)


class Regression(NamedTuple):
    """The columns ``[d, x, v_t, leads of v, lags of v]``, and which of them a model uses."""

    regressors: Array
    lead: Array  # for each column, its lead, or 0
    lag: Array

    def active(self, leads: Array, lags: Array) -> Array:
        return (self.lead <= leads) & (self.lag <= lags)


def make_regression(sample: Sample, lead_capacity: int, lag_capacity: int) -> Regression:
    v = differences(sample.x, sample.nobs)
    fixed = sample.regressors
    shifts = np.r_[0, -np.arange(1, lead_capacity + 1), 1 : lag_capacity + 1]
    shift = np.r_[np.zeros(fixed.shape[1]), shifts.repeat(v.shape[1])].astype(np.int32)
    regressors = jnp.hstack([fixed, lagged(v, shifts.tolist())])
    return Regression(regressors, jnp.maximum(-shift, 0), jnp.maximum(shift, 0))


def choose_shifts(
    sample: Sample, regression: Regression, leads: Range, lags: Range, criterion: str
) -> tuple[Array, Array]:
    """Minimize the criterion on the rows of the largest model, so that units play no part.

    Net of the fixed columns, each number of leads takes one Cholesky factor, for all lags at once.
    """
    m = sample.x.shape[1]
    start = 1 + lags.largest
    stop = sample.nobs - leads.largest
    n_fixed = count_other_columns(sample) + 2 * m
    columns = keep_rows(jnp.column_stack([regression.regressors, sample.y]), start, stop)
    rest = net_of(basis_of(columns[:, :n_fixed]), columns[:, n_fixed:])
    rest /= column_scale(rest)[None]
    moments = dot(rest.T, rest)
    gram = moments[:-1, :-1]
    cross = moments[:-1, -1:]

    def sums_of_squares(n_leads: Array) -> Array:
        active = regression.active(n_leads, lags.largest)[n_fixed:]
        loadings = solve_lower(cholesky(gram, active), jnp.where(active[:, None], cross, 0))
        explained = jnp.cumsum(jnp.pad(loadings[:, 0] ** 2, (1, 0)))
        return moments[-1, -1] - explained[leads.capacity * m :: m]

    n_leads, n_lags = (row_numbers(r.capacity + 1) for r in (leads, lags))
    # Each candidate has a copy of the Gram matrix, so large ones take turns.
    squares = lax.map(
        sums_of_squares, n_leads, batch_size=min(len(n_leads), max(1, 2**20 // max(1, gram.size)))
    )
    n_params = (m * (n_leads[:, None] + n_lags[None])).astype(squares.dtype)
    scores = jnp.log(squares) + penalty(criterion, (stop - start).astype(squares.dtype)) * n_params
    allowed = leads.holds(n_leads)[:, None] & lags.holds(n_lags)[None]
    row, column = jnp.divmod(argmin(jnp.where(allowed, scores, jnp.inf)), len(n_lags))
    return n_leads[row], n_lags[column]


class DynamicOLS(Estimator, built_in=True):
    """D-OLS as an object. Its formula, settings and source are those of :func:`dols`.

    Attributes:
        leads, lags, criterion, max_lead_lag: As in :func:`dols`.

    Example:
        >>> cs.wald_test(y, x, 1, estimator=core.DynamicOLS(leads=2, lags=3)).lags
        3
    """

    leads: Any = None
    lags: Any = None
    criterion: str = "bic"
    max_lead_lag: int | None = None

    equivariant = True
    _name = "dols"
    _title = "D-OLS"
    _reports = ("leads", "lags")
    _uses_origin = False

    def check(self) -> None:
        for name in ("leads", "lags"):
            if not is_array(getattr(self, name)):
                check_count(name, getattr(self, name), 0, MAX_ORDER)
        check_count("max_lead_lag", self.max_lead_lag, 0, MAX_ORDER)
        check_choice("criterion", self.criterion, CRITERIA)
        if is_integer(self.leads) and is_integer(self.lags):
            unused = {"criterion": self.criterion, "max_lead_lag": self.max_lead_lag}
            warn_ignored(changed(unused, self.defaults()), "with fixed leads and lags")

    def check_model(self, model: Model) -> None:
        refuse_powers(self, model)

    def fit(self, sample: Sample) -> Fit:
        lead_range = shift_range(self.leads, sample, self.max_lead_lag)
        lag_range = shift_range(self.lags, sample, self.max_lead_lag)
        regression = make_regression(sample, lead_range.capacity, lag_range.capacity)
        leads = lead_range.largest
        lags = lag_range.largest
        needed = rows_for_dols(leads + lags, sample.x.shape[1], count_other_columns(sample))
        if self.leads is None or self.lags is None:
            constants = lax.stop_gradient((sample, regression))
            leads, lags = choose_shifts(*constants, lead_range, lag_range, self.criterion)
        start = 1 + lags
        stop = sample.nobs - leads
        regressors, y = (keep_rows(a, start, stop) for a in (regression.regressors, sample.y))
        coef, root, status = solve_active(regressors, y, regression.active(leads, lags))
        outside = [(r.smallest < 0) | (r.largest > r.capacity) for r in (lead_range, lag_range)]
        status = first_failure(
            sample.status(needed), flag(outside[0] | outside[1], Status.BAD_VALUE), status
        )
        n = sample.regressors.shape[1]
        V = dot(root[:n], root[:n].T)
        errors = y - dot(regressors, coef)  # net of the leads and lags too
        return Fit.of(sample, coef[:n], V, status, leads=leads, lags=lags, errors=errors)

    def _needs(self, size: Dimensions) -> Iterator[Needs]:
        T = size.T
        m = size.m
        p = size.p + size.n - size.m
        bound = default_max_lead_lag(T, m, p) if self.max_lead_lag is None else self.max_lead_lag
        shifts = sum(count if is_integer(count) else bound for count in (self.leads, self.lags))
        what = f"D-OLS with {shifts} leads and lags in all"
        searched = 0 if is_integer(self.leads) and is_integer(self.lags) else 1 + bound
        rows = rows_for_dols(shifts, m, p)
        resolved = {"max_lead_lag": bound}
        yield Needs(rows, what, "leads, lags or max_lead_lag", shifts, resolved, searched)


@traceable()
def dols(
    y: ArrayLike,
    x: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    break_at: ArrayLike | Sequence[int] | None = None,
    break_in: Sequence[int | str] | None = None,
    leads: int | None = None,
    lags: int | None = None,
    criterion: str = "bic",
    max_lead_lag: int | None = None,
    kernel: str = "bartlett",
    bandwidth: str | ArrayLike = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    prewhiten: bool = False,
    df_adjust: bool = False,
    x_trend: str | int | None = None,
    diff: bool = False,
    nobs: ArrayLike | None = None,
) -> Estimate:
    """Estimate a cointegrating regression with leads and lags of ``diff(x)`` added.

    The current difference is always included. The chosen model is fitted on all the rows that it
    can use. As in the paper, standard errors take ``Omega_{u.v}`` from the OLS residuals.

    Args:
        y, x, trend, deterministic, break_at, break_in, nobs: As in :func:`imols`.
        leads, lags: Fixed numbers, or ``None`` to choose each separately. A traced number is at
            most ``max_lead_lag``.
        criterion: ``"bic"`` or ``"aic"``.
        max_lead_lag: The largest choice; by default ``floor(4 (T / 100)^(1/4))``.
        kernel, bandwidth, center, first_difference, prewhiten, df_adjust, x_trend, diff: As in
            :func:`fmols`.

    Returns:
        The fit; NaN with a ``status`` if the data are degenerate.

    Example:
        >>> int(core.dols(y, x, leads=1, lags=2).lags)
        2

    Reference:
        Saikkonen (1991); Stock and Watson (1993).
    """
    model = Model(trend, deterministic, break_at=break_at, break_in=break_in)
    estimator = DynamicOLS(leads, lags, criterion, max_lead_lag)
    settings = LongRunSettings(
        kernel, bandwidth, center, first_difference, prewhiten, df_adjust, x_trend, diff
    )
    return estimate(y, x, nobs, model, estimator, settings)
