"""The bootstrap tests of Wald forms. They turn keywords into objects, and run ``_steps.py``."""

from collections.abc import Sequence
from typing import Any, cast

from jax import Array
from jax.typing import ArrayLike

from ..estimators import IMOLS, Estimate, Estimator, as_estimator
from ..model import Model, Problem, traceable
from ..statistics import Normalizer, as_normalizer, as_wald_method
from ._fast import WALD_STAGES
from ._names import as_scheme
from ._scheme import Scheme
from ._stages import run_stages
from ._steps import BootstrapResult, Procedure


def model_for(
    scheme: Scheme, trend: str | int, deterministic: Any, origin: str | None, *terms: Any
) -> Model:
    """The model with what the scheme adds to it. ``terms`` are the rest of its fields."""
    origin = scheme.origin if origin is None else origin
    return Model(trend, deterministic, origin, *terms, terms_in_levels=scheme.terms_in_levels)  # type: ignore[misc]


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
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: ArrayLike = 0.05,
    nobs: ArrayLike | None = None,
    chunk_size: int | None = None,
    stop_early: bool = False,
) -> BootstrapResult[IMOLS]:
    """Test ``R beta = r`` with the self-normalized statistic and the VAR sieve bootstrap.

    With the paper's scheme the draws do not depend on ``r``, so a ``vmap`` over ``r`` alone runs
    one bootstrap. The estimates and the statistic have gradients; the draws are constants.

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
            recommend; see :class:`RestrictedBootstrap`. ``"robust"``, ``"refined"`` and any
            :class:`Scheme` are accepted too.
        n_boot: The number of draws.
        order, max_order: As in :func:`fit_sieve`.
        alpha: The level.
        chunk_size: Draws vectorized at once. It does not change them.
        stop_early: Whether to stop drawing once the test cannot reject. The decision is the same. A
            test that stops has Besag and Clifford's p-value, and NaN for its critical value and its
            later ``draws``; its other draws have no meaning.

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
    scheme = as_scheme(inference, order, max_order)
    procedure = Procedure(
        model_for(scheme, trend, deterministic, origin, powers, break_at, break_in, coefficients),
        as_estimator(estimator),
        as_normalizer(normalizer, kernel, bandwidth, fixed_b),
        scheme,
    )
    problem = Problem(y, x, R, r, nobs)
    result = run_stages(WALD_STAGES, key, problem, procedure, n_boot, alpha, chunk_size, stop_early)
    return cast(BootstrapResult[IMOLS], result)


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
    model = model_for(
        scheme, trend, deterministic, origin, powers, break_at, break_in, coefficients
    )
    procedure = Procedure(model, *as_wald_method(estimator, method), scheme)
    problem = Problem(y, x, R, r, nobs)
    result = run_stages(WALD_STAGES, key, problem, procedure, n_boot, alpha, chunk_size, stop_early)
    return cast(BootstrapResult[Estimate], result)
