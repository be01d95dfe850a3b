"""Method objects: the plain path against the kernels, and what users may do to them."""

import dataclasses
import pickle

import jax
import jax.numpy as jnp
import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import KEY, jit, make_data, resampling_indices

import cointsn_jax as cs
from cointsn_jax import core, study
from cointsn_jax.core.bootstrap import SCHEMES, _fast
from cointsn_jax.core.model import Problem, model_for
from cointsn_jax.core.numerics import Stream, key_words

Y, X = make_data()
R, r = np.array([[1.0, 2.0]]), np.array([2.9])


class PlainIMOLS(core.IntegratedModifiedOLS):
    """A subclass declares nothing, so it takes the plain path."""


class PlainFMOLS(core.FullyModifiedOLS):
    pass


class Shrunk(core.Estimator):
    weight: float = 0.9

    def fit(self, sample):
        fit, n = core.IntegratedModifiedOLS().fit(sample), sample.regressors.shape[1]
        shrinkage = jnp.ones(n).at[sample.d.shape[1] :].set(self.weight)
        return core.Fit.of(sample, shrinkage * fit.params, fit.V[:n, :n])


class Independent(core.Scheme):
    def fit(self, sample, fit):
        w = core.regression_errors(fit.resid, sample.x)
        return w - w.mean(0, keepdims=True)

    def draw(self, key, w):
        drawn = jax.random.choice(key, w, (len(w) + 1,))
        return drawn[:, 0], drawn[:, 1:].cumsum(0)


class OwnEta(core.Normalizer):
    def scale(self, resid, nobs):
        return ((resid - resid[0]) ** 2).sum() / len(resid) ** 2


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"inference": "restricted", "trend": "n"},
        {"inference": Independent(), "normalizer": "bartlett_orthogonal"},
        {"inference": "robust", "powers": (2, 1), "R": np.eye(3)[2:], "r": np.zeros(1)},
        {"inference": "restricted", "break_at": 40, "coefficients": "params", "R": np.eye(6)[1:2]},
    ],
    ids=str,
)
def test_the_plain_path_equals_the_kernels(options, monkeypatch):
    def run(estimator):
        given = {"R": R, "r": r, "n_boot": 19} | options
        test = core.bootstrap_test(KEY, Y, X + 3, estimator=estimator, **given)
        return test.statistic, test.draws, test.scale_draws, test.coefficient_draws

    by_kernels = run("imols")
    for kernel in ("imols_fits", "other_fits"):  # so that the second run cannot use them
        monkeypatch.setattr(_fast, kernel, None)
    for fast, plain in zip(by_kernels, run(PlainIMOLS()), strict=True):
        assert_allclose(fast, plain, rtol=1e-6)


def test_so_it_does_for_a_wald_test_with_a_break():
    options = {"n_boot": 19, "break_at": 50, "order": 1}
    fast, plain = (
        core.wald_bootstrap_test(KEY, Y, X, np.eye(4)[2:], np.zeros(2), estimator=e, **options)
        for e in ("fmols", PlainFMOLS())
    )
    assert_allclose(fast.coefficient_draws, plain.coefficient_draws, rtol=1e-6)
    assert_allclose([fast.statistic, *fast.draws], [plain.statistic, *plain.draws], rtol=1e-6)


@pytest.mark.parametrize("name", ["bootstrap", "restricted"])
def test_a_schemes_own_draw_is_the_kernels_first(name):
    scheme = SCHEMES[name]
    test = core.make_test("sn", inference=scheme)

    @jit
    def both(y):
        null = test.prepare(Problem(y, X, R, r, model=model_for(test, "c")))[1][0]
        stream = Stream(key_words(KEY), jnp.arange(2, dtype=jnp.uint32))
        return scheme.draw(KEY, null.fitted), _fast.draw_series(
            scheme, null.fitted, null.sample, stream
        )

    for plain, fast in zip(*both(Y), strict=True):
        assert_allclose(plain, fast[..., 0], atol=1e-9)


def test_an_estimator_that_is_not_equivariant_gets_the_papers_step_two():
    d, indices = literal.terms(100, "c"), resampling_indices(KEY, 19, 200, 97)
    expected = []
    for y, x in literal.bootstrap_samples(Y, X, d, R, r, 2, indices):
        fit = core.imols(y, x)
        beta, V = 0.9 * np.asarray(fit.beta), np.asarray(fit.V_beta)
        expected.append((R @ beta - r) ** 2 / (R @ V @ R.T)[0])
    options = {"estimator": Shrunk(), "normalizer": "none", "order": 2, "n_boot": 19}
    assert_allclose(
        cs.sn_test(Y, X, (R, r), seed=7, **options).draws, np.ravel(expected), rtol=1e-6
    )


def test_its_interval_inverts_its_test():
    options = {"estimator": Shrunk(), "n_boot": 99}
    ((low, high),) = cs.sn_test(Y - X[:, 1], X[:, 0], 1, **options).conf_int()
    values = low - 1e-5, low + 1e-5, high - 1e-5, high + 1e-5
    rejections = [cs.sn_test(Y - X[:, 1], X[:, 0], value, **options).reject for value in values]
    assert rejections == [True, False, False, True]


def test_a_users_code_gets_no_padding_and_a_batch_equals_single_tests():
    lengths, options = (70, 100, 70), {"n_boot": 19, "order": 2}
    batch = cs.sn_test_batch(
        [Y[:n] for n in lengths], [X[:n] for n in lengths], 1, normalizer=OwnEta(), **options
    )
    singles = [cs.sn_test(Y[:n], X[:n], 1, **options) for n in lengths]
    assert_allclose(batch.critical_value, [one.critical_value for one in singles], rtol=1e-7)
    assert_allclose(batch.conf_int(), [one.conf_int() for one in singles], rtol=1e-7)
    with pytest.raises(ValueError, match="would take them for data"):
        core.sn_statistic(Y, X, R, r, normalizer=OwnEta(), nobs=70)


def test_a_users_code_is_not_kept_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr("cointsn_jax._execution._cache.folders", [tmp_path])
    cs.wald_test(Y, X, 1, estimator=Shrunk(0.5))
    assert list(tmp_path.iterdir()) == []


def test_built_in_objects_give_what_their_names_do():
    named = cs.sn_test(Y, X, 1, normalizer="bartlett", order=2, n_boot=19)
    parts = {"normalizer": core.BartlettNormalizer(), "inference": core.SieveBootstrap(order=2)}
    given = cs.sn_test(Y, X, 1, estimator=core.IntegratedModifiedOLS(), n_boot=19, **parts)
    assert given.summary() == named.summary()
    wald = cs.wald_test(Y, X, 1, estimator=core.FullyModifiedOLS(kernel="qs"))
    assert wald.summary() == cs.wald_test(Y, X, 1, estimator="fmols", kernel="qs").summary()
    assert cs.pvalue(50, 1, 1, normalizer=core.EtaNormalizer()) == cs.pvalue(50, 1, 1)


def test_objects_are_frozen_pytrees_whose_arrays_are_traced():
    @dataclasses.dataclass(frozen=True)  # needless, but a habit
    class Decorated(core.Normalizer):
        power: int = 2

    assert Decorated(3) == Decorated().replace(power=3) != Decorated()
    assert {pickle.loads(pickle.dumps(Shrunk())): 1}[Shrunk()]
    with pytest.raises(dataclasses.FrozenInstanceError):
        Shrunk().weight = 1
    weights = jnp.array([1.0, 0.9])
    statistic = jit(jax.vmap(lambda e: core.sn_statistic(Y, X, R, r, estimator=e)))
    expected = [core.sn_statistic(Y, X, R, r, estimator=Shrunk(w)) for w in weights.tolist()]
    assert_allclose(statistic(Shrunk(weights)), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inference": Independent(), "order": 2}, "holds its own settings"),
        ({"inference": Independent}, "with its parentheses"),
        ({"normalizer": Independent()}, "not an object of core.Normalizer"),
        ({"normalizer": OwnEta(), "inference": "asymptotic"}, "no table"),
        ({"estimator": Shrunk(), "inference": "asymptotic"}, "is for IM-OLS"),
        ({"estimator": "dols", "normalizer": "eta_orthogonal"}, "needs IM-OLS"),
        ({"estimator": "ccr", "powers": 2}, "powers does not apply to CCR"),
        ({"estimator": Shrunk(np.nan), "n_boot": 19}, "of your own gave NaN"),
    ],
)
def test_misuse_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        cs.sn_test(Y, X, 1, **options)


class Deaf(Independent):
    def draw(self, key, w):
        return super().draw(jax.random.key(0), w)


class FalselyEquivariant(Shrunk):
    equivariant = True


class FalselyPadded(OwnEta):
    allows_padding = True


class TooQuiet(Independent):
    def draw(self, key, w):
        u, x = super().draw(key, w)
        return jnp.diff(u, prepend=0), x


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (Deaf(), "draws that repeat"),
        (FalselyEquivariant(), "declares equivariant"),
        (FalselyPadded(), "declares allows_padding"),
        (TooQuiet(), "rejects a true hypothesis"),
    ],
)
def test_the_common_checks_find_faults(method, message):
    with pytest.raises(ValueError, match=message):
        core.check_method(method)


def test_a_checkpoint_knows_an_objects_settings(tmp_path):
    options = {"n_replications": 5, "checkpoint": tmp_path / "run", "progress": False, "tests": ()}
    first = study.run({"T": 40, "m": 1}, estimators={"own": Shrunk(0.5)}, **options)
    assert first["value"][0] == pytest.approx(-0.5, abs=0.1)
    with pytest.raises(ValueError, match=r"Shrunk\(weight=0.5\)"):
        study.run({"T": 40, "m": 1}, estimators={"own": Shrunk(0.6)}, **options)
