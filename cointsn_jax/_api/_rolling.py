"""The self-normalized test in windows that move or grow."""

import dataclasses
from typing import Any

from .._input import check_data
from .._results import RollingResult
from ..core.numerics import check_flag, check_integer
from ._batch import sn_test_batch

POINTWISE = (
    "The bands and p-values are pointwise: each holds for its own window. Over many windows, some "
    "will exclude the truth by chance, so they are no test of stability. For that, use "
    "stability_test."
)


def rolling(
    y: Any,
    x: Any,
    hypothesis: Any,
    *,
    window: int,
    step: int = 1,
    expanding: bool = False,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    missing: str = "raise",
    **options: Any,
) -> RollingResult:
    """Run :func:`sn_test` in windows that move through the sample, or grow.

    A later window starts far from zero, so pass ``inference="restricted"`` or ``origin="first"``.

    Args:
        window: The rows of each window; if they expand, of the first.
        step: The rows by which a window's end moves. The first window ends at row ``window``.
        expanding: Whether every window starts at the first row.
        **options: Those of :func:`sn_test_batch` but for breaks, such as ``inference``.

    Returns:
        A row for each window, labelled by its last date, and a ``plot()`` of the slopes.

    Example:
        >>> data = cs.load_fisher()
        >>> windows = cs.rolling(*data.to_numpy().T, 1, window=120, step=40, origin="first")
        >>> windows.labels
        [119, 159, 199]
    """
    import pandas as pd

    if options.get("break_at") is not None:
        raise ValueError(
            "break_at does not apply to windows, which may not hold the date. Drop it."
        )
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
        return [
            pd.DataFrame(values[spans[0]], columns=list(names)),
            *(values[s] for s in spans[1:]),
        ]

    further = data.term_names[len(data.term_names) - data.deterministic.shape[1] :]
    split = len(further) - len(data.stationary_names)
    batch = sn_test_batch(
        [data.y[span] for span in spans],
        windows(data.x, data.x_names),
        hypothesis,
        trend=trend,
        deterministic=windows(data.deterministic[:, :split], further[:split]),
        stationary=windows(data.deterministic[:, split:], further[split:]),
        **options,
    )
    fields = {field.name: getattr(batch, field.name) for field in dataclasses.fields(batch)}
    fields["labels"] = [data.labels[end - 1] for end in ends]
    fields["settings"] |= {"window": window, "step": step, "expanding": expanding}
    return RollingResult(**fields, notes=(POINTWISE, *data.notes))
