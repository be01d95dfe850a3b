"""Check the p-values that ``cs.screen`` continues past its table; about two minutes.

    python scripts/confirm_tail.py

Each screen has 800 independent walks. Its pairs are dependent, so the standard error comes from
the spread between screens.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import cointsn_jax as cs

LEVELS, N_SCREENS = np.array([1e-4, 1e-5, 1e-6]), 60


def ratios(T, lags):
    """Of the share of p-values under each level, to that level."""
    generator, shares = np.random.default_rng(2027), []
    for _ in range(N_SCREENS):
        pairs = cs.screen(generator.normal(size=(T, 800)).cumsum(0), lags=lags, drift=False)
        shares.append(pairs["pvalue"].searchsorted(LEVELS) / len(pairs) / LEVELS)
    found = {"ratio": np.mean(shares, 0), "se": np.std(shares, 0, ddof=1) / N_SCREENS**0.5}
    return pd.DataFrame({"T": T, "lags": lags, "level": LEVELS} | found)


if __name__ == "__main__":
    table = pd.concat(ratios(*design) for design in [(60, 0), (250, 0), (250, 4)])
    table.to_csv(
        Path(__file__).parent.parent / "results/tail.csv", index=False, float_format="%.3g"
    )
