import itertools

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import KEY, ROOT, TESTS, Compilations, fast_jit

import cointsn_jax as cs
from cointsn_jax import core
from cointsn_jax.core.limits._spectral import default_terms
from cointsn_jax.core.limits._table import Law, tabulated

pytestmark = pytest.mark.usefixtures("optimized")
NORMALIZERS = ("eta", "bartlett", "eta_orthogonal", "bartlett_orthogonal")
LEVELS = np.array([0.1, 0.05, 0.01])


def draws_of(*model, **options):
    return np.asarray(fast_jit(lambda key: core.limit_draws(key, *model, **options))(KEY))


def assert_rates(rejections, levels, n):
    """Within four binomial standard errors."""
    assert (abs(rejections - levels) < 4 * np.sqrt(levels * (1 - levels) / n)).all(), rejections


def test_the_papers_critical_values_have_their_nominal_tail_probability():
    paper = pd.read_csv(TESTS / "reference" / "paper_critical_values.csv")
    tails = [
        cs.pvalue(row.critical_value, row.m, row.s, trend=row.trend) for row in paper.itertuples()
    ]
    assert len(tails) == 200
    assert_rates(np.array(tails), 1 - paper["quantile"].to_numpy(), 10_000)


@pytest.mark.parametrize(
    ("m", "trend", "p", "normalizer", "n"),
    [(1, "c", 1, "eta", 400_000), (12, "cttt", 4, "eta", 12_000)],
)
@pytest.mark.slow
def test_doubling_the_terms_moves_the_upper_quantiles_by_under_a_thousandth(
    m, trend, p, normalizer, n
):
    terms = default_terms(m, p, normalizer)
    coarse, fine = (
        np.log(draws_of(m, m, trend=trend, normalizer=normalizer, n_draws=n, n_terms=k))
        for k in (terms, 2 * terms)
    )
    # A quantile's shift is the mean shift of the draws near it. One order statistic alone would
    # measure the noise of the single draw that happens to sit there.
    tails = stats.rankdata(-(coarse + fine)) / n
    for level in LEVELS:
        shifts = (fine - coarse)[(tails > level / 2) & (tails < 2 * level)]
        assert abs(shifts.mean()) < 0.001 + 3 * stats.sem(shifts)
    upper = (fine - coarse)[tails < 0.2]
    assert abs(upper.mean()) < 0.001
    assert stats.sem(upper) < 0.0003


def test_numerators_are_chi_square_and_the_denominator_is_the_shin_law():
    sample = jax.device_get(
        fast_jit(lambda key: core.limit_sample(key, 3, trend="ct", n_draws=50_000))(KEY)
    )
    for s in (1, 2, 3):
        assert stats.kstest(sample.numerators[:, s - 1], stats.chi2(s).cdf).pvalue > 0.001
    critical = tabulated(Law("shin", 3, 0, 2)).critical_value(LEVELS)
    assert_rates((sample.denominator[:, None] > critical).mean(0), LEVELS, 50_000)


@pytest.mark.slow
def test_random_walks_approach_the_spectral_law():
    critical = cs.critical_value(2, 2, trend="ct", alpha=0.5)
    n = 6_000
    rates = [
        (
            draws_of(2, 2, trend="ct", n_draws=n, method="random_walk", n_steps=steps) > critical
        ).mean()
        for steps in (25, 100, 2_000)
    ]
    assert 0.5 - rates[0] > 0.5 - rates[1] > 4 * np.sqrt(0.25 / n)
    assert_rates(np.array(rates[2]), 0.5, n)


@pytest.mark.parametrize(
    ("normalizer", "m", "s", "trend"),
    [("bartlett", 1, 1, "n"), ("eta_orthogonal", 2, 1, "c"), ("bartlett_orthogonal", 1, 1, "ctt")],
)
@pytest.mark.slow
def test_the_table_agrees_with_random_walks(normalizer, m, s, trend):
    options, levels = {"trend": trend, "normalizer": normalizer}, np.array([0.5, 0.1, 0.05])
    draws = draws_of(m, s, n_draws=3_000, method="random_walk", n_steps=2_000, **options)
    critical = cs.critical_value(m, s, alpha=levels, **options)
    assert_rates((draws[:, None] > critical).mean(0), levels, 3_000)


def test_the_variance_ratio_table_agrees_with_random_walks():
    walks = np.random.default_rng(0).normal(size=(20_000, 500)).cumsum(1)
    tests = fast_jit(jax.vmap(lambda walk: core.variance_ratio_test(walk, trend="ct").pvalue))(
        walks
    )
    assert_rates((np.asarray(tests)[:, None] <= LEVELS).mean(0), LEVELS, 20_000)


def test_the_table_is_complete_small_and_records_how_it_was_made():
    path = ROOT / "cointsn_jax" / "data" / "limit_laws.npz"
    assert path.stat().st_size < 2_000_000
    assert {"seed", "n_draws", "n_terms", "relative_errors"} <= set(
        np.load(path, allow_pickle=False)
    )
    for normalizer, m, p in itertools.product(NORMALIZERS, range(1, 13), range(5)):
        required = (10**7, 10**6) if normalizer == "eta" else (10**6, 200_000)
        laws = [tabulated(Law(normalizer, m, s, p)) for s in range(1, m + 1)]
        assert all(
            law.n_draws >= required[m > 4] and (np.diff(law.values) > 0).all() for law in laws
        )
        assert (np.diff([law.critical_value(0.05) for law in laws]) > 0).all()


def test_lookups_are_monotone_inverses_and_compile_nothing():
    levels = np.r_[np.geomspace(1e-6, 0.5, 200), 1 - np.geomspace(0.49, 1e-6, 200)]
    with Compilations() as compilations:
        values = cs.critical_value(2, 1, trend="ct", alpha=levels)
        assert_allclose(cs.pvalue(values, 2, 1, trend="ct"), levels, rtol=1e-9)
    assert compilations.count == 0
    assert (np.diff(values) < 0).all()
    assert_allclose(
        fast_jit(lambda v: core.limit_pvalue(v, 2, 1, trend="ct"))(values), levels, rtol=1e-9
    )
    assert_allclose(core.limit_critical_value(2, 1, trend="ct", alpha=levels), values, rtol=1e-9)


def test_the_far_tail_is_a_bound():
    assert_allclose(cs.pvalue([0, 1e9, np.inf], 1, 1), [1, 1e-6, 1e-6])
    assert np.isnan(core.limit_critical_value(1, 1, alpha=1e-9))
    with pytest.raises(ValueError, match="simulate more draws"):
        cs.critical_value(1, 1, alpha=1e-9)


def test_simulated_values_agree_with_the_table_within_their_standard_errors():
    table, fresh = cs.critical_value_table(2), cs.critical_value_table(2, n_draws=100_000, seed=1)
    assert (abs(fresh["critical_value"] - table["critical_value"]) < 4 * fresh["se"]).all()
    # A hundred times the draws give a tenth of the error.
    assert_allclose(fresh["se"] / table["se"], 10, rtol=0.3)


def test_outside_the_table_the_law_is_simulated(capsys):
    value = cs.critical_value(1, 1, trend=4)
    assert "remaining" in capsys.readouterr().err
    assert value > cs.critical_value(1, 1, trend=3)
    assert cs.pvalue(value, 1, 1, trend=4) == pytest.approx(0.05)


def test_limit_draws_do_not_depend_on_the_chunk_size():
    first, second = (draws_of(2, 1, n_draws=300, chunk_size=size) for size in (7, 128))
    assert_allclose(first, second, rtol=1e-4)  # the normals are rounded to float32


def test_local_power_loss_is_the_papers():
    power = cs.local_power(np.arange(0, 20, 0.2), n_draws=400_000)
    assert_rates(power.iloc[0].to_numpy(), 0.05, 400_000)
    loss = power["traditional"] - power["self_normalized"]
    relative = loss / power["traditional"]
    # The paper's figures come from 10,000 draws: a loss of 0.06 has an error near 0.003.
    assert loss.max() == pytest.approx(0.06, abs=0.01)
    assert relative.max() == pytest.approx(0.103, abs=0.02)
    # Both maxima are flat, so the paper's locations must attain them within that error.
    assert loss.max() - loss.iloc[53] < 0.003
    assert relative.max() - relative.iloc[25] < 0.01


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cs.critical_value(2, 3), "s=3 is out of range"),
        (lambda: cs.critical_value(1, 1, alpha=5), "0.05 for 5%"),
        (lambda: cs.critical_value(1, 1, normalizer="none"), "Use the bootstrap"),
        (lambda: cs.critical_value(99, 1), "m=99 is out of range"),
        (lambda: cs.pvalue(np.nan, 1, 1), "negative or NaN"),
        (lambda: core.limit_pvalue(1.0, 13, 1), "table ends at m=12"),
    ],
)
def test_bad_lookups_are_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()
