"""Tests as a user would write them."""

import jax
import jax.numpy as jnp

from cointsn_jax import core


class Cusum(core.Test):
    """It has a null of its own, a bootstrap, a note, and no fit."""

    most: float = 0.0

    title = "CUSUM of the changes"
    null_hypothesis = "{y} has no drift"
    rules = (core.Rule("spread", 0.0, "The changes {vary}."),)

    def prepare(self, problem):
        changes = jnp.diff(problem.sample.y)
        details = {"spread": changes.std() - self.most}
        return core.Observed(abs(changes.cumsum()).max(), details=details), changes

    def draw(self, key, changes):
        signs = jax.random.rademacher(key, changes.shape, changes.dtype)
        return abs((signs * changes).cumsum()).max()


class Exponential:
    def pvalue(self, statistic):
        return jnp.exp(-statistic / 2)

    def critical_value(self, alpha):
        return -2 * jnp.log(alpha)


class NormalSlope(core.Test):
    """It takes a hypothesis, and has a law, a fit and intervals."""

    def prepare(self, problem):
        sample = problem.sample
        fit = core.FullyModifiedOLS().fit(sample)
        cov = fit.V * fit.resid.var()
        n = len(fit.beta)
        statistic = core.wald_form(fit.beta, cov[-n:, -n:], *problem.restrictions(sample))
        return core.Observed(statistic, fit, cov=cov), None

    def law(self, problem, observed):
        return Exponential()
