"""Pesaran's CD test that a panel's units are uncorrelated."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self, cast

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..bootstrap import Outcome
from ..estimators import fit_ols
from ..model import ChiSquare, Dimensions, Model, Needs, Observed, Problem, Rule, traceable
from ..numerics import Status, check_flag, dot, first_failure, flag, row_numbers
from ..tests import Test, run_by_law
from ._regressions import Span
from ._units import as_panel, first_of, unit_of, without_regressors

FEWEST_SHARED_DATES = 4


class TwoSidedNormal(NamedTuple):
    def pvalue(self, statistic: Any) -> Any:
        return ChiSquare(1).pvalue(statistic**2)

    def critical_value(self, alpha: Any) -> Any:
        return ChiSquare(1).critical_value(alpha) ** 0.5


def sums_in_window(series: Array, spans: Span, start: Array, stop: Array) -> Array:
    """``(3, N)``: over the pairs that share just these dates, each unit's count of partners, and
    its sums of their correlations ``r`` and of ``sqrt(dates) r``."""
    dates = row_numbers(series.shape[1])[None]
    n = (stop - start).astype(series.dtype)
    inside = (dates >= start) & (dates < stop)
    values = jnp.where(inside, series, 0)
    centred = jnp.where(inside, values - values.sum(1, keepdims=True) / n, 0)
    squares = (centred**2).sum(1)
    covers = (spans.start <= start) & (spans.stop >= stop) & (squares > 0)
    covers &= n >= FEWEST_SHARED_DATES
    z = jnp.where(covers[:, None], centred / jnp.sqrt(jnp.where(covers, squares, 1))[:, None], 0)

    # One of a pair must start here, and one stop here. That makes four kinds of unit.
    kinds = jnp.where(spans.start == start, 2, 0) + jnp.where(spans.stop == stop, 1, 0)
    is_partner = ((kinds[None] | jnp.arange(4)[:, None]) == 3) & covers[None]
    partners = is_partner.astype(z.dtype)
    itself = ((kinds == 3) & covers).astype(z.dtype)
    counts = jnp.where(covers, partners.sum(1)[kinds], 0) - itself
    correlations = (z * dot(partners, z)[kinds]).sum(1) - itself
    return jnp.stack([counts, correlations, jnp.sqrt(jnp.maximum(n, 0)) * correlations])


def sums_over_pairs(series: Array, spans: Span) -> Array:
    """It loops over windows of dates, and not over pairs, so its time is linear in the units."""
    N, T = series.shape
    starts, stops = (jnp.unique(ends, size=min(N, T + 1), fill_value=-1) for ends in spans)
    n_starts, n_stops = ((ends >= 0).sum(dtype=jnp.int32) for ends in (starts, stops))

    def add_window(i: Array, total: Array) -> Array:
        return total + sums_in_window(series, spans, starts[i // n_stops], stops[i % n_stops])

    zeros = jnp.zeros((3, N), series.dtype)
    return cast(Array, lax.fori_loop(jnp.int32(0), n_starts * n_stops, add_window, zeros))


class CrossDependenceTest(Test, built_in=True):
    differences: bool
    of_residuals: bool

    _takes = ()
    title = "Pesaran's CD test of cross-sectional dependence"
    rules = (
        Rule(
            "is_in_levels",
            0,
            "CD is standard normal only for stationary series. If these may be integrated, use "
            "{differences=True}.",
        ),
    )

    @classmethod
    def of(cls, differences: bool | None, has_x: bool) -> Self:
        return cls(not has_x if differences is None else differences, has_x)

    def check(self) -> None:
        check_flag("differences", self.differences)

    @property
    def null_hypothesis(self) -> str:
        series = "residuals of {y} on {x}" if self.of_residuals else "{y}"
        return f"the units' {'changes in ' * self.differences}{series} are uncorrelated"

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        y, x = as_panel(problem.y, problem.x)
        units = jax.vmap(unit_of)(y, x)
        fits = jax.vmap(lambda unit: fit_ols(unit.sample(problem.model)))(units)
        series = jax.vmap(type(units).on_dates)(units, fits.resid)
        spans = Span(units.start, units.start + units.nobs)
        if self.differences:
            series = jax.vmap(Span.changes)(spans, series)
            spans = spans._replace(start=spans.start + 1)
        counts, correlations, weighted = sums_over_pairs(series, spans)
        n_pairs = counts.sum() / 2
        status = first_failure(first_of(fits.status), flag(n_pairs == 0, Status.TOO_SHORT))
        extras = {
            "unit_statistics": correlations / counts,
            "unit_status": fits.status,
            "is_in_levels": jnp.bool_(not (self.differences or self.of_residuals)),
        }
        details = {"mean_correlation": correlations.sum() / counts.sum()}
        statistic = weighted.sum() / 2 / jnp.sqrt(n_pairs)
        return Observed(statistic, None, status, None, details, extras), None

    def law(self, problem: Problem, observed: Observed) -> TwoSidedNormal:
        return TwoSidedNormal()

    def settings(self) -> dict[str, Any]:
        return {"differences": self.differences}

    def assumptions(self, model: Model) -> dict[str, str]:
        return {}

    def _needs(self, size: Dimensions, model: Model) -> Iterator[Needs]:
        yield Needs(size.p + size.m + FEWEST_SHARED_DATES, "this test")


@traceable()
def cross_dependence_test(
    y: ArrayLike,
    x: ArrayLike | None = None,
    *,
    differences: bool | None = None,
    trend: str | int = "c",
    alpha: ArrayLike = 0.05,
) -> Outcome:
    """Test that a panel's units are uncorrelated, by Pesaran's CD.

    It is ``sum_{i<j} sqrt(T_ij) r_ij`` over the root of the number of pairs, where ``r_ij`` is the
    correlation over the ``T_ij`` dates that both units have. Pairs with under four are left out.

    Args:
        y, trend, alpha: As in :func:`panel_test`.
        x: If it is given, the test is of each unit's OLS residuals.
        differences: Whether to take the changes. By default it does without ``x``, as the normal
            law needs stationary series.

    Returns:
        The two-sided test. ``extras["unit_statistics"]`` has each unit's mean correlation. It has
        derivatives in forward mode alone.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> bool(core.cross_dependence_test(ys).reject)
        True

    Reference:
        Pesaran (2004).
    """
    test = CrossDependenceTest.of(differences, x is not None)
    problem = Problem(y, without_regressors(y) if x is None else x, model=Model(trend))
    return cast(Outcome, run_by_law(test, problem, alpha))
