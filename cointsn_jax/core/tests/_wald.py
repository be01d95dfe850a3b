"""The traditional Wald test, which divides by an estimate of the long-run variance."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self, cast

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..bootstrap import (
    BootstrapResult,
    Outcome,
    Scheme,
    as_scheme,
    bootstrap_result,
    scheme_or_table,
    scheme_settings,
)
from ..estimators import (
    ESTIMATOR_KEYWORDS,
    Estimate,
    Estimation,
    Estimator,
    LongRunSettings,
    as_estimator,
)
from ..model import Model, Observed, Problem, changed, traceable, warn_ignored
from ..statistics import LongRunVariance
from ._self_normalized import WaldFormTest
from ._test import Test, posed, prepare_checked, register, run_bootstrap

# Keywords of the other tests, with their defaults. A Wald test warns of them, and goes on.
OTHER_KEYWORDS = {
    "normalizer": "eta",
    "fixed_b": None,
    "inference": "bootstrap",
    "order": "aic",
    "max_order": None,
    "drift": False,
}


class WaldResult(NamedTuple):
    """A Wald test with a chi-square p-value; for TAOLS, an F test.

    Example:
        >>> core.wald_test(y, x, R=1.0, r=1.0, estimator="fmols", kernel="qs").fit.bse.shape
        (2,)
    """

    statistic: Array
    pvalue: Array
    beta: Array
    fit: Estimate
    status: Array


def as_estimation(estimator: str | Estimator, keywords: Mapping[str, Any]) -> Estimation:
    """The estimator, and the kernel estimate that scales its Wald form."""
    for name in keywords.keys() - ESTIMATOR_KEYWORDS.keys() - OTHER_KEYWORDS.keys():
        raise TypeError(f"{name!r} is not an option. Check its spelling.")
    others = {name: value for name, value in keywords.items() if name in OTHER_KEYWORDS}
    warn_ignored(changed(others, OTHER_KEYWORDS), "by this Wald test")
    given = {name: value for name, value in keywords.items() if name not in others}
    plain = as_estimator(estimator)
    if isinstance(plain, LongRunSettings):  # FM-OLS and CCR hold the kernel
        chosen = as_estimator(estimator, **given)
        kernel = {name: getattr(chosen, name) for name in LongRunSettings.defaults()}
        kernel["diff"] = kernel["diff"] and kernel["x_trend"] is not None  # it has had its warning
    elif plain._has_own_variance:
        chosen = as_estimator(estimator, **given)
        kernel = {}
    else:
        kernel = {name: given.pop(name) for name in LongRunSettings.defaults() if name in given}
        chosen = as_estimator(estimator, **given)
    return Estimation(chosen, LongRunSettings(**kernel))


class WaldTest(WaldFormTest, built_in=True):
    normalizer: LongRunVariance

    _has_standard_errors = True

    @classmethod
    def of(
        cls,
        estimator: str | Estimator = "imols",
        inference: str | Scheme = "asymptotic",
        order: Any = "aic",
        max_order: int | None = None,
        **keywords: Any,
    ) -> Self:
        scheme = scheme_or_table(inference, order, max_order)
        return cls.with_scheme(scheme, as_estimation(estimator, keywords))

    @classmethod
    def with_scheme(cls, scheme: Scheme | None, estimation: Estimation) -> Self:
        return cls(estimation.estimator, LongRunVariance(long_run=estimation.long_run), scheme)

    @property
    def _estimation(self) -> Estimation:
        return Estimation(self.estimator, self.normalizer.long_run)

    @property
    def title(self) -> str:
        law = "F" if self.estimator._has_own_variance else "chi-square"
        values = f"{law} critical values" if self.scheme is None else self.scheme.title
        return f"Wald test: {self.estimator.title} with {values}"

    def prepare(self, problem: Problem) -> tuple[Observed, Any]:
        observed, null = super().prepare(problem)
        if not self.estimator._has_own_variance:
            return observed, null
        # An F statistic is the Wald form over the number of restrictions.
        s = jnp.asarray(problem.n_restrictions, observed.statistic.dtype)
        extras = {**observed.extras, "divisor": s}
        return observed._replace(statistic=observed.statistic / s, extras=extras), null

    def decide(self, observed: Observed, draws: Any, alpha: ArrayLike) -> Outcome:
        if "divisor" in observed.extras:
            draws = draws._replace(joint=draws.joint / observed.extras["divisor"])
        return super().decide(observed, draws, alpha)

    def law(self, problem: Problem, observed: Observed) -> Any:
        return self._estimation.law(problem, observed)

    def settings(self) -> dict[str, Any]:
        estimator = self.estimator.settings() | self._estimation.settings()
        return estimator | scheme_settings(self.scheme)

    def assumptions(self, model: Model) -> dict[str, str]:
        return self.estimator._assumptions(model) | {"stationary errors": ""}

    def _settled(self, observed: Any) -> dict[str, Any]:
        return self._estimation._settled(observed)

    def _default_origin(self, trend: str | int) -> str | None:
        """A sieve is fitted to the residuals of IM-OLS, whichever estimator is tested."""
        if self.scheme is None:
            return self._estimation._default_origin(trend)
        return self.scheme.origin


register("wald", WaldTest.of)


@jax.jit
def wald_result(test: Test, problem: Problem) -> WaldResult:
    observed = prepare_checked(test, problem)[0]
    pvalue = test.law(problem, observed).pvalue(observed.statistic)
    return WaldResult(observed.statistic, pvalue, observed.fit.beta, observed.fit, observed.status)


@traceable()
def wald_test(
    y: ArrayLike,
    x: ArrayLike,
    R: ArrayLike,
    r: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    origin: str = "zero",
    powers: int | Sequence[int] | None = None,
    break_at: ArrayLike | Sequence[int] | None = None,
    break_in: Sequence[int | str] | None = None,
    coefficients: str = "beta",
    estimator: str | Estimator = "imols",
    nobs: ArrayLike | None = None,
    **method: Any,
) -> WaldResult:
    """Test ``R beta = r`` with ``(R beta - r)' (Omega_{u.v} R V R')^-1 (R beta - r)``.

    Args:
        y, x, trend, deterministic, break_at, break_in, nobs: As in :func:`imols`.
        origin, powers: Likewise: ``origin`` for IM-OLS, and ``powers`` for FM-OLS too.
        R: ``(s, m)`` restrictions on ``beta``.
        r: ``(s,)`` their values.
        coefficients: As in :func:`sn_statistic`.
        estimator: ``"imols"``, ``"fmols"``, ``"dols"``, ``"ccr"``, ``"taols"``, or an
            :class:`Estimator`.
        **method: The named estimator's options, and the kernel options of :func:`fmols`. Those of
            another estimator are ignored, with a warning.

    Returns:
        The test. Its ``fit`` has standard errors, for IM-OLS too.

    Example:
        >>> result = core.wald_test(y, x, R=1.0, r=1.0, estimator="fmols", kernel="qs")
        >>> core.Status(int(result.status)).name
        'OK'

    Reference:
        Reichold and Jentsch, section 3.2.
    """
    test, problem = posed(
        WaldTest.with_scheme(None, as_estimation(estimator, method)),
        Problem(y, x, R, r, nobs),
        trend,
        origin,
        deterministic=deterministic,
        powers=powers,
        break_at=break_at,
        break_in=break_in,
        coefficients=coefficients,
    )
    return cast(WaldResult, wald_result(test, problem))


@traceable()
def wald_bootstrap_test(
    key: Array,
    y: ArrayLike,
    x: ArrayLike,
    R: ArrayLike,
    r: ArrayLike,
    *,
    trend: str | int = "c",
    deterministic: ArrayLike | None = None,
    origin: str | None = None,
    powers: int | Sequence[int] | None = None,
    break_at: ArrayLike | Sequence[int] | None = None,
    break_in: Sequence[int | str] | None = None,
    coefficients: str = "beta",
    estimator: str | Estimator = "imols",
    inference: str | Scheme = "bootstrap",
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: ArrayLike = 0.05,
    nobs: ArrayLike | None = None,
    chunk_size: int | None = None,
    stop_early: bool = False,
    differentiable: bool = False,
    **method: Any,
) -> BootstrapResult[Estimate]:
    """:func:`wald_test` with critical values from the sieve of :func:`bootstrap_test`.

    Every draw chooses its own bandwidth, leads and lags, and estimates its own long-run variance.
    The sieve is fitted to IM-OLS residuals, so ``origin`` matters with every estimator.

    Args:
        estimator, **method: As in :func:`wald_test`.

    Returns:
        The test; NaN with a ``status`` if the data are degenerate.

    Example:
        >>> key = jax.random.key(0)
        >>> core.wald_bootstrap_test(key, y, x, 1.0, 1.0, order=1, n_boot=19).draws.shape
        (19,)

    Reference:
        Reichold and Jentsch, section 5.1.
    """
    scheme = as_scheme(inference, order, max_order)
    test, problem = posed(
        WaldTest.with_scheme(scheme, as_estimation(estimator, method)),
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
