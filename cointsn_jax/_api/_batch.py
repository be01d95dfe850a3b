"""The self-normalized test on many data sets."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._input import Batch, differing_names, shared_series
from .._results import BatchResult, inference_of
from ..core.bootstrap import Scheme
from ..core.estimators import Estimator, as_estimator
from ..core.model import warn_ignored
from ..core.numerics import check_flag
from ..core.statistics import Normalizer, as_normalizer
from ._batch_run import Run
from ._plan import Plan
from ._running import ASYMPTOTIC, Inference, scheme_of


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
    stop_early: bool = False,
    missing: str = "raise",
    progress: bool = True,
) -> BatchResult:
    """Run :func:`sn_test` on many data sets, of equal or unequal length.

    Each row equals ``sn_test`` on that data set with the same seed. One that is degenerate, too
    short or incomplete, or whose dates are out of order, is flagged in ``status`` and ``message``,
    and spoils no other.

    Args:
        y: ``(N, T)``, a list of series, or a dictionary of them whose keys label the rows. If one
            ``x`` serves all, also a frame with a column for each.
        x: ``(N, T)`` or ``(N, T, m)``, or likewise a list or dictionary; or one series or frame,
            which serves every ``y``. Regressors are matched by position. Where the data sets name
            one differently, it is ``x1``, ``x2`` and so on.
        hypothesis: One for all, as in :func:`sn_test`.
        deterministic, stationary: As in :func:`sn_test`, and laid out like ``x``.
        stop_early: Whether a data set's bootstrap stops once it cannot reject. The decisions are
            exactly the same. One that stops has a rougher p-value, and no critical value or
            intervals.

    Returns:
        Arrays with one row for each data set, and ``to_frame()``.

    Example:
        >>> cs.sn_test_batch({"as it is": y, "tripled": 3 * y}, x, 0.8).reject.tolist()
        [False, False]
    """
    scheme = scheme_of(inference, order, max_order)
    plan = Plan(
        trend,
        origin,
        as_estimator(estimator),
        as_normalizer(normalizer, kernel, bandwidth, fixed_b),
        scheme,
        Inference.of(inference_of(scheme), alpha, n_boot, seed, progress),
    ).checked(coefficients, deterministic is not None or stationary is not None)
    check_flag("stop_early", stop_early)
    if stop_early and scheme is None:
        warn_ignored({"stop_early": True}, ASYMPTOTIC)
    series, terms = shared_series(y, x, deterministic, stationary), (powers, break_at, break_in)

    def prepared(names: tuple[str, ...] | None) -> Run:
        batch = Batch(series, trend, missing, terms, names)
        return Run(batch, hypothesis, coefficients, plan, bool(stop_early and scheme))

    try:
        run = prepared(differing_names(series[1]))
    except ValueError:  # the hypothesis or the terms may use the first data set's names
        run = prepared(None)
    return run.finish()
