"""The library's remedies name keywords. The command's name its flags."""

import re

KEYWORDS = (
    "where|frequency|start|end|by|date_order|date_format|date|stationary|slopes|decimal|encoding|sheet|origin|inference|normalizer"
    "|n_boot|max_order|break_at|break_in|coefficients|fixed_b|n_draws|n_replications|direction"
)
REWRITES = {
    r"missing='(?:drop|trim)'|drop_missing(?:=True)?": "--drop-missing",
    r"where=\{'(.*?)': '?(.*?)'?\}": r'--where "\1=\2"',
    r"powers=\{'?(.*?)'?: (\d)\}": r'--powers "\1=\2"',
    r"(?:cs\.)?list_series": "cointsn series",
    "See variance_ratio_test": "See --pretests",
    " Pass drift=False if it does not.": "",
    r"(?<![\w-])(break_at|break_in)(?![\w=])": r"\1=",
}


def with_flags(message: str) -> str:
    def flag(match: re.Match[str]) -> str:
        return f"--{match[1].replace('_', '-')} {match[2] or match[3] or ''}".rstrip()

    for pattern, replacement in REWRITES.items():
        message = re.sub(pattern, replacement, message)
    return re.sub(rf"(?<![\w'\"-])({KEYWORDS})=(?:'(\w+)'|('[^']*'|\d+))?", flag, message)
