"""What the scripts that build the packaged tables share."""

import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent
# A first argument scales every number of draws, as 0.05 does for a quick trial.
SHARE = float(sys.argv[1]) if sys.argv[1:] else 1.0


def by_place(name, array):
    """The entries of an array as statistics, in their order."""
    return {f"{name} {place}": value for place, value in enumerate(array.ravel())}


def quantiles_of(laws, name, probabilities, shape):
    """``(designs, *shape, probabilities)``, of the statistics that ``by_place`` named."""
    frame = laws.quantiles(probabilities)
    values = frame.loc[frame["statistic"].str.startswith(f"{name} "), "value"]
    return values.to_numpy().reshape(-1, *shape, len(probabilities))


def write_table(name, arrays):
    """Beside the package, and not into it: released p-values rest on the packaged table."""
    (ROOT / "build").mkdir(exist_ok=True)
    np.savez_compressed(ROOT / "build" / name, **arrays)
    return np.load(ROOT / "cointsn_jax" / "data" / name)
