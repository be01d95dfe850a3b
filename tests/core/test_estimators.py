"""FM-OLS, D-OLS, CCR and long-run covariances against R, arch and the formulas."""

import literal
import numpy as np
import pandas as pd
import pytest
from arch.covariance import kernel as arch_kernels
from arch.unitroot import cointegration as arch
from numpy.testing import assert_allclose
from support import TESTS, jit, make_data, read_data, simulated

import cointsn_jax as cs
from cointsn_jax import core

COINTREG = list(pd.read_csv(TESTS / "reference" / "r_cointreg.csv").itertuples())


def fisher(name):
    frame = read_data(name)
    return frame["interest"], frame["inflation"]


@pytest.mark.parametrize("case", COINTREG, ids=lambda c: f"{c.data}-{c.kernel}-{c.rule}")
def test_matches_cointreg(case):
    options = {"kernel": case.kernel, "bandwidth": case.rule}
    fm, im = (fit(*fisher(case.data), **options) for fit in (cs.fmols, cs.imols))
    got = fm.bandwidth, fm.long_run_variance, fm.beta[0], fm.bse[1], im.beta[0], im.bse[1]
    assert_allclose(got, case[4:], rtol=1e-7)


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


def test_a_long_series_needs_no_square_matrix():
    compiled = (
        jit(lambda w: core.long_run_covariance(w, kernel="qs"))
        .lower(np.zeros((200_000, 2)))
        .compile()
    )
    assert compiled.memory_analysis().temp_size_in_bytes < 100 * 2**20
