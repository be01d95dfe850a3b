"""From checked data to the core and back."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from .._execution import call, capacity_for, pad, require_memory, seed_words, start_draws
from .._input import COPIES, Data, DegenerateData, Hypothesis, refuse_tracers, require_room
from ..core.bootstrap import SCHEMES, Scheme, Stages, as_scheme, check_n_boot
from ..core.estimators import VAROrder, check_order
from ..core.model import Model, Problem, Settings, changed, is_array, warn_ignored
from ..core.numerics import Status, check_alpha, check_choice

Method = TypeVar("Method", bound=Settings)

ASYMPTOTIC = "by inference='asymptotic'. Pass inference='bootstrap' for a bootstrap"


class Inference(NamedTuple):
    """How a test gets its critical values."""

    name: str
    alpha: float
    n_boot: int = 1499
    seed: int = 0
    progress: bool = True

    @classmethod
    def of(cls, name: str, alpha: float, n_boot: int, seed: int, progress: bool) -> Self:
        alpha = check_alpha(alpha)
        if name == "asymptotic":
            warn_ignored(changed({"n_boot": n_boot, "seed": seed}, cls._field_defaults), ASYMPTOTIC)
            return cls(name, alpha, progress=progress)
        check_n_boot(n_boot, alpha)
        seed_words(seed)  # checks it
        return cls(name, alpha, int(n_boot), int(seed), progress)

    @property
    def is_bootstrap(self) -> bool:
        return self.name != "asymptotic"

    @property
    def settings(self) -> dict[str, Any]:
        settings = {"inference": self.name, "alpha": self.alpha}
        return (
            settings | {"n_boot": self.n_boot, "seed": self.seed} if self.is_bootstrap else settings
        )


def scheme_of(inference: str | Scheme, order: Any, max_order: int | None) -> Scheme | None:
    """``None`` for asymptotic inference."""
    refuse_arrays(order=order)
    if not isinstance(inference, Settings | type):
        check_choice("inference", inference, (*SCHEMES, "asymptotic"))
    if inference != "asymptotic":
        return concrete(as_scheme(inference, order, max_order))
    check_order(order, max_order)
    warn_ignored(changed({"order": order, "max_order": max_order}, VAROrder.defaults()), ASYMPTOTIC)
    return None


def refuse_arrays(**settings: Any) -> None:
    for name, value in settings.items():
        if is_array(value):
            refuse_tracers(name, value)
            raise ValueError(f"{name} is an array. Pass one Python number.")


def concrete(method: Method) -> Method:
    """The method. Only ``core`` takes a built-in one's settings as arrays."""
    if method.built_in:
        refuse_arrays(**method.fields())
    return method


def padded(data: Data, model: Model, allows_padding: bool = True) -> tuple[Any, Any, Any, Model]:
    """``y``, ``x``, ``nobs`` and the model with its further columns, in a shape that many share."""
    rows = capacity_for(data.nobs) if allows_padding else data.nobs
    if data.deterministic.size:
        model = model.replace(deterministic=pad(data.deterministic, rows))
    nobs = np.int32(data.nobs) if allows_padding else None
    return pad(data.y, rows), pad(data.x, rows), nobs, model


def problem_of(
    data: Data, hypothesis: Hypothesis, model: Model, allows_padding: bool = True
) -> tuple[Problem, Model]:
    y, x, nobs, model = padded(data, model, allows_padding)
    return Problem(y, x, hypothesis.R, hypothesis.r, nobs), model


def succeeded(result: Any) -> Any:
    """The core's result; an error if the data proved degenerate."""
    if (status := Status(int(result.status))) != Status.OK:
        raise DegenerateData(f"{status.message} {status.remedy}", status)
    return result


def fit(function: Callable[..., Any], data: Data, *arguments: Any, **fixed: Any) -> Any:
    require_room(data, COPIES)
    return succeeded(call(function, *arguments, **fixed))


def require_draws(data: Data, how: Inference) -> None:
    require_room(data, COPIES)
    require_memory(4 * how.n_boot * (data.width + 2), "The draws", "Use a smaller n_boot.")


def draw_one(stages: Stages, problem: Problem, settings: Any, how: Inference) -> tuple[Any, Any]:
    """The first two stages of one test: what the data show, and the draws."""
    return start_draws(stages, problem, settings, how.n_boot, how.seed, how.progress)()


def decide_one(stages: Stages, observed: Any, draws: Any, alpha: float) -> Any:
    with np.errstate(all="ignore"):  # degenerate draws are counted in the status
        return stages.decide(observed, draws, alpha)
