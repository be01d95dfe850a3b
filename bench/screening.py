"""``cs.screen`` on series of 1,000 rows, against a loop over statsmodels; and its memory."""

from functools import partial

import numpy as np
import pandas as pd
from measure import in_new_process, print_machine, print_table, race, seconds

import cointsn_jax as cs

N_FOR_STATSMODELS = 40


def walks(N):
    steps = np.random.default_rng(0).normal(size=(1000, N))
    return pd.DataFrame(steps.cumsum(0)).add_prefix("s")


def compare(lags, is_ragged):
    from statsmodels.tsa.stattools import coint

    frame = walks(300)
    if is_ragged:
        frame = frame.where(np.arange(1000)[:, None] >= np.arange(300)[None])
    same = {"autolag": lags} if isinstance(lags, str) else {"autolag": None, "maxlag": lags}
    ours = partial(cs.screen, frame, lags=lags, progress=False)
    pairs = ours()
    some = pairs.sample(N_FOR_STATSMODELS, random_state=0)
    arrays = [frame[[row.y, row.x]].dropna().to_numpy().T for row in some.itertuples()]

    def loop():
        return [coint(y, x, **same)[0] for y, x in arrays]

    assert np.allclose(some["statistic"], loop())
    own, theirs = race({"ours": ours, "loop": loop}, rounds=5).values()
    own, theirs = 1e6 * own / len(pairs), 1e6 * theirs / N_FOR_STATSMODELS
    return f"{lags}{', ragged' * is_ragged}", own, theirs, theirs / own


def first_call(N):
    return seconds(partial(cs.screen, walks(N), lags=4, progress=False))


if __name__ == "__main__":
    print_machine()
    header = ["Lags, 300 series", "Ours, µs a pair", "statsmodels, µs", "Ratio"]
    print_table(header, map(compare, (4, 4, "bic"), (False, True, False)))
    print_table(
        ["Series", "First call, s", "Peak memory, MB"], [(2000, *in_new_process(first_call, 2000))]
    )
