"""The traditional Wald test."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import KEY, make_data, read_data, resampling_indices

import cointsn_jax as cs


def fisher(name):
    frame = read_data(name)
    return frame["interest"], frame["inflation"]


@pytest.mark.parametrize(
    ("name", "ols", "fmols", "wald", "shin", "critical"),
    [
        ("fisher_de.csv", 1.356, 1.518, 2.81, 0.076, 104.6),
        ("fisher_us.csv", 0.991, 1.142, 0.466, 0.070, 101.8),
    ],
)
def test_the_papers_fisher_table(name, ols, fmols, wald, shin, critical):
    y, x = fisher(name)
    assert round(cs.ols(y, x).beta[0], 3) == ols
    traditional = cs.wald_test(y, x, 1, estimator="fmols", first_difference="level", alpha=0.1)
    assert (round(traditional.beta[0], 3), float(f"{traditional.statistic:.3g}")) == (fmols, wald)
    assert traditional.reject == (name == "fisher_de.csv")
    pretests = [cs.variance_ratio_test(series, alpha=0.1) for series in (y, x)]
    pretests.append(cs.shin_test(y, x, origin="zero", alpha=0.1))
    assert round(pretests[-1].statistic, 3) == shin
    assert not any(test.reject for test in pretests)
    test = cs.sn_test(y, x, 1, alpha=0.1, n_boot=19_999)
    # The point has a standard deviation of 6 at 1,499 draws. Both it and the reference use 20,000.
    assert abs(test.critical_value - critical) < 3 * 6 * np.sqrt(2 * 1499 / 20_000)
    assert (test.order, test.reject) == (6, False)


@pytest.mark.parametrize("estimator", ["imols", "fmols"])
def test_wald_bootstrap_re_estimates_everything_in_each_draw(estimator):
    y, x = make_data()
    x, R, r, d = x * [1, 5], np.array([[1.0, 2.0]]), np.array([1.0]), literal.terms(100, "c")
    options = {"estimator": estimator, "kernel": "qs"}
    test = cs.wald_test(y, x, (R, r), inference="bootstrap", order=2, n_boot=19, seed=7, **options)
    samples = literal.bootstrap_samples(y, x, d, R, r, 2, resampling_indices(KEY, 19, 200, 97))

    def statistic(y, x):
        if estimator == "fmols":
            return cs.wald_test(y, x, (R, r), **options).statistic
        return literal.sn_statistic(y, x, d, R, r, "none") / literal.conditional_variance(
            y, x, d, "qs"
        )

    assert_allclose(test.statistic, statistic(y, x), rtol=1e-8)
    assert_allclose(test.draws, [statistic(*sample) for sample in samples], rtol=1e-7)
