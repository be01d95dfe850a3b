"""Tests that every unit has a unit root: Pesaran's CIPS, and Im, Pesaran and Shin's."""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..bootstrap import Outcome
from ..estimators import MAX_ORDER
from ..model import Dimensions, Model, Needs, Observed, Problem, Rule, traceable, trend_terms
from ..numerics import (
    Stream,
    check_choice,
    check_count,
    on_accelerator,
    row_numbers,
    running_sums,
    without_kernels,
)
from ..tests import Test, run_bootstrap
from ._regressions import (
    Rows,
    Span,
    chained_average,
    default_lags,
    dickey_fuller,
    each_unit,
    from_first_row,
    normal_steps,
    require_dates,
)
from ._units import as_panel, first_of, without_regressors

TITLES = {"cips": "Pesaran's CIPS", "ips": "Im, Pesaran and Shin's"}


class PanelUnitRootTest(Test, built_in=True):
    """Its draws are independent Gaussian walks on the panel's dates, and use nothing else of it."""

    method: str = "cips"
    lags: int | None = None

    small_values_reject = True
    null_hypothesis = "{y} has a unit root in every unit"
    _takes = ()
    _uses_x = False
    _is_differentiable = False
    _inference = "simulated"
    rules = (
        Rule(
            "needs_independence",
            0,
            "Im, Pesaran and Shin's test takes the units to be independent, and rejects too often "
            "if they are not. CIPS allows for a common factor.",
        ),
        Rule(
            "reject", 0, "A rejection of a unit root says that some units are stationary, not all."
        ),
    )

    def check(self) -> None:
        check_choice("method", self.method, TITLES)
        check_count("lags", self.lags, 0, MAX_ORDER)

    @property
    def title(self) -> str:
        return f"{TITLES[self.method]} panel unit-root test; small values reject"

    def _lags(self, T: int) -> int:
        return default_lags(T) if self.lags is None else self.lags

    def _t_ratios(self, spans: Span, y: Array, n_trend: int) -> tuple[Array, Array]:
        """``(N, draws)``, from ``(N, T, 1, draws)``; and each unit's status."""
        T = y.shape[1]
        lags = self._lags(T)
        y = jax.vmap(lambda span, values: from_first_row(span, values, n_trend))(spans, y)
        common = []
        if self.method == "cips":
            average = chained_average(spans, y)
            at = Rows(spans, T, 1 + lags).at
            changes = (at(average, lag) - at(average, lag + 1) for lag in range(lags + 1))
            common = [at(average, 1), *changes]

        def fit(unit: tuple[Span, Array]) -> tuple[Array, Array]:
            regression = dickey_fuller(*unit, lags, n_trend, *common)
            return regression.t_ratio, regression.status

        t_ratios, statuses = each_unit(fit, (spans, y))
        return t_ratios, statuses

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        y = as_panel(problem.y, problem.x)[0][..., None]
        T = y.shape[1]
        require_dates(T, self._lags(T) + 3)
        n_trend = trend_terms(problem.model.trend)
        spans = Span.of(y)
        with without_kernels():
            t_ratios, statuses = self._t_ratios(spans, y[..., None], n_trend)
        extras = {
            "unit_statistics": t_ratios[:, 0],
            "unit_status": statuses,
            "needs_independence": jnp.bool_(self.method == "ips"),
        }
        details = {"lags": jnp.int32(self._lags(T))}
        observed = Observed(t_ratios.mean(), None, first_of(statuses), None, details, extras)
        return observed, (spans, jnp.zeros((T, n_trend), y.dtype))

    def _draw_many(self, null: tuple[Span, Array], stream: Stream) -> Array:
        spans, trend = null

        def walk(unit: tuple[Span, Array]) -> Array:
            span, number = unit
            return running_sums(span.keep(normal_steps(stream, number, len(trend), 1, trend.dtype)))

        walks = each_unit(walk, (spans, row_numbers(len(spans.start))))
        return self._t_ratios(spans, walks, trend.shape[1])[0].mean(0)

    def _values_per_draw(self, null: tuple[Span, Array]) -> int:
        spans, trend = null
        N = len(spans.start)
        T = len(trend)
        columns = 2 * self._lags(T) + 6
        return T * (N * 3 * columns if on_accelerator() else 3 * N + 2 * columns)

    def assumptions(self, model: Model) -> dict[str, str]:
        return {}

    def _needs(self, size: Dimensions, model: Model) -> Iterator[Needs]:
        lags = self._lags(size.T)
        common = lags + 2 if self.method == "cips" else 0
        yield Needs(size.p + 2 * lags + common + 5, "this test", "lags")


@traceable()
def panel_unit_root_test(
    key: Array,
    y: ArrayLike,
    *,
    method: str = "cips",
    trend: str | int = "c",
    lags: int | None = None,
    n_boot: int = 1499,
    alpha: ArrayLike = 0.05,
    chunk_size: int | None = None,
) -> Outcome:
    """Test that every unit of a panel has a unit root, by the mean of their Dickey-Fuller t-ratios.

    Its law is simulated from independent Gaussian walks, with the panel's own units and dates.

    Args:
        key, y, trend, n_boot, alpha, chunk_size: As in :func:`panel_test`.
        method: ``"cips"`` adds the units' lagged average, and its current and lagged changes, to
            each regression, which allows for a common factor. ``"ips"`` adds nothing.
        lags: Of the changes; by default ``floor(2 (T / 100)^(1/4))``, and at least one.

    Returns:
        The test, which small values reject. ``extras["unit_statistics"]`` has the t-ratios.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> core.panel_unit_root_test(jax.random.key(1), ys, n_boot=19).draws.shape
        (19,)

    Reference:
        Pesaran (2007); Im, Pesaran and Shin (2003).
    """
    problem = Problem(y, without_regressors(y), model=Model(trend))
    return run_bootstrap(PanelUnitRootTest(method, lags), problem, key, n_boot, alpha, chunk_size)
