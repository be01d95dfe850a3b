"""Hypotheses in their three forms, and in words."""

import ast
import itertools
import re
from typing import Any, NamedTuple

import numpy as np

from .._wording import keyword, option
from ._arrays import Floats, is_pandas, refuse_tracers, to_floats
from ._data import Data

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
NO_BREAK = r"(?i)(?<![^,;\n])\s*no breaks?\s*(?![^,;\n])"
SUMMARY_WORDS = {r"\b[Tt]he coefficient(?: on|s satisfy)\b": "", r"\bequals\b": "="}
SIGNS = str.maketrans(
    "\N{MINUS SIGN}\N{EN DASH}\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{NO-BREAK SPACE}", "--** "
)


class Hypothesis(NamedTuple):
    R: Floats
    r: Floats
    names: tuple[str, ...]  # of the columns of R

    def in_words(self) -> str:
        return "; ".join(map(self._row_in_words, self.R, self.r))

    def _row_in_words(self, row: Floats, value: float) -> str:
        terms = [(weight, name) for weight, name in zip(row, self.names, strict=True) if weight]
        if len(terms) == 1:
            return f"the coefficient on {terms[0][1]} equals {value / terms[0][0] + 0.0:.10g}"
        products = (name if abs(w) == 1 else f"{abs(w):.10g} {name}" for w, name in terms)
        signs = ("-" if weight < 0 else "+" for weight, _ in terms)
        text = " ".join(map("{} {}".format, signs, products))
        return f"the coefficients satisfy {text.removeprefix('+ ')} = {value + 0.0:.10g}"


def linear_form(node: ast.expr, m: int) -> Floats:
    """The weights of an expression on ``b0, b1, ...``, then its constant."""
    match node:
        case ast.Name(id=name):
            return np.eye(1, m + 1, int(name[1:])).ravel()
        case ast.Constant(value=float(value)):
            return np.append(np.zeros(m), value)
        case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign):
            return linear_form(node.operand, m) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp():
            left = linear_form(node.left, m)
            right = linear_form(node.right, m)
            match node.op:
                case ast.Add():
                    return left + right
                case ast.Sub():
                    return left - right
                case ast.Mult() if not left[:m].any():
                    return right * float(left[m])
                case ast.Mult() if not right[:m].any():
                    return left * float(right[m])
                case ast.Div() if not right[:m].any() and right[m] != 0:
                    return left / float(right[m])
    raise SyntaxError("not linear")


def parse_text(text: str, names: tuple[str, ...]) -> tuple[Floats, Floats]:
    """Python's parser reads it: importing a formula library takes longer than many tests."""
    # Names go first and longest first, so that "10-year rate" is not read as a subtraction.
    # One that is itself a number needs backticks.
    bare = sorted((n for n in names if n and not re.fullmatch(NUMBER, n)), key=len, reverse=True)
    known = "|".join(map(re.escape, bare)) or "(?!)"
    tokens = rf"`(?P<quoted>[^`]*)`|(?:{known})(?![\w.])|(?P<number>{NUMBER})(?![\w.])|[\w.]+"
    for prose, plain_text in SUMMARY_WORDS.items():
        text = (
            text
            if any(re.search(prose, name) for name in names)
            else re.sub(prose, plain_text, text)
        )

    def plain(match: re.Match[str]) -> str:
        if match["number"]:
            return f" {float(match['number'])!r} ".replace("inf", "1e999")
        name = match["quoted"] or match[0]
        if name not in names:
            raise ValueError(
                f"hypothesis {text!r} has the unknown name {name!r}. The names are "
                f"{', '.join(map(repr, names))}; write a product as 2*{names[-1]}."
            )
        return f" b{names.index(name)} "

    code = (
        re.sub(tokens, plain, text if "**" in "".join(names) else text.replace("**", "^"))
        .translate(SIGNS)
        .replace("==", "=")
    )
    code = re.sub(r"(?<![\w.])(\d[\d.e+-]*)[ \t]+(?=b\d)", r"\1 * ", code)  # as in "2 a = 1"
    chains = [part.split("=") for part in re.split("[,;\r\n]", code) if part.strip()]
    example = f"Write linear equations with commas between them, such as '{names[-1]} = 1'"
    if not chains or any(len(sides) < 2 for sides in chains) or re.search("[<>!#]", code):
        raise ValueError(f"hypothesis {text!r} needs one '=' in each part. {example}.")

    if "^" in code:
        raise ValueError(
            f"hypothesis {text!r} has a power that is not a term. The terms are "
            f"{', '.join(map(repr, names))}; add one with "
            f"{option('powers', {names[-1]: 2})}."
        )

    def form(side: str) -> Floats:
        return linear_form(ast.parse(side.strip(), mode="eval").body, len(names))

    try:
        with np.errstate(all="ignore"):
            pairs = (pair for sides in chains for pair in itertools.pairwise(map(form, sides)))
            rows = np.array([left - right for left, right in pairs])
    except (SyntaxError, RecursionError):
        raise ValueError(f"hypothesis {text!r} cannot be read. {example}.") from None
    return rows[:, :-1], -rows[:, -1]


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


def by_row(R: Any, r: Any) -> Any:
    """Likewise for the values of restrictions whose rows are labelled."""
    if not (is_pandas(R) and is_pandas(r) and R.ndim == 2) or R.index.equals(r.index):
        return r
    if R.index.is_unique and len(r) == len(R) and set(R.index) == set(r.index):
        return r.loc[R.index]
    if any(list(part.index) == list(range(len(part))) for part in (R, r)):
        return r  # positions, not labels
    raise ValueError(
        f"hypothesis R has the rows {list(R.index)}, and r has {list(r.index)}. Label them alike."
    )


def has_full_row_rank(R: Floats) -> bool:
    """Rows and columns are rescaled first, because neither scale is part of the hypothesis."""
    if R.tolist() == np.eye(len(R)).tolist():
        return True
    for axis in (0, 1):
        scale = np.abs(R).max(axis, keepdims=True)
        R = R / np.where(scale > 0, scale, 1)
    return bool(np.linalg.matrix_rank(R, tol=1e-10) == len(R))


def as_number(text: str) -> float | None:
    text = text.translate(SIGNS)
    return float(text) if re.fullmatch(rf"\s*[-+]?{NUMBER}\s*", text) else None


def is_pair(hypothesis: Any) -> bool:
    if not (isinstance(hypothesis, tuple | list) and len(hypothesis) == 2):
        return False
    return hasattr(hypothesis[0], "__len__") and getattr(hypothesis[0], "ndim", 1) > 0


def check_hypothesis(hypothesis: Any, names: tuple[str, ...]) -> Hypothesis:
    refuse_tracers("hypothesis", hypothesis)
    m = len(names)
    if isinstance(hypothesis, str) and as_number(hypothesis) is not None:
        hypothesis = as_number(hypothesis)
    if isinstance(hypothesis, str):
        R, r = parse_text(hypothesis, names)
    elif is_pair(hypothesis):
        R = np.atleast_2d(to_floats("hypothesis R", by_name(hypothesis[0], names)))
        r = to_floats("hypothesis r", by_row(*hypothesis))
        if R.ndim != 2 or R.shape[1] != m or not len(R):
            raise ValueError(
                f"hypothesis R has shape {R.shape}, but x has {m} columns. Give R one column for "
                "each; deterministic terms have none, unless they are named in text."
            )
    else:
        R = np.eye(m)
        r = to_floats("hypothesis", by_name(hypothesis, names))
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
    return Hypothesis(R, np.full(len(R), r.ravel()), names)


def check_model_hypothesis(
    hypothesis: Any, data: Data, shift_names: tuple[str, ...], coefficients: str
) -> Hypothesis:
    """Its ``names`` are those of ``beta``, or of all ``params`` if it involves a deterministic
    term."""
    slopes = data.slope_names
    terms = tuple(f"{name} (deterministic)" if name in slopes else name for name in data.term_names)
    if isinstance(hypothesis, str) and re.search(NO_BREAK, hypothesis):
        if not shift_names:
            raise ValueError(f"hypothesis 'no break' needs a date. Pass {keyword('break_at')}.")
        hypothesis = re.sub(
            NO_BREAK, lambda _: ", ".join(f"`{n}` = 0" for n in shift_names), hypothesis
        )
    values = hypothesis[0] if is_pair(hypothesis) else hypothesis
    if isinstance(hypothesis, str):
        is_wide = as_number(hypothesis) is None
    elif is_pandas(values):
        is_wide = values.shape[-1] > len(slopes) and (
            coefficients == "params" or bool({*map(str, values.axes[-1])} & {*terms})
        )
    else:
        is_wide = coefficients == "params" and np.shape(values)[-1:] == (len(terms + slopes),)
    R, r, names = check_hypothesis(hypothesis, terms + slopes if is_wide else slopes)
    R = np.hstack([np.zeros((len(R), len(terms + slopes) - len(names))), R])
    for name, weights in zip(data.term_names, R.T, strict=False):
        if name in data.stationary_names and weights.any():
            raise ValueError(
                f"hypothesis is about the stationary covariate {name!r}, whose test misses its "
                "level if it is correlated with the error. Leave it out of the hypothesis; or, if "
                "it is known to be exogenous, pass it as deterministic."
            )
    if coefficients == "params" or R[:, : len(terms)].any():
        return Hypothesis(R, r, terms + slopes)
    return Hypothesis(R[:, len(terms) :], r, slopes)
