"""The tests of a stable relation on one data set."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._input import Data, NamedTerms, check_data, require_var
from .._results import (
    BreakResult,
    Fields,
    Tabulated,
    TestResult,
    bootstrap_decision,
    common_notes,
    decision,
    drifts,
    fit_fields,
    volatility_notes,
)
from ..core.bootstrap import RestrictedBootstrap
from ..core.limits import log_odds
from ..core.model import Model, changed, warn_ignored
from ..core.numerics import check_choice
from ..core.specification import STABILITY_STAGES, Stability, lc_law, lc_statistic
from ._running import ASYMPTOTIC, Inference, concrete, fit, padded
from ._searching import require_search, search_fields, whole_bootstrap

BOOTSTRAP = "Use inference='bootstrap'."
DRIFT = f"x seems to drift, which the table allows for only with trend='ct'. {BOOTSTRAP}"


def lc_of(y: Any, x: Any, nobs: Any, model: Model, fmols: Any) -> Any:
    statistic, found = lc_statistic(model.sample(y, x, nobs), fmols)
    return found._replace(details=found.details | {"statistic": statistic})


def by_table(data: Data, chosen: Stability, alpha: float) -> tuple[Any, Fields]:
    law = lc_law(len(data.x_names), len(data.term_names))
    if chosen.fmols is None or data.deterministic.size or law is None or alpha < law[0][0] * 0.999:
        raise ValueError(
            "inference='asymptotic' has a table for method='lc' alone, with up to 11 regressors, a "
            f"quadratic trend and no other columns, down to alpha=0.001. {BOOTSTRAP}"
        )
    found = fit(lc_of, data, *padded(data, chosen.model), chosen.fmols)
    statistic, null = found.details["statistic"], Tabulated(*law)
    pvalue = 1 / (1 + np.exp(-np.interp(-statistic, -null.quantiles, log_odds(null.probabilities))))
    notes = [*common_notes(data), *volatility_notes(data, BOOTSTRAP)]
    if len(data.term_names) < 2 and drifts(data):
        notes.append(DRIFT)
    fields = decision(statistic, pvalue, null.critical_value(alpha), alpha)
    is_bound = bool(statistic >= null.quantiles[0])
    return found, fields | {"_null": null, "pvalue_is_bound": is_bound, "notes": tuple(notes)}


def stability_test(
    y: Any,
    x: Any,
    *,
    method: str = "sup",
    trend: str | int = "c",
    deterministic: Any = None,
    break_in: str | Sequence[str] | None = None,
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    prewhiten: bool = False,
    x_trend: str | int | None = None,
    inference: str | None = None,
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
    progress: bool = True,
) -> TestResult:
    """Test the null that ``y`` and ``x`` have one cointegrating relation at all dates.

    A rejection points to a break, to coefficients that wander, or to no cointegration at all.

    Args:
        method: ``"sup"`` is the largest self-normalized statistic of no break, over the middle 70%
            of the dates. ``"lc"`` is Hansen's, from FM-OLS; it alone takes the kernel's options.
        inference: ``"bootstrap"``, the restricted scheme without a break, which is the default of
            ``"sup"``; or ``"asymptotic"``, a table, which is the default of ``"lc"``.

    Returns:
        The test. That of ``"sup"`` is a :class:`BreakResult`, with the likeliest date in
        ``break_at``, and a ``plot()`` of the statistic at each date.

    Example:
        >>> print(round(cs.stability_test(y, x, method="lc", bandwidth=5).statistic, 4))
        0.5087

    Reference:
        Hansen (1992) for Lc. The other statistic and the bootstrap are ours, and rest on
        simulation.
    """
    scheme = concrete(RestrictedBootstrap(order, max_order))
    has_table = method == "lc" and deterministic is None
    inference = inference or ("asymptotic" if has_table else "bootstrap")
    check_choice("inference", inference, ("asymptotic", "bootstrap"))
    how = Inference.of(inference, alpha, n_boot, seed, progress)
    data = check_data(y, x, trend, missing, deterministic)
    shifts = NamedTerms.of(data.x_names, None, "any date", break_in)
    options = {"kernel": kernel, "bandwidth": bandwidth, "prewhiten": prewhiten, "x_trend": x_trend}
    chosen = Stability.of(method, Model(trend, origin="first"), shifts.break_in, scheme, **options)
    settings = {"trend": chosen.model.trend, "method": method}
    if chosen.fmols is None:
        require_search(data, len(shifts.shift_names))
        settings["break_in"] = shifts.settings(data.x_names).get("break_in", "all")
    else:
        settings |= {name: getattr(concrete(chosen.fmols), name) for name in options}

    if how.is_bootstrap:
        settings |= scheme.fields() | require_var(data, scheme, in_levels=False)
        test = whole_bootstrap(STABILITY_STAGES, data, chosen, how)
        found, fields = test.fit, bootstrap_decision(test, alpha)
        fields |= {"order": int(test.order), "notes": common_notes(data)}
    else:
        warn_ignored(changed(scheme.fields(), scheme.defaults()), ASYMPTOTIC)
        found, fields = by_table(data, chosen, alpha)
    fields |= fit_fields(data, found) | {"settings": settings | how.settings}
    fields["hypothesis"] = f"{data.y_name} has a stable relation with {', '.join(data.x_names)}"
    if chosen.fmols is None:
        title = "Stability test: the largest self-normalized statistic of no break"
        return BreakResult(method=title, **fields | search_fields(data, test))
    title = "Stability test: Hansen's Lc, from FM-OLS"
    return TestResult(method=title, bandwidth=float(found.details["bandwidth"]), **fields)
