import json
import socket

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import KEY, ROOT, jit, python
from toy_study import mean, run, z_test

from cointsn_jax import core, study
from cointsn_jax.study import _paper
from cointsn_jax.study._measures import measures, size_adjusted_power
from cointsn_jax.study._methods import TESTS as BUILT_IN
from cointsn_jax.study._methods import Replication


def test_measures_of_a_users_process_and_test_match_theory():
    def oversized(key, y, x, R, r):
        return z_test(key, y, x, R, r) / 3

    def fails_a_quarter(key, y, x, R, r):
        return jnp.where(jax.random.uniform(key) < 0.25, jnp.nan, z_test(key, y, x, R, r))

    tests = {"z": z_test, "oversized": oversized, "failing": fails_a_quarter}
    frame = run(tests=tests, estimators={"mean": mean}, alternatives=[0.4], n_replications=20_000)
    rows = frame.set_index(["method", "measure"])
    power = stats.norm.sf(1.96 - 2) + stats.norm.cdf(-1.96 - 2)
    expected = {
        ("z", "size"): 0.05,
        ("z", "power"): power,
        ("oversized", "size"): 0.15,
        ("oversized", "size_adjusted_power"): power,
        ("failing", "size"): 0.05,
        ("mean", "bias"): 0,
        ("mean", "rmse"): 0.2,
    }
    for label, value in expected.items():
        assert abs(rows.loc[label, "value"] - value) < 4 * rows.loc[label, "se"], label
    assert_allclose(rows.loc[("mean", "rmse"), "se"], 0.2 / np.sqrt(2 * 20_000), rtol=0.06)
    failed, used = rows.loc[("failing", "size"), ["n_failed", "n_used"]]
    assert failed + used == 20_000
    assert abs(failed - 5_000) < 4 * np.sqrt(20_000 * 0.25 * 0.75)
    lines = study.plot(frame).axes[0].lines
    assert_allclose(lines[0].get_ydata(), [0.05, rows.loc[("z", "size_adjusted_power"), "value"]])


def test_the_standard_error_of_size_adjusted_power_counts_the_noisy_threshold():
    z = np.random.default_rng(0).normal(size=(400, 2_000))
    results = np.array([size_adjusted_power(*stats.norm.sf([row, row + 2]), 0.05) for row in z])
    # The standard deviation of 400 values is itself known to 1 / sqrt(800).
    assert_allclose(results[:, 1].mean(), results[:, 0].std(), rtol=4 / np.sqrt(800))


def test_tied_pvalues_are_adjusted_to_the_exact_level():
    null = np.repeat([0.01, 0.5], [20, 80])
    assert size_adjusted_power(null, null, 0.05).value == pytest.approx(0.05)


@pytest.mark.parametrize("innovations", ["garch", "iid", "student"])
def test_the_papers_process_has_its_stated_moments(innovations):
    def draw(key):
        return study.paper_process(key, T=4, rho=0.6, phi=0.3, innovations=innovations)

    n = 2_000 if innovations == "student" else 20_000  # JAX draws t variates slowly
    y, x = jax.device_get(jit(jax.vmap(draw))(jax.random.split(KEY, n)))
    u, v = y - x.sum(-1), np.diff(x, axis=1, prepend=0)
    shock, c = u[:, 3] - 0.6 * u[:, 2], 0.2 * (innovations == "garch")
    moments = [
        (v[:, 0, 0] ** 2, 1.25),
        (v[:, 3, 0] * v[:, 2, 0], 0.5),
        (v[:, 3, 0] * v[:, 3, 1], 1.25 * c),
        (shock**2, 1.09 + 0.72 * (1 + c) + 2.4 * c),
        (shock * v[:, 3, 0], c + 0.6 * (1 + c) + 0.15 * c),
    ]
    for values, expected in moments:
        assert abs(values.mean() - expected) < 4 * stats.sem(values)
    clustering = stats.spearmanr(abs(v[:, 3, 0]), abs(v[:, 0, 0]))
    assert (clustering.statistic > 4 / np.sqrt(n)) == (innovations == "garch")


def test_shared_work_gives_the_pvalues_of_the_public_functions():
    names = ["unscaled_boot", "imols_boot_qs", "imols_boot_bartlett"]

    @jit
    def both(key):
        data = (*study.paper_process(key, T=60, rho=0.6), jnp.eye(2), jnp.ones(2))
        one = Replication(key, data, {"trend": "n", "order": 1, "center": True}, 199)
        options = {"trend": "n", "n_boot": 199, "order": 1}
        return [BUILT_IN[name](one) for name in names[:2]], [
            core.bootstrap_test(key, *data, normalizer="none", **options).pvalue,
            core.wald_bootstrap_test(key, *data, kernel="qs", center=True, **options).pvalue,
        ]

    for key in jax.random.split(KEY, 3):
        assert_allclose(*both(key))


def test_results_depend_on_neither_the_chunk_size_nor_the_other_designs():
    alone = run(estimators={"mean": mean})
    designs = [{"T": 25, "slope": 0.5}, {"slope": 1, "T": 25}]
    together = run(designs, estimators={"mean": mean}, chunk_size=7)
    assert_allclose(together["value"][3:], alone["value"], rtol=1e-12)
    assert run(estimators={"mean": mean}, seed=1)["value"][1] != alone["value"][1]


def test_a_users_function_is_traced_again_in_each_call():
    value = [0.5]

    def constant(key, y, x, R, r):
        return value[0]

    assert run(tests={"constant": constant})["value"][0] == 0
    value[0] = 0.01
    assert run(tests={"constant": constant})["value"][0] == 1


STUDY = ("-m", "cointsn_jax", "study", "--T", "50", "--rho", "0", "0.6", "--n-boot", "19")
STUDY += (
    "--tests",
    "sn_boot",
    "--estimators",
    "ols",
    "--n-replications",
    "210",
    "--format",
    "json",
)


@pytest.mark.slow
def test_threads_devices_and_processes_do_not_change_the_result(cointsn, tmp_path):
    _, on_threads, _ = cointsn(*STUDY[2:])
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    cluster = ("--coordinator", address, "--n-processes", "2", "--cpu-devices", "2")
    processes = [
        python(
            *STUDY,
            *cluster,
            "--process-id",
            i,
            "--checkpoint",
            tmp_path / f"{i}",
            wait=False,
        )
        for i in (0, 1)
    ]
    try:
        outputs = [process.communicate(timeout=200) for process in processes]
    finally:
        for process in processes:
            process.kill()
    assert [process.returncode for process in processes] == [0, 0], outputs
    assert json.loads(outputs[0][0]) == json.loads(on_threads)
    assert (outputs[1][0], (tmp_path / "0").exists(), (tmp_path / "1").exists()) == (
        "",
        True,
        False,
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tests": "sn_bot"}, "Choose from 'sn', 'sn_boot'"),
        ({"tests": [z_test]}, "needs a name"),
        ({"tests": {"flag": lambda key, y, x, R, r: y[0] > 0}}, "Return the p-value"),
        ({"tests": {"statistic": lambda key, y, x, R, r: 3 + y[0] ** 2}}, "between 0 and 1"),
        ({"tests": "sn_boot", "n_boot": 9}, "too small"),
        ({"nboot": 99}, "keyword='nboot'"),
        ({"beta": [1, 2]}, "1 regressors"),
        ({"designs": [{"T": 25, "slope": [1]}]}, "finite number or a string"),
        (
            {"process": lambda key, T, slope: (jnp.ones(T), np.random.default_rng().random(T))},
            "ignores its key",
        ),
        ({"checkpoint": "/no/such/folder/file"}, "cannot be written"),
    ],
)
def test_bad_studies_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)


def test_a_paper_table_plots_each_method_in_its_own_style_and_marks_the_level(monkeypatch):
    stored = pd.read_csv(ROOT / "results" / "sizes.csv").drop(columns="paper").query("T == 75")

    def run(tests, **options):
        frame = stored[stored["method"].isin(tests)]
        frame.attrs["alpha"] = 0.05
        return frame

    monkeypatch.setattr(_paper, "run", run)
    *curves, level = study.plot(study.reproduce("sizes")).axes[0].lines
    styles = {(line.get_color(), line.get_linestyle()) for line in curves}
    assert (len(curves), len(styles), level.get_ydata()[0]) == (11, 11, 0.05)


def test_an_alternative_that_leaves_the_hypothesis_true_is_refused():
    options = {
        "tests": "sn",
        "R": [[1, -1]],
        "alternatives": [0.3],
        "n_replications": 100,
        "progress": False,
    }
    with pytest.raises(ValueError, match="leave the hypothesis true"):
        study.run({"T": 50}, **options)
    size, power, _ = study.run({"T": 50}, direction=[1, 0], **options)["value"]
    assert power > size + 0.5


def test_the_explosive_share_follows_the_method_and_not_its_label():
    settings = {"tests": ["LR", "lr_boot"], "methods": ["lr_boot", "sn"], "estimators": []}
    rows = measures(settings | {"alternatives": [], "alpha": 0.05}, np.full((4, 3), 0.5))
    assert [row[0] for row in rows if row[1] == "explosive_share"] == ["LR"]


def test_the_realistic_process_has_its_stated_moments():
    design = {"T": 90, "m": 1, "rho2": 0.2, "theta": 0.4, "c": 9.0, "start": 20.0, "drift": 0.5}
    draw = jax.vmap(lambda key: study.realistic_process(key, volatility="fall", **design))
    y, x = jax.device_get(jit(draw)(jax.random.split(KEY, 4_000)))
    u, x = y - 1 - x[..., 0], x[..., 0] - 20 - 0.5 * np.arange(1, 91)
    shock, v = u[:, 2:] - 0.5 * u[:, 1:-1] - 0.2 * u[:, :-2], x[:, 2:] - 0.9 * x[:, 1:-1]
    for values, expected in [
        (x[:, -1], 0),
        (shock[:, 10] ** 2, 1.41),
        (shock[:, 60] ** 2, 1.41 / 9),
        (shock[:, 10] * shock[:, 11], 0.4),
        (shock[:, 10] * v[:, 10], 0.5),
        (v[:, 10] * v[:, 11], 0.3),
    ]:
        assert abs(values.mean() - expected) < 4 * stats.sem(values)
