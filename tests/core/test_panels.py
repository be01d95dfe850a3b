"""The panel test and the classic panel estimators."""

import json
import pickle

import jax
import literal
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import EXTERNAL, KEY, external, jit, random_signs

import cointsn_jax as cs
from cointsn_jax import core, study
from cointsn_jax._cli import main
from cointsn_jax.core.numerics import KNOWN_PLATFORM

N, T, N_BOOT = 5, 50, 39
NAMES = list("abcde")
Y, X = map(
    np.asarray, study.panel_process(jax.random.key(0), N=N, T=T, m=2, late_start=8, early_end=4)
)
SEEN = ~np.isnan(Y)


def run(y=Y, x=X, hypothesis=1, **options):
    return cs.panel_test(y, x, hypothesis, **{"n_boot": N_BOOT, "seed": 7} | options)


def long_table():
    dates = pd.period_range("1990Q1", periods=T, freq="Q").to_timestamp()
    columns = {"y": Y.ravel(), "x1": X[..., 0].ravel(), "x2": X[..., 1].ravel()}
    keys = {"country": np.repeat(NAMES, T), "date": np.tile(dates, N)}
    return pd.DataFrame(keys | columns).dropna()


def literal_statistics(y, x, r, trend):
    """Those of the mean, common and equal slopes, with a double sum over the units."""
    b, E, a, noise = [], np.zeros((N, T)), np.zeros((N, T, 2)), []
    for i, rows in enumerate(SEEN):
        d = literal.terms(rows.sum(), trend)
        fit, p = literal.imols(y[i, rows], x[i, rows], d, "first"), d.shape[1]
        E[i, rows] = (fit.e - fit.e[0]) / rows.sum()
        a[i, rows] = literal.pinv(fit.Z).T[::-1].cumsum(0)[::-1, p : p + 2]
        b.append(fit.beta)
        noise.append(np.mean(np.diff(fit.e, prepend=0) ** 2))

    def combined(W):
        pairs = ((i, j) for i in range(N) for j in range(N))
        M = sum(E[i] @ E[j] * W[i] @ a[i].T @ a[j] @ W[j].T for i, j in pairs)
        return sum(W[i] @ b[i] for i in range(N)), M

    precisions = [np.linalg.inv(noise[i] * a[i].T @ a[i]) for i in range(N)]
    common = combined([np.linalg.solve(sum(precisions), own) for own in precisions])
    own = [(b[i], E[i] @ E[i] * a[i].T @ a[i], np.eye(2), common[0]) for i in range(N)]
    return {
        "mean": literal.wald(*combined([np.eye(2) / N] * N), np.eye(2), r),
        "common": literal.wald(*common, np.eye(2), r),
        "equal": sum(literal.wald(*unit) for unit in own),
    }


def literal_path(w, first_date, signs, n_columns):
    """A VAR(1) with more persistence, driven by its own residuals, mirrored before they start."""
    phi = literal.yule_walker(w, 1)[0]
    shocks = w - np.pad(w, ((1, 0), (0, 0)))[:-1] @ phi.T
    A = np.eye(3) - phi
    factor = 1 + 8 * n_columns * max(np.linalg.inv(A)[0, 0], 0) / (len(w) + 1)
    phi[:, 0] += (1 - 1 / factor) * A[:, 0]
    rows = abs(np.arange(-30, T) - first_date) % len(w)
    return literal.var_path(phi, signs[:, None] * shocks[rows], 30)


def literal_sample(signs, trend):
    w, drifts = np.full((N, T, 3), np.nan), []
    for i, rows in enumerate(SEEN):
        y, x, d = Y[i, rows], X[i, rows], literal.terms(rows.sum(), trend)
        u = y - x @ literal.imols(y, x, d, "first").beta
        own = np.column_stack([(u - d @ literal.pinv(d) @ u)[1:], np.diff(x, axis=0)])
        w[i, np.flatnonzero(rows)[1:]] = own - own.mean(0)
        drifts.append(own.mean(0)[1:])
    f = np.nanmean((w / np.nanstd(w, 1, keepdims=True))[:, 1:], 0)
    common = literal_path(f - f.mean(0), 1, signs, 2 + d.shape[1])
    drawn = np.zeros((N, T, 3))
    for i in range(N):
        dates = np.flatnonzero(SEEN[i])[1:]
        loading = (w[i, dates] * f[dates - 1]).sum(0) / (f[dates - 1] ** 2).sum(0)
        rest = w[i, dates] - loading * f[dates - 1]
        drawn[i] = literal_path(rest - rest.mean(0), dates[0], signs, 2 + d.shape[1])
        drawn[i] += loading * common
    return drawn[..., 0], (drawn[..., 1:] + np.array(drifts)[:, None]).cumsum(1)


@pytest.mark.parametrize(("slopes", "trend"), [("mean", "c"), ("common", "ct")])
def test_statistics_and_draws_follow_the_literal_steps(slopes, trend):
    test = jit(
        lambda y, x: core.panel_test(
            KEY, y, x, np.eye(2), np.ones(2), slopes=slopes, trend=trend, order=1, n_boot=19
        )
    )(Y, X)
    expected = literal_statistics(Y, X, np.ones(2), trend)
    assert_allclose([test.statistic, test.equal_statistic], [expected[slopes], expected["equal"]])
    for i, signs in enumerate(random_signs(KEY, 3, 30 + T)):
        drawn = literal_statistics(*literal_sample(signs, trend), np.zeros(2), trend)
        assert_allclose([test.draws[i], test.equal_draws[i]], [drawn[slopes], drawn["equal"]], 1e-6)


def test_one_unit_has_the_papers_statistic():
    y, x = Y[0, SEEN[0]], X[0, SEEN[0]]
    alone, single = run(y[None], x[None]), cs.sn_test(y, x, 1, origin="first", n_boot=19)
    assert alone.statistic == pytest.approx(single.statistic)
    assert alone.equal_slopes is None
    assert "fewer than 5 units" in " ".join(alone.notes)


@pytest.mark.slow
def test_copies_of_the_units_add_no_information():
    """With so many units the sums are taken over dates, and with few over pairs of units."""
    assert run(np.tile(Y, (6, 1)), np.tile(X, (6, 1, 1))).statistic == pytest.approx(
        run().statistic
    )


@pytest.mark.slow
def test_the_accelerators_kernels_give_the_same_draws():
    def draws(y, x):
        return core.panel_test(KEY, y, x, np.eye(2), np.ones(2), n_boot=N_BOOT).draws

    with KNOWN_PLATFORM("accelerator"):
        assert_allclose(jit(draws)(Y, X), run().draws, rtol=1e-6)


def test_every_form_of_the_data_gives_the_same_test():
    table, expected = long_table(), run()
    indexed = table.set_index(["country", "date"])
    named = {"y": "y", "x": ["x1", "x2"]}
    forms = [
        named | {"data": table},
        named | {"data": pl.DataFrame({name: table[name].to_list() for name in table})},
        named | {"data": {name: indexed.loc[name] for name in NAMES}},
        {"y": indexed["y"], "x": indexed[["x1", "x2"]]},
        {"y": indexed.swaplevel()["y"], "x": indexed.swaplevel()[["x1", "x2"]]},
        {"y": indexed["y"].unstack(0), "x": indexed[["x1", "x2"]]},
    ]
    for form in forms:
        found = run(**form)
        assert_allclose(found.draws, expected.draws, rtol=1e-9)
        assert found.statistic == pytest.approx(expected.statistic)
        assert found.units["nobs"].to_dict() == dict(zip(NAMES, SEEN.sum(1), strict=True))


def test_gaps_and_short_or_degenerate_units_are_named():
    table = long_table().set_index(["country", "date"])
    hole = table.copy()
    hole.loc[("c", "1995-01-01"), "y"] = np.nan
    short = pd.concat([table.drop("c"), table.loc[["c"]][:5]])
    for data in hole, hole.dropna(), short:
        with pytest.raises(ValueError, match="The unit 'c'"):
            run("y", ["x1", "x2"], data=data)
    for name, values in ("x2", 2 * table["x1"]), ("x1", 1.0), ("y", table["x1"]):
        is_c = table.index.get_level_values("country") == "c"
        with pytest.raises(ValueError, match=f"The unit 'c': .*'{name}' is (collinear|constant)"):
            run("y", ["x1", "x2"], data=table.assign(**{name: table[name].mask(is_c, values)}))
    broken = np.where((np.arange(N) == 3)[:, None] & (np.arange(T) == 20), np.nan, Y)
    pure = jit(lambda y: core.panel_test(KEY, y, X, np.eye(2), np.ones(2), n_boot=19))(broken)
    assert np.isnan(pure.pvalue)
    assert np.flatnonzero(pure.unit_status).tolist() == [3]


@pytest.mark.parametrize("slopes", ["mean", "common", "population"])
@pytest.mark.slow
def test_intervals_end_where_the_test_starts_to_reject(slopes):
    low, high = run(slopes=slopes).conf_int()[1]
    values = low - 1e-6, low + 1e-6, high - 1e-6, high + 1e-6
    tests = [run(hypothesis=f"x2 = {value}", slopes=slopes) for value in values]
    assert [test.reject for test in tests] == [True, False, False, True]
    assert all(test.reject == (test.statistic > test.critical_value) for test in tests)


def test_the_population_test_is_a_t_test_when_slopes_differ_much():
    y = Y + np.arange(N)[:, None] * X[..., 0]
    test = run(y, hypothesis="x1 = 1", slopes="population")
    assert test.pvalue == pytest.approx(stats.ttest_1samp(test.units["beta_x1"], 1).pvalue)
    assert test.equal_slopes.reject
    assert "Equal slopes are rejected" in " ".join(run(y, slopes="common").notes)


def test_the_result_is_shown_and_stored():
    test = run("y", ["x1", "x2"], data=long_table())
    assert pickle.loads(pickle.dumps(test)).summary() == test.summary()
    assert [row["unit"] for row in json.loads(json.dumps(test.to_dict()))["units"]] == NAMES
    assert_allclose(test.units["beta_x2"].mean(), test.beta[1])
    axes = test.plot().axes[0]
    assert_allclose(axes.lines[1].get_xdata(), np.sort(test.units["beta_x1"]))


def test_the_command(tmp_path, capsys):
    long_table().to_csv(tmp_path / "panel.csv", index=False)
    flags = (
        f"--y y --x x1 x2 --hypothesis x1=1,x2=1 --by country --panel --n-boot {N_BOOT} --seed 7"
    )
    assert main(["test", str(tmp_path / "panel.csv"), *flags.split(), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert_allclose([found["statistic"], found["pvalue"]], [run().statistic, run().pvalue])


@pytest.mark.slow
@pytest.mark.usefixtures("optimized")
def test_it_holds_the_level_where_group_mean_fmols_does_not():
    options = {"n_replications": 400, "n_boot": 39, "progress": False}
    ours, classic = study.run(
        {"N": 10}, process=study.panel_process, tests=["panel_mean", "group_fmols"], **options
    ).itertuples()
    assert abs(ours.value - 0.05) < 4 * np.sqrt(0.05 * 0.95 / 400)
    assert classic.value - 4 * classic.se > 0.23


def test_pooled_estimators_follow_the_literal_formulas():
    Q, moments, meat, parts = 0, 0, 0, []
    for y, x in ((Y[i, rows], X[i, rows]) for i, rows in enumerate(SEEN)):
        v = np.diff(x, axis=0)
        others = np.column_stack([np.ones(len(v)), v])
        own, target = (a - others @ np.linalg.lstsq(others, a)[0] for a in (x[1:], y[1:]))
        e = target - own @ np.linalg.lstsq(own, target)[0]
        omega = literal.long_run(e[:, None], "bartlett", 4)[0][0, 0]
        Q, moments, meat = Q + own.T @ own, moments + own.T @ target, meat + omega * own.T @ own
        own, target, v = (a - a.mean(0) for a in (x[1:], y[1:], v))
        w = np.column_stack([target - own @ np.linalg.lstsq(own, target)[0], v])
        parts.append((own, target, v, literal.long_run(w, "bartlett", 4)))
    options = {"slopes": "common", "bandwidth": 4}
    dols = cs.panel_estimate(Y, X, estimator="dols", leads=0, lags=0, **options)
    assert_allclose(dols.beta, np.linalg.solve(Q, moments))
    assert_allclose(dols.bse**2, np.diag(np.linalg.inv(Q) @ meat @ np.linalg.inv(Q)))

    omega, delta = np.mean([part[3] for part in parts], 0)
    g = np.linalg.solve(omega[1:, 1:], omega[1:, 0])
    bias = delta[1:, 0] - delta[1:, 1:] @ g
    moments = sum(x.T @ (y - v @ g) - len(y) * bias for x, y, v, _ in parts)
    fmols = cs.panel_estimate(Y, X, **options)
    assert_allclose(fmols.beta, np.linalg.solve(sum(x.T @ x for x, *_ in parts), moments))
    assert "reject a true hypothesis" in fmols.notes[0]


def purchasing_power(**options):
    table = pd.read_csv(external("pedroni_ppp.csv"))
    table["date"] = pd.to_datetime(table[["Year", "Month"]].assign(day=1))
    table = table.assign(s=np.log(table["ae"]), p=np.log(table["cpi"] / table["uscpi"]))
    return cs.panel_estimate("s", "p", 1, data=table, unit="country", date="date", **options)


@pytest.mark.parametrize(
    ("options", "published"),
    [
        ({"estimator": "dols", "leads": 5, "lags": 5}, [[1.2024, 9.5374], [1.1409, 12.7611]]),
        ({}, [[1.1699, 8.6653], [1.1202, 13.4846]]),
    ],
)
def test_pedronis_group_means(options, published):
    fits = [purchasing_power(bandwidth=6, time_dummies=d, **options) for d in (False, True)]
    assert_allclose([[fit.beta[0], fit.statistic**0.5] for fit in fits], published, atol=5e-5)


@pytest.mark.parametrize("options", [{}, {"estimator": "dols", "leads": 4, "lags": 4}])
def test_each_country_has_the_figures_of_rats(options):
    units, name = purchasing_power(bandwidth=5, **options).units, options.get("estimator", "fmols")
    rats = pd.read_csv(EXTERNAL.parent / "reference/pedroni_ppp_rats.csv")
    # That table divides the long-run variance by the rows kept, of the 245 differences.
    errors = units["std_error_p"] * np.sqrt(245 / (245 - 2 * options.get("lags", 0)))
    found = units["beta_p"], (units["beta_p"] - 1) / errors
    assert_allclose(np.transpose(found), rats[[name, f"{name}_t"]], atol=0.005)


def test_mark_and_suls_money_demand():
    data = {"data": pd.read_csv(external("mark_sul_money.csv")), "unit": "Country", "date": "Year"}
    fit = cs.panel_estimate("Y", ["X", "Z"], estimator="dols", slopes="common", trend="ct", **data)
    assert_allclose(fit.beta, [1.0794, -0.0216], atol=5e-5)
    options = {"estimator": "dols", "slopes": "common", "time_dummies": "mark_sul"}
    fits = [cs.panel_estimate("Y", ["X", "Z"], trend=t, **options, **data) for t in ("c", "ct")]
    assert_allclose([fit.beta[0] for fit in fits], [0.820, 0.986], atol=5e-4)


def test_a_long_table_may_be_in_any_order():
    ys, xs = map(np.asarray, study.panel_process(jax.random.key(0), N=3, T=40))
    keys = {"unit": np.repeat(list("abc"), 40), "year": np.tile(np.arange(1980, 2020), 3)}
    table = pd.DataFrame(keys | {"y": ys.ravel(), "x": xs.ravel()})
    ordered, shuffled = (
        cs.panel_estimate("y", "x", data=t) for t in (table, table.sample(frac=1, random_state=0))
    )
    assert_allclose(shuffled.beta, ordered.beta)
