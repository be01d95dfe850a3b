"""Response surfaces: each quantile as a polynomial in one over the sample size (MacKinnon 2010)."""

import dataclasses
import hashlib
import json
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._execution import PathLike
from .._input import to_floats
from .._results import Summary, Table, as_plain, in_one_line, notes_table, percent, with_digits
from .._version import __version__
from .._wording import OptionError
from ..core.model import ChiSquare
from ..core.numerics import check_count, check_integer, quoted, warn
from ._measures import Values
from ._simulation import Cell, check_probabilities, chosen, latex_table, the_one, varying_labels

SURFACE_FORMAT = "cointsn-jax response surface"
SURFACE_VERSION = 1
_TAIL = np.r_[1, 2, 5, 10:100:10, 100:5000:50] / 10_000
PROBABILITIES = np.concatenate([_TAIL, [0.5], 1 - _TAIL[::-1]]).round(4)
FEWEST_DRAWS_FOR_A_WEIGHT = 50  # beyond a quantile; with fewer, its standard error is noisy
CHECKED = (0.01, 0.05, 0.1, 0.5, 0.9, 0.95, 0.99)  # a bad fit at one of these gets a note
LEVEL_OF_THE_CHECK = 0.001  # for all of them together


class Fitted(NamedTuple):
    """The surfaces of one statistic, for one value of the design's other settings."""

    labels: dict[str, Any]
    sizes: Values  # that were simulated
    probabilities: Values
    coefficients: Values  # (probabilities, 1 + degree)
    covariances: Values
    misfits: Values  # the weighted sums of squares, which are chi-squared if the surface fits

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.sizes) - int(self.coefficients.shape[1])

    def fit_pvalues(self) -> Values:
        return np.asarray(ChiSquare(self.degrees_of_freedom).pvalue(self.misfits))

    def powers(self, size: float) -> Values:
        return np.asarray((1 / size) ** np.arange(self.coefficients.shape[1]), float)

    def quantiles(self, size: float) -> Values:
        """Noise could make neighbours cross."""
        return np.sort(self.coefficients @ self.powers(size))


def fit_one(cells: list[Cell], over: str, degree: int | None) -> Fitted:
    """Least squares at each probability, with each quantile weighted by its precision."""
    labels = {name: value for name, value in cells[0].labels.items() if name != over}
    sizes = np.array([cell.labels[over] for cell in cells], float)
    degree = min(3, max(1, len(sizes) - 2)) if degree is None else degree
    if len(sizes) < degree + 2:
        raise ValueError(
            f"A surface of degree {degree} and the test of its fit need {degree + 2} values of "
            f"{over}, and {in_one_line(labels)} has {len(sizes)}. Simulate more, or lower the "
            "degree."
        )
    n = min(cell.distribution.n for cell in cells)
    levels = PROBABILITIES[
        n * np.minimum(PROBABILITIES, 1 - PROBABILITIES) >= FEWEST_DRAWS_FOR_A_WEIGHT - 1e-6
    ]
    if len(levels) < 2:
        raise ValueError(f"{n:,} draws are too few for a surface. Simulate 10,000 or more.")
    values = np.array([cell.distribution.quantile(levels) for cell in cells]).T
    errors = np.array([cell.distribution.standard_error(levels) for cell in cells]).T
    if not ((errors > 0) & np.isfinite(errors)).all():
        raise ValueError(
            f"The law for {in_one_line(labels)} has ties or infinite values, so its quantiles are "
            "no smooth function of the size. Use quantiles()."
        )
    # In units of the smallest size, the powers are of one magnitude.
    units = sizes.min() ** np.arange(degree + 1)
    columns = np.vander(sizes.min() / sizes, degree + 1, increasing=True)[None] / errors[..., None]
    inverses = np.linalg.pinv(columns)
    targets = (values / errors)[..., None]
    coefficients = inverses @ targets
    misfits = ((targets - columns @ coefficients) ** 2).sum((1, 2))
    covariances = inverses @ inverses.swapaxes(1, 2) * np.outer(units, units)
    return Fitted(labels, sizes, levels, coefficients[..., 0] * units, covariances, misfits)


def fit_surface(
    cells: list[Cell], over: str, degree: int | None, settings: dict[str, Any]
) -> "Surface":
    check_count("degree", degree, 0, 6)
    groups: dict[Any, list[Cell]] = {}
    for cell in cells:
        size = cell.labels.get(over)
        if not isinstance(size, Real) or float(size) <= 0:
            remedy = (
                f"Name the sample size among {quoted(n for n in cell.labels if n != 'statistic')}"
            )
            raise OptionError("over", over, "is not a positive number in every design", remedy)
        others = frozenset(item for item in cell.labels.items() if item[0] != over)
        groups.setdefault(others, []).append(cell)
    record = {name: settings[name] for name in ("draw", "n_draws", "seed", "dtype")}
    fits = [fit_one(group, over, degree) for group in groups.values()]
    surface = Surface(over, record | {"version": __version__}, fits)
    warn(*surface.notes)
    return surface


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Surface:
    """Quantiles for any sample size: ``q(T) = b_inf + b_1 / T + b_2 / T^2 + ...``.

    Its methods take the size as a keyword, such as ``T=100`` or ``T=math.inf``, and warn below
    the smallest size that was simulated. If there are several laws, further keywords choose one,
    by a design's settings or by ``statistic=``.

    Attributes:
        over: The name of the sample size.
        settings: Those of the simulation.

    Example:
        >>> def mean_square(key, T):
        ...     return core.walk_moments(key, T).levels[0, 0] / T**2
        >>> designs = study.grid(T=[20, 40, 100])
        >>> surface = study.simulate(mean_square, designs, n_draws=50_000, progress=False).surface()
        >>> print(round(surface.quantile(0.95, T=float("inf")), 1))
        0.5

    Reference:
        MacKinnon (2010), Queen's Economics Department Working Paper 1227.
    """

    over: str
    settings: dict[str, Any]
    _fits: list[Fitted]

    @property
    def notes(self) -> tuple[str, ...]:
        """One for each law whose surface is rejected."""
        notes = []
        for fit in self._fits:
            pvalues = fit.fit_pvalues()[np.isin(fit.probabilities, CHECKED)]
            if pvalues.min() * len(pvalues) * len(self._fits) < LEVEL_OF_THE_CHECK:
                notes.append(
                    f"The surface for {in_one_line(fit.labels)} does not fit (p-value "
                    f"{pvalues.min():.1g}), so its values and standard errors are unreliable. "
                    f"Raise the degree, or leave out the smallest {self.over}. The statistic must "
                    "have a limit, and approach it in whole powers."
                )
        return tuple(notes)

    def coefficients(self, probabilities: ArrayLike | None = None, **which: Any) -> pd.DataFrame:
        """A row for each law and probability.

        It has ``b_inf``, ``b_1`` and so on, their standard errors ``se_inf``, ``se_1`` and so on,
        and the test of the fit: ``chi2``, ``df`` and ``fit_pvalue``.

        Args:
            probabilities: Among those that were fitted; by default all of them. They are the
                multiples of 0.005, and finer ones in the tails as far as the draws reach.
        """
        frames = []
        for fit in chosen(self._fits, which):
            terms = ["inf", *range(1, fit.coefficients.shape[1])]
            errors = np.sqrt(fit.covariances.diagonal(0, 1, 2))
            columns = fit.labels | {"probability": fit.probabilities}
            columns |= {f"b_{term}": b for term, b in zip(terms, fit.coefficients.T, strict=True)}
            columns |= {f"se_{term}": se for term, se in zip(terms, errors.T, strict=True)}
            columns |= {"chi2": fit.misfits, "df": fit.degrees_of_freedom}
            frame = pd.DataFrame(columns | {"fit_pvalue": fit.fit_pvalues()})
            if probabilities is not None:
                levels = check_probabilities(probabilities).ravel()
                distances = abs(levels[:, None] - fit.probabilities[None])
                for level in levels[distances.min(1) > 1e-9]:
                    remedy = "Use a multiple of 0.005, or quantile(), which interpolates"
                    raise OptionError("probabilities", float(level), "was not fitted", remedy)
                frame = frame.iloc[distances.argmin(1)]
            frames.append(frame)
        return pd.concat(frames, ignore_index=True)

    def _at(self, which: dict[str, Any]) -> tuple[Fitted, float]:
        size = which.pop(self.over, None)
        if not isinstance(size, Real) or not float(size) > 0:
            remedy = f"Pass a positive number, or {self.over}=math.inf for the limit"
            raise OptionError(self.over, size, "is no sample size", remedy)
        fit = the_one(self._fits, which)
        if float(size) < fit.sizes.min():
            warn(
                f"{self.over}={size} is below the smallest size that was simulated, "
                f"{fit.sizes.min():g}, and a surface soon goes wrong there. Simulate that size."
            )
        return fit, float(size)

    def _interpolated(self, fit: Fitted, probability: ArrayLike, values: Values) -> Any:
        """On the scale of normal quantiles, where most laws are nearly straight."""
        from scipy.special import ndtri

        levels = check_probabilities(probability)
        lowest, highest = fit.probabilities[[0, -1]]
        if levels.min() < lowest - 1e-12 or levels.max() > highest + 1e-12:
            cause = f"is beyond the surface, which runs from {lowest:g} to {highest:g}"
            raise OptionError("probability", probability, cause, "Simulate more draws")
        return np.interp(ndtri(levels), ndtri(fit.probabilities), values)[()]

    def quantile(self, probability: ArrayLike, **which: Any) -> Any:
        """The value that the statistic lies below with this probability, or with each of many."""
        fit, size = self._at(which)
        return self._interpolated(fit, probability, fit.quantiles(size))

    def standard_error(self, probability: ArrayLike, **which: Any) -> Any:
        """The Monte Carlo standard error of :meth:`quantile`."""
        fit, size = self._at(which)
        powers = fit.powers(size)
        return self._interpolated(fit, probability, np.sqrt(fit.covariances @ powers @ powers))

    def cdf(self, value: ArrayLike, **which: Any) -> Any:
        """The probability of lying below a value: a left-tailed test's p-value.

        Beyond the last fitted quantile it stays at that one's probability, with a warning.
        """
        from scipy.special import ndtr, ndtri

        fit, size = self._at(which)
        values = to_floats("value", value)
        quantiles = fit.quantiles(size)
        if ((values < quantiles[0]) | (values > quantiles[-1])).any():
            warn(
                f"A value lies beyond the surface, which runs from {fit.probabilities[0]:g} to "
                f"{fit.probabilities[-1]:g}, so its probability is only a bound."
            )
        return ndtr(np.interp(values, quantiles, ndtri(fit.probabilities)))[()]

    def _rows(
        self, probabilities: ArrayLike, which: dict[str, Any]
    ) -> tuple[list[str], pd.DataFrame]:
        """The labels that tell the laws apart, and the coefficients."""
        return varying_labels(chosen(self._fits, which)), self.coefficients(probabilities, **which)

    def to_latex(
        self, probabilities: ArrayLike = (0.01, 0.05, 0.1), *, digits: int = 4, **which: Any
    ) -> str:
        """The coefficients as a ``tabular`` for booktabs, with the limit's standard error."""
        check_integer("digits", digits, 0, 15)
        shown, frame = self._rows(probabilities, which)
        numbers = ["b_inf", "se_inf", *frame.filter(regex=r"^b_\d$"), "fit_pvalue"]
        rows = [
            [
                *(str(row[name]) for name in shown),
                percent(row["probability"]),
                *(with_digits(row[name], digits) for name in numbers),
            ]
            for row in frame.to_dict("records")
        ]
        header = [
            *shown,
            "Probability",
            "Limit",
            "(s.e.)",
            *(n.replace("_", "") for n in numbers[2:-1]),
            "Fit",
        ]
        note = (
            f"The quantile is the limit plus b1 / {self.over}, plus b2 over its square, and so on. "
            "Fit is the p-value of the chi-squared test of the surface."
        )
        return latex_table(header, rows, len(shown) + 1, " ".join([note, *self.notes]))

    def summary(self) -> Summary:
        """The coefficients at the usual probabilities, the settings and the notes."""
        fitted = [p for p in CHECKED if all(p in fit.probabilities for fit in self._fits)]
        shown, frame = self._rows(fitted, {})
        numbers = ["b_inf", "se_inf", *frame.filter(regex=r"^b_\d$"), "fit_pvalue"]
        rows = [
            (
                " ".join([*(f"{name}={row[name]}" for name in shown), percent(row["probability"])]),
                *(row[name] for name in numbers),
            )
            for row in frame.to_dict("records")
        ]
        tables = [
            Table("coefficients", rows, tuple(numbers)),
            Table("model", [("Settings", in_one_line(self.settings))]),
            notes_table(self.notes),
        ]
        return Summary.of(f"Response surfaces in 1 / {self.over}", tables)

    def __repr__(self) -> str:
        return str(self.summary())

    def save(self, path: PathLike) -> None:
        """Write it as a JSON file, which :func:`read_surface` and any other language can read."""
        fits = [as_plain(fit._asdict()) for fit in self._fits]
        content = {"over": self.over, "settings": self.settings, "fits": fits}
        header = {
            "format": SURFACE_FORMAT,
            "version": SURFACE_VERSION,
            "sha256": digest_of(content),
        }
        text = json.dumps(header | content, separators=(",", ":"))
        Path(path).write_text(text + "\n", encoding="utf-8")


def digest_of(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def read_surface(path: PathLike) -> Surface:
    """Open a response surface. The file holds only numbers and names, so it is safe to share.

    Args:
        path: A file that :meth:`Surface.save` wrote.

    Returns:
        The surface.

    Example:
        >>> surface = study.read_surface("my_test.json")  # doctest: +SKIP
    """
    damaged = ValueError(f"{path} is damaged, or is not a response surface. Get a new copy.")
    try:
        stored = json.loads(Path(path).read_bytes())
        kind, version = stored["format"], stored["version"]
        content = {name: stored.get(name) for name in ("over", "settings", "fits")}
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged from None
    if kind == SURFACE_FORMAT and version != SURFACE_VERSION:
        raise ValueError(
            f"{path} has version {version!r} of the format, and this release reads version "
            f"{SURFACE_VERSION}. Upgrade cointsn-jax."
        )
    if kind != SURFACE_FORMAT or stored.get("sha256") != digest_of(content):
        raise damaged
    fits = [
        Fitted(fit["labels"], *(np.array(fit[name], float) for name in Fitted._fields[1:]))
        for fit in content["fits"]
    ]
    return Surface(content["over"], content["settings"], fits)
