"""The classic tests of one series, and their table."""

from typing import Any

import numpy as np

from .._input import Data, check_columns, column_names, to_columns
from .._results import FORMS, TestResult, UnitRootTable, verdict_on
from ..core.tests import UNIT_ROOT_METHODS, make_test
from ._pipeline import Request, examine


def unit_root_test(
    series: Any,
    *,
    method: str = "adf",
    trend: str | int = "c",
    lags: str | int | None = None,
    alpha: float = 0.05,
    missing: str = "raise",
) -> TestResult:
    """Test one series for a unit root; or, with KPSS, for stationarity.

    The statistics are those of the package arch. Their laws are the Gaussian ones for this many
    rows.

    Args:
        series: ``(T,)``, oldest first, with at least 20 rows.
        method: ``"adf"``, ``"dfgls"``, ``"phillips_perron"`` or ``"kpss"``.
        trend: ``"c"`` or ``"ct"``; for ADF and Phillips-Perron also ``"n"``.
        lags: A number; for ADF and DF-GLS also ``"aic"``, their default, or ``"bic"``. By default
            Phillips-Perron has ``ceil(12 (T / 100)^(1/4))``, and KPSS chooses from the data.

    Returns:
        The test, with the ``lags`` that it used.

    Example:
        >>> cs.unit_root_test(y, lags=4).reject
        False

    Reference:
        Dickey and Fuller (1979); Elliott, Rothenberg and Stock (1996); Phillips and Perron (1988);
        Kwiatkowski, Phillips, Schmidt and Shin (1992).
    """
    request = Request.of(make_test("unit_root", method=method, lags=lags), locals())
    data = check_columns({"series": to_columns("series", series)}, trend, missing)
    return TestResult(**examine(request, data)[1])


def differenced(data: Data) -> Data:
    """With an intercept alone."""
    return data._replace(
        y=np.diff(data.y),
        x=data.x[1:],
        deterministic=data.deterministic[1:],
        y_name=f"diff({data.y_name})",
        term_names=data.term_names[:1],
        labels=data.labels[1:],
    )


def unit_root_table(
    data: Any,
    *,
    trend: str | int = "c",
    lags: str | int | None = None,
    alpha: float = 0.05,
    missing: str = "raise",
) -> UnitRootTable:
    """ADF, DF-GLS, Phillips-Perron and KPSS for each series, in levels and in differences.

    Args:
        data: A frame or an array with a column for each series.
        trend: Of the levels: ``"c"`` or ``"ct"``. The differences get an intercept.
        lags: As in :func:`unit_root_test`. A criterion is for ADF and DF-GLS alone.

    Returns:
        The tests, with a verdict for each series, ``to_frame()`` and ``to_latex()``.

    Example:
        >>> cs.unit_root_table(cs.load_fisher()).to_frame().shape
        (16, 10)
    """
    columns = to_columns("data", data)
    names = column_names("x", columns)
    tests: dict[tuple[str, str, str], TestResult] = {}
    verdicts = {}
    for j, name in enumerate(names):
        one = columns._replace(values=columns.values[:, j : j + 1], names=(name,))
        levels = check_columns({"series": one}, trend, missing)
        own = {}
        for form, series, terms in zip(
            FORMS, (levels, differenced(levels)), (trend, "c"), strict=True
        ):
            for method in UNIT_ROOT_METHODS:
                chooses = isinstance(lags, str) and method not in ("adf", "dfgls")
                test = make_test("unit_root", method=method, lags=None if chooses else lags)
                request = Request.of(test, {"trend": terms, "alpha": alpha})
                own[form, method] = TestResult(**examine(request, series)[1])
        tests |= {(name, *key): test for key, test in own.items()}
        verdicts[name] = verdict_on(own)
    notes = (f"{key[0]}: {note}" for key, test in tests.items() for note in test.notes)
    settings = {"trend": trend, "lags": lags, "alpha": alpha}
    return UnitRootTable(
        tests=tests, verdicts=verdicts, settings=settings, notes=tuple(dict.fromkeys(notes))
    )
