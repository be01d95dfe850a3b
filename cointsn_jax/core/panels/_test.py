"""The self-normalized test of a panel's slopes."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, Self, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..._wording import OptionError
from ..bootstrap import (
    GaussianLaw,
    Outcome,
    Scheme,
    as_scheme,
    conclude,
    decide_by_draws,
    inference_of,
    order_of,
    scheme_settings,
    uses_null,
)
from ..estimators import VAROrder, var_needs
from ..kernels import nested_wald_forms
from ..model import (
    Coefficients,
    Dimensions,
    FLaw,
    Model,
    Needs,
    Observed,
    Problem,
    Rule,
    quadratics,
    traceable,
)
from ..numerics import (
    Stream,
    any_key,
    check_choice,
    dot,
    first_failure,
    for_the_draws,
    namespace,
    nan_unless_ok,
    on_accelerator,
    product,
    sandwich,
    units_status,
    values_held_by,
    without_kernels,
)
from ..statistics import wald_form
from ..tests import Test, run_bootstrap
from ._sieve import (
    COPIES_IN_A_FIT,
    EachUnit,
    PanelModel,
    draw_each_unit,
    draw_units,
    draw_with_key,
    fit_each_unit,
    fit_panel_model,
)
from ._units import (
    UnitFit,
    as_panel,
    combine_units,
    finite_status,
    first_of,
    fit_unit,
    restrictions_of,
    unit_of,
)

Pairs = tuple[tuple[int, ...], ...]  # the places of each quadratic's two slopes

SLOPES = ("mean", "common", "population")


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
    curves: Array | None  # (quadratics, 2, 3): the normalizer of two slopes, beside them


def own_variances(fits: UnitFit) -> Array:
    return jnp.stack([fits.V[:, j, j] for j in range(fits.V.shape[1])], axis=1) * fits.eta[:, None]


def forms_of(
    fits: UnitFit, R: Array, r: Array, slopes: str, pairs: Pairs
) -> tuple[Forms, Array, Array]:
    """Also the panel's slopes and their normalizer. All but ``joint`` test against zero."""
    beta, M, equal = combine_units(fits, slopes == "common")
    gaps = product(R[..., None], beta[None])[:, 0] - r[:, None]
    joint = nested_wald_forms(gaps, sandwich(R[..., None], M))[-1]
    alone = beta**2 / jnp.stack([M[j, j] for j in range(len(M))])
    curves = None
    if pairs:
        places = np.array(pairs, np.int32)
        blocks = M[places[:, :, None], places[:, None]], beta[places][:, :, None]
        curves = jnp.concatenate(blocks, axis=2)
    return Forms(joint, alone, equal, fits.beta**2 / own_variances(fits), curves), beta, M


def hotelling_pvalue(slopes: Array, R: Array, r: Array) -> Array:
    """That the ``(N, m)`` slopes are independent draws with a mean of which ``R beta = r``."""
    N = len(slopes)
    s = len(R)
    if s >= N:
        raise ValueError(
            f"slopes='population' needs more units than restrictions, and there are {N}. Use "
            "slopes='mean'."
        )
    centred = slopes - slopes.mean(0, keepdims=True)
    square = wald_form(slopes.mean(0), dot(centred.T, centred) / (N * (N - 1)), R, r)
    return cast(Array, FLaw(s, N - s).pvalue(square * (N - s) / (s * (N - 1))))


class SelfNormalizedPanelTest(Test, built_in=True):
    """Its problem has the units on a first axis, with NaN at the dates that one lacks."""

    slopes: str
    sieve: VAROrder
    scheme: Scheme | None = None  # in place of the joint sieve
    pairs: Pairs = ()

    _takes = ("powers",)
    rules = (
        Rule(
            "slopes_differ",
            0,
            "Equal slopes are rejected, so there is no common one. Use {slopes=mean}.",
            applies_to="equal slopes",
        ),
    )

    @classmethod
    def of(cls, slopes: str, inference: str | Scheme, order: Any, max_order: int | None) -> Self:
        if isinstance(inference, str) and inference == "bootstrap":
            return cls(slopes, VAROrder(order, max_order))
        scheme = as_scheme(inference, order, max_order)
        if uses_null(scheme) or isinstance(scheme, GaussianLaw):
            cause = (
                "imposes the hypothesis on one unit, and a panel's is about all of them"
                if uses_null(scheme)
                else "draws new shocks, and so loses the dependence between the units"
            )
            raise OptionError(
                "inference", inference, cause, "Use a scheme that draws dates or weights"
            )
        return cls(slopes, VAROrder(), scheme)

    def with_quadratics(self, model: Model, m: int) -> Self:
        """Its draws then keep what a turning point needs."""
        return self.replace(pairs=tuple(map(tuple, quadratics(model.list_terms(m)))))

    def check(self) -> None:
        check_choice("slopes", self.slopes, SLOPES)

    @property
    def title(self) -> str:
        draws = "a joint wild sieve bootstrap" if self.scheme is None else self.scheme.title
        return f"Self-normalized panel test: IM-OLS with {draws}"

    @property
    def _inference(self) -> str:
        return "bootstrap" if self.scheme is None else inference_of(self.scheme)

    def prepare(self, problem: Problem) -> tuple[Observed, tuple[Any, Array]]:
        y, x = as_panel(problem.y, problem.x)
        R, r = restrictions_of(problem, x)
        units = jax.vmap(unit_of)(y, x)
        fits, resid, trends, statuses = jax.vmap(partial(fit_unit, model=problem.model))(units)
        with without_kernels():
            as_one_draw = forms_of(fits, R, r, self.slopes, self.pairs)
        forms, beta, M = jax.tree.map(lambda a: a[..., 0], as_one_draw)
        constants = for_the_draws((units, resid, trends))
        model: PanelModel | EachUnit
        if self.scheme is None:
            model, sieves = fit_panel_model(*constants, problem.model, self.sieve)
            orders = model.units.source.order
        else:
            model, sieves = fit_each_unit(for_the_draws(self.scheme), constants[0], problem.model)
            orders = jnp.broadcast_to(order_of(model.fitted), len(y))

        slopes = fits.beta[..., 0]
        variances = own_variances(fits)[..., 0]
        statuses = jnp.where(
            statuses.any(), statuses, sieves[:-1]
        )  # one failed fit spoils every VAR
        status = first_failure(
            first_of(statuses), sieves[-1], units_status(y.shape[1], *variances.T)
        )
        hotelling = jnp.zeros_like(forms.joint)
        if self.slopes == "population":
            hotelling = hotelling_pvalue(slopes, R, r)
        extras = {
            "unit_beta": slopes,
            "unit_variance": variances,
            "order": orders,
            "unit_status": statuses,
            "equal_statistic": forms.equal,
            "hotelling": hotelling,
        }
        fit = Coefficients(beta, beta, jax.vmap(type(units).on_dates)(units, resid))
        status = finite_status(status, forms.joint)
        return Observed(forms.joint, fit, status, M, extras=extras), (model, R)

    def _draw_many(self, null: tuple[Any, Array], stream: Stream) -> Forms:
        """IM-OLS is equivariant, so the draws have slopes of zero, and do not depend on ``r``."""
        model, R = null
        fits = (
            draw_units(model, stream)
            if self.scheme is None
            else draw_each_unit(self.scheme, model, stream)
        )
        return forms_of(fits, R, jnp.zeros_like(R[:, 0]), self.slopes, self.pairs)[0]

    def decide(self, observed: Observed, draws: Forms, alpha: ArrayLike) -> Outcome:
        xp = namespace(draws.joint, alpha)
        outcome = decide_by_draws(observed, draws.joint, alpha)
        equal = conclude(observed.extras["equal_statistic"], outcome.status, draws.equal, alpha)
        if len(observed.extras["order"]) == 1:
            equal = equal._replace(pvalue=nan_unless_ok(outcome.status, xp.ones_like(equal.pvalue)))
        level = xp.asarray(alpha, outcome.pvalue.dtype)
        hotelling = observed.extras["hotelling"]
        extras = {
            "equal": equal,
            "slopes_differ": equal.pvalue <= level,
            "equal_draws": draws.equal,
            "unit_draws": draws.units,
            "curve_draws": draws.curves,
        }
        return outcome._replace(
            pvalue=xp.maximum(outcome.pvalue, hotelling),
            reject=outcome.reject & (hotelling <= level),
            coefficient_draws=draws.coefficients,
            extras={**outcome.extras, **extras},
        )

    def _values_per_draw(self, null: Any) -> int:
        m = null[1].shape[1]
        if self.scheme is not None:
            return values_held_by(draw_with_key, self.scheme, null[0], any_key())
        N, T, _ = null[0].units.trends.shape
        copies = COPIES_IN_A_FIT if on_accelerator() else 3
        return int((N * T + min(N, T) ** 2) * (m + 1) * copies)

    def settings(self) -> dict[str, Any]:
        return {"slopes": self.slopes} | (
            self.sieve.fields() if self.scheme is None else scheme_settings(self.scheme)
        )

    def assumptions(self, model: Model) -> dict[str, str]:
        assumed = super().assumptions(model) | {"the simulated panels": ""}
        return assumed | ({"equal slopes": ""} if self.slopes == "common" else {})

    def _needs(self, size: Dimensions, model: Model) -> Iterator[Needs]:
        if self.scheme is None:
            yield var_needs(self.sieve, size, in_levels=False)
        else:
            yield from self.scheme._needs(size)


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
    powers: int | Sequence[int] | None = None,
    inference: str | Scheme = "bootstrap",
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: ArrayLike = 0.05,
    chunk_size: int | None = None,
    stop_early: bool = False,
    differentiable: bool = False,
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
        powers: As in :func:`imols`. ``R`` then has a column for each power too.
        inference: ``"bootstrap"``, the joint sieve; or a :class:`Scheme` that draws dates or
            weights, such as ``"dependent_wild"``. It is fitted to each unit, and all get the same
            key, which keeps their dependence. The units must then have the same dates.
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
    test = SelfNormalizedPanelTest.of(slopes, inference, order, max_order)
    problem = Problem(y, x, R, r, model=Model(trend, powers=powers))
    outcome = run_bootstrap(
        test, problem, key, n_boot, alpha, chunk_size, stop_early, differentiable=differentiable
    )
    extras = outcome.extras
    equal = extras["equal"]
    return PanelTest(
        statistic=outcome.statistic,
        pvalue=outcome.pvalue,
        critical_value=outcome.critical_value,
        reject=outcome.reject,
        beta=outcome.fit.beta,
        M=outcome.cov,
        draws=outcome.draws,
        coefficient_draws=outcome.coefficient_draws,
        equal_statistic=equal.statistic,
        # When the main test stops early, this one is not settled yet.
        equal_pvalue=jnp.full_like(equal.pvalue, jnp.nan) if stop_early else equal.pvalue,
        equal_draws=extras["equal_draws"],
        unit_beta=extras["unit_beta"],
        unit_variance=extras["unit_variance"],
        unit_draws=extras["unit_draws"],
        resid=outcome.fit.resid,
        order=extras["order"],
        unit_status=extras["unit_status"],
        status=outcome.status,
    )
