"""The results that are tables already, with a row for each item, as :func:`table` shows them."""

from typing import Any

import numpy as np

from ..core.tests import UNIT_ROOT_METHODS
from ._batch import BatchResult
from ._panel_pretests import PanelPretests
from ._summary import in_one_line, pvalue_in_words, with_digits
from ._unit_roots import UnitRootTable


def has_own_rows(result: Any) -> bool:
    is_screen = type(result).__name__ == "ScreenResult"  # whose module imports pandas
    return is_screen or isinstance(result, UnitRootTable | PanelPretests | BatchResult)


def cell_of(value: Any, column: str, digits: int) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return " ".join(str(value).split())
    if column.endswith("pvalue") and value == value:
        return pvalue_in_words(value, digits, "")
    return with_digits(value, digits)


def title_of(column: str) -> str:
    kind, _, name = column.partition("_")
    if name and kind in ("beta", "lower", "upper"):
        return name if kind == "beta" else f"{name}, {kind}"
    return column.replace("_", " ").replace("pvalue", "p-value")


def own_rows(
    result: Any, digits: int, settings: bool, with_caveats: bool
) -> tuple[list[list[list[str]]], list[str]]:
    """The header and the rows; and the notes."""
    caveats = list(result.notes)
    if isinstance(result, UnitRootTable):
        header = ["", *UNIT_ROOT_METHODS.values(), "Verdict"]
        rows = result._rows(digits)
        legend = result._legend
    else:
        if isinstance(result, BatchResult):
            frame = result.to_frame()
            caveats += [f"{label}: {text}" for label, text in frame["message"].items() if text]
            frame = frame.drop(columns=["status", "message"]).rename_axis("").reset_index()
            null = f" Null hypothesis: {result.hypothesis}." if result.hypothesis else ""
            legend = f"{result.method}.{null}"
        elif isinstance(result, PanelPretests):
            frame = result.to_frame()
            frame["table"] = frame["table"].str.replace("_", " ")
            legend = f"The null hypotheses are that {'; that '.join(result._tables())}."
        else:
            frame = result
            legend = "The null hypothesis is that a pair is not cointegrated."
        header = list(map(title_of, frame.columns))
        rows = [
            [cell_of(value, name, digits) for value, name in zip(row, frame.columns, strict=True)]
            for row in frame.itertuples(index=False, name=None)
        ]
    stated = [f"Settings: {in_one_line(result.settings)}."] * settings
    return [[header], rows], [legend, *stated, *caveats * with_caveats]
