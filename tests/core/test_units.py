"""In any units a result is right, or NaN with a status. In ordinary ones it is right."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import KEY, jit, make_data

import cointsn_jax as cs
from cointsn_jax import core

R = np.eye(2, dtype=np.float32)


def bootstrap(y, x, r, **options):
    test = core.bootstrap_test(KEY, y, x, R, r, n_boot=19, **options)
    return test.statistic * test.critical_value, test.status


def plain(test):
    return test.statistic, test.status


TESTS = {
    "refined": lambda *data: bootstrap(*data, inference="refined"),
    "robust": lambda *data: bootstrap(*data, inference="robust"),
    "dols": lambda y, x, r: plain(core.wald_test(y, x, R, r, estimator="dols", bandwidth=5.0)),
    "fmols": lambda y, x, r: plain(core.wald_test(y, x, R, r, estimator="fmols", bandwidth=5.0)),
    "shin": lambda y, x, r: plain(core.shin_test(y, x, bandwidth=5.0)),
    "no cointegration": lambda y, x, r: plain(core.cointegration_test(y, x)),
}


@pytest.mark.parametrize("name", TESTS)
def test_float32_from_one_end_of_its_range_to_the_other(name):
    (y, x), test = make_data(), jit(TESTS[name])

    def in_units(of_y, of_x):
        with jax.enable_x64(False):
            arrays = y * of_y, x * of_x, np.full(2, of_y / of_x)
            return test(*(values.astype(np.float32) for values in arrays))

    expected = in_units(1, 1)[0]
    for exponent in range(-80, 81):
        unit = 2.0**exponent  # exact, so that only the range can change the result
        for units in (unit, unit), (unit, 1), (1, unit):
            value, status = in_units(*units)
            assert abs(exponent) > 44 or not status, units
            assert_allclose(value, np.nan if status else expected, rtol=0.01, err_msg=str(units))


def test_a_high_power_keeps_its_intervals_in_large_units():
    y, x = make_data(m=1)

    @jit
    def draws(x):
        test = core.bootstrap_test(KEY, y, x, np.eye(4)[3], 0, powers=4, order=1, n_boot=19)
        return test.coefficient_draws

    for unit in (2.0**150, 2.0**-150):
        assert_allclose(draws(x * unit), draws(x), rtol=1e-6)


@pytest.mark.filterwarnings("ignore:x starts far")
def test_the_wrapper_and_a_batch_name_extreme_units():
    (y, x), units = make_data(), np.array([1, 1e140, 1e-140, 1e151, 1e-152, 1e200])
    batch = cs.sn_test_batch(
        np.multiply.outer(units, y), np.multiply.outer(units, x), 1, inference="asymptotic"
    )
    assert_allclose(batch.statistic[:3], batch.statistic[0], rtol=1e-9)
    assert list(batch.status[3:]) == [core.Status.EXTREME_UNITS] * 3
    with pytest.raises(ValueError, match="ordinary units"):
        cs.sn_test(y * 1e151, x * 1e151, 1, inference="asymptotic")
