"""The checks that every estimator, normalizer and scheme should pass."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

from ..bootstrap import Scheme
from ..estimators import Estimator
from ..model import Settings
from ..numerics import Status, default_device, options_for
from ..statistics import Normalizer
from ._self_normalized import bootstrap_test

KEYWORDS = {Estimator: "estimator", Normalizer: "normalizer", Scheme: "inference"}
T = 80
N_BOOT = 19
N_SAMPLES = 200
TRUE_SLOPES = np.array([1.0, 2.0])


def simulate(count: int) -> tuple[Any, Any]:
    """An easy design: independent errors, and regressors that start at zero."""
    shocks = np.random.default_rng(0).normal(size=(count, T, 3))
    x = shocks[..., 1:].cumsum(1)
    return 1 + x @ TRUE_SLOPES + shocks[..., 0], x


def require(condition: Any, method: Settings, fault: str) -> None:
    if not condition:
        raise ValueError(f"{method!r} {fault}")


def agree(one: Any, other: Any) -> bool:
    """Whether two tests have the same statistic and draws."""
    return np.allclose([one.statistic, *one.draws], [other.statistic, *other.draws], rtol=1e-5)


def check_method(method: Estimator | Normalizer | Scheme) -> None:
    """Run the common checks on an estimator, a normalizer or a scheme, in a bootstrap test.

    On simulated data, the test must succeed under ``jit`` and ``vmap``, repeat itself for one key
    and not for another, and keep what the class declares: ``equivariant`` and ``allows_padding``.
    It must also reject a true hypothesis about as often as it should, in 200 easy samples. That
    finds gross faults only, so measure the size with ``study.run``. It takes some seconds.

    Args:
        method: An object of a subclass of :class:`Estimator`, :class:`Normalizer` or
            :class:`Scheme`.

    Returns:
        Nothing. A fault raises an error.

    Raises:
        ValueError: For the first check that fails, with the likely cause.

    Example:
        >>> core.check_method(core.BartlettNormalizer())
    """
    keyword = next((name for kind, name in KEYWORDS.items() if isinstance(method, kind)), None)
    require(keyword, method, "is not an object of core.Estimator, core.Normalizer or core.Scheme.")

    def test(method: Any, key: Any, y: Any, x: Any, r: Any, nobs: Any = None) -> Any:
        options: Any = {keyword: method, "n_boot": N_BOOT, "nobs": nobs}
        return bootstrap_test(key, y, x, np.eye(2), r, **options)

    compile_ = partial(jax.jit, compiler_options=options_for(default_device(), 1))
    with jax.enable_x64():
        keys = jax.random.split(jax.random.key(0), N_SAMPLES)
        ys, xs = simulate(N_SAMPLES)
        single = partial(compile_(test), method)
        check_one(method, single, keys, ys[0], xs[0])
        batch = compile_(jax.vmap(test, (None, 0, 0, 0, None)))(method, keys, ys, xs, TRUE_SLOPES)
        batch = jax.device_get(batch)
        is_same = agree(
            jax.tree.map(lambda a: a[1], batch), single(keys[1], ys[1], xs[1], TRUE_SLOPES)
        )
    require(is_same, method, "gives other numbers when it is traced again. Keep it pure.")
    size = np.mean(batch.reject)
    error = np.sqrt(0.05 * 0.95 / N_SAMPLES)
    require(
        size < 0.05 + 5 * error,
        method,
        f"rejects a true hypothesis in {size:.0%} of easy samples, at a level of 5%.",
    )


def check_one(method: Settings, test: Callable[..., Any], keys: Any, y: Any, x: Any) -> None:
    result = test(keys[0], y, x, TRUE_SLOPES)
    status = Status(int(result.status))
    require(status == Status.OK, method, f"fails on an easy sample: {status.message}")
    require(
        len(np.unique(result.draws)) == N_BOOT
        and not agree(result, test(keys[1], y, x, TRUE_SLOPES)),
        method,
        "gives draws that repeat. Draw from the key with jax.random: np.random runs only once.",
    )
    if method.equivariant:
        shifted = test(keys[0], y + 3 + x.sum(1), x, TRUE_SLOPES + 1)
        require(
            agree(result, shifted),
            method,
            "declares equivariant = True, but its test changes when the true coefficients do. "
            "Drop that declaration.",
        )
    if method.allows_padding:
        y = np.pad(y, (0, 16))
        x = np.pad(x, ((0, 16), (0, 0)))
        require(
            agree(result, test(keys[0], y, x, TRUE_SLOPES, T)),
            method,
            "declares allows_padding = True, but its test changes with rows of padding. Use nobs "
            "for the length, or drop that declaration.",
        )
