"""What ``--pretests`` and ``--compare`` add to a report."""

import contextlib
import math
from typing import Any

import cointsn_jax as cs

Options = dict[str, Any]
Results = dict[str, "cs.TestResult"]

STABLE = "stable cointegration"
SHIN = "cointegration"
TITLES = {
    "pretests": "Pre-tests: variance ratios (small values reject), stability and Shin's test",
    "compare": "Traditional tests: chi-square values and Bartlett kernel; F values for TAOLS",
}
# By whether "no cointegration" is rejected, and whether "stable cointegration" is.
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
    drawn = shared | only(options, "deterministic", "n_boot", "seed")
    terms = only(options, "powers", "break_at", "break_in")
    results = {
        f"unit root in {name}": cs.variance_ratio_test(series, **shared)
        for name, series in [(y.name, y), *x.items()]
    }
    has_terms = bool(terms) or "deterministic" in options
    with contextlib.suppress(ValueError):  # its table ends before that of the others
        results["no cointegration"] = cs.cointegration_test(
            y, x, **(drawn | terms if has_terms else shared)
        )
    if not terms:
        with contextlib.suppress(ValueError):  # the sample is too short for a search
            results[STABLE] = cs.stability_test(y, x, **drawn)
    if not has_terms:
        results[SHIN] = cs.shin_test(y, x, **shared, **only(options, "origin"))
    return results


def unit_roots(frame: Any, options: Options) -> list["cs.UnitRootTable"]:
    """Nothing, for a trend or a sample that its critical values do not cover."""
    with contextlib.suppress(ValueError):
        return [cs.unit_root_table(frame, **only(options, "trend", "alpha", "missing"))]
    return []


def suggestion(results: Results) -> str:
    roots = {name.removeprefix("unit root in "): r for name, r in results.items() if "root" in name}
    if stationary := [name for name, result in roots.items() if result.reject]:
        return (
            f"Together they suggest no unit root in {', '.join(stationary)}, whereas a "
            "cointegrating regression needs integrated series."
        )
    if "no cointegration" not in results:
        return "The test of no cointegration does not cover this model or sample."
    is_related = results["no cointegration"].reject
    if STABLE not in results:
        conclusion = (
            "that the series are cointegrated" if is_related else "no sign of cointegration"
        )
        return f"Together they suggest unit roots, and {conclusion}."
    verdict = VERDICTS[is_related, results[STABLE].reject]
    link = "and that" if verdict.startswith("the") else "and"
    return f"Together they suggest unit roots, {link} {verdict}."


def traditional_tests(y: Any, x: Any, hypothesis: Any, options: Options) -> Results:
    shared = only(options, "trend", "deterministic", "stationary", "alpha", "missing")
    results = {}
    for name, title in cs.estimators().items():
        origin = only(options, "origin") if name == "imols" else {}
        # Only TAOLS may be left out, as it needs more rows than the others.
        with contextlib.suppress(*[ValueError] if name == "taols" else []):
            test = cs.wald_test(y, x, hypothesis, estimator=name, **shared, **origin)
            results[f"Wald, {title}"] = test
    orders = only(options, "order", "max_order")
    return results | {"Johansen LR": cs.lr_test(y, x, hypothesis, **shared, **orders)}


def as_table(title: str, results: Results, with_estimates: bool = False) -> str:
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
    tables = [pd.DataFrame(rows).T]
    if with_estimates:
        tables.append(pd.DataFrame({name: estimates(r) for name, r in results.items()}).T)
    body = "\n\n".join(table.to_string() for table in tables)
    legend = "\nParentheses hold standard errors." if with_estimates else ""
    return f"\n{title}\n{'=' * 78}\n{body}{legend}"


def estimates(result: "cs.TestResult") -> dict[str, str]:
    slopes = result.to_frame().iloc[-len(result.beta) :]
    errors = slopes.get("std_error", [math.nan] * len(slopes))
    return {
        name: f"{value:#.4g}" + ("" if math.isnan(error) else f" ({error:#.3g})")
        for name, value, error in zip(result.names, result.beta, errors, strict=True)
    }
