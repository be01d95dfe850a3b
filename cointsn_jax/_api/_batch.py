"""The functions that run a test on many data sets, or in many windows of one."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._input import check_data
from .._results import BatchResult, RollingResult, label_at
from .._wording import UNSET, OptionError
from ..core.bootstrap import Scheme
from ..core.estimators import Estimator
from ..core.numerics import check_flag, check_integer
from ..core.statistics import Normalizer
from ..core.tests import Test, is_unknown
from ._batch_run import batch_run, result_of_batch

POINTWISE = (
    "The bands and p-values are pointwise: each holds for its own window. Over many windows, some "
    "will exclude the truth by chance, so they are no test of stability. For that, use "
    "stability_test."
)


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
    roots: str = "unit",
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
        Arrays with one row for each data set, ``summary()``, ``notes``, ``conf_int()`` and
        ``to_frame()``.

    Example:
        >>> cs.sn_test_batch({"as it is": y, "tripled": 3 * y}, x, 0.8).reject.tolist()
        [False, False]
    """
    return result_of_batch("sn", dict(locals()))


def run_batch(
    y: Any,
    x: Any = None,
    hypothesis: Any = None,
    *,
    test: str | Test,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    origin: str | None = None,
    powers: Mapping[str, int] | int | None = None,
    break_at: Any = None,
    break_in: str | Sequence[str] | None = None,
    coefficients: str = "beta",
    n_boot: int = 1499,
    alpha: float = 0.05,
    seed: int = 0,
    stop_early: bool = False,
    missing: str = "raise",
    progress: bool = True,
    **settings: Any,
) -> BatchResult:
    """Run any test on many data sets. Each row equals :func:`run_test` with the same seed.

    Args:
        y, x, deterministic, stationary, stop_early: As in :func:`sn_test_batch`.
        hypothesis, test, **settings: As in :func:`run_test`.

    Returns:
        A row for each data set. What else the test finds, such as its lags, is in ``details``.

    Example:
        >>> cs.run_batch([y, y[:100]], [x, x[:100]], test="engle_granger", lags=2).details["lags"]
        array([2, 2], dtype=int32)
    """
    options = dict(locals())
    return result_of_batch(options.pop("test"), options.pop("settings") | options)


def rolling(
    y: Any,
    x: Any = None,
    hypothesis: Any = None,
    *,
    window: int,
    test: str | Test = "sn",
    step: int = 1,
    expanding: bool = False,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    missing: str = "raise",
    **options: Any,
) -> RollingResult:
    """Run a test in windows that move through the sample, or grow.

    A later window starts far from zero, so give the self-normalized test
    ``inference="restricted"`` or ``origin="first"``.

    Args:
        window: The rows of each window; if they expand, of the first.
        step: The rows by which a window's end moves. The first window ends at row ``window``.
        expanding: Whether every window starts at the first row.
        x, hypothesis, test: As in :func:`run_test`.
        **options: Those of :func:`run_batch` but for known breaks, such as ``inference``.

    Returns:
        A row for each window, labelled by its last date, and a ``plot()`` of the slopes.

    Example:
        >>> data = cs.load_fisher()
        >>> windows = cs.rolling(*data.to_numpy().T, 1, window=120, step=40, origin="first")
        >>> windows.labels
        [119, 159, 199]
    """
    import pandas as pd

    if options.get("break_at") is not None and not is_unknown(options["break_at"]):
        cause = "does not apply to windows, which may not hold the date"
        raise OptionError("break_at", UNSET, cause, "Drop it")
    data = check_data(y, x, trend, missing, deterministic, stationary)
    check_integer("window", window, data.width + 3, data.nobs)
    check_integer("step", step, 1)
    check_flag("expanding", expanding)
    ends = range(window, data.nobs + 1, step)
    spans = [slice(0 if expanding else end - window, end) for end in ends]

    def windows(values: Any, names: tuple[str, ...]) -> Any:
        """The first carries the names, and the others are spared the cost of a frame."""
        if not names:
            return None
        first = pd.DataFrame(values[spans[0]], columns=list(names))
        return [first, *(values[span] for span in spans[1:])]

    further = data.term_names[len(data.term_names) - data.deterministic.shape[1] :]
    split = len(further) - len(data.stationary_names)
    series = {
        "y": windows(data.y, (data.y_name,)),
        "x": windows(data.x, data.x_names),
        "deterministic": windows(data.deterministic[:, :split], further[:split]),
        "stationary": windows(data.deterministic[:, split:], further[split:]),
    }
    run = batch_run(
        test, options | series | {"hypothesis": hypothesis, "trend": trend, "missing": "raise"}
    )
    fields = run.fields([data.labels[end - 1] for end in ends], "windows")
    fields["settings"] |= {"window": window, "step": step, "expanding": expanding}
    fields["notes"] = (POINTWISE, *data.notes, *fields["notes"])
    fields["hypothesis"] = run.plan.null_in_words(data)
    if run.test._searches and "break_at" in fields["details"]:
        fields["details"]["break_at"] = [
            None if row is None else label_at(data.labels, span.start + row)
            for span, row in zip(spans, fields["details"]["break_at"], strict=True)
        ]
    return RollingResult(**fields)
