import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import KEY, jit, make_data, resampling_indices

import cointsn_jax as cs
from cointsn_jax import core
from cointsn_jax.core.bootstrap._refined import refine


def test_draws_equal_the_documented_recipe():
    y, x = make_data(rho=1.2)
    d, R, r = literal.terms(100, "c"), np.eye(2), np.zeros(2)
    test = cs.sn_test(y, x, 1, inference="refined", seed=7)
    w = np.column_stack([literal.imols(y, x, d).u[1:], np.diff(x, axis=0)])
    phi, e = literal.yule_walker(w, test.order)

    at_one = np.eye(3) - phi.reshape(3, -1, 3).sum(1)
    response = np.linalg.inv(at_one)
    response[0] *= 1 + 20 * response[0, 0] / 100
    phi[:, :3] += at_one - np.linalg.inv(response)

    paths = [literal.var_path(phi, e[i]) for i in resampling_indices(KEY, 20, 200, len(e))]
    expected = [literal.sn_statistic(p[:, 0], p[:, 1:].cumsum(0), d, R, r) for p in paths]
    assert_allclose(test.draws[:20], expected, rtol=1e-7)
    assert test.statistic == cs.sn_test(y, x, 1).statistic


def test_a_sieve_that_the_change_would_make_explosive_stays_stable():
    coefs = np.array([[[1.3, -1.3], [1.0, -1.3]]])  # unguarded, its largest root would be 1.18
    sieve = core.Sieve(coefs, np.zeros((9, 2)), np.int32(9), np.int32(1), np.int32(0))
    refined = jit(refine)(sieve, np.int32(20))
    assert abs(np.linalg.eigvals(coefs[0])).max() < 1
    assert_allclose(abs(np.linalg.eigvals(refined.coefs[0])).max(), 0.999, rtol=1e-6)


@pytest.mark.usefixtures("optimized")
@pytest.mark.slow
def test_it_removes_a_third_of_the_excess_size():
    design = {"T": 75, "rho": 0.9}
    options = {"n_replications": 1500, "n_boot": 99, "progress": False}
    plain, refined = cs.study.run(design, tests=["sn_boot", "sn_refined"], **options).itertuples()
    assert abs(plain.value - 0.19) < 0.005 + 3 * np.hypot(plain.se, 0.007)  # the paper's table
    assert refined.value + 2 * refined.se < 0.05 + 2 / 3 * (plain.value - 0.05)
