"""Compare two guesses at the paper's conventions with its tables. It takes about seven minutes.

Neither is a default: see "What does not agree" in docs/agreement.md.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax.scipy.stats import chi2

from cointsn_jax import core, study
from cointsn_jax.study._paper import CELLS, KERNEL_CONVENTIONS, published

OPTIONS = {"trend": "n", **KERNEL_CONVENTIONS}


def transposed_fmols(y, x, kernel):
    """FM-OLS with ``Delta_vv'`` in place of ``Delta_vv`` in its bias correction."""
    fit = core.fmols(y, x, kernel=kernel, **OPTIONS)
    w = jnp.column_stack([core.ols(y, x, trend="n").resid, jnp.diff(x, axis=0, prepend=0)])
    omega, delta, *_ = core.long_run_covariance(w, kernel=kernel, center=True)
    slopes = jnp.linalg.solve(omega[1:, 1:], omega[1:, 0])
    beta = fit.beta + len(y) * fit.V @ (delta.T - delta)[1:, 1:] @ slopes
    return beta, fit.long_run_variance * fit.V


def wide_dols(y, x, kernel):
    """D-OLS with a wider range of leads and lags, and a variance from ``x`` alone."""
    reach = int(12 * (len(y) / 100) ** 0.25)
    fit = core.dols(y, x, kernel=kernel, max_lead_lag=reach, **OPTIONS)
    return fit.beta, fit.long_run_variance * jnp.linalg.inv(x.T @ x)


def simulate(estimate, kernel, test_name, estimator_name, n_replications, **cells):
    def wald(key, y, x, R, r):
        return chi2.sf(core.wald_form(*estimate(y, x, kernel), R, r), len(r))

    return study.run(
        study.grid(**CELLS | cells, innovations="garch"),
        tests={test_name: wald},
        estimators={estimator_name: lambda y, x: estimate(y, x, kernel)[0]},
        n_replications=n_replications,
    )


def agreement(results):
    """Cells within three standard errors of the difference, plus the paper's rounding."""
    paper = pd.concat([published("sizes"), published("bias-rmse")])
    cells = results[results["coefficient"].fillna(1) == 1].merge(paper)
    is_size = cells["measure"] == "size"
    variance = np.where(
        is_size, cells["paper"] * (1 - cells["paper"]), cells["se"] ** 2 * cells["n_used"]
    )
    allowed = np.where(is_size, 0.005, 0.00005) + 3 * np.sqrt(cells["se"] ** 2 + variance / 3000)
    cells["agrees"] = abs(cells["value"] - cells["paper"]) <= allowed
    return cells.groupby(["method", "measure"])["agrees"].agg(["sum", "count"])


if __name__ == "__main__":
    jax.config.update("jax_num_cpu_devices", os.cpu_count())
    frames = [
        simulate(transposed_fmols, kernel, f"fmols_{kernel}", f"fmols_{kernel}", 3000)
        for kernel in ("bartlett", "qs")
    ]
    # At T = 75 the wider range leaves almost no rows.
    frames.append(simulate(wide_dols, "bartlett", "dols_bartlett", "dols", 1000, T=[100, 250, 500]))
    print(agreement(pd.concat(frames)))
