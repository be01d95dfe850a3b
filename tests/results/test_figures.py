"""What all figures share."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import make_data

import cointsn_jax as cs
from cointsn_jax import study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
Y, X = make_data()
PANEL = [np.array(part) for part in zip(*(make_data(50, seed=s) for s in range(3)), strict=True)]
MARKED = {
    "rolling": lambda: cs.rolling(Y, X, "x1 = 0.75", window=80, inference="asymptotic").plot,
    "panel": lambda: cs.panel_test(*PANEL, "x1 = 0.75", n_boot=19).plot,
    "roots": lambda: cs.sn_test(Y, X, "x1 = 0.75", roots="unknown", n_boot=19).plot_roots,
}


@pytest.mark.parametrize("name", MARKED)
def test_the_hypothesis_is_marked_on_its_own_coefficient(name):
    figure, panels = plt.subplots(2)
    assert MARKED[name]()(ax=panels) is figure
    first, second = (
        [line for line in axes.lines if line.get_label() == "The hypothesis"] for axes in panels
    )
    assert (len(first), second) == (1, [])
    assert 0.75 in first[0].get_xydata()
    plt.close(figure)


def test_a_study_draws_on_given_axes_with_curves_that_differ_in_grey():
    table = study.run({"T": 40}, tests=["sn", "lr"], n_replications=8, progress=False)
    figure, axes = plt.subplots()
    assert study.plot(table, "size", ax=axes, title="Mine") is figure
    assert axes.get_title() == "Mine"
    first, second = axes.lines[:2]
    assert first.get_linestyle() != second.get_linestyle()
    plt.close(figure)
