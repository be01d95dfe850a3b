"""The paper's test: a Wald form that is divided by a self-normalizer."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self, cast

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..._wording import OptionError, option
from ..bootstrap import (
    BootstrapResult,
    Methods,
    Outcome,
    RestrictedBootstrap,
    Scheme,
    bootstrap_result,
    check_has_draws,
    decide_by_forms,
    draw_forms,
    foreseen_setup,
    inference_of,
    prepare_kernels,
    scheme_or_table,
    scheme_settings,
    values_of_scheme,
    values_per_form,
    without_data,
)
from ..estimators import IMOLS, Estimator, IntegratedModifiedOLS, LongRunSettings, as_estimator
from ..kernels import fit_many, with_residuals
from ..limits import UNIT_ROOT_TABLE, Law, packaged, sn_law
from ..model import (
    Coefficients,
    Dimensions,
    Model,
    Needs,
    Observed,
    Problem,
    Rule,
    diagnose_many,
    traceable,
    trend_terms,
)
from ..numerics import Status, Stream, check_choice, first_failure, flag, nan_unless_ok
from ..statistics import (
    KERNEL_NORMALIZERS,
    LARGEST_MISFIT,
    MOST_UNKNOWN_ROOTS,
    Normalizer,
    PlausibleRoots,
    as_normalizer,
    observe,
    rows_for_normalizer,
)
from ._test import Test, posed, prepare_checked, register, run_bootstrap

# These schemes assume what the paper does: that x starts at zero, and that volatility is constant.
AS_IN_THE_PAPER = "asymptotic", "simulated", "bootstrap", "refined"


MISFIT = Rule(
    "misfit",
    LARGEST_MISFIT,
    "The estimator's params leave over ten times the squared residuals of least squares. This "
    "test takes them for the coefficients of a linear model, and otherwise may never reject. For "
    "another model, use nonlinear_test.",
    warns=True,
)


class WaldFormTest(Test, built_in=True):
    """A Wald form of ``R beta = r``, which the self-normalized and the traditional test share."""

    estimator: Estimator
    normalizer: Normalizer
    scheme: Scheme | None

    @property
    def rules(self) -> tuple[Rule, ...]:  # type: ignore[override]
        return () if self.estimator.built_in else (MISFIT,)

    @property
    def _methods(self) -> Methods:
        assert self.scheme is not None
        return Methods(self.estimator, self.normalizer, self.scheme)

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        if self.scheme is not None:
            return prepare_kernels(problem, self._methods)
        sample = problem.sample
        R, r = problem.restrictions(sample)
        return observe(sample, R, r, self.estimator, self.normalizer)[0], None

    def _draw_many(self, null: Any, stream: Stream) -> Any:
        return draw_forms(null, stream, self._methods)

    def decide(self, observed: Observed, draws: Any, alpha: ArrayLike) -> Outcome:
        return decide_by_forms(observed, draws, alpha)

    @property
    def _inference(self) -> str:
        return inference_of(self.scheme)

    @property
    def _depends_on_null(self) -> bool:
        return self.scheme is not None and self._methods.depends_on_null

    @property
    def _terms_in_levels(self) -> bool:
        return self.scheme is not None and self.scheme.terms_in_levels

    def _default_origin(self, trend: str | int) -> str | None:
        return "zero" if self.scheme is None else self.scheme.origin

    def _for_model(self, model: Model) -> Self:
        self.estimator.check_model(model)
        return self

    def _needs(self, size: Dimensions, model: Model) -> Iterator[Needs]:
        yield from self.estimator._needs(size)
        if self.scheme is not None:
            yield from self.scheme._needs(size)

    def _values_per_draw(self, null: Any) -> int:
        return values_per_form(null, self._methods) + values_of_scheme(self.scheme, null[0].fitted)

    def _trim(self, null: Any) -> Any:
        return without_data(null, self._methods)

    def _foreseen_null(self, problem: Problem) -> Any:
        return foreseen_setup(problem, self._methods)


class SelfNormalizedTest(WaldFormTest, built_in=True):
    roots: str = "unit"

    @classmethod
    def of(
        cls,
        estimator: str | Estimator = "imols",
        normalizer: str | Normalizer = "eta",
        kernel: str = "bartlett",
        bandwidth: Any = "andrews",
        fixed_b: float | None = None,
        inference: str | Scheme = "bootstrap",
        order: Any = "aic",
        max_order: int | None = None,
        roots: str = "unit",
    ) -> Self:
        """The kernel's options go to a kernel normalizer; without one, to FM-OLS or CCR."""
        scheme = scheme_or_table(inference, order, max_order)
        chosen = as_estimator(estimator)
        is_normalizers = isinstance(normalizer, str) and normalizer in KERNEL_NORMALIZERS
        if isinstance(chosen, LongRunSettings) and not is_normalizers:
            chosen = as_estimator(estimator, kernel=kernel, bandwidth=bandwidth)
            return cls(chosen, as_normalizer(normalizer, fixed_b=fixed_b), scheme, roots)
        return cls(chosen, as_normalizer(normalizer, kernel, bandwidth, fixed_b), scheme, roots)

    @property
    def _is_smooth_in_one_number(self) -> bool:
        is_plain = type(self.estimator) is IntegratedModifiedOLS and self.normalizer.built_in
        return (
            is_plain and type(self.scheme) is RestrictedBootstrap and self._methods.is_equivariant
        )

    def check(self) -> None:
        check_choice("roots", self.roots, ("unit", "unknown"))

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        observed, null = super().prepare(problem)
        if self.roots == "unit":
            return observed, null
        sample = problem.sample
        scale = observed.cov[-1, -1] / observed.fit.V_beta[-1, -1]
        table = packaged(UNIT_ROOT_TABLE)
        roots = PlausibleRoots.of(
            sample.y, sample.x, sample.d, sample.nobs, scale, problem.model, table
        )
        statistic = roots.weakest_statistic(*problem.restrictions(sample))
        status = first_failure(observed.status, flag(~jnp.isfinite(statistic), Status.COLLINEAR))
        extras = {**observed.extras, **roots.shown()}
        return observed._replace(
            statistic=nan_unless_ok(status, statistic), status=status, extras=extras
        ), null

    def _refuses_unknown_roots(self, model: Model) -> str:
        """Why; or nothing."""
        if type(self.estimator) is not IntegratedModifiedOLS:
            return f"rests on IM-OLS, and not on {self.estimator.title}"
        if model.has_terms or not trend_terms(model.trend):
            return "is for the slopes of a linear model with an intercept"
        return ""

    @property
    def title(self) -> str:
        values = "asymptotic critical values" if self.scheme is None else self.scheme.title
        return f"Self-normalized test: {self.estimator.title} with {values}"

    def law(self, problem: Problem, observed: Observed) -> Law:
        m = problem.n_regressors
        return sn_law(m, problem.n_restrictions, problem.model.trend, self.normalizer)

    def settings(self) -> dict[str, Any]:
        settings = {}
        if type(self.estimator) is not IntegratedModifiedOLS:
            settings["estimator"] = repr(self.estimator)  # its kernel is not the normalizer's
        settings |= self.normalizer.settings() | scheme_settings(self.scheme)
        return settings if self.roots == "unit" else settings | {"roots": self.roots}

    def assumptions(self, model: Model) -> dict[str, str]:
        assumed = self.estimator._assumptions(model)
        assumed["stationary errors"] = ""
        if self.roots == "unknown":
            assumed["integrated regressors"] = "The test allows for that, at a cost in power."
        elif self._is_bootstrap and not self._refuses_unknown_roots(model):
            assumed["exact unit roots"] = ""
        is_as_in_the_paper = self._inference in AS_IN_THE_PAPER
        starts_at_zero = is_as_in_the_paper or self._inference == "robust"
        if model.origin == "zero":
            assumed["origin at zero"] = ""
        if model.trend == "n":
            assumed.pop("origin at zero", None)
            if starts_at_zero and not model.has_terms:
                assumed["no level"] = ""
        if is_as_in_the_paper:
            assumed["the paper's conditions"] = ""
        is_linear = not model.has_powers and model.break_at is None
        if starts_at_zero and is_linear and model.coefficients == "params":
            assumed["draws start at the data"] = ""
        return assumed

    def _for_model(self, model: Model) -> Self:
        if self.roots == "unknown" and (cause := self._refuses_unknown_roots(model)):
            raise OptionError("roots", self.roots, cause, "Drop one of the two")
        if self.scheme is None:
            self._check_table(model)
        return super()._for_model(model)

    def _check_table(self, model: Model) -> None:
        def refuse(what: str, reason: str, remedy: str) -> None:
            cause = f"does not apply {what}: the table of critical values {reason}"
            raise OptionError("inference", "asymptotic", cause, f"Use {remedy}")

        bootstrap = option("inference", "bootstrap")
        if model.deterministic is not None:
            what = "with deterministic or stationary columns"
            refuse(what, "covers polynomial trends only", bootstrap)
        if type(self.estimator) is not IntegratedModifiedOLS:
            refuse(f"to {self.estimator.title}", "is for IM-OLS", bootstrap)
        if model.has_terms:
            what = "to powers, breaks or deterministic coefficients"
            remedy = f"{option('inference', 'restricted')} or {bootstrap}"
            refuse(what, "is for the slopes of a linear model", remedy)
        sn_law(1, 1, model.trend, self.normalizer)  # checks that the normalizer has a table

    def _needs(self, size: Dimensions, model: Model) -> Iterator[Needs]:
        yield Needs(size.width + 3, "this model")
        if self.roots == "unknown":
            if size.m > MOST_UNKNOWN_ROOTS:
                cause = f"takes at most {MOST_UNKNOWN_ROOTS} regressors"
                raise OptionError("roots", self.roots, cause, "Drop it, or use fewer")
            yield Needs(size.width + 12, "the sets of roots")
        name = self.normalizer.settings()["normalizer"]
        yield Needs(rows_for_normalizer(size.width, self.normalizer), option("normalizer", name))
        yield from super()._needs(size, model)

    def _kernel_for_many(self) -> Callable[..., Observed] | None:
        return None if self.normalizer.orthogonal or self.roots != "unit" else self._observe_many

    def _observe_many(self, tables: Array, nobs: Array, R: Array, r: Array, model: Model) -> Any:
        fits = fit_many(tables, R, r, nobs, model, self.normalizer)
        diagnosis = diagnose_many(with_residuals(tables, fits.params, nobs, model), nobs)
        slopes = fits.params[trend_terms(model.trend) :]
        observed = Observed(
            fits.statistic,
            Coefficients(slopes, fits.params, None),
            status=(~fits.is_sure).astype(jnp.int32),
            extras={"diagnosis": diagnosis, "variances": fits.variances},
        )
        return jax.tree.map(jnp.transpose, observed)


register("sn", SelfNormalizedTest.of)


@jax.jit
def statistic_of(test: Test, problem: Problem) -> Array:
    return cast(Array, prepare_checked(test, problem)[0].statistic)


@traceable()
def sn_statistic(
    y: ArrayLike,
    x: ArrayLike,
    R: ArrayLike,
    r: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    origin: str = "zero",
    estimator: str | Estimator = "imols",
    normalizer: str | Normalizer = "eta",
    kernel: str = "bartlett",
    bandwidth: str | ArrayLike = "andrews",
    fixed_b: float | None = None,
    powers: int | Sequence[int] | None = None,
    break_at: ArrayLike | Sequence[int] | None = None,
    break_in: Sequence[int | str] | None = None,
    coefficients: str = "beta",
    nobs: ArrayLike | None = None,
) -> Array:
    """The self-normalized statistic ``(R beta - r)' (kappa R V R')^-1 (R beta - r)``.

    Args:
        y, x, trend, deterministic, origin, powers, break_at, break_in, nobs: As in :func:`imols`.
        R: ``(s, m)`` restrictions on ``beta``.
        r: ``(s,)`` their values.
        estimator: ``"imols"``, another name of :func:`wald_test`, or an :class:`Estimator`. The
            table of critical values is for IM-OLS alone.
        normalizer, kernel, bandwidth, fixed_b: As in :func:`self_normalizer`.
        coefficients: With ``"params"``, ``R`` has columns for the deterministic terms too, first.

    Returns:
        A scalar; NaN if the data or the restrictions are degenerate.

    Example:
        >>> print(core.sn_statistic(y, x, R=1.0, r=1.0).round(2))
        7.61

    Reference:
        Reichold and Jentsch, section 3.2.
    """
    test = SelfNormalizedTest.of(estimator, normalizer, kernel, bandwidth, fixed_b, "asymptotic")
    model = Model(trend, deterministic, origin, powers, break_at, break_in, coefficients)
    test.estimator.check_model(model)
    return cast(Array, statistic_of(test, Problem(y, x, R, r, nobs, model)))


@traceable()
def bootstrap_test(
    key: Array,
    y: ArrayLike,
    x: ArrayLike,
    R: ArrayLike,
    r: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    origin: str | None = None,
    estimator: str | Estimator = "imols",
    normalizer: str | Normalizer = "eta",
    kernel: str = "bartlett",
    bandwidth: str | ArrayLike = "andrews",
    fixed_b: float | None = None,
    powers: int | Sequence[int] | None = None,
    break_at: ArrayLike | Sequence[int] | None = None,
    break_in: Sequence[int | str] | None = None,
    coefficients: str = "beta",
    inference: str | Scheme = "bootstrap",
    roots: str = "unit",
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: ArrayLike = 0.05,
    nobs: ArrayLike | None = None,
    chunk_size: int | None = None,
    stop_early: bool = False,
    differentiable: bool = False,
) -> BootstrapResult[IMOLS]:
    """Test ``R beta = r`` with the self-normalized statistic and the VAR sieve bootstrap.

    With the paper's scheme the draws do not depend on ``r``, so a ``vmap`` over ``r`` alone runs
    one bootstrap. The estimates and the statistic have gradients, and so do the draws if you ask.

    Args:
        key: A JAX random key.
        y, x, trend, deterministic, powers, break_at, break_in, nobs: As in :func:`imols`.
        origin: As in :func:`imols`; by default ``"zero"`` for the paper's scheme and the refined
            one, and ``"first"`` for the others.
        R: ``(s, m)`` restrictions on ``beta``.
        r: ``(s,)`` their values.
        estimator: As in :func:`sn_statistic`.
        normalizer, kernel, bandwidth, fixed_b: As in :func:`self_normalizer`.
        coefficients: As in :func:`sn_statistic`; ``coefficient_draws`` has a column for each.
        inference: ``"bootstrap"`` is the paper's scheme. ``"restricted"`` is the one that we
            recommend; see :class:`RestrictedBootstrap`. ``"robust"``, ``"refined"``,
            ``"simulated"`` and any :class:`Scheme` are accepted too.
        roots: ``"unit"``; or ``"unknown"``, for regressors whose roots may be just under one. The
            statistic is then the smallest over the plausible roots, which :func:`run_test` returns
            in ``extras["roots"]``.
        n_boot: The number of draws.
        order, max_order: As in :func:`fit_sieve`.
        alpha: The level.
        chunk_size: Draws vectorized at once. It does not change them.
        stop_early: Whether to stop drawing once the test cannot reject. The decision is the same. A
            test that stops has Besag and Clifford's p-value, and NaN for its critical value and its
            later ``draws``; its other draws have no meaning.
        differentiable: Whether the draws and the critical value have derivatives, in the data and
            in the fields of the method's objects. They are the same draws, made more slowly on a
            CPU. The p-value counts draws, so its derivative is zero all the same.

    Returns:
        The test. For degenerate input the statistic, p-value and critical value are NaN,
        ``reject`` is false and ``status`` gives the cause.

    Example:
        >>> result = core.bootstrap_test(jax.random.key(0), y, x, R=1.0, r=1.0)
        >>> bool(result.reject), int(result.order)
        (False, 4)

    Reference:
        Reichold and Jentsch, section 4.1.
    """
    check_has_draws(inference)
    test, problem = posed(
        SelfNormalizedTest.of(
            estimator, normalizer, kernel, bandwidth, fixed_b, inference, order, max_order, roots
        ),
        Problem(y, x, R, r, nobs),
        trend,
        origin,
        deterministic=deterministic,
        powers=powers,
        break_at=break_at,
        break_in=break_in,
        coefficients=coefficients,
    )
    return bootstrap_result(
        run_bootstrap(
            test, problem, key, n_boot, alpha, chunk_size, stop_early, differentiable=differentiable
        )
    )
