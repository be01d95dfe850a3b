"""The traditional Wald tests, which divide by a kernel estimate of the long-run variance."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import betainc, gammaincc
from jax.typing import ArrayLike

from ..estimators import (
    ESTIMATOR_KEYWORDS,
    Estimate,
    Estimator,
    IntegratedModifiedOLS,
    LongRunSettings,
    TransformedOLS,
    as_estimator,
)
from ..model import Model, Problem, changed, traceable, trend_terms, warn_ignored
from ._normalizers import LongRunVariance
from ._sn_statistic import observe_problem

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


def chi_square_pvalue(statistic: Array, s: int) -> Array:
    return gammaincc(jnp.asarray(s / 2, statistic.dtype), statistic / 2)


def f_pvalue(statistic: Array, s: int, degrees: ArrayLike) -> Array:
    half = lax.stop_gradient(jnp.asarray(degrees, statistic.dtype) / 2)
    return betainc(half, jnp.full_like(half, s / 2), half / (half + s * statistic / 2))


def as_wald_method(
    estimator: str | Estimator, keywords: dict[str, Any]
) -> tuple[Estimator, LongRunVariance]:
    """The estimator, and the kernel estimate that scales its Wald form."""
    for name in keywords.keys() - ESTIMATOR_KEYWORDS.keys() - OTHER_KEYWORDS.keys():
        raise TypeError(f"{name!r} is not an option. Check its spelling.")
    others = {name: value for name, value in keywords.items() if name in OTHER_KEYWORDS}
    warn_ignored(changed(others, OTHER_KEYWORDS), "by this Wald test")
    own = {name: value for name, value in keywords.items() if name not in others}
    if isinstance(as_estimator(estimator), LongRunSettings):  # FM-OLS and CCR hold the kernel
        chosen: Any = as_estimator(estimator, **own)
        kernel = {name: getattr(chosen, name) for name in LongRunSettings.defaults()}
        kernel["diff"] = kernel["diff"] and kernel["x_trend"] is not None  # it has had its warning
    elif isinstance(as_estimator(estimator), TransformedOLS):  # which has its own variance
        chosen, kernel = as_estimator(estimator, **own), {}
    else:
        kernel = {name: own.pop(name) for name in LongRunSettings.defaults() if name in own}
        chosen = as_estimator(estimator, **own)
    return chosen, LongRunVariance(long_run=LongRunSettings(**kernel))


def takes_origin(estimator: Estimator) -> bool:
    return isinstance(estimator, IntegratedModifiedOLS) or not estimator.built_in


@jax.jit
def wald_test_of(
    problem: Problem, model: Model, estimator: Estimator, variance: LongRunVariance
) -> WaldResult:
    test = observe_problem(problem, model, estimator, variance)
    statistic, s = test.statistic, jnp.size(jnp.asarray(problem.r))
    pvalue = chi_square_pvalue(statistic, s)
    if isinstance(estimator, TransformedOLS):
        m, n_trend = model.sample(problem.y, problem.x).x.shape[1], trend_terms(model.trend)
        degrees = test.fit.bandwidth - estimator.lost_degrees(len(test.fit.params), m, n_trend)
        statistic, pvalue = statistic / s, f_pvalue(statistic / s, s, degrees)
    return WaldResult(statistic, pvalue, test.fit.beta, test.fit, test.status)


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
        origin, powers: Likewise, for IM-OLS alone.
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
    if isinstance(estimator, str) and not takes_origin(as_estimator(estimator)):
        own = as_estimator(estimator).defaults() | LongRunSettings.defaults()
        others = {n: method.pop(n) for n in ESTIMATOR_KEYWORDS if n in method and n not in own}
        unused = changed(
            {"origin": origin or "zero"} | others, ESTIMATOR_KEYWORDS | {"origin": "zero"}
        )
        warn_ignored(unused, f"by estimator={estimator!r}")
        origin = "zero"
    chosen, variance = as_wald_method(estimator, method)
    if origin != "zero" and not takes_origin(chosen):
        raise ValueError(f"origin={origin!r} does not apply to {chosen.title}. Drop it.")
    model = Model(trend, deterministic, origin, powers, break_at, break_in, coefficients)
    return wald_test_of(Problem(y, x, R, r, nobs), model, chosen, variance)  # type: ignore[no-any-return]
