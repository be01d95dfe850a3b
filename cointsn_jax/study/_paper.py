"""The paper's Monte Carlo tables and figures, as studies."""

from pathlib import Path
from typing import Any

import pandas as pd

from .._execution import PathLike
from ..core.numerics import check_choice
from ..data import read_packaged
from ._process import grid
from ._study import run

CELLS = {"T": [75, 100, 250, 500], "phi": [0.0, 0.3, 0.9], "rho": [0.0, 0.3, 0.6, 0.9]}
# The paper's kernel estimates appear to centre the errors, and its x_0 = 0 makes v_1 = x_1.
KERNEL_CONVENTIONS = {"center": True, "first_difference": "level"}
FULL = {"n_replications": 3000, "n_boot": 1499}
REDUCED = {"n_replications": 1000, "n_boot": 399}
SELF_NORMALIZED = ("unscaled_boot", "sn", "sn_boot")
COMPARED = {name: name for name in ("imols", "dols", "fmols_bartlett", "fmols_qs")}


def wald_tests(*kernels: str) -> list[str]:
    return [f"{name}_{kernel}" for kernel in kernels for name in ("dols", "fmols", "imols")]


def size_table(innovations: str) -> list[dict[str, Any]]:
    designs = {"designs": grid(**CELLS, innovations=innovations)}
    return [
        designs | FULL | {"tests": SELF_NORMALIZED},
        designs | FULL | KERNEL_CONVENTIONS | {"tests": wald_tests("bartlett", "qs")},
        designs
        | REDUCED
        | KERNEL_CONVENTIONS
        | {"tests": ("imols_boot_bartlett", "imols_boot_qs")},
    ]


def power_figures() -> list[dict[str, Any]]:
    moderate = {"T": [100, 250], "phi": [0.0, 0.9], "rho": 0.6}
    garch = grid(**moderate, innovations="garch")
    garch += grid(T=[75, 100], phi=[0.0, 0.9], rho=0.9, innovations="garch")
    shifts = [step / 100 for step in range(1, 21)]
    curves = {"designs": garch + grid(**moderate, innovations="iid"), "alternatives": shifts}
    return [
        curves
        | FULL
        | KERNEL_CONVENTIONS
        | {"tests": (*SELF_NORMALIZED, *wald_tests("bartlett"), "lr")},
        curves | REDUCED | KERNEL_CONVENTIONS | {"tests": "imols_boot_bartlett"},
        # Its draws depend on the hypothesis, so each point takes a bootstrap of its own.
        curves | REDUCED | {"designs": garch, "tests": "lr_boot"},
    ]


GARCH = {"designs": grid(**CELLS, innovations="garch")}
# Each table is a list of studies, since its columns differ in their numbers of draws.
TABLES: dict[str, list[dict[str, Any]]] = {
    "sizes": size_table("garch"),
    "sizes-iid": size_table("iid"),
    "sizes-lr": [GARCH | FULL | {"tests": "lr"}, GARCH | REDUCED | {"tests": "lr_boot"}],
    "bias-rmse": [
        GARCH
        | FULL
        | KERNEL_CONVENTIONS
        | {"tests": (), "estimators": COMPARED | {"qml": "johansen"}}
    ],
    "power": power_figures(),
}


def published(table: str) -> pd.DataFrame:
    """The paper's figures in the layout of :func:`run`."""
    wide = read_packaged(f"paper_{table.replace('-', '_')}.csv")
    long = wide.melt(list(CELLS), var_name="method", value_name="paper")
    if table != "bias-rmse":
        return long.assign(measure="size")
    parts = long["method"].str.split("100_", expand=True)
    return long.assign(measure=parts[0], method=parts[1], paper=(long["paper"] / 100).round(6))


def reproduce(table: str, *, checkpoints: PathLike | None = None, **overrides: Any) -> pd.DataFrame:
    """Run one of the paper's Monte Carlo tables.

    The kernel-based and likelihood-ratio bootstraps use 1,000 replications of 399 draws. All else
    has the paper's 3,000 replications of 1,499 draws.

    Args:
        table: ``"sizes"``, ``"sizes-iid"``, ``"sizes-lr"``, ``"bias-rmse"`` or ``"power"``.
        checkpoints: A folder to save progress in, and to resume from.
        **overrides: Keywords of :func:`run`, such as a smaller ``n_replications``.

    Returns:
        The table of :func:`run`, with the published figure in the column ``paper``. The paper
        shows power in pictures only, so that table has no such column.

    Example:
        >>> table = study.reproduce("sizes", checkpoints="runs")  # doctest: +SKIP

    Reference:
        Reichold and Jentsch, section 5.
    """
    check_choice("table", table, TABLES)
    frames = []
    for number, part in enumerate(TABLES[table], start=1):
        if checkpoints is not None:
            Path(checkpoints).mkdir(parents=True, exist_ok=True)
            overrides["checkpoint"] = Path(checkpoints) / f"{table}-{number}.checkpoint"
        frames.append(run(**part | overrides))
    frame = pd.concat(frames, ignore_index=True)
    if table == "power":
        return frame
    frame = frame[frame["coefficient"].fillna(1) == 1]
    merged = frame.merge(published(table), how="left", on=[*CELLS, "method", "measure"])
    merged.attrs = frame.attrs  # the level, which plots mark
    return merged
