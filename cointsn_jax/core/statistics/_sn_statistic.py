"""The self-normalized Wald statistic."""

from collections.abc import Sequence

import jax
from jax import Array
from jax.typing import ArrayLike

from ..estimators import Estimator, as_estimator
from ..model import Model, Problem, traceable
from ._normalizers import Normalizer, as_normalizer
from ._wald import Observed, check_padding, observe


def observe_problem(
    problem: Problem, model: Model, estimator: Estimator, normalizer: Normalizer
) -> Observed:
    estimator.check_model(model)
    check_padding(problem.nobs, estimator, normalizer)
    return observe(*problem.unpack(model), estimator, normalizer)[0]


@jax.jit
def statistic_of(
    problem: Problem, model: Model, estimator: Estimator, normalizer: Normalizer
) -> Array:
    return observe_problem(problem, model, estimator, normalizer).statistic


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
    return statistic_of(  # type: ignore[no-any-return]
        Problem(y, x, R, r, nobs),
        Model(trend, deterministic, origin, powers, break_at, break_in, coefficients),
        as_estimator(estimator),
        as_normalizer(normalizer, kernel, bandwidth, fixed_b),
    )
