"""No option is silently ignored: another value changes the result, is refused, or warns.

Every keyword of every public function is tried. A function in ``core`` is compared by the program
that it traces to, with unused parts removed, which spares compiling hundreds of them.
"""

import functools
import inspect
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from jax.interpreters import partial_eval
from numpy.testing import assert_allclose
from support import KEY, LAYOUTS, make_data

import cointsn_jax as cs
from cointsn_jax import core, study
from cointsn_jax._api import _batch_run, _pipeline
from cointsn_jax._execution import _programs
from cointsn_jax.core.estimators import ESTIMATOR_KEYWORDS
from cointsn_jax.core.tests import OTHER_KEYWORDS
from cointsn_jax.study._methods import KEYWORDS

Y, X = make_data(60)
R, r = np.eye(2), np.ones(2)
COLUMN = np.cos(np.arange(60.0))
# A value other than the default, for each keyword.
OTHER = {
    **{"trend": "ct", "deterministic": COLUMN, "stationary": COLUMN, "origin": "first"},
    **{"powers": 2, "break_at": 30, "break_in": "const", "coefficients": "params", "nobs": 50},
    **{"estimator": "fmols", "normalizer": "bartlett", "inference": "robust", "fixed_b": 0.5},
    **{"kernel": "qs", "bandwidth": 3.0, "center": True, "first_difference": "level"},
    **{"prewhiten": True, "df_adjust": True, "x_trend": "ct", "diff": True, "bias_scale": "T-1"},
    **{"leads": 1, "lags": 1, "criterion": "aic", "max_lead_lag": 1, "max_lags": 1},
    **{"order": 2, "max_order": 2, "drift": True, "n_boot": 39, "alpha": 0.2, "seed": 1},
    **{"method": "engle_granger", "n_terms": 40, "n_steps": 50, "n_draws": 2000, "burn_in": 5},
    **{
        "k": 2,
        "keep_draws": True,
        "roots": "unknown",
        "correction": "reinsel_ahn",
        "differences": True,
        "std_error": "t_ratios",
        "x": X.reshape(3, 20, 2),
        "throw": True,
        "differentiable": True,
        "m": 3,
        "s": 1,
        "missing": "trim",
        "rho": 0.3,
        "rho2": 0.1,
        "phi": 0.3,
        "theta": 0.3,
    },
    **{"endogeneity": 0.1, "c": 5.0, "start": 2.0, "volatility": "rise", "innovations": "student"},
    **{"slopes": "common", "time_dummies": True, "data": {}, "unit": "id", "date": "day"},
    **{"N": 3, "T": 30, "factor": "two", "rho_low": 0.1, "rho_high": 0.9, "slope_spread": 0.1},
    **{
        "slope_noise": 0.1,
        "late_start": 2.0,
        "early_end": 2.0,
        "K": 12,
        "basis": "sine",
        "stop_early": True,
    },
}
# These say how the work is done or shown, and must not change the result.
NOT_OF_THE_RESULT = {"progress", "chunk_size", "devices", "checkpoint", "checkpoints"}
SIEVE = core.Sieve(np.full((1, 1, 1), 0.5), Y[:, None], np.int32(60), np.int32(1), np.int32(0))
BY_NAME = {
    **{"key": KEY, "y": Y, "x": X, "R": R, "r": r, "hypothesis": 1, "series": Y, "w": X},
    **{"m": 2, "s": 2, "statistic": 50.0, "draws": Y, "c": 1.0, "sieve": SIEVE, "length": 9},
    **{"n_draws": 9, "order": 1, "max_order": 3, "T": 20, "data": np.c_[Y, X], "resid": COLUMN},
    **{
        "ys": X,
        "xs": X[::-1],
        "test": "sn",
        "start": {"a": 1.0, "b": 1.0},
        "mean": lambda x, t: t["a"] * x[:, 0] + t["b"] * x[:, 1],
    },
}
SPECIAL = {
    "sieve_bootstrap": {"statistic": jnp.sum},
    "self_normalizer": {"fit": core.IMOLS(*[r] * 3, Y, Y, R, R, X, np.int32(60), np.int32(0))},
    "sn_test_batch": {"y": Y[None], "x": X[None]},
    "run_batch": {"y": Y[None], "x": X[None]},
    "panel_test": (PANEL := {"y": Y.reshape(2, 30), "x": X.reshape(2, 30, 2)}),
    "panel_estimate": PANEL,
    "cross_dependence_test": (THREE := {"y": Y.reshape(3, 20), "x": X.reshape(3, 20, 2)}),
    "panel_unit_root_test": THREE,
    "panel_cointegration_test": THREE,
    "panel_pretests": THREE,
}
OTHERS_OF = {
    "select_order": {"criterion": "bic"},
    "shin_test": {"origin": "zero"},
    "nonlinear_test": {"origin": "zero"},
    "limit_sample": {"method": "random_walk"},
    "limit_draws": {"method": "random_walk"},
    "lr_test": {"inference": "bootstrap"},
    "sn_test_batch": {"deterministic": COLUMN[None], "stationary": COLUMN[None]},
    "run_batch": {"deterministic": COLUMN[None], "stationary": COLUMN[None]},
    "realistic_process": {"drift": 0.5},
    "panel_process": {"drift": 0.5},
    "panel_estimate": {"estimator": "dols", "hypothesis": 1},
    "stability_test": {"method": "lc", "inference": "asymptotic"},
    "screen": {"method": "variance_ratio"},
    "rank_test": {"inference": "bootstrap"},
    "error_correction": {"lags": 2},
    "cross_dependence_test": {"differences": False},
    "panel_unit_root_test": {"method": "ips", "lags": 0},
    "panel_cointegration_test": {"method": "westerlund_group", "lags": 0, "inference": "simulated"},
    "panel_pretests": {"lags": 0},
    "unit_root_test": {"method": "kpss"},
}
# Those of files, tables, windows, plots and the cache have no common data.
# The tests below, and their own, try them.
APART = {
    "make_test",
    "simulate",
    "table",
    "rolling",
    "read",
    "list_series",
    "enable_cache",
    "run",
    "reproduce",
    "plot",
}


def keywords_of(function):
    parameters = inspect.signature(function).parameters.values()
    names = [p.name for p in parameters if p.default is not p.empty]
    if any(p.kind is p.VAR_KEYWORD for p in parameters) and function is not study.grid:
        names += [*ESTIMATOR_KEYWORDS, *OTHER_KEYWORDS]
    return [name for name in dict.fromkeys(names) if name not in NOT_OF_THE_RESULT]


def functions_of(*modules):
    found = [(module, name) for module in modules for name in module.__all__ if name not in APART]
    functions = {f"{m.__name__}.{name}": getattr(m, name) for m, name in found}
    return {
        name: function
        for name, function in functions.items()
        if callable(function) and not inspect.isclass(function) and keywords_of(function)
    }


def required_by(function):
    parameters = inspect.signature(function).parameters.values()
    names = [p.name for p in parameters if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
    if "test" in names:  # these are needed by the self-normalized test
        names = [*dict.fromkeys([*names, "x"]), *(["R", "r"] if "key" in names else ["hypothesis"])]
    return {name: (BY_NAME | SPECIAL.get(function.__name__, {}))[name] for name in names}


def inner_constants(jaxpr):
    return [
        c for equation in jaxpr.eqns for c in getattr(equation.params.get("jaxpr"), "consts", ())
    ]


def program(function, *arguments):
    """What the call computes: its program without the dead parts, and the numbers that it uses."""
    traced = jax.make_jaxpr(function)(*arguments)
    outputs = [True] * len(traced.jaxpr.outvars)
    live, *used = partial_eval.dce_jaxpr_consts(traced.jaxpr, outputs)
    values = [*traced.consts, *jax.tree.leaves(arguments)]
    numbers = [v for v, is_used in zip(values, [*used[0], *used[1]], strict=True) if is_used]
    return str(live), [
        np.asarray(v).tobytes() for v in (*numbers, *inner_constants(live)) if v is not KEY
    ]


def outcome(call):
    with warnings.catch_warnings(action="error", category=UserWarning):
        try:
            return call()
        except (ValueError, UserWarning) as error:
            return f"refused or warned: {error}"


def ignored_keywords(function, describe, **fixed):
    others = OTHER | OTHERS_OF.get(function.__name__, {})
    given = required_by(function) | fixed
    default = describe(functools.partial(function, **given))
    return [
        name
        for name in keywords_of(function)
        if name not in given
        and outcome(lambda: describe(lambda: function(**given | {name: others[name]}))) == default  # noqa: B023
    ]


PURE = functions_of(core, study)


@pytest.mark.parametrize("name", PURE)
@pytest.mark.slow
def test_pure_functions(name):
    assert ignored_keywords(PURE[name], program) == []


@pytest.mark.parametrize("estimator", ["fmols", "dols"])
def test_the_wald_test_of_other_estimators(estimator):
    assert ignored_keywords(core.wald_test, program, estimator=estimator) == []


class Handed(Exception):
    """Stops a wrapper at what it hands to the core."""


@pytest.fixture
def handed_or_returned(monkeypatch):
    def stop(*arguments):
        leaves, structure = jax.tree.flatten(arguments)
        raise Handed(str(structure), [np.asarray(v).tolist() for v in leaves])

    def stop_call(function, static, arguments, device, level):
        stop(repr(static), arguments)

    def stop_draws(data_sets, shared, n_boot, seed, meter):
        stop(data_sets, shared, n_boot, seed)

    def stop_test(test, problem, n_boot, seed, progress):
        stop(test, problem, n_boot, seed)

    monkeypatch.setattr(_programs.Program, "of", stop_call)
    monkeypatch.setattr(_pipeline, "start_draws", stop_test)
    monkeypatch.setattr(_batch_run, "draw_all", stop_draws)

    def describe(call):
        try:
            return repr(call())
        except Handed as stopped:
            return stopped.args

    return describe


WRAPPERS = {n: f for n, f in functions_of(cs).items() if f is not cs.screen}  # in test_screen.py


@pytest.mark.parametrize("name", WRAPPERS)
def test_wrappers_hand_every_option_to_the_core(name, handed_or_returned):
    """The core honours them, as above. ``alpha`` and ``missing`` act in the wrapper itself."""
    function = WRAPPERS[name]
    ignored = set(ignored_keywords(function, handed_or_returned))
    if (
        function is cs.panel_unit_root_test
    ):  # it hands over its draws later, and apart from the data
        ignored -= {"n_boot", "seed"}
    assert ignored <= {"alpha", "missing"}
    if "missing" in ignored:
        given = {
            name: np.where(np.arange(60) == 0, np.nan, value) if name in ("y", "series") else value
            for name, value in required_by(function).items()
        }
        given |= {name: np.vstack([[np.nan] * 2, X]) for name in given.keys() & {"w", "data"}}
        calls = [functools.partial(function, **given, missing=rule) for rule in ("raise", "trim")]
        outcomes = [outcome(functools.partial(handed_or_returned, call)) for call in calls]
        assert outcomes[0] != outcomes[1]


@pytest.mark.parametrize(
    "name",
    [n for n, f in WRAPPERS.items() if n.endswith(("test", "batch")) and f is not cs.rank_test],
)
def test_alpha_moves_the_critical_value(name):
    call = functools.partial(WRAPPERS[name], **required_by(WRAPPERS[name]))
    assert np.all(call(alpha=0.2).critical_value != call().critical_value)


@pytest.mark.parametrize("tests", [["sn"], ["sn_boot", "fmols_qs"], ["dols_qs"]], ids=str)
@pytest.mark.slow
def test_studies(tests, monkeypatch):
    def describe_jobs(jobs, settings, **running):
        (job,) = jobs
        numbers = np.zeros(1, np.uint32)
        raise Handed(program(job.function, job.arguments, numbers), job.n_items, settings["alpha"])

    def described(**options):
        try:
            study.run({"T": 60}, **{"tests": tests} | options)
        except Handed as stopped:
            return stopped.args

    monkeypatch.setattr("cointsn_jax.study._study.run_jobs", describe_jobs)
    own = {"process": study.realistic_process, "estimators": "ols", "beta": 2.0, "R": [[1, 0]]}
    own |= {"alternatives": [0.1], "direction": 2.0, "n_replications": 7, "tests": "lr"}
    names = {*KEYWORDS, "n_boot", *keywords_of(study.run)} - OTHER_KEYWORDS.keys()
    names |= {"normalizer", "fixed_b", "order", "max_order"}
    default = described()
    changes = {name: {name: (OTHER | own)[name]} for name in sorted(names)}
    assert [n for n, c in changes.items() if outcome(lambda: described(**c)) == default] == []  # noqa: B023


def test_readers(tmp_path):
    others = {"series": "y", "where": {"unit": "AAA"}, "frequency": "annual", "start": 2003}
    others |= {"end": 2003, "by": "unit", "date": "none", "date_order": "dmy", "decimal": ","}
    others |= {"encoding": "utf-16", "sheet": "other", "match": "y", "date_format": "%Y"}
    path = LAYOUTS / "clean.csv"
    for function in cs.read, cs.list_series:
        default = function(path).to_csv()
        names = set(keywords_of(function)) & others.keys() - {"date_order"}
        for name in names | {"date", "decimal", "encoding", "sheet"}:
            assert outcome(lambda: function(path, **{name: others[name]}).to_csv()) != default, name  # noqa: B023
    (tmp_path / "days.csv").write_text("date,y\n01/01/2000,1\n01/02/2000,2\n01/03/2000,4\n")
    days, months = (cs.read(tmp_path / "days.csv", date_order=order) for order in ("mdy", "dmy"))
    assert days.to_csv() != months.to_csv()
    assert set(keywords_of(cs.read)) - others.keys() == {"drop_missing", "ragged"}  # tried apart


# The faults that these rules were made for, each with its right value.
FISHER = cs.load_fisher().to_numpy().T
SHIFT = np.arange(202.0) >= 100


@pytest.mark.parametrize("estimator", ["fmols", "dols", "ccr"])
def test_a_break_in_the_intercept_is_its_dummy(estimator):
    function = getattr(cs, estimator)
    broken, dummy = (
        function(*FISHER, break_at=100, break_in="const"),
        function(*FISHER, deterministic=SHIFT),
    )
    assert_allclose([broken.params, broken.bse], [dummy.params, dummy.bse], rtol=1e-8)


def test_so_it_is_in_a_bootstrap():
    options = {"estimator": "fmols", "n_boot": 19}
    broken, dummy = (
        core.wald_bootstrap_test(KEY, *FISHER, 1.0, 1.0, **options, **terms)
        for terms in ({"break_at": 100, "break_in": ("const",)}, {"deterministic": SHIFT})
    )
    assert broken.beta[0] == pytest.approx(0.601, abs=5e-4)
    assert_allclose(broken.draws, dummy.draws, rtol=1e-6)


def test_a_break_in_a_slope_follows_the_literal_formulas():
    y, x = FISHER
    F, v = np.column_stack([np.ones(202), SHIFT, x, SHIFT * x]), np.diff(x)
    dols = np.linalg.lstsq(np.column_stack([F[1:], v]), y[1:])[0][:4]
    assert_allclose(cs.dols(y, x, break_at=100, leads=0, lags=0).params, dols, rtol=1e-8)

    u = y - F @ np.linalg.lstsq(F, y)[0]
    omega, delta, gamma, _ = cs.long_run_covariance(np.column_stack([u[1:], v]), bandwidth=5)
    g = omega[1, 0] / omega[1, 1]
    bias = np.array([0, 0, 202, 102]) * (delta[1, 0] - delta[1, 1] * g)
    fmols = np.linalg.solve(F[1:].T @ F[1:], F[1:].T @ (y[1:] - g * v) - bias)
    assert_allclose(cs.fmols(y, x, break_at=100, bandwidth=5).params, fmols, rtol=1e-8)

    shift = np.column_stack([u[1:], v]) @ np.linalg.solve(gamma, delta[1])
    moved = shift[:, None] * np.column_stack([np.zeros((201, 2)), F[1:, :2]])
    target = y[1:] - moved @ np.linalg.lstsq(F, y)[0] - g * v
    ccr = np.linalg.lstsq(F[1:] - moved, target)[0]
    assert_allclose(cs.ccr(y, x, break_at=100, bandwidth=5).params, ccr, rtol=1e-8)


def test_a_wald_test_with_a_square_is_its_t_ratio_squared():
    fit, test = cs.imols(*FISHER, powers=2), core.wald_test(*FISHER, [[0, 1]], [0], powers=2)
    assert test.statistic == pytest.approx((fit.beta[1] / fit.bse[2]) ** 2)


def test_a_study_fits_the_intercept_of_its_process_or_warns():
    options = {"tests": "sn", "n_replications": 400, "progress": False}
    partial = functools.partial(study.realistic_process, rho=0.3)
    table = study.run({"T": 100}, process=partial, **options)
    assert table.attrs["trend"] == "c"
    assert abs(table["value"][0] - 0.05) < 4 * np.sqrt(0.05 * 0.95 / 400)
    with pytest.warns(UserWarning, match="has an intercept of about .* Pass trend='c'"):
        study.run({"T": 100}, process=lambda key, T: partial(key, T=T), **options)


def test_a_flag_of_none_is_its_default():
    assert_allclose(cs.johansen(*FISHER, drift=None).beta, cs.johansen(*FISHER).beta)


@pytest.mark.parametrize(
    "name", ["ols", "fmols", "johansen", "wald_test", "lr_test", "cointegration_test", "shin_test"]
)
def test_every_function_has_the_same_notes(name):
    function = getattr(cs, name)
    arguments = [1] if "hypothesis" in required_by(function) else []
    with pytest.warns(UserWarning, match="is a power of"):
        function(Y, pd.DataFrame({"a": X[:, 0], "b": X[:, 0] ** 2}), *arguments)
    notes = function(Y, np.column_stack([X[:, 0], COLUMN + X[:, 1] / 99]), *arguments).notes
    assert "looks stationary ('x2')" in " ".join(notes)
