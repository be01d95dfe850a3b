"""Draw the README's figure: the size of three tests as the errors grow more persistent.

python scripts/draw_size_figure.py
"""

from pathlib import Path

import matplotlib.pyplot as plt

from cointsn_jax import study

TESTS = {
    "FM-OLS Wald test": "fmols_bartlett",
    "Self-normalized, the paper's bootstrap": "sn_boot",
    "Self-normalized, restricted bootstrap": "sn_restricted",
}

if __name__ == "__main__":
    designs = study.grid(T=100, rho=[0.0, 0.3, 0.5, 0.7, 0.8, 0.9])
    options = {"n_replications": 2000, "n_boot": 199, "seed": 2027, "stop_early": True}
    sizes = study.run(designs, process=study.realistic_process, tests=TESTS, **options)
    figure, axes = plt.subplots(figsize=(6.4, 3.1), layout="constrained")
    axes.axhline(0.05, color="0.4", linestyle=":", label="The nominal 5%")
    for name, style in zip(TESTS, ("C3^-.", "C1s--", "C0o-"), strict=True):
        own = sizes[sizes["method"] == name]
        axes.plot(own["rho"], own["value"], style, markersize=4, label=name)
    axes.set(xlabel="Autocorrelation of the error", ylabel="True hypotheses rejected", ylim=0)
    axes.set_title("100 rows, two regressors, 2,000 samples", fontsize=10)
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:.0%}")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(Path(__file__).parent.parent / "docs/size.png", dpi=110)
