"""Compare the refined bootstrap with the paper's on the same replications; resumable.

    python scripts/confirm_refined.py

The seed here played no part in choosing the method, and neither did the further designs.
"""

import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core runs a device of its own

import pandas as pd

from cointsn_jax import study

ROOT = Path(__file__).parent.parent
PAPER = study.grid(T=[75, 100, 250, 500], phi=[0.0, 0.3, 0.9], rho=[0.0, 0.3, 0.6, 0.9])
SHORT = {"T": 100, "phi": 0.3, "rho": [0.3, 0.9]}
STUDIES = {
    "paper": {"designs": PAPER},
    "m=1": {"designs": study.grid(**SHORT, m=1)},
    "m=4": {"designs": study.grid(**SHORT, m=4)},
    "intercept": {"designs": study.grid(**SHORT), "trend": "c"},
    "trend": {"designs": study.grid(**SHORT), "trend": "ct"},
    "heavy tails": {"designs": study.grid(**SHORT, innovations="student")},
}

if __name__ == "__main__":
    frames = [
        study.run(
            tests=("sn_boot", "sn_refined"),
            alternatives=(0.05, 0.1, 0.2),
            n_replications=3000,
            n_boot=199,
            seed=2026,
            checkpoint=ROOT / f"refined-{number}.checkpoint",
            **options,
        ).assign(design=name)
        for number, (name, options) in enumerate(STUDIES.items())
    ]
    table = pd.concat(frames).query("measure != 'power'")
    columns = ["design", "T", "phi", "rho", "method", "measure", "alternative", "value", "se"]
    table[[*columns, "n_failed"]].to_csv(
        ROOT / "results/refined.csv", index=False, float_format="%.4g"
    )
