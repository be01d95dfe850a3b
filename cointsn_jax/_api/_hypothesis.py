"""Hypotheses in their three forms, and in words."""

import re
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Floats, is_pandas, refuse_tracers, to_floats

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


class Hypothesis(NamedTuple):
    R: Floats
    r: Floats
    names: tuple[str, ...]

    def in_words(self) -> str:
        return "; ".join(map(self._row_in_words, self.R, self.r))

    def _row_in_words(self, row: Floats, value: float) -> str:
        terms = [(weight, name) for weight, name in zip(row, self.names, strict=True) if weight]
        if len(terms) == 1:
            return f"the coefficient on {terms[0][1]} equals {value / terms[0][0] + 0.0:.10g}"
        text = " ".join(
            f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):.10g} '}{name}"
            for weight, name in terms
        )
        return f"the coefficients satisfy {text.removeprefix('+ ')} = {value + 0.0:.10g}"


def parse_text(text: str, names: tuple[str, ...]) -> tuple[Floats, Floats]:
    from formulaic.utils.constraints import LinearConstraints

    # Names go first and longest first, so that "10-year rate" is not read as a subtraction.
    # One that is itself a number needs backticks.
    bare = sorted((n for n in names if n and not re.fullmatch(NUMBER, n)), key=len, reverse=True)
    known = "|".join(map(re.escape, bare)) or "(?!)"
    tokens = rf"`(?P<quoted>[^`]*)`|(?:{known})(?![\w.])|(?P<number>{NUMBER})(?![\w.])|[\w.]+"

    def plain(match: re.Match[str]) -> str:
        """Names may hold any character and numbers an exponent; formulaic reads neither."""
        if match["number"]:
            return np.format_float_positional(float(match["number"]), trim="0")
        name = match["quoted"] or match[0]
        if name not in names:
            raise ValueError(
                f"hypothesis {text!r} has the unknown name {name!r}. The regressors are "
                f"{', '.join(map(repr, names))}; write a product as 2*{names[0]}."
            )
        return f"b{names.index(name)}"

    equations = re.sub(tokens, plain, text).replace("==", "=").replace(";", ",")
    example = f"Write linear equations with commas between them, such as '{names[0]} = 1'"
    if any(part.count("=") != 1 for part in equations.split(",")) or re.search("[<>!]", equations):
        raise ValueError(f"hypothesis {text!r} needs one '=' in each part. {example}.")
    try:
        parsed = LinearConstraints.from_spec(equations, [f"b{j}" for j in range(len(names))])
    except Exception as error:  # formulaic raises several unrelated types
        raise ValueError(f"hypothesis {text!r} cannot be read. {example}.") from error
    return np.array(parsed.constraint_matrix, float), np.array(parsed.constraint_values, float)


def by_name(value: Any, names: tuple[str, ...]) -> Any:
    """Put labelled values in the regressors' order, so that a label is never ignored."""
    if not is_pandas(value):
        return value
    labels = value.index if value.ndim == 1 else value.columns
    if list(labels) == list(range(len(labels))):
        return value.to_numpy()
    if sorted(map(str, labels)) != sorted(names):
        raise ValueError(
            f"hypothesis is labelled {list(labels)}, but the regressors are {list(names)}. "
            "Use their names."
        )
    return value.to_numpy()[..., [list(map(str, labels)).index(name) for name in names]]


def has_full_row_rank(R: Floats) -> bool:
    """Rows and columns are rescaled first, because neither scale is part of the hypothesis."""
    for axis in (0, 1):
        scale = np.abs(R).max(axis, keepdims=True)
        R = R / np.where(scale > 0, scale, 1)
    return bool(np.linalg.matrix_rank(R, tol=1e-10) == len(R))


def check_hypothesis(hypothesis: Any, names: tuple[str, ...]) -> Hypothesis:
    refuse_tracers("hypothesis", hypothesis)
    m = len(names)
    is_pair = isinstance(hypothesis, tuple | list) and len(hypothesis) == 2
    if isinstance(hypothesis, str):
        R, r = parse_text(hypothesis, names)
    elif is_pair and hasattr(hypothesis[0], "__len__") and getattr(hypothesis[0], "ndim", 1) > 0:
        R = np.atleast_2d(to_floats("hypothesis R", by_name(hypothesis[0], names)))
        r = to_floats("hypothesis r", hypothesis[1])
        if R.ndim != 2 or R.shape[1] != m or not len(R):
            raise ValueError(
                f"hypothesis R has shape {R.shape}, but x has {m} columns. Give R one column for "
                "each; deterministic terms have none."
            )
    else:
        R, r = np.eye(m), to_floats("hypothesis", by_name(hypothesis, names))
    if r.ndim > 0 and r.shape not in ((len(R),), (len(R), 1)):
        raise ValueError(
            f"hypothesis has values of shape {r.shape} for {len(R)} restriction(s). Pass one "
            f"number, {len(R)} of them, a pair (R, r), or text such as '{names[0]} = 1'."
        )
    if not (np.isfinite(R).all() and np.isfinite(r).all()):
        raise ValueError("hypothesis holds None, NaN or infinity. Pass finite numbers.")
    if not has_full_row_rank(R):
        raise ValueError(
            "hypothesis has empty, redundant or contradictory restrictions: R does not have full "
            "row rank. Drop the rows that follow from the others."
        )
    return Hypothesis(R, np.broadcast_to(r.ravel(), len(R)).copy(), names)
