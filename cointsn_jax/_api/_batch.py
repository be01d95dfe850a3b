"""The self-normalized test on many data sets."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._input import Batch
from .._results import BatchResult
from ..core.bootstrap import Scheme
from ..core.estimators import Estimator, as_estimator
from ..core.statistics import Normalizer, as_normalizer
from ._batch_run import Run
from ._plan import Plan, inference_name
from ._running import Inference, scheme_of


def sn_test_batch(
    y: Any,
    x: Any,
    hypothesis: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    origin: str | None = None,
    estimator: str | Estimator = "imols",
    normalizer: str | Normalizer = "eta",
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    fixed_b: float | None = None,
    powers: Mapping[str, int] | int | None = None,
    break_at: Any = None,
    break_in: str | Sequence[str] | None = None,
    coefficients: str = "beta",
    inference: str | Scheme = "bootstrap",
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
    progress: bool = True,
) -> BatchResult:
    """Run :func:`sn_test` on many data sets, of equal or unequal length.

    Each row equals ``sn_test`` on that data set with the same seed. One that is degenerate, too
    short or incomplete, or whose dates are out of order, is flagged in ``status`` and ``message``,
    and spoils no other.

    Args:
        y: ``(N, T)``, a list of series, or a dictionary of them whose keys label the rows.
        x: ``(N, T)`` or ``(N, T, m)``, or likewise a list or dictionary. Regressors are matched by
            position and named after the first data set's.
        hypothesis: One for all.
        deterministic, stationary: Like ``x``, with one entry for each data set.
        progress: Whether to show progress after two seconds.

    Returns:
        Arrays with one row for each data set, and ``to_frame()``.
    """
    scheme = scheme_of(inference, order, max_order)
    plan = Plan(
        trend,
        origin,
        as_estimator(estimator),
        as_normalizer(normalizer, kernel, bandwidth, fixed_b),
        scheme,
        Inference.of(inference_name(scheme), alpha, n_boot, seed, progress),
    ).checked(coefficients, deterministic is not None or stationary is not None)
    batch = Batch((y, x, deterministic, stationary), trend, missing, (powers, break_at, break_in))
    return Run(batch, hypothesis, coefficients, plan).finish()
