"""Tests of the null that a cointegrating relation is the same at all dates."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..._wording import OptionError, keyword, option
from ..bootstrap import (
    Null,
    Scheme,
    check_has_draws,
    draw_series,
    inference_of,
    order_of,
    scheme_or_table,
    scheme_settings,
    status_of,
    values_of_scheme,
    warn_without_draws,
)
from ..estimators import FullyModifiedOLS, VAROrder, fit_imols, fit_ols
from ..kernels import LAST, no_break_statistics, orthogonalize, project_out
from ..limits import SPECIFICATION_TABLE, packaged
from ..model import (
    Dimensions,
    Model,
    Needs,
    Observed,
    Problem,
    Sample,
    Tabulated,
    changed,
    require_a_trend,
    traceable,
    trend_terms,
    warn_ignored,
)
from ..numerics import (
    Status,
    Stream,
    argmin,
    basis_of,
    check_choice,
    column_scale,
    dot,
    first_failure,
    flag,
    for_the_draws,
    join_columns,
    keep_rows,
    partial_sums,
    qr,
    running_sums,
    solve_lower,
    vmap_safely,
    without_kernels,
)
from ._search import SearchResult, candidate_dates, search_needs, search_result
from ._test import Test, posed, register, run_bootstrap


def lc_law(m: int, p: int) -> tuple[Any, Any] | None:
    """The upper tail probabilities of Lc, and their quantiles."""
    table = packaged(SPECIFICATION_TABLE)
    is_inside = m < table["lc"].shape[0] and p < table["lc"].shape[1]
    return (table["lc_probabilities"], table["lc"][m, p]) if is_inside else None


def lc_statistic(sample: Sample, fmols: FullyModifiedOLS) -> tuple[Array, Any]:
    """``sum_t S_t' (Z'Z)^-1 S_t / (n Omega_{u.v})`` of FM-OLS's summed scores; and its fit."""
    fit = fmols.fit(sample)
    nobs = sample.nobs
    Z = keep_rows(sample.regressors, 1, sample.nobs)
    first = fit.details["first_stage"]
    n = (nobs - 1).astype(Z.dtype)
    scores = Z * (fit.resid - dot(first.v, first.slopes))[:, None]
    # The mean of the scores is FM-OLS's bias term.
    sums = partial_sums(keep_rows(scores - scores.sum(0, keepdims=True) / n, 1, nobs), nobs)
    statistic = (solve_lower(qr(Z)[1].T, sums.T) ** 2).sum() / (n * first.variance)
    return statistic, fit._replace(details={"bandwidth": first.long_run.bandwidth})


def no_break_path(summed_u: Array, x: Array, sample: Sample, shifting: Model) -> Array:
    """``(dates, draws)``, from ``(T, 1, draws)`` and ``(T, m, draws)``."""
    nobs = sample.nobs
    shifts_level, shifted = shifting.shifted_parts(x.shape[1])
    added = keep_rows(x - x[:1], 0, nobs)
    # An intercept absorbs the level of x, which would cost digits.
    sums, summed = (
        keep_rows(running_sums(added if has_intercept else x), 0, nobs)
        for has_intercept in (sample.n_trend > 0, shifts_level)
    )
    trends = basis_of(partial_sums(sample.d, nobs))
    orthogonal = orthogonalize(project_out(trends, join_columns(sums, added, summed_u))[0], True)
    Q = orthogonal.parts(slice(-1)) / jnp.sqrt(orthogonal.squares[None, :-1])
    Q = jnp.hstack([jnp.broadcast_to(trends[..., None], (*trends.shape, x.shape[2])), Q])
    blocks = [summed[:, j : j + 1] for j in shifted]
    if shifts_level:
        blocks.append(partial_sums(jnp.ones_like(summed_u), nobs))
    if shifting.shifts_trend:
        require_a_trend(sample.n_trend)
        if not shifts_level:
            raise ValueError(
                "A search shifts the trend only with the intercept. Add 'const' to "
                f"{keyword('break_in')}."
            )
        time = sample.d[:, 1, None, None] / nobs.astype(x.dtype)
        blocks.append(partial_sums(time * jnp.ones_like(summed_u), nobs))
    # Only their span matters, and series that move together would cost most of the digits.
    F = orthogonalize(jnp.hstack(blocks), True).parts()
    return no_break_statistics(Q, orthogonal.parts(LAST), F, candidate_dates(len(x), nobs), nobs)


class Stable(NamedTuple):
    """What the draws are made from."""

    sample: Sample  # without a break
    fitted: Any
    shifting: Model  # its break_in says what shifts


class StabilityTest(Test, built_in=True):
    fmols: FullyModifiedOLS | None  # for Hansen's statistic; None for the search over dates
    scheme: Scheme | None
    prefers_table: bool = False  # whether the scheme serves only where the table does not

    null_hypothesis = "{y} has a stable relation with {x}"
    _takes = ("deterministic",)
    _fits_break = False

    @classmethod
    def of(
        cls,
        method: str = "sup",
        kernel: str = "bartlett",
        bandwidth: Any = "andrews",
        prewhiten: bool = False,
        x_trend: str | int | None = None,
        inference: str | Scheme | None = None,
        order: Any = "aic",
        max_order: int | None = None,
    ) -> Self:
        check_choice("method", method, ("sup", "lc"))
        # In this test "bootstrap" has always meant the restricted scheme, and programs rely on it.
        name: Any = "restricted" if inference in (None, "bootstrap") else inference
        scheme = scheme_or_table(name, order, max_order)
        options: dict[str, Any] = {
            "kernel": kernel,
            "bandwidth": bandwidth,
            "prewhiten": prewhiten,
            "x_trend": x_trend,
        }
        fmols = FullyModifiedOLS(**options, bias_scale="T-1")  # the scores then sum to zero
        if method == "lc":
            return cls(fmols, scheme, prefers_table=inference is None)
        warn_ignored(changed(options, fmols.defaults()), f"by {option('method', method)}")
        return cls(None, scheme)

    @property
    def title(self) -> str:
        if self.fmols is None:
            return "Stability test: the largest self-normalized statistic of no break"
        return "Stability test: Hansen's Lc, from FM-OLS"

    @property
    def _inference(self) -> str:
        return inference_of(self.scheme)

    @property
    def _searches(self) -> bool:
        return self.fmols is None

    def _for_model(self, model: Model) -> Self:
        has_table = self.fmols is not None and model.deterministic is None
        if self.prefers_table and has_table:
            warn_without_draws(changed(scheme_settings(self.scheme), VAROrder.defaults()))
            return self.replace(scheme=None, prefers_table=False)
        if self.scheme is None and not has_table:
            raise no_table()
        return self

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        sample = problem._replace(
            model=problem.model.without_breaks().replace(origin="first")
        ).sample
        shifting = Model(break_at=1, break_in=problem.model.break_in)
        fit = imols_fit = fit_imols(sample)
        if self.fmols is None:
            x = (sample.x / column_scale(sample.x)[None])[..., None]
            with without_kernels():
                path = no_break_path(fit.partial_resid[:, None, None], x, sample, shifting)[:, 0]
            dates = candidate_dates(len(x), sample.nobs)
            details = {"break_at": dates[argmin(-path)]}
        else:
            statistic, fit = lc_statistic(sample, self.fmols)
            path = statistic[None]
            dates = jnp.zeros(1, jnp.int32)
            details = {"bandwidth": fit.details["bandwidth"]}
        is_bad = ~(path >= 0).all() | ~jnp.isfinite(path).all()
        status = first_failure(fit.status, flag(is_bad, Status.COLLINEAR))
        observed = Observed(path.max(), fit, status, None, details, {"dates": dates, "path": path})
        if self.scheme is None:
            return observed, None

        # The draws have one stable relation, so the residuals under the null are those of OLS.
        sample, imols_fit = for_the_draws((sample, imols_fit))
        null = Null(sample, fit_ols(sample).resid, jnp.ones_like(imols_fit.params))
        fitted = self.scheme.under_null(self.scheme.fit(sample, imols_fit), null)
        observed = observed._replace(
            status=first_failure(fit.status, status_of(fitted), status),
            details=details | {"order": order_of(fitted)},
        )
        return observed, Stable(sample, fitted, shifting)

    def law(self, problem: Problem, observed: Observed) -> Tabulated:
        law = lc_law(problem.n_regressors, trend_terms(problem.model.trend))
        if law is None:
            raise no_table()
        return Tabulated(*law)

    def _draw_many(self, null: Stable, stream: Stream) -> Array:
        """Both statistics are the same for all true coefficients, so ``y* = u*``."""
        assert self.scheme is not None
        sample = null.sample
        fmols = self.fmols
        u, x = draw_series(self.scheme, null.fitted, sample, stream)
        if fmols is not None:
            return vmap_safely(lambda u, x: lc_statistic(sample.replace(y=u, x=x), fmols)[0], u, x)
        x /= column_scale(sample.x)[None, :, None]
        summed_u = keep_rows(running_sums(u[:, None]), 0, sample.nobs)
        return no_break_path(summed_u, x, sample, null.shifting).max(0)

    def _values_per_draw(self, null: Stable) -> int:
        T, m = null.sample.x.shape
        p = null.sample.d.shape[1]
        return 5 * T * (m + 1) * (p + 3 * m + 2) + values_of_scheme(self.scheme, null.fitted)

    def _work(self, problem: Problem) -> int:
        return super()._work(problem) * 4 * (problem.n_regressors + 1)

    def settings(self) -> dict[str, Any]:
        settings: dict[str, Any] = {"method": "sup", "break_in": "all"}
        if self.fmols is not None:
            names = "kernel", "bandwidth", "prewhiten", "x_trend"
            settings = {"method": "lc"} | {name: getattr(self.fmols, name) for name in names}
        return settings | scheme_settings(self.scheme)

    def assumptions(self, model: Model) -> dict[str, str]:
        assumed = super().assumptions(model)
        if self.scheme is None:
            assumed["constant volatility"] = "Use {inference=restricted}."
            if trend_terms(model.trend) < 2:
                assumed["no drift"] = "Use {inference=restricted}."
        return assumed

    def _needs(self, size: Dimensions, model: Model) -> Iterator[Needs]:
        if self._searches:
            yield search_needs(size, model)
        if self.scheme is not None:
            yield from self.scheme._needs(size)


register("stability", StabilityTest.of)


def no_table() -> OptionError:
    cause = (
        "has a table for method='lc' alone, with up to 11 regressors, a quadratic trend and no "
        "other columns"
    )
    return OptionError("inference", "asymptotic", cause, f"Use {option('inference', 'restricted')}")


@traceable()
def stability_test(
    key: Array,
    y: ArrayLike,
    x: ArrayLike,
    *,
    method: str = "sup",
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    break_in: Sequence[int | str] | None = None,
    kernel: str = "bartlett",
    bandwidth: str | ArrayLike = "andrews",
    prewhiten: bool = False,
    x_trend: str | int | None = None,
    inference: str | Scheme = "restricted",
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: ArrayLike = 0.05,
    nobs: ArrayLike | None = None,
    chunk_size: int | None = None,
    differentiable: bool = False,
) -> SearchResult:
    """Test the null of one stable cointegrating relation, by a bootstrap.

    Large values reject. The search over dates squares its data, so it needs float64.

    Args:
        method: ``"sup"`` is the largest self-normalized statistic of no break, over the middle 70%
            of the rows. ``"lc"`` is ``sum_t S_t' (Z'Z)^-1 S_t / (n Omega_{u.v})``, where ``S_t``
            sums the scores of FM-OLS; it alone takes the kernel's options.
        inference: ``"restricted"``, or any :class:`Scheme`. It is fitted without a break.

    Returns:
        The test, with the ``fit`` that has no break.

    Example:
        >>> test = core.stability_test(jax.random.key(0), y, x, n_boot=19)
        >>> test.path.shape == test.dates.shape
        True

    Reference:
        Hansen (1992) for Lc. The other statistic and the bootstrap are ours, and rest on
        simulation.
    """
    check_has_draws(inference)
    test, problem = posed(
        StabilityTest.of(
            method, kernel, bandwidth, prewhiten, x_trend, inference, order, max_order
        ),
        Problem(y, x, nobs=nobs),
        trend,
        deterministic=deterministic,
        break_in=break_in,
    )
    return search_result(
        run_bootstrap(test, problem, key, n_boot, alpha, chunk_size, differentiable=differentiable)
    )
