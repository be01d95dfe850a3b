"""Regressions that are nonlinear in their parameters."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from support import KEY, jit, make_data

import cointsn_jax as cs
from cointsn_jax import core

Y, X = make_data(120, m=1)
ERRORS = Y - X[:, 0]
X = X[:, 0] - X.mean()
FEW = {"n_boot": 39, "order": 1}


def power(x, theta):
    return theta["a"] + theta["b"] * (1 + x**2) ** (theta["c"] / 2)


TRUTH = {"a": 1.0, "b": 1.0, "c": 1.5}
CURVED = power(X, TRUTH) + ERRORS


def test_a_linear_mean_gives_the_self_normalized_test():
    y, x = make_data(100)
    start = {"const": 0.0, "x1": 0.0, "x2": 0.0}
    own = cs.nonlinear_test(
        y,
        x,
        lambda x, t: t["const"] + t["x1"] * x[:, 0] + t["x2"] * x[:, 1],
        start,
        "x1 = x2",
        **FEW,
    )
    linear = cs.sn_test(y, x, "x1 = x2", origin="first", **FEW)
    assert_allclose([own.statistic, *own.params], [linear.statistic, *linear.params], rtol=1e-8)
    assert (own.notes, own.details) == ((), {"failed_draws": 0})


def test_the_fit_and_the_statistic_are_scipys_from_a_distant_start():
    def errors(values):
        return (CURVED - power(X, dict(zip("abc", values, strict=False)))).cumsum() - values[3] * (
            X - X[0]
        )

    fit = least_squares(errors, [1, 1, 1.5, 0], "3-point", xtol=1e-14, ftol=1e-14, gtol=1e-14)
    influence = np.linalg.pinv(fit.jac).T[::-1].cumsum(0)
    variance = (influence[:, 2] ** 2).sum() * ((fit.fun - fit.fun[0]) ** 2).sum() / 120**2
    result = cs.nonlinear_test(CURVED, X, power, {"a": 0.0, "b": 5.0, "c": 0.5}, "c = 1.4", **FEW)
    assert_allclose(result.params, fit.x[:3], rtol=1e-5)
    assert result.statistic == pytest.approx((fit.x[2] - 1.4) ** 2 / variance, rel=1e-4)
    low, high = result.conf_int()[2]
    assert (high - low) / 2 == pytest.approx(np.sqrt(variance * result.critical_value), rel=1e-4)
    assert result.plot().axes[0].get_title() == "Fitted mean"


@pytest.mark.slow
def test_the_estimates_gradient_is_exact():
    def estimate(y):
        return core.nonlinear_test(KEY, y, X, power, TRUTH, [0, 0, 1], 1.5, **FEW).fit.params[2]

    value_and_gradient = jit(jax.value_and_grad(estimate))
    step = 1e-5 * np.cos(np.arange(120.0) / 9)
    change = (value_and_gradient(CURVED + step)[0] - value_and_gradient(CURVED - step)[0]) / 2
    assert value_and_gradient(CURVED)[1] @ step == pytest.approx(float(change), rel=1e-4)


def test_a_parameter_that_is_not_identified_gets_a_note():
    def transition(x, t):
        return t["a"] + t["b"] * x + t["c"] * x * jax.nn.sigmoid(x - t["k"])

    start = {"a": 0.0, "b": 1.0, "c": 0.5, "k": 0.0}
    with pytest.warns(UserWarning, match=r"drops out of the mean \('k'\)"):
        result = cs.nonlinear_test(
            transition(X, start) + ERRORS, X, transition, start, "c = 0", **FEW
        )
    assert "barely identified ('k')" in result.notes[1]


@pytest.mark.parametrize(
    ("mean", "start", "message"),
    [
        (power, {"a": 0.0, "b": 1.0}, r"reads theta\['c'\]"),
        (power, [0.0, 1.0, 1.0], "start a dictionary"),
        (lambda x, t: t["a"], {"a": 0.0}, "one value for each row"),
        (lambda x, t: t["a"] * t["b"] * x, {"a": 1.0, "b": 1.0}, "did not converge"),
    ],
)
def test_bad_models_are_explained(mean, start, message):
    with pytest.raises(ValueError, match=message):
        cs.nonlinear_test(Y, X, mean, start, "a = 0", **FEW)


class Exponential(core.Estimator):
    """Of ``y = a + exp(b) x``, which it returns as if they were the linear coefficients."""

    has_own_residuals: bool

    def fit(self, sample):
        linear = core.IntegratedModifiedOLS().fit(sample)
        fit = core.Fit.of(
            sample, linear.params.at[1].set(jnp.log(abs(linear.beta[0]))), linear.V[:2, :2]
        )
        return fit._replace(resid=linear.resid) if self.has_own_residuals else fit


def test_a_nonlinear_estimator_is_refused_or_warned_of():
    with pytest.raises(ValueError, match="Use nonlinear_test"):
        cs.sn_test(Y, X, 0, estimator=Exponential(True), **FEW)
    with pytest.warns(UserWarning, match="use nonlinear_test"):
        cs.sn_test(Y, X, 0, estimator=Exponential(False), **FEW)
