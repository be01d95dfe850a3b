"""The wait for a first result, in new processes that take turns with another checkout's.

python bench/first_result.py OTHER_CHECKOUT
"""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from measure import print_machine, print_table, seconds

ROOT = Path(__file__).parents[1]
IMPORTS = "import jax, pandas"
TEST = "cs.sn_test(*cs.load_fisher().to_numpy().T, 1)"
TIMED = """
import time, jax, numpy as np, pandas, cointsn_jax as cs
jax.devices()
shocks = np.random.default_rng(0).normal(size=(250, 3))
x = shocks[:, 1:].cumsum(0)
test = cs.sn_test
started = time.perf_counter()
test(x.sum(1) + shocks[:, 0], x, 1)
print(time.perf_counter() - started)
"""


def run(code, checkout):
    environment = os.environ | {"PYTHONPATH": str(checkout), "MPLBACKEND": "agg"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    command = [sys.executable, "-W", "ignore", "-c", code]
    return subprocess.check_output(command, env=environment, cwd=ROOT / "notebooks")


def whole(code, checkout):
    return seconds(partial(run, code, checkout))


def in_turns(name, ours, theirs, n_turns):
    times = np.array([[ours(), theirs()] for _ in range(n_turns + 1)])[1:]
    return name, *np.median(times, axis=0), float(np.median(times[:, 0] / times[:, 1]))


def rows(other, cache):
    first = (lambda folder=folder: float(run(TIMED, folder)) for folder in (ROOT, other))
    yield in_turns("A first sn_test, against the other's", *first, 15)
    script = f"{IMPORTS}; import cointsn_jax as cs; cs.enable_cache({cache!r}); {TEST}"
    cached = (partial(whole, code, ROOT) for code in (script, IMPORTS))
    yield in_turns("A script with the cache filled, against the imports", *cached, 15)
    cells = json.loads((ROOT / "notebooks/7-whole-study.ipynb").read_text())["cells"]
    study = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    studies = (partial(whole, study, folder) for folder in (ROOT, other))
    yield in_turns("A whole study, against the other's", *studies, 3)


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        print_table(["Job", "Ours, s", "Against, s", "Ratio"], rows(sys.argv[1], folder))
