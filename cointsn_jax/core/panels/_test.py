"""The self-normalized test of a panel's slopes."""

from functools import partial
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..bootstrap import Stages, conclude, run_stages
from ..estimators import VAROrder
from ..kernels import nested_wald_forms
from ..model import Problem, as_restriction, traceable, trend_terms
from ..numerics import (
    Stream,
    check_choice,
    dot,
    first_failure,
    namespace,
    nan_unless_ok,
    on_accelerator,
    product,
    sandwich,
    units_status,
    without_kernels,
)
from ..statistics import f_pvalue, wald_form
from ._panel import as_panel, finite_status, first_of, unit_of
from ._sieve import PanelModel, draw_units, fit_panel_model
from ._statistics import UnitFit, combine_units, fit_unit

SLOPES = ("mean", "common", "population")


class PanelSettings(VAROrder, built_in=True):
    slopes: str = "mean"
    trend: str | int = "c"

    def check(self) -> None:
        super().check()
        check_choice("slopes", self.slopes, SLOPES)
        trend_terms(self.trend)


class PanelTest(NamedTuple):
    """A test of a panel's slopes, and the test that they are equal, from the same draws.

    With ``slopes="population"``, ``pvalue`` is the larger of the bootstrap's and Hotelling's, and
    ``critical_value`` is the bootstrap's alone.

    Attributes:
        equal_statistic, equal_pvalue, equal_draws: Of the test that all slopes are equal.
        unit_beta: ``(N, m)``: each unit's slopes.
        M: ``(m, m)``: its self-normalizer, which takes the place of a covariance matrix.
        coefficient_draws: ``(n_boot, m)``: the statistic of each coefficient alone.
        unit_variance: ``(N, m)``: each unit's own eta V.
        unit_draws: ``(n_boot, N, m)``: the statistic of each unit's coefficients.
        resid: ``(N, T)``, zero at the dates that a unit lacks.
        order: ``(N,)``: of each unit's VAR.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> core.panel_test(jax.random.key(1), ys, xs, R=1.0, r=1.0, n_boot=19).M.shape
        (1, 1)
    """

    statistic: Array
    pvalue: Array
    critical_value: Array
    reject: Array
    beta: Array
    M: Array
    draws: Array
    coefficient_draws: Array
    equal_statistic: Array
    equal_pvalue: Array
    equal_draws: Array
    unit_beta: Array
    unit_variance: Array
    unit_draws: Array
    resid: Array
    order: Array
    unit_status: Array
    status: Array


class Forms(NamedTuple):
    """Of the data, or of the draws on a last axis."""

    joint: Array
    coefficients: Array
    equal: Array
    units: Array


class Found(NamedTuple):
    forms: Forms
    hotelling: Array  # its p-value; 0 unless the population is tested
    fields: dict[str, Array]  # of a PanelTest


def own_variances(fits: UnitFit) -> Array:
    return jnp.stack([fits.V[:, j, j] for j in range(fits.V.shape[1])], axis=1) * fits.eta[:, None]


def forms_of(fits: UnitFit, R: Array, r: Array, slopes: str) -> tuple[Forms, Array, Array]:
    """Also the panel's slopes and their normalizer. All but ``joint`` test against zero."""
    beta, M, equal = combine_units(fits, slopes == "common")
    gaps = product(R[..., None], beta[None])[:, 0] - r[:, None]
    joint = nested_wald_forms(gaps, sandwich(R[..., None], M))[-1]
    alone = beta**2 / jnp.stack([M[j, j] for j in range(len(M))])
    return Forms(joint, alone, equal, fits.beta**2 / own_variances(fits)), beta, M


def hotelling_pvalue(slopes: Array, R: Array, r: Array) -> Array:
    """That the ``(N, m)`` slopes are independent draws with a mean of which ``R beta = r``."""
    N, s = len(slopes), len(R)
    if s >= N:
        raise ValueError(
            f"slopes='population' needs more units than restrictions, and there are {N}. Use "
            "slopes='mean'."
        )
    centred = slopes - slopes.mean(0, keepdims=True)
    square = wald_form(slopes.mean(0), dot(centred.T, centred) / (N * (N - 1)), R, r)
    return f_pvalue(square * (N - s) / (s * (N - 1)), s, N - s)


def prepare(problem: Problem, settings: PanelSettings) -> tuple[Found, tuple[PanelModel, Array]]:
    y, x = as_panel(problem.y, problem.x)
    R, r = as_restriction(problem.R, problem.r, x)
    units = jax.vmap(unit_of)(y, x)
    fits, resid, trends, statuses = jax.vmap(partial(fit_unit, trend=settings.trend))(units)
    with without_kernels():
        found = forms_of(fits, R, r, settings.slopes)
    forms, beta, M = jax.tree.map(lambda a: a[..., 0], found)
    model, sieves = fit_panel_model(
        *lax.stop_gradient((units, resid, trends)), settings.trend, settings
    )

    slopes, variances = fits.beta[..., 0], own_variances(fits)[..., 0]
    statuses = jnp.where(statuses.any(), statuses, sieves[:-1])  # one failed fit spoils every VAR
    status = first_failure(first_of(statuses), sieves[-1], units_status(y.shape[1], *variances.T))
    fields = {
        "beta": beta,
        "M": M,
        "unit_beta": slopes,
        "unit_variance": variances,
        "resid": jax.vmap(type(units).on_dates)(units, resid),
        "order": model.units.source.order,
        "unit_status": statuses,
        "status": finite_status(status, forms.joint),
    }
    hotelling = jnp.zeros_like(forms.joint)
    if settings.slopes == "population":
        hotelling = hotelling_pvalue(slopes, R, r)
    return Found(forms, hotelling, fields), (model, R)


def draw(null: tuple[PanelModel, Array], stream: Stream, settings: PanelSettings) -> Forms:
    """IM-OLS is equivariant, so the draws have slopes of zero, and do not depend on ``r``."""
    model, R = null
    return forms_of(draw_units(model, stream), R, jnp.zeros_like(R[:, 0]), settings.slopes)[0]


def decide(found: Found, draws: Forms, alpha: ArrayLike) -> PanelTest:
    xp = namespace(draws.joint, alpha)
    test = conclude(found.forms.joint, found.fields["status"], draws.joint, alpha)
    equal = conclude(found.forms.equal, test.status, draws.equal, alpha)
    pvalue = xp.maximum(test.pvalue, found.hotelling)
    reject = test.reject & (found.hotelling <= xp.asarray(alpha, pvalue.dtype))
    has_others = len(found.fields["order"]) > 1
    return PanelTest(
        **found.fields | test._replace(pvalue=pvalue, reject=reject)._asdict(),
        draws=draws.joint,
        coefficient_draws=draws.coefficients,
        equal_statistic=equal.statistic,
        equal_pvalue=equal.pvalue
        if has_others
        else nan_unless_ok(test.status, xp.ones_like(pvalue)),
        equal_draws=draws.equal,
        unit_draws=draws.units,
    )


def values_per_draw(null: Any, settings: PanelSettings) -> int:
    (N, T, _), m = null[0].units.trends.shape, null[1].shape[1]
    return int((N * T + min(N, T) ** 2) * (m + 1) * (16 if on_accelerator() else 3))


PANEL_STAGES = Stages(prepare, draw, decide, values_per_draw)


@traceable()
def panel_test(
    key: Array,
    y: ArrayLike,
    x: ArrayLike,
    R: ArrayLike,
    r: ArrayLike,
    *,
    slopes: str = "mean",
    trend: str | int = "c",
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: ArrayLike = 0.05,
    chunk_size: int | None = None,
    stop_early: bool = False,
) -> PanelTest:
    """Test ``R beta = r`` in a cointegrated panel, whose units may move together.

    Each unit is fitted by IM-OLS. With weights ``W_i``, the estimate is ``b = sum_i W_i b_i``, its
    normalizer is ``M = sum_ij eta_ij W_i V_ij W_j'``, and the statistic is
    ``(R b - r)' (R M R')^-1 (R b - r)``. A joint wild bootstrap gives the critical value.

    Args:
        key: A JAX random key.
        y: ``(N, T)``. NaN marks the dates before a unit starts and after it ends.
        x: ``(N, T)`` or ``(N, T, m)``, likewise.
        R: ``(s, m)`` restrictions.
        r: ``(s,)`` their values.
        slopes: ``"mean"`` tests the average slope of these units. ``"common"`` tests one slope that
            all share. ``"population"`` tests the mean of the population that they come from.
        trend: Each unit's own deterministic terms, as in :func:`imols`.
        n_boot: The number of draws.
        order, max_order: Of each VAR, as in :func:`fit_sieve`.
        alpha: The level.
        chunk_size: Draws vectorized at once. It does not change them.

    Returns:
        The test. If a unit is degenerate or has a gap, it is NaN, and ``unit_status`` says which.

    Example:
        >>> ys, xs = study.panel_process(jax.random.key(0), N=4, T=50)
        >>> test = core.panel_test(jax.random.key(1), ys, xs, R=1.0, r=1.0, n_boot=19)
        >>> test.unit_beta.shape, int(test.status)
        ((4, 1), 0)

    Reference:
        It is ours, and rests on simulation. With one unit, the statistic is that of Reichold and
        Jentsch, equation (3.15).
    """
    settings = PanelSettings(order, max_order, slopes, trend)
    result = run_stages(
        PANEL_STAGES, key, Problem(y, x, R, r), settings, n_boot, alpha, chunk_size, stop_early
    )
    if stop_early:  # the other test is not settled by then
        result = result._replace(equal_pvalue=jnp.full_like(result.pvalue, jnp.nan))
    return cast(PanelTest, result)
