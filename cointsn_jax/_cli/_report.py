"""Running the tests on one data set, and printing them."""

import json
import warnings
from argparse import Namespace
from typing import Any

import cointsn_jax as cs

Options = dict[str, Any]


def only(options: Options, *names: str) -> Options:
    return {name: options[name] for name in names if name in options}


def pretests(y: Any, x: Any, options: Options) -> dict[str, "cs.TestResult"]:
    if "deterministic" in options:
        raise ValueError(
            "--pretests has no critical values with --deterministic columns. Drop one of the two."
        )
    shared = only(options, "trend", "alpha")
    results = {
        f"unit root in {name}": cs.variance_ratio_test(series, **shared)
        for name, series in [(y.name, y), *x.items()]
    }
    return results | {"cointegration": cs.shin_test(y, x, **shared, **only(options, "origin"))}


def traditional_tests(
    y: Any, x: Any, hypothesis: str, options: Options
) -> dict[str, "cs.TestResult"]:
    shared = only(options, "trend", "deterministic", "alpha")
    return {
        "Wald, IM-OLS": cs.wald_test(y, x, hypothesis, **shared, **only(options, "origin")),
        "Wald, FM-OLS": cs.wald_test(y, x, hypothesis, estimator="fmols", **shared),
        "Wald, D-OLS": cs.wald_test(y, x, hypothesis, estimator="dols", **shared),
        "Wald, CCR": cs.wald_test(y, x, hypothesis, estimator="ccr", **shared),
        "Johansen LR": cs.lr_test(
            y, x, hypothesis, **shared, **only(options, "order", "max_order")
        ),
    }


def as_table(title: str, results: dict[str, "cs.TestResult"]) -> str:
    import pandas as pd

    rows = {
        name: {
            "statistic": f"{result.statistic:.5g}",
            "critical value": f"{result.critical_value:.5g}",
            "p-value": f"{'<' * result.pvalue_is_bound}{result.pvalue:.3g}",
            "decision": "rejected" if result.reject else "not rejected",
        }
        for name, result in results.items()
    }
    return f"\n{title}\n{'=' * 78}\n{pd.DataFrame(rows).T.to_string()}"


TITLES = {
    "pretests": "Pre-tests: variance ratio (small values reject) and Shin-type",
    "compare": "Traditional tests: chi-square values, Bartlett kernel, Andrews bandwidth",
}


def report(
    y: Any,
    x: Any,
    hypothesis: str,
    options: Options,
    notes: list[str],
    arguments: Namespace,
) -> None:
    with warnings.catch_warnings():
        # A result repeats its warnings as notes, and a damaged cache entry is merely recompiled.
        warnings.simplefilter("ignore", UserWarning)
        result = cs.sn_test(y, x, hypothesis, **options)
        others = {"pretests": pretests(y, x, options)} if arguments.pretests else {}
        if arguments.compare:
            others["compare"] = traditional_tests(y, x, hypothesis, options)
    if arguments.json:
        record = result.to_dict() | {"notes": [*notes, *result.notes]}
        for group, results in others.items():
            record[group] = {name: other.to_dict() for name, other in results.items()}
        print(json.dumps(record, indent=2))
    else:
        print(*notes, *[""] * bool(notes), result.summary(), sep="\n")
        for group, results in others.items():
            print(as_table(TITLES[group], results))
    if arguments.plot:
        result.plot().savefig(arguments.plot, dpi=150)
