"""The kernel estimators and the classical tests against R, arch, statsmodels and the formulas."""

import literal
import numpy as np
import pandas as pd
import pytest
from arch.covariance import kernel as arch_kernels
from arch.unitroot import cointegration as arch
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.tsa.vector_ar import vecm
from support import KEY, TESTS, jit, make_data, read_data, resampling_indices, simulated

import cointsn_jax as cs
from cointsn_jax import core
from cointsn_jax.core.numerics._lanes import dominant_eigenvalue

COINTREG = list(pd.read_csv(TESTS / "reference" / "r_cointreg.csv").itertuples())
URCA = list(pd.read_csv(TESTS / "reference" / "r_urca.csv").itertuples())


def fisher(name):
    frame = read_data(name)
    return frame["interest"], frame["inflation"]


@pytest.mark.parametrize("case", COINTREG, ids=lambda c: f"{c.data}-{c.kernel}-{c.rule}")
def test_matches_cointreg(case):
    options = {"kernel": case.kernel, "bandwidth": case.rule}
    fm, im = (fit(*fisher(case.data), **options) for fit in (cs.fmols, cs.imols))
    got = fm.bandwidth, fm.long_run_variance, fm.beta[0], fm.bse[1], im.beta[0], im.bse[1]
    assert_allclose(got, case[4:], rtol=1e-7)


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
    ("kernel", "theirs", "shift"),
    [("bartlett", "Bartlett", 1), ("parzen", "Parzen", 1), ("qs", "QuadraticSpectral", 0)],
)
def test_kernels_match_arch_and_the_double_sum(kernel, theirs, shift):
    w = np.diff(simulated()[1], axis=0)
    ours = cs.long_run_covariance(w, kernel=kernel, bandwidth=9, center=True)
    expected = getattr(arch_kernels, theirs)(w, bandwidth=9 - shift, center=True).cov
    assert_allclose(ours.two_sided, expected.long_run, rtol=1e-9)
    assert_allclose(ours.one_sided, expected.one_sided.T, rtol=1e-9)
    automatic = cs.long_run_covariance(w, kernel=kernel)
    assert_allclose(automatic.bandwidth, literal.andrews(w, kernel), rtol=1e-10)
    assert_allclose(automatic[:2], literal.long_run(w, kernel, automatic.bandwidth), rtol=1e-9)


@pytest.mark.parametrize(
    ("ours", "theirs", "options"),
    [
        (cs.fmols, arch.FullyModifiedOLS, {"bias_scale": "T-1"}),
        (cs.ccr, arch.CanonicalCointegratingReg, {}),
    ],
)
def test_fmols_and_ccr_match_arch(ours, theirs, options):
    y, x = simulated()
    fit, expected = ours(y, x, bandwidth=7, **options), theirs(y, x, trend="c").fit(bandwidth=6)
    assert_allclose(fit.params, np.roll(expected.params, 1), rtol=1e-9)
    assert_allclose(fit.bse, np.roll(expected.std_errors, 1), rtol=1e-9)
    assert_allclose(fit.resid, expected.resid, atol=1e-9)


@pytest.mark.parametrize("options", [{"criterion": "aic"}, {"criterion": "bic"}, {"leads": 2}])
def test_dols_matches_arch(options):
    theirs = {"method": options.get("criterion", "bic"), "leads": options.get("leads")}
    chosen = set()
    for seed in range(8):
        y, x = make_data(120, seed=seed, rho=0.15 * seed)
        y = y + 0.1 * seed * np.roll(np.diff(x[:, 0], prepend=0), -1)
        fit = cs.dols(y, x, bandwidth=7, **options)
        expected = arch.DynamicOLS(y, x, max_lag=4, max_lead=4, **theirs).fit(bandwidth=6)
        assert (fit.leads, fit.lags) == (expected.leads, expected.lags)
        assert_allclose(fit.params, np.roll(expected.params, 1), rtol=1e-9)
        # arch takes the long-run variance from the D-OLS residuals, and the paper from OLS.
        rescaled = expected.std_errors * np.sqrt(fit.long_run_variance / expected.long_run_variance)
        assert_allclose(fit.bse, np.roll(rescaled, 1), rtol=1e-9)
        chosen.add((fit.leads, fit.lags))
    assert len(chosen) > 1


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


def test_choices_do_not_depend_on_units():
    for seed in range(5):
        y, x = make_data(120, seed=seed, rho=1.1)
        scaled = 1e9 * y, x * [1e-6, 1e4]
        fit, other = (cs.dols(*data, bandwidth=7, criterion="aic") for data in ((y, x), scaled))
        assert (fit.leads, fit.lags) == (other.leads, other.lags)
        assert cs.johansen(y, x).order == cs.johansen(*scaled).order
        bandwidths = [cs.fmols(a * y, b * x).bandwidth for a, b in ((1, 1), (1e9, 1e9), (1e-3, 1))]
        assert bandwidths[0] == pytest.approx(bandwidths[1], rel=1e-9)
        assert bandwidths[0] != pytest.approx(bandwidths[2], rel=1e-2)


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


@pytest.mark.parametrize(("order", "max_order"), [(1, None), ("aic", 6)])
def test_lr_bootstrap_rebuilds_the_series_under_the_null(order, max_order):
    y, x = make_data(150)
    y, x = y + 300, x + 100
    options = {"inference": "bootstrap", "order": order, "max_order": max_order, "n_boot": 19}
    test = cs.lr_test(y, x, "x1 + x2 = 2", seed=7, **options)
    X, H, q = np.column_stack([y, x]), linalg.null_space([[2, 1, 1, 0]]), test.order
    samples = [
        literal.vecm_sample(X, q, H, i) for i in resampling_indices(KEY, 19, 150 - q, 150 - q)
    ]
    assert_allclose(test.statistic, literal.likelihood_ratio(X, q, H), rtol=1e-6)
    assert_allclose(test.draws, [literal.likelihood_ratio(s, q, H) for s in samples], atol=1e-6)
    assert test.explosive is False


@pytest.mark.parametrize("gap", [0, 1e-13, 1e-7, 1e-2, 0.5])
def test_the_draws_eigenvalue_is_exact_however_close_the_next_one_is(gap):
    vectors = np.random.default_rng(0).normal(size=(20, 4, 4)) + 4 * np.eye(4)
    matrices = vectors @ np.diag([0.6, 0.6 * (1 - gap), 0.1, 0]) @ np.linalg.inv(vectors)
    assert_allclose(jit(dominant_eigenvalue)(np.moveaxis(matrices, 0, -1)), 0.6, rtol=1e-12)


def test_an_explosive_restricted_fit_is_reported():
    y, x = make_data(150)
    with pytest.warns(UserWarning, match="explosive"):
        test = cs.lr_test(
            y + 1.04 ** np.arange(150), x, "x1 + x2 = 2", inference="bootstrap", order=1, n_boot=19
        )
    assert test.explosive
    assert "explosive" in test.summary()


def test_a_long_series_needs_no_square_matrix():
    compiled = (
        jit(lambda w: core.long_run_covariance(w, kernel="qs"))
        .lower(np.zeros((200_000, 2)))
        .compile()
    )
    assert compiled.memory_analysis().temp_size_in_bytes < 100 * 2**20
