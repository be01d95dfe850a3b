"""Breitung's variance ratio, and the Shin-type statistic beside it."""

import literal
import numpy as np
from numpy.testing import assert_allclose
from support import make_data

import cointsn_jax as cs


def test_pretests_match_their_formulas_and_have_power():
    y, x = make_data(250)
    d = literal.terms(250, "ct")
    u = y - d @ np.linalg.lstsq(d, y)[0]
    ratio = cs.variance_ratio_test(y, trend="ct")
    assert_allclose(ratio.statistic, (u.cumsum() ** 2).sum() / (250**2 * (u**2).sum()), rtol=1e-9)
    assert ratio.reject == (ratio.statistic < ratio.critical_value)
    assert cs.variance_ratio_test(y - x.sum(1), trend="ct").reject
    eta = literal.normalizer(literal.imols(y, x, d, "first"), "eta")
    expected = eta / literal.conditional_variance(y, x, d, "bartlett")
    assert_allclose(cs.shin_test(y, x, trend="ct").statistic, expected, rtol=1e-9)
    assert cs.shin_test(y + np.sin(np.arange(250) / 12) * 30, x, trend="ct", bandwidth=3).reject
