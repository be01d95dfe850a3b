"""Pesaran's common correlated effects: each date's averages stand in for unobserved factors."""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from ..model import (
    ChiSquare,
    Coefficients,
    Dimensions,
    Model,
    Needs,
    Observed,
    Problem,
    Rule,
    trend_terms,
)
from ..numerics import (
    Status,
    check_choice,
    diagonal,
    dot,
    first_failure,
    flag,
    least_squares,
    nan_unless_ok,
    solve_positive,
)
from ..statistics import wald_form
from ..tests import Test
from ._regressions import Rows, Span, chained_average, from_first_row
from ._units import as_panel, finite_status, first_of, restrictions_of

FEWEST_UNITS = 3
MANY_UNITS = 10


class CommonCorrelatedEffects(Test, built_in=True):
    slopes: str = "mean"

    _takes = ("powers",)
    rules = (
        Rule(
            "units_lacking",
            0,
            f"These standard errors come from the spread of the units' slopes. With fewer than "
            f"{MANY_UNITS} units they are unreliable.",
        ),
    )

    def check(self) -> None:
        check_choice("slopes", self.slopes, ("mean", "common"))

    @property
    def title(self) -> str:
        return f"{'Mean-group' if self.slopes == 'mean' else 'Pooled'} common correlated effects"

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        y, x = as_panel(problem.y, problem.x)
        R, r = restrictions_of(problem, x)
        N, T, m = x.shape
        if max(FEWEST_UNITS, len(R) + 1) > N:
            raise ValueError(
                f"estimator='cce' needs {FEWEST_UNITS} units or more, and more than restrictions. "
                f"There are {N}. Use another estimator."
            )
        made = [x[..., term.regressor] ** term.power for term in problem.model.list_terms(m)]
        series = jnp.stack([y, *made], axis=2)
        n = len(made)
        n_trend = trend_terms(problem.model.trend)
        spans = Span.of(series)
        series = jax.vmap(lambda span, own: from_first_row(span, own, n_trend))(spans, series)
        averages = chained_average(spans, series)

        def fit(span: Span, own: Array) -> tuple[Array, ...]:
            trend = Rows(span, T, 0).trend(n_trend, own[..., None])[..., 0]
            columns = span.keep(jnp.hstack([trend, averages, own[:, 1:]]))
            ols = least_squares(columns, own[:, 0])
            others = ols.basis[:, :-n]
            net = own - dot(others, dot(others.T, own))
            degrees = (span.stop - span.start - columns.shape[1]).astype(own.dtype)
            variances = (ols.root[-n:] ** 2).sum(1) * (ols.resid**2).sum() / degrees
            status = first_failure(
                flag(~jnp.isfinite(own).all(), Status.NOT_FINITE),
                flag(degrees < 1, Status.TOO_SHORT),
                ols.status,
            )
            return ols.coef[-n:], jnp.sqrt(variances), net, status

        unit_beta, unit_bse, net, statuses = jax.vmap(fit)(spans, series)
        beta = unit_beta.mean(0)
        gaps = unit_beta - beta[None]
        fitted = unit_beta
        if self.slopes == "common":  # the same spread, with each unit weighted by its moments
            moments = jax.vmap(lambda own: dot(own[:, 1:].T, own[:, 1:]))(net)
            average = moments.mean(0)
            beta = solve_positive(average, jax.vmap(dot)(moments, unit_beta).mean(0)[:, None])[:, 0]
            gaps = solve_positive(average, jax.vmap(dot)(moments, gaps).T).T
            fitted = jnp.broadcast_to(beta, unit_beta.shape)
        cov = dot(gaps.T, gaps) / (N * (N - 1))
        statistic = wald_form(beta, cov, R, r)
        status = finite_status(first_of(statuses), statistic)
        resid = net[..., 0] - jax.vmap(dot)(net[..., 1:], fitted)
        beta, cov, statistic = nan_unless_ok(status, (beta, cov, statistic))
        extras = {
            "bse": jnp.sqrt(diagonal(cov)),
            "center": beta,
            "unit_beta": unit_beta,
            "unit_bse": unit_bse,
            "unit_status": statuses,
            "units_lacking": jnp.int32(MANY_UNITS - N),
        }
        fit_of_all = Coefficients(beta, beta, resid)
        return Observed(statistic, fit_of_all, status, cov, extras=extras), None

    def law(self, problem: Problem, observed: Observed) -> ChiSquare:
        return ChiSquare(problem.n_restrictions)

    def settings(self) -> dict[str, Any]:
        return {"estimator": "cce", "slopes": self.slopes}

    def assumptions(self, model: Model) -> dict[str, str]:
        return {"independent units": ""}

    def _needs(self, size: Dimensions, model: Model) -> Iterator[Needs]:
        yield Needs(size.p + 2 * size.n + 3, "common correlated effects")
