"""The tests of one data set. Each is a signature, a docstring, and the name of its object."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._input import check_columns, check_series, to_columns
from .._results import RankResult, TestResult
from ..core.bootstrap import Scheme
from ..core.estimators import Estimator
from ..core.model import Model
from ..core.statistics import Normalizer
from ..core.tests import NonlinearTest, Test, make_test
from ._pipeline import Request, checked_data, examine, result_of_test, settings_among


def sn_test(
    y: Any,
    x: Any,
    hypothesis: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    origin: str | None = None,
    estimator: str | Estimator = "imols",
    normalizer: str | Normalizer = "eta",
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    fixed_b: float | None = None,
    powers: Mapping[str, int] | int | None = None,
    break_at: Any = None,
    break_in: str | Sequence[str] | None = None,
    coefficients: str = "beta",
    inference: str | Scheme = "bootstrap",
    roots: str = "unit",
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
    progress: bool = True,
) -> TestResult:
    """Test linear restrictions on the coefficients of a cointegrating regression.

    The statistic is the IM-OLS Wald form divided by a self-normalizer, so it needs no kernel or
    bandwidth. Everything is computed in float64, whatever JAX's settings are.

    Args:
        y: ``(T,)`` dependent variable: an array, list or pandas object, oldest first.
        x: ``(T,)`` or ``(T, m)`` integrated regressors, without a constant.
        hypothesis: A number or vector that ``beta`` equals; a pair ``(R, r)``; or text such as
            ``"x1 + x2 = 1, x3 = 0"``, in the column names of ``x`` if it has any. In a test that
            takes ``coefficients``, text may also name ``const``, ``trend`` and deterministic
            columns, or be ``"no break"``.
        trend: ``"n"``, ``"c"``, ``"ct"``, ``"ctt"``, ``"cttt"``, or a polynomial degree up to 5.
        deterministic: Further columns, such as seasonal or break dummies.
        stationary: Stationary covariates. They are estimated, but get no test and no interval.
        origin: ``"zero"`` gives the paper's test. Use ``"first"`` if ``x`` starts far from zero;
            it is the default of ``"restricted"`` and ``"robust"``.
        estimator: ``"imols"``, as in the paper; another name of :func:`wald_test`; or a
            :class:`core.Estimator`. All but the first need a bootstrap.
        normalizer: ``"eta"``, ``"bartlett"``, ``"kernel"``, each also with ``"_orthogonal"``;
            ``"none"``; or a :class:`core.Normalizer`. Only the first two have asymptotic values.
        kernel, bandwidth: Of the kernel normalizers, as in :func:`fmols`.
        fixed_b: Their bandwidth as a share of the sample.
        powers: The highest power of a regressor, up to 4, as in ``{"gdp": 2}``. The terms are then
            ``gdp`` and ``gdp^2``.
        break_at: The label of a new regime's first row, or several. It must not be picked from the
            data. The shifts are named like ``const since 1990Q3`` and ``gdp since 1990Q3``.
        break_in: What shifts: ``"const"``, ``"trend"`` and names of regressors; by default all but
            the trend.
        coefficients: ``"params"`` gives the deterministic terms intervals, and columns in ``R``.
        inference: ``"bootstrap"``, the paper's scheme; ``"restricted"``, which we recommend, as it
            also allows for levels, drift, changing volatility and persistent errors;
            ``"asymptotic"``; ``"simulated"``, the Gaussian law at this sample's size, from
            ``n_boot`` draws; ``"dependent_wild"``, ``"robust"`` or ``"refined"``; or a
            :class:`core.Scheme`.
        roots: ``"unit"``; or ``"unknown"``, for regressors such as interest rates, whose roots may
            be just under one. The test then rejects only if every plausible root does, and its
            intervals are the unions over those roots. Use it with ``inference="restricted"``.
        n_boot: The number of bootstrap draws.
        order: Of the VAR sieve: ``"aic"``, ``"bic"`` or an integer.
        max_order: The largest order to choose from; by default the integer cube root of ``T``.
        alpha: The level of the test, and one less the coverage of its intervals.
        seed: Of the bootstrap.
        missing: ``"raise"``; ``"trim"`` to drop incomplete rows at either end; or ``"drop"`` to
            drop them anywhere and join across gaps in the dates.
        progress: Whether to show progress after two seconds.

    Returns:
        The test, with ``summary()``, ``conf_int()`` and ``plot()``.

    Raises:
        ValueError: For bad input, naming the argument, the cause and the remedy.

    Example:
        >>> data = cs.load_fisher()
        >>> result = cs.sn_test(data["interest"], data["inflation"], "inflation = 1")
        >>> result.reject
        False

    Reference:
        Reichold and Jentsch, "Bootstrap Inference in Cointegrating Regressions: Traditional and
        Self-Normalized Test Statistics", doi:10.1080/07350015.2023.2271538.
    """
    return result_of_test("sn", locals())


def wald_test(
    y: Any,
    x: Any,
    hypothesis: Any,
    *,
    estimator: str | Estimator = "imols",
    inference: str | Scheme = "asymptotic",
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    prewhiten: bool = False,
    df_adjust: bool = False,
    x_trend: str | int | None = None,
    diff: bool = False,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    origin: str | None = None,
    powers: Mapping[str, int] | int | None = None,
    break_at: Any = None,
    break_in: str | Sequence[str] | None = None,
    coefficients: str = "beta",
    bias_scale: str = "T",
    leads: int | None = None,
    lags: int | None = None,
    criterion: str = "bic",
    max_lead_lag: int | None = None,
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
    progress: bool = True,
    **others: Any,
) -> TestResult:
    """The traditional Wald test, which divides by a kernel estimate of the long-run variance.

    Args:
        estimator: ``"imols"``, ``"fmols"``, ``"dols"``, ``"ccr"``, or ``"taols"``, whose test is an
            F test. Each takes the options of the function with its name.
            A :class:`core.Estimator` holds its own.
        inference: ``"asymptotic"`` for chi-square critical values, or ``"bootstrap"`` for the VAR
            sieve, with the bandwidth and the long-run variance estimated again in every draw. The
            other schemes of :func:`sn_test` are accepted too.
        **others: Further options of the estimator.

    Returns:
        The test, with ``summary()``, ``conf_int()`` and ``plot()``.

    Example:
        >>> cs.wald_test(y, x, 0, estimator="fmols").reject
        True

    Reference:
        Reichold and Jentsch, sections 3.2 and 5.1.
    """
    options = dict(locals())
    return result_of_test("wald", options.pop("others") | options)


def lr_test(
    y: Any,
    x: Any,
    hypothesis: Any,
    *,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    drift: bool = False,
    order: str | int = "aic",
    max_order: int | None = None,
    inference: str = "asymptotic",
    n_boot: int = 1499,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
    progress: bool = True,
) -> TestResult:
    """Johansen's likelihood-ratio test of restrictions on one cointegrating relation.

    Args:
        trend, deterministic, drift, order: As in :func:`johansen`.
        inference: ``"asymptotic"`` for chi-square critical values, or ``"bootstrap"``, which draws
            from the model fitted under the null, and warns if that model is explosive.

    Returns:
        The test, with ``summary()`` and ``plot()``.

    Example:
        >>> cs.lr_test(y, x, 1, order=4).reject
        False

    Reference:
        Johansen (1995); Cavaliere, Nielsen and Rahbek (2015).
    """
    return result_of_test("lr", locals())


def cointegration_test(
    y: Any,
    x: Any,
    *,
    method: str = "variance_ratio",
    trend: str | int = "c",
    deterministic: Any = None,
    powers: Mapping[str, int] | int | None = None,
    break_at: Any = None,
    break_in: str | Sequence[str] | None = None,
    lags: str | int = "bic",
    max_lags: int | None = None,
    bandwidth: str | float = "andrews",
    drift: bool | None = None,
    inference: str | None = None,
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
    progress: bool = True,
) -> TestResult:
    """Test the null of no cointegration. A rejection is evidence that there is a relation.

    The statistic asks whether the residuals of OLS in levels have a unit root. Small values reject.

    Args:
        method: ``"variance_ratio"``, which has no tuning parameter; ``"engle_granger"``; or
            ``"phillips_ouliaris"``.
        break_at: The label of a new regime's first row, or several. With ``"unknown"``, the
            statistic is the smallest over the middle 70% of the dates: Gregory and Hansen's test.
        lags: Engle-Granger's lagged differences: a number, ``"bic"`` or ``"aic"``.
        max_lags: For a criterion; by default ``ceil(12 (T / 100)^(1/4))``.
        bandwidth: Of Phillips-Ouliaris's Bartlett kernel, as in :func:`long_run_covariance`.
        drift: Whether ``x`` drifts, which changes the table's law. By default the data decide.
        inference: ``"asymptotic"`` reads a table. ``"bootstrap"`` draws unrelated walks with the
            data's drift and volatility. It is the default if there are further terms.

    Returns:
        The test. After a search it is a :class:`BreakResult`, with the date in ``break_at``.

    Example:
        >>> cs.cointegration_test(y, x, method="phillips_ouliaris").reject
        True

    Reference:
        Engle and Granger (1987); Phillips and Ouliaris (1990); Reichold, arXiv:2211.06288; Gregory
        and Hansen (1996). The bootstrap is ours, and rests on simulation.
    """
    return result_of_test("cointegration", locals())


def stability_test(
    y: Any,
    x: Any,
    *,
    method: str = "sup",
    trend: str | int = "c",
    deterministic: Any = None,
    break_in: str | Sequence[str] | None = None,
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    prewhiten: bool = False,
    x_trend: str | int | None = None,
    inference: str | None = None,
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
    progress: bool = True,
) -> TestResult:
    """Test the null that ``y`` and ``x`` have one cointegrating relation at all dates.

    A rejection points to a break, to coefficients that wander, or to no cointegration at all.

    Args:
        method: ``"sup"`` is the largest self-normalized statistic of no break, over the middle 70%
            of the dates. ``"lc"`` is Hansen's, from FM-OLS; it alone takes the kernel's options.
        inference: ``"bootstrap"``, the restricted scheme without a break, which is the default of
            ``"sup"``; or ``"asymptotic"``, a table, which is the default of ``"lc"``.

    Returns:
        The test. That of ``"sup"`` is a :class:`BreakResult`, with the likeliest date in
        ``break_at``, and a ``plot()`` of the statistic at each date.

    Example:
        >>> print(round(cs.stability_test(y, x, method="lc", bandwidth=5).statistic, 4))
        0.5087

    Reference:
        Hansen (1992) for Lc. The other statistic and the bootstrap are ours, and rest on
        simulation.
    """
    return result_of_test("stability", locals())


def shin_test(
    y: Any,
    x: Any,
    *,
    trend: str | int = "c",
    origin: str | None = None,
    kernel: str = "bartlett",
    bandwidth: str | float = "andrews",
    center: bool = False,
    first_difference: str = "drop",
    prewhiten: bool = False,
    df_adjust: bool = False,
    x_trend: str | int | None = None,
    diff: bool = False,
    alpha: float = 0.05,
    missing: str = "raise",
) -> TestResult:
    """A Shin-type test of the null that ``y`` and ``x`` are cointegrated: ``eta / Omega_{u.v}``.

    It rests on IM-OLS residuals, and is weak evidence either way.

    Args:
        origin: By default ``"first"`` if there is an intercept. With ``"zero"`` the test rejects
            far too often unless ``x`` starts at zero.

    Returns:
        The test, with ``summary()`` and ``plot()``.

    Example:
        >>> cs.shin_test(y, x).reject
        False

    Reference:
        Reichold and Jentsch, section 6.
    """
    return result_of_test("shin", locals())


def variance_ratio_test(
    series: Any, *, trend: str | int = "c", alpha: float = 0.05, missing: str = "raise"
) -> TestResult:
    """Test the null that a series has a unit root. Small values reject.

    For the detrended series ``u``, the statistic is ``sum(cumsum(u)^2) / (T^2 sum(u^2))``. It
    has no
    tuning parameter.

    Args:
        series: ``(T,)``, oldest first.

    Returns:
        The test, with ``summary()`` and ``plot()``.

    Example:
        >>> cs.variance_ratio_test(y).reject
        False

    Reference:
        Breitung (2002).
    """
    request = Request.of(make_test("variance_ratio"), locals())
    data = check_columns({"series": to_columns("series", series)}, trend, missing)
    return TestResult(**examine(request, data)[1])


def rank_test(
    data: Any,
    *,
    order: str | int = "aic",
    trend: str | int = "c",
    drift: bool = False,
    deterministic: Any = None,
    max_order: int | None = None,
    inference: str = "asymptotic",
    correction: str | None = None,
    n_boot: int = 1499,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
    progress: bool = True,
) -> RankResult:
    """Johansen's trace and maximum-eigenvalue tests of the number of cointegrating relations.

    With ``n = T - order`` and the squared canonical correlations ``l_1 > ... > l_k``, the trace of
    rank ``r`` is ``-n sum_{i>r} log(1 - l_i)``. The maximum-eigenvalue statistic is its first term.

    Args:
        data: ``(T, k)``: a frame or array with a column for each series.
        order: Lags in levels, so 1 has no lagged differences; or ``"aic"`` or ``"bic"``.
        trend: Its highest term is restricted to the relations, and the others are free.
        deterministic: Further free columns, such as centred seasonal dummies.
        inference: ``"asymptotic"``, from simulated limits, for up to 12 series; or ``"bootstrap"``,
            a wild one at each rank, which allows for changing volatility.
        correction: ``"reinsel_ahn"`` multiplies the statistics by ``(n - k order) / n``, which
            holds the table's level better in a short sample.
        drift: As in :func:`johansen`.

    Returns:
        The tests of every rank, and the ``rank`` that they point to. It also has
        ``vectors()``, ``loadings()`` and ``weak_exogeneity()``.

    Example:
        >>> cs.rank_test(cs.load_fisher(), order=4).rank
        1

    Reference:
        Johansen (1995); Doornik (1998); Cavaliere, Rahbek and Taylor (2012).
    """
    options = dict(locals())
    del options["data"]
    request = Request.of(make_test("rank", **settings_among(options)), options)
    series = check_series(data, trend, missing, deterministic)
    outcome, fields = examine(request, series)
    ranks = outcome.extras["ranks"]
    arrays = "eigenvalues", "trace", "trace_pvalue", "max_eigenvalue", "max_eigenvalue_pvalue"
    return RankResult(
        method=fields["method"],
        rank=int(ranks.rank),
        names=(series.y_name, *series.x_names),
        order=int(ranks.order),
        nobs=series.nobs,
        _factor=outcome.extras["factor"],
        _terms=request.analysis._fitted_terms(series.term_names, Model(trend)),
        settings=fields["settings"],
        notes=fields["notes"].compute(),
        **{name: getattr(ranks, name) for name in arrays},
    )


def run_test(
    y: Any,
    x: Any = None,
    hypothesis: Any = None,
    *,
    test: str | Test,
    trend: str | int = "c",
    deterministic: Any = None,
    stationary: Any = None,
    origin: str | None = None,
    powers: Mapping[str, int] | int | None = None,
    break_at: Any = None,
    break_in: str | Sequence[str] | None = None,
    coefficients: str = "beta",
    n_boot: int = 1499,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
    progress: bool = True,
    **settings: Any,
) -> TestResult:
    """Run any test of one data set: your own, or a built-in one.

    Args:
        x: As in :func:`sn_test`; none for a test of ``y`` alone.
        hypothesis: As in :func:`sn_test`; none for a test that has a null of its own.
        test: An object of :class:`core.Test`; a name of :func:`core.make_test`, such as
            ``"engle_granger"``; or one of this package's functions, such as ``stability_test``.
        **settings: The named test's own options, such as ``lags`` or ``inference``.

    Returns:
        The test, with ``summary()``, ``notes`` and ``plot()``.

    Example:
        >>> print(round(cs.run_test(y, x, test="engle_granger", lags=2).statistic, 2))
        -2.21
    """
    options = dict(locals())
    return result_of_test(options.pop("test"), options.pop("settings") | options)


def nonlinear_test(
    y: Any,
    x: Any,
    mean: Callable[..., Any],
    start: Mapping[str, float],
    hypothesis: Any,
    *,
    origin: str = "first",
    inference: str | Scheme = "bootstrap",
    n_boot: int = 1499,
    order: str | int = "aic",
    max_order: int | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    missing: str = "raise",
    progress: bool = True,
) -> TestResult:
    """Test restrictions on ``theta`` in the cointegrating regression ``y = mean(x, theta) + u``.

    It minimizes IM-OLS's sum of squares with automatic derivatives, forms the self-normalized
    statistic from the Jacobian, and bootstraps around the fitted mean.

    Args:
        mean: A function that is written with ``jax.numpy``. It gets ``x`` as an array, ``(T,)`` or
            ``(T, m)`` as you passed it, and ``theta`` as a dictionary, and returns ``(T,)``. It
            holds any intercept or trend itself.
        start: A starting value for each name in ``theta``. The fit finds the nearest minimum.
        hypothesis: As in :func:`sn_test`, in those names, such as ``"c = 1"``.
        origin: With ``"first"``, a linear mean gives ``sn_test(..., origin="first")``. With
            ``"zero"`` it gives the paper's test.
        inference: The paper's scheme, or any other that does not impose the hypothesis.

    Returns:
        The test, with ``conf_int()``, ``summary()``, and a ``plot()`` of the fitted curve.
        ``details["failed_draws"]`` counts the draws that could not be fitted.

    Example:
        >>> line = lambda x, theta: theta["a"] + theta["b"] * x
        >>> cs.nonlinear_test(y, x, line, {"a": 0.0, "b": 0.0}, "b = 1", n_boot=19).names
        ('a', 'b')

    Reference:
        It is ours, and rests on simulation; the manual's page on nonlinear relations states it.
    """
    options = dict(locals(), trend="n")
    test = NonlinearTest.of(mean, start, np.ndim(x) == 1, inference, order, max_order)
    request = Request.of(test, options)
    return TestResult(**examine(request, checked_data(request, options))[1])
