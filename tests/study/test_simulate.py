"""Simulating any statistic: its quantiles, its checkpoint, and its response surface."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.tsa.adfvalues import mackinnoncrit

import cointsn_jax as cs
from cointsn_jax import study
from cointsn_jax._execution._tally import N_FIRST, Distribution, Progress, tally

QUIET = {"progress": False}
LEVELS = np.array([1e-5, 1e-4, 0.001, 0.01, 0.05, 0.5, 0.9, 0.99, 0.9999])


def tallied(draws, size):
    progress = None
    for start in range(0, len(draws), size):
        rows = draws[start : start + size, None]
        progress = Progress(start + len(rows), tally(progress, rows), rows)
    return progress.result[:, 0]


@pytest.mark.parametrize(
    "law",
    [stats.norm(1e6, 1e-3), stats.uniform(), stats.cauchy(), stats.chi2(1, scale=1e-200)],
    ids=["far off", "bounded", "heavy", "tiny"],
)
def test_a_tally_is_within_a_tenth_of_a_standard_error_of_the_exact_quantiles(law):
    draws = law.rvs(2_000_000, random_state=0)
    binned = Distribution.of_tally(tallied(draws, 300_000), len(draws))
    errors = np.sqrt(LEVELS * (1 - LEVELS) / len(draws)) / law.pdf(law.ppf(LEVELS))
    assert (abs(binned.quantile(LEVELS) - np.quantile(draws, LEVELS)) < errors / 10).all()
    # The window holds over 3,000 draws, so the density's relative error is under 2%.
    assert_allclose(binned.standard_error(LEVELS[3:-1]), errors[3:-1], rtol=4 * 0.02)


def test_ties_nan_and_infinity_are_exact_in_any_chunks():
    generator = np.random.default_rng(0)
    draws = generator.poisson(3, 100_000) + np.maximum(generator.normal(-2, 1, 100_000), 0).round(1)
    draws[::97], draws[5::1000] = np.nan, np.inf
    assert_array_equal(tallied(draws, 5_000), tallied(draws, 77_777))
    binned = Distribution.of_tally(tallied(draws, 5_000), len(draws))
    used = draws[~np.isnan(draws)]
    assert_allclose(binned.quantile(LEVELS[:-1]), np.quantile(used, LEVELS[:-1]), rtol=1e-12)
    assert (binned.n, binned.quantile(0.9999)) == (len(used), np.inf)
    for value in (-1, 0, 3, 3.05, 99):
        assert binned.count_below(value, or_equal=False) == (used < value).sum()
        assert binned.count_below(value, or_equal=True) == (used <= value).sum()


def normal_and_square(key, scale=1.0):
    z = scale * jax.random.normal(key)
    return {"z": z, "square": jnp.where(z > 3 * scale, jnp.nan, z**2)}


@pytest.mark.filterwarnings("ignore:.*draws were NaN")
def test_quantiles_and_pvalues_are_those_of_the_law_and_of_the_kept_draws():
    designs = study.grid(scale=[1.0, 2.0])
    with pytest.warns(UserWarning, match="draws were NaN"):
        laws = study.simulate(normal_and_square, designs, n_draws=50_000, **QUIET)
    table = laws.quantiles([0.05, 0.99], statistic="z")
    assert list(table)[:5] == ["scale", "statistic", "probability", "value", "se"]
    exact = table["scale"] * stats.norm.ppf(table["probability"])
    assert (abs(table["value"] - exact) < 4 * table["se"]).all()
    kept = study.simulate(
        normal_and_square, designs[::-1], n_draws=50_000, keep_draws=True, chunk_size=100, **QUIET
    )
    draws = kept.draws.query("scale == 2")
    assert (
        laws.quantiles(0.5, scale=2, statistic="square")["n_failed"].item()
        == (draws["z"] > 6).sum()
    )
    share = (1 + (draws["z"] >= 5).sum()) / 50_001
    assert laws.pvalue(5, tail="upper", scale=2, statistic="z") == pytest.approx(share)
    with pytest.raises(ValueError, match=r"2 laws fit this call. Choose one, as with scale=1.0"):
        laws.pvalue(5, tail="upper", statistic="z")
    assert r"\toprule" in laws.to_latex([0.95])
    assert len(laws.plot().axes) == 2


def test_float32_is_the_default_type_inside_the_draw():
    def size(key):
        return jax.random.uniform(key) + jnp.zeros(()).dtype.itemsize

    for dtype, itemsize in (("float32", 4), (jnp.float64, 8)):
        laws = study.simulate(size, n_draws=100, dtype=dtype, **QUIET)
        assert int(laws.quantiles(0.5)["value"].item()) == itemsize


def test_a_stored_run_is_extended_and_a_stale_one_is_left_untouched(tmp_path):
    shift = 0

    def draw(key, scale):
        return scale * jax.random.normal(key) + shift

    def run(scales, n_draws, **options):
        return study.simulate(draw, study.grid(scale=scales), n_draws=n_draws, **QUIET, **options)

    path = tmp_path / "laws.npz"
    run([2.0], N_FIRST // 2, checkpoint=path)
    run([2.0], 2 * N_FIRST + 1, checkpoint=path)
    extended = run([1.0, 2.0], 3 * N_FIRST, checkpoint=path).quantiles()
    assert extended.equals(run([1.0, 2.0], 3 * N_FIRST).quantiles())
    assert extended.equals(study.read_checkpoint(path).quantiles())
    stored = path.read_bytes()
    with pytest.raises(ValueError, match="can only grow"):
        run([1.0, 2.0], N_FIRST, checkpoint=path)
    shift = 0.001
    with pytest.raises(ValueError, match="came from other code"):
        run([1.0, 2.0], 4 * N_FIRST, checkpoint=path)
    assert path.read_bytes() == stored


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda key: np.random.default_rng().normal(), "ignores its key"),
        (lambda key: jax.random.normal(key, (3,)), r"an array of shape \(3,\)"),
        (lambda key: (jax.random.normal(key), 1.0), "returned tuple"),
        (
            lambda key: {"a": jnp.log(-jax.random.uniform(key) - 1)},
            "NaN as 'a' in all of the first",
        ),
    ],
)
def test_a_bad_draw_is_refused_before_anything_is_written(draw, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        study.simulate(draw, n_draws=10**9, checkpoint=tmp_path / "laws.npz")
    assert not (tmp_path / "laws.npz").exists()


def test_a_surface_is_weighted_least_squares_and_survives_its_file(tmp_path):
    def draw(key, T, power):
        return jax.random.normal(key) * (1 + 3 / T) + 20 / T**power

    sizes = np.array([10.0, 14, 20, 30, 50, 100, 300])
    laws = study.simulate(draw, study.grid(T=sizes, power=[1.0, 0.3]), n_draws=100_000, **QUIET)
    with pytest.warns(UserWarning, match="power=0.3.* does not fit") as caught:
        surface = laws.surface(degree=1)
    assert len(caught) == 1
    points = laws.quantiles(0.95, power=1)
    fit, cov = np.polyfit(1 / sizes, points["value"], 1, w=1 / points["se"], cov="unscaled")
    row = surface.coefficients(0.95, power=1).iloc[0]
    assert_allclose(
        row[["b_1", "b_inf", "se_1", "se_inf"]].tolist(), [*fit, *np.sqrt(np.diag(cov))]
    )
    for T in (12, math.inf):
        exact = stats.norm.ppf(0.937) * (1 + 3 / T) + 20 / T
        value = surface.quantile(0.937, T=T, power=1)
        assert abs(value - exact) < 4 * surface.standard_error(0.937, T=T, power=1)
        assert surface.cdf(value, T=T, power=1) == pytest.approx(0.937)
    with pytest.warns(UserWarning, match="below the smallest size"):
        surface.quantile(0.5, T=5, power=1)
    surface.save(path := tmp_path / "surface.json")
    assert study.read_surface(path).coefficients().equals(surface.coefficients())
    text = path.read_text()
    for changed, message in [
        (text[:-99], "damaged"),
        (text.replace("[10.0,", "[11.0,"), "damaged"),
        (text.replace('"version":1', '"version":2'), "Upgrade"),
    ]:
        path.write_text(changed)
        with pytest.raises(ValueError, match=message):
            study.read_surface(path)


def test_the_dickey_fuller_law_is_mackinnons_in_either_type():
    def draw(key, T):
        (lagged, cross), (_, changes) = cs.core.walk_moments(key, T).regression
        return cross / jnp.sqrt((lagged * changes - cross**2) / (T - 2))

    wide, narrow = (
        study.simulate(draw, {"T": 25}, n_draws=200_000, dtype=dtype, **QUIET).quantiles(
            [0.01, 0.05, 0.1]
        )
        for dtype in ("float64", "float32")
    )
    assert (abs(wide["value"] - mackinnoncrit(1, "c", 25)) < 4 * wide["se"]).all()
    assert (abs(wide["value"] - narrow["value"]) < wide["se"] / 10).all()


def test_a_study_keeps_its_statistics():
    options = {
        "tests": "sn",
        "estimators": "ols",
        "n_replications": 30,
        "alternatives": [0.1],
        **QUIET,
    }
    table = study.run({"T": 50}, keep_draws=True, **options)
    assert_array_equal(table["value"], study.run({"T": 50}, **options)["value"])
    assert_allclose(cs.pvalue(table.draws["statistic"], 2, 2, trend="n"), table.draws["pvalue"])
