"""What ``--pretests`` and ``--compare`` add to a report."""

import contextlib
from typing import Any

import cointsn_jax as cs

Options = dict[str, Any]
Results = dict[str, "cs.TestResult"]

TITLES = {
    "pretests": "Pre-tests: variance ratios (small values reject) and Shin-type",
    "compare": "Traditional tests: chi-square values, Bartlett kernel, Andrews bandwidth",
}
# By whether "no cointegration" is rejected, and whether "cointegration" is.
VERDICTS = {
    (True, False): "the series are cointegrated",
    (False, True): "the series are not cointegrated, so the regression may be spurious",
    (False, False): "no verdict on cointegration, as neither it nor its absence is rejected",
    (True, True): "a relation with a break, a curve or very persistent errors, as both "
    "cointegration and its absence are rejected",
}


def only(options: Options, *names: str) -> Options:
    return {name: options[name] for name in names if name in options}


def pretests(y: Any, x: Any, options: Options) -> Results:
    shared = only(options, "trend", "alpha", "missing")
    results = {
        f"unit root in {name}": cs.variance_ratio_test(series, **shared)
        for name, series in [(y.name, y), *x.items()]
    }
    with contextlib.suppress(ValueError):  # its table ends before that of the others
        results["no cointegration"] = cs.cointegration_test(y, x, **shared)
    return results | {"cointegration": cs.shin_test(y, x, **shared, **only(options, "origin"))}


def suggestion(results: Results) -> str:
    roots = {name.removeprefix("unit root in "): r for name, r in results.items() if "root" in name}
    if stationary := [name for name, result in roots.items() if result.reject]:
        return (
            f"Together they suggest no unit root in {', '.join(stationary)}, whereas a "
            "cointegrating regression needs integrated series."
        )
    if "no cointegration" not in results:
        return "The test of no cointegration does not cover this model or sample."
    verdict = VERDICTS[results["no cointegration"].reject, results["cointegration"].reject]
    link = "and that" if verdict.startswith("the") else "and"
    return f"Together they suggest unit roots, {link} {verdict}."


def traditional_tests(y: Any, x: Any, hypothesis: Any, options: Options) -> Results:
    shared, results = only(options, "trend", "deterministic", "stationary", "alpha", "missing"), {}
    for name, title in cs.estimators().items():
        own = only(options, "origin") if name == "imols" else {}
        results[f"Wald, {title}"] = cs.wald_test(y, x, hypothesis, estimator=name, **shared, **own)
    orders = only(options, "order", "max_order")
    return results | {"Johansen LR": cs.lr_test(y, x, hypothesis, **shared, **orders)}


def as_table(title: str, results: Results) -> str:
    import pandas as pd

    rows = {
        name: {
            "statistic": f"{result.statistic:.5g}",
            "critical value": f"{result.critical_value:.5g}",
            "p-value": f"{'<' if result.pvalue_is_bound else ''}{result.pvalue:.3g}",
            "decision": "rejected" if result.reject else "not rejected",
        }
        for name, result in results.items()
    }
    return f"\n{title}\n{'=' * 78}\n{pd.DataFrame(rows).T.to_string()}"
