"""Johansen's estimator against R and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.vector_ar import vecm
from support import TESTS, make_data, simulated

import cointsn_jax as cs

URCA = list(pd.read_csv(TESTS / "reference" / "r_urca.csv").itertuples())


@pytest.mark.parametrize("case", URCA, ids=lambda c: f"{c.case}-{c.var_order}")
def test_matches_urca(case):
    options = {
        "trend": "ct" if "trend" in case.case else "c",
        "drift": case.case.startswith("un"),
        "order": case.var_order,
    }
    joint, equal = (cs.lr_test(*simulated(), h, **options) for h in ([1, 1, 0.5], "x1 = x2"))
    assert_allclose([*joint.beta, joint.statistic, equal.statistic], case[3:], rtol=1e-7)
    assert_allclose(joint.pvalue, stats.chi2.sf(joint.statistic, 3), rtol=1e-10)


@pytest.mark.parametrize(
    ("trend", "theirs", "order"), [("n", "n", 1), ("c", "ci", 1), ("ct", "coli", 3)]
)
def test_johansen_matches_statsmodels(trend, theirs, order):
    y, x = simulated()
    model = vecm.VECM(np.column_stack([y, x]), k_ar_diff=order - 1, deterministic=theirs).fit()
    fit = cs.johansen(y, x, trend=trend, order=order)
    assert_allclose(fit.params, -np.append(model.det_coef_coint, model.beta[1:]), rtol=1e-8)
    assert fit.param_names[:-3] == {"n": (), "c": ("const",), "ct": ("trend",)}[trend]


def test_johansen_order_matches_statsmodels():
    orders = set()
    for seed in range(8):
        y, x = make_data(120, seed=seed)
        expected = vecm.select_order(np.column_stack([y, x]), maxlags=3, deterministic="n").aic + 1
        orders.add(cs.johansen(y, x).order)
        assert cs.johansen(y, x).order == expected
    assert len(orders) > 1
