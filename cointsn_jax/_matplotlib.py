"""matplotlib is optional, so every plot gets it here."""

from types import ModuleType


def pyplot() -> ModuleType:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Install it: pip install matplotlib") from error
    return plt


def literal(text: str) -> str:
    """Keep a dollar sign in a name from starting mathematics."""
    return text.replace("$", r"\$")
