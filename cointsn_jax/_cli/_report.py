"""Running the tests on one data set, and printing them."""

import json
import math
import warnings
from argparse import Namespace
from typing import Any

import cointsn_jax as cs

from .._input._arrays import Columns, column_names

Options = dict[str, Any]


def only(options: Options, *names: str) -> Options:
    return {name: options[name] for name in names if name in options}


def pretests(y: Columns, x: Columns, options: Options) -> dict[str, "cs.TestResult"]:
    if "deterministic" in options:
        raise ValueError(
            "--pretests has no critical values with --deterministic columns. Drop one of the two."
        )
    shared = only(options, "trend", "alpha")
    results = {
        f"unit root in {name}": cs.variance_ratio_test(data.take(j, j + 1), **shared)
        for data in (y, x)
        for j, name in enumerate(column_names("x", data))
    }
    return results | {"cointegration": cs.shin_test(y, x, **shared, **only(options, "origin"))}


def traditional_tests(
    y: Columns, x: Columns, hypothesis: str, options: Options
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


def as_json(result: "cs.TestResult") -> dict[str, Any]:
    fields = ("method", "hypothesis", "statistic", "pvalue", "pvalue_is_bound", "critical_value")
    return {name: getattr(result, name) for name in (*fields, "reject", "nobs", "order")} | {
        "names": result.names,
        "beta": result.beta.tolist(),
        "settings": result.settings,
    }


def finite_or_none(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {name: finite_or_none(item) for name, item in value.items()}
    if isinstance(value, list):
        return [finite_or_none(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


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
    y: Columns,
    x: Columns,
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
        record = as_json(result) | {
            "conf_int": result.conf_int().tolist(),
            "sample": [str(y.index[0]), str(y.index[-1])],
            "notes": [*notes, *result.notes],
        }
        for group, results in others.items():
            record[group] = {name: as_json(other) for name, other in results.items()}
        print(json.dumps(finite_or_none(record), indent=2))
    else:
        print(*notes, *[""] * bool(notes), result.summary(), sep="\n")
        for group, results in others.items():
            print(as_table(TITLES[group], results))
    if arguments.plot:
        result.plot().savefig(arguments.plot, dpi=150)
