"""Programs written against a release, in its public names alone.

Run this file under a released checkout to record what it gives. ``test_release.py`` runs the same
programs under today's code. Never record over an existing folder: users have such output.

    PYTHONPATH=CHECKOUT python tests/released.py tests/data/release_N
"""

import argparse
import dataclasses
import inspect
import json
import pickle
import re
import sys
from pathlib import Path

import jax
import numpy as np
import pandas as pd

import cointsn_jax as cs
from cointsn_jax import core, study

FRAME = pd.read_csv(Path(__file__).parent / "data" / "simulated.csv").iloc[:100]
FRAME.index = pd.period_range("1990Q1", periods=100, freq="Q")
Y, X = FRAME["y"], FRAME[["x1", "x2"]]
y, x, R, r = Y.to_numpy(), X.to_numpy(), np.eye(2), np.ones(2)
KEY = jax.random.key(7)
BOOT = {"inference": "bootstrap", "n_boot": 19, "seed": 7}
STUDY = {
    "designs": study.grid(T=50, rho=[0.0, 0.6]),
    "tests": ["sn", "sn_boot", "sn_refined", "unscaled_boot", "imols_boot_qs"],
    "estimators": ["ols"],
    "alternatives": [0.1],
    "n_replications": 30,
    "n_boot": 19,
    "progress": False,
}

RESULTS = {
    "sn_test": lambda: cs.sn_test(Y, X, 1, seed=7),
    "refined": lambda: cs.sn_test(Y, X, 1, inference="refined", seed=7),
    "asymptotic": lambda: cs.sn_test(Y, X, 1, inference="asymptotic"),
    "orthogonal": lambda: cs.sn_test(
        Y, X, "x1 = x2", trend="ct", origin="first", normalizer="bartlett_orthogonal", **BOOT
    ),
    "wald_test": lambda: cs.wald_test(Y, X, 1, estimator="fmols", kernel="qs"),
    "wald_bootstrap": lambda: cs.wald_test(Y, X, "x1 = x2", kernel="qs", order=2, **BOOT),
    "dols_bootstrap": lambda: cs.wald_test(Y, X, "x1 = x2", estimator="dols", order=2, **BOOT),
    "lr_test": lambda: cs.lr_test(Y, X, 1),
    "lr_bootstrap": lambda: cs.lr_test(Y, X, "x1 + x2 = 2", order=1, **BOOT),
    "variance_ratio_test": lambda: cs.variance_ratio_test(Y, trend="ct"),
    "shin_test": lambda: cs.shin_test(Y, X, origin="zero"),
    "ols": lambda: cs.ols(Y, X, trend="ct"),
    "imols": lambda: cs.imols(Y, X),
    "fmols": lambda: cs.fmols(Y, X),
    "dols": lambda: cs.dols(Y, X),
    "ccr": lambda: cs.ccr(Y, X),
    "johansen": lambda: cs.johansen(Y, X),
    "batch": lambda: cs.sn_test_batch([y, y[:80], y[:4]], [x, x[:80], x[:4]], 1, seed=7),
    "long_run_covariance": lambda: cs.long_run_covariance(np.diff(x, axis=0)),
    "critical_value_table": lambda: cs.critical_value_table(2, n_draws=100_000, seed=1),
    "local_power": lambda: cs.local_power([0, 5], n_draws=2000),
    "study": lambda: study.run(**STUDY),
}
TERMS = {"inference": "robust", "n_boot": 19, "seed": 7}
QUARTERS = pd.DataFrame({"q1": FRAME.index.quarter == 1}, FRAME.index, dtype=float)
LATER_STUDY = {
    "designs": {"T": 50, "m": 1, "drift": 0.5},
    "tests": ["sn_boot", "sn_robust"],
    "estimators": ["imols"],
    "break_at": 0.5,
    "beta": [1, 0],
    "n_replications": 30,
    "n_boot": 19,
    "progress": False,
}


def later_study(**options):
    return study.run(process=study.realistic_process, **LATER_STUDY, **options)


# What the second release added.
if hasattr(cs, "cointegration_test"):
    RESULTS |= {
        "robust": lambda: cs.sn_test(Y, X, 1, inference="robust", seed=7),
        "kernel": lambda: cs.sn_test(Y, X, 1, normalizer="kernel_orthogonal", fixed_b=0.3, **BOOT),
        "square": lambda: cs.sn_test(Y, X, "x1^2 = 0", powers={"x1": 2}, **TERMS),
        "break": lambda: cs.sn_test(Y, X, "no break", break_at="2002Q1", **TERMS),
        "dummy": lambda: cs.sn_test(Y, X, "q1 = 0", deterministic=QUARTERS, **BOOT),
        "imols_terms": lambda: cs.imols(Y, X, powers=2, break_at="2002Q1", break_in="const"),
        "eviews": lambda: cs.ccr(Y, X, df_adjust=True, x_trend="ct", prewhiten=True),
        "fmols_bootstrap": lambda: cs.wald_test(Y, X, 1, estimator="fmols", order=1, **BOOT),
        "engle_granger": lambda: cs.cointegration_test(Y, X, method="engle_granger"),
        "robust_batch": lambda: cs.sn_test_batch([y, y[:80]], [x, x[:80]], 1, **TERMS),
        "later_study": later_study,
    }
# A corrected result, with the option that gives the released number.
AS_RELEASED = {"std_error": "t_ratios"} if hasattr(cs, "panel_pretests") else {}
PANEL = FRAME[["y", "x1"]].to_numpy().reshape(2, 50, 2)
PANEL = np.concatenate([PANEL, PANEL[:, ::-1]]).transpose(2, 0, 1)
FEW = {"n_boot": 19, "seed": 7}
RESTRICTED = FEW | {"inference": "restricted"}
PANEL_STUDY = {
    "designs": {"N": 3, "T": 40},
    "tests": ["panel_mean", "group_fmols"],
    "n_replications": 10,
    "n_boot": 19,
    "progress": False,
}


def panel_study(**options):
    return study.run(process=study.panel_process, **PANEL_STUDY, **options)


# What the third release added.
if hasattr(cs, "panel_test"):
    RESULTS |= {
        "restricted": lambda: cs.sn_test(Y, X, 1, **RESTRICTED),
        "restricted_break": lambda: cs.sn_test(
            Y, X["x1"], "no break", break_at="2002Q1", deterministic=QUARTERS, **RESTRICTED
        ),
        "restricted_batch": lambda: cs.sn_test_batch([y, y[:80]], [x, x[:80]], 1, **RESTRICTED),
        "stop_early": lambda: cs.sn_test_batch([y, -y], x, [1, 1], stop_early=True, **FEW),
        "rolling": lambda: cs.rolling(Y, X, 1, window=60, step=20, **RESTRICTED),
        "panel_test": lambda: cs.panel_test(*PANEL, 1, **FEW),
        "population": lambda: cs.panel_test(*PANEL, 1, slopes="population", **FEW),
        "group_fmols": lambda: cs.panel_estimate(*PANEL, 1, **AS_RELEASED),
        "pooled_fmols": lambda: cs.panel_estimate(*PANEL, 1, slopes="common", trend="n"),
        "pooled_dols": lambda: cs.panel_estimate(*PANEL, estimator="dols", slopes="common"),
        "rank_test": lambda: cs.rank_test(FRAME[["y", "x1", "x2"]]),
        "rank_bootstrap": lambda: cs.rank_test(FRAME[["y", "x1", "x2"]], order=2, **BOOT),
        "stability": lambda: cs.stability_test(Y, X, **FEW),
        "lc": lambda: cs.stability_test(Y, X, method="lc"),
        "lc_bootstrap": lambda: cs.stability_test(Y, X, method="lc", **BOOT),
        "no_cointegration": lambda: cs.cointegration_test(Y, X, **BOOT),
        "phillips_ouliaris": lambda: cs.cointegration_test(Y, X, method="phillips_ouliaris"),
        "gregory_hansen": lambda: cs.cointegration_test(Y, X, break_at="unknown", **FEW),
        "taols": lambda: cs.taols(Y, X),
        "taols_test": lambda: cs.wald_test(Y, X, 1, estimator="taols", K=12),
        "taols_bootstrap": lambda: cs.wald_test(Y, X, "x1 = 1", estimator="taols", **BOOT),
        "error_correction": lambda: cs.fmols(Y, X).error_correction(),
        "screen": lambda: cs.screen(FRAME[["y", "x1", "x2", "x3"]]),
        "table": lambda: cs.table([cs.fmols(Y, X), cs.sn_test(Y, X, 1, seed=7)]),
        "panel_study": panel_study,
    }
# The records of the core. Their numbers are those of the results above.
RECORDS = {
    "imols": lambda: core.imols(y, x),
    "ols": lambda: core.ols(y, x),
    "fmols": lambda: core.fmols(y, x),
    "johansen": lambda: core.johansen(y, x),
    "fit_sieve": lambda: core.fit_sieve(np.diff(x, axis=0)),
    "bootstrap_test": lambda: core.bootstrap_test(KEY, y, x, R, r, n_boot=19),
    "wald_test": lambda: core.wald_test(y, x, R, r),
    "lr_test": lambda: core.lr_test(y, x, R, r),
    "lr_bootstrap_test": lambda: core.lr_bootstrap_test(KEY, y, x, R, r, n_boot=19),
    "variance_ratio_test": lambda: core.variance_ratio_test(y),
    "shin_test": lambda: core.shin_test(y, x, origin="zero"),
    "limit_sample": lambda: core.limit_sample(KEY, 1, n_draws=9),
    "local_power": lambda: core.local_power(KEY, 1.0, n_draws=9),
}
if hasattr(cs, "panel_test"):
    RECORDS |= {
        "cointegration_test": lambda: core.cointegration_test(y, x),
        "stability_test": lambda: core.stability_test(KEY, y, x, method="lc", n_boot=19),
        "rank_test": lambda: core.rank_test(x),
        "panel_test": lambda: core.panel_test(KEY, *PANEL, 1.0, 1.0, n_boot=19),
        "panel_estimate": lambda: core.panel_estimate(*PANEL, 1.0, 1.0, **AS_RELEASED),
        "screen": lambda: core.screen(x, x[::-1], lags=1),
        "error_correction": lambda: core.error_correction(y, x, y - x.sum(1)),
        "long_run_covariance": lambda: core.long_run_covariance(x),
        "objects": lambda: [
            getattr(core, name)()
            for name in core.__all__
            if getattr(getattr(core, name), "built_in", False)
        ],
    }
NUMBERS = (
    *("statistic", "pvalue", "critical_value", "params", "beta", "bse", "order", "two_sided"),
    *("trace", "trace_pvalue", "max_eigenvalue_pvalue", "rank", "path", "half_life"),
    *("equal_slopes", "lags", "leads", "bandwidth", "long_run_variance", "gamma", "persistence"),
)


def numbers(result):
    if isinstance(result, pd.DataFrame):
        return {
            name: v.astype(float).tolist() for name, v in result.select_dtypes("number").items()
        }
    if isinstance(result, str):
        return {"cells": [float(cell) for cell in re.findall(r"\d+\.\d+", result)]}
    found = {name: getattr(result, name, None) for name in NUMBERS}
    if getattr(result, "draws", None) is not None:
        found["draws"] = result.draws[:19]
    if getattr(result, "_spread", None) is not None:
        found["conf_int"] = result.conf_int()
    if isinstance(result, cs.BatchResult):
        found["conf_int"] = result.conf_int()
    return {name: np.asarray(v, float).tolist() for name, v in found.items() if v is not None}


def describe(value):
    """A function's parameters, or a class's public members."""
    if inspect.isclass(value):
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        names = {*dir(value), *(field.name for field in fields)}
        inherited = set(dir(int) + dir(tuple))
        return sorted(name for name in names - inherited if not name.startswith("_"))
    if not callable(value):
        return None
    return [
        [p.name, p.kind.name, getattr(p.default, "__name__", repr(p.default))]
        for p in inspect.signature(value).parameters.values()
    ]


def names():
    modules = {"cs": cs, "core": core, "study": study}
    return {
        f"{prefix}.{name}": describe(getattr(module, name))
        for prefix, module in modules.items()
        for name in module.__all__
    }


def flags():
    from cointsn_jax._cli._arguments import make_parser

    (commands,) = (a for a in make_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        command: sorted(flag for action in parser._actions for flag in action.option_strings)
        for command, parser in commands.choices.items()
    }


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    folder = Path(sys.argv[1])
    folder.mkdir()
    results = {name: run() for name, run in RESULTS.items()}
    records = {name: jax.device_get(run()) for name, run in RECORDS.items()}
    stored = {name: r for name, r in results.items() if not isinstance(r, pd.DataFrame)}
    # Before anything is read from them, so that their intervals are still to be searched for.
    unread = pickle.loads(pickle.dumps(stored))
    summaries = {name: str(r.summary()) for name, r in stored.items() if hasattr(r, "summary")}
    record = {"names": names(), "flags": flags(), "summaries": summaries}
    record["numbers"] = {name: numbers(result) for name, result in results.items()}
    (folder / "record.json").write_text(json.dumps(record) + "\n")
    others = {"summary": results["sn_test"].summary(), "status": core.Status.COLLINEAR}
    if "square" in results:
        others["turning_point"] = results["square"].turning_point()
    (folder / "results.pickle").write_bytes(pickle.dumps((unread, records, others)))
    study.run(**STUDY, checkpoint=folder / "study.npz")
    if "later_study" in RESULTS:
        later_study(checkpoint=folder / "later_study.npz")
    if "panel_study" in RESULTS:
        panel_study(checkpoint=folder / "panel_study.npz")
