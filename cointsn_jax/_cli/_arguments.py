"""The command's arguments. Options that are not given keep the library's defaults."""

import argparse
from typing import Any, NoReturn

from .. import __version__

PAPER_TABLES = ("sizes", "sizes-iid", "sizes-lr", "bias-rmse", "power")
REALISTIC = ("rho2", "theta", "endogeneity", "c", "start", "drift", "volatility")
TREND = "n, c (the default), ct, ctt, cttt, or a polynomial degree"
NORMALIZER = "eta (the default), bartlett, eta_orthogonal or bartlett_orthogonal"


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"cointsn: error: {message}. See '{self.prog} --help'.\n")


def integer_or_text(text: str) -> int | str:
    return int(text) if text.lstrip("-").isdecimal() else text


def number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def pair(text: str) -> tuple[str, str]:
    name, sign, value = text.rpartition("=")
    if not (name and sign):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name.strip(), value.strip()


def add_format(add: Any, choices: tuple[str, ...], default: str) -> None:
    add("--format", choices=choices, help=default)
    add(
        "--json",
        dest="format",
        action="store_const",
        const="json",
        help="the same as --format json",
    )


def add_method_options(parser: argparse.ArgumentParser, trend: str) -> None:
    add = parser.add_argument_group("method").add_argument
    add("--trend", type=integer_or_text, help=trend)
    add("--origin", help="zero, as in the paper, or first, the default of restricted and robust")
    add("--normalizer", help=f"{NORMALIZER}; also kernel, kernel_orthogonal or none")
    add("--kernel", help="of a kernel normalizer: bartlett (the default), parzen or qs")
    add(
        "--bandwidth",
        type=number_or_text,
        help="its bandwidth: a number, or a rule such as andrews",
    )
    add("--fixed-b", type=float, metavar="SHARE", help="its bandwidth as a share of the sample")
    add("--coefficients", help="beta (the default), or params to include deterministic terms")
    add("--roots", help="unit (the default), or unknown if a regressor's may be just under one")
    add("--n-boot", type=int, metavar="B", help="bootstrap draws (default: 1499)")
    add("--order", type=integer_or_text, help="of the VAR: aic (the default), bic or a number")
    add("--max-order", type=int, metavar="Q", help="default: the cube root of the sample size")
    add("--alpha", type=float, help="the level (default: 0.05)")
    add("--seed", type=int, help="default: 0")


def add_report_options(parser: argparse.ArgumentParser) -> None:
    add_method_options(parser, TREND)
    add = parser.add_argument_group("curves and breaks").add_argument
    many: dict[str, Any] = {"nargs": "+", "action": "extend"}
    add("--powers", type=pair, **many, metavar="NAME=K", help="the highest power, as in gdp=2")
    add("--break-at", **many, metavar="DATE", help="the first period of a new regime")
    add(
        "--break-in",
        **many,
        metavar="NAME",
        help="what shifts: const and regressors (default: all)",
    )
    add = parser.add_argument_group("report").add_argument
    add(
        "--inference",
        help="bootstrap (the paper's, and the default), restricted (recommended), "
        "asymptotic, simulated, dependent_wild, robust or refined",
    )
    add("--pretests", action="store_true", help="add the unit-root and cointegration tests")
    add("--compare", action="store_true", help="add the traditional tests, and their estimates")
    add(
        "--test",
        metavar="NAME",
        help="sn (the default), another such as stability, or your own as MODULE:CLASS",
    )
    add(
        "--set",
        type=pair,
        action="append",
        metavar="NAME=VALUE",
        help="a setting of that test, such as lags=2",
    )
    add_format(add, ("table", "json"), "default: table")
    add("--plot", metavar="FILE", help="save a picture, such as test.png or test.pdf")


def add_example(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--hypothesis", help='default: "inflation = 1", for a test of the slope')
    add_report_options(parser)


def add_files(parser: argparse.ArgumentParser) -> Any:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="CSV, TSV, Excel, Stata or Parquet"
    )
    add = parser.add_argument_group("reading the files").add_argument
    add("--where", type=pair, action="append", metavar="KEY=VALUE", help="keep the rows that match")
    add("--date", metavar="COLUMN", help="the date column, or 'none' to keep the file's order")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="for dates such as 01/02/03")
    add("--date-format", metavar="CODES", help="strptime's, such as %%d.%%m%%Y; or excel or unix")
    add("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ',', for numbers like 1,234")
    add("--encoding", help="such as cp1251 (default: UTF-8, UTF-16 or Windows-1252)")
    add("--sheet", help="of a workbook (default: the one that has the series)")
    return add


def add_sample(add: Any) -> None:
    add("--frequency", help="such as quarterly: pick those rows, or average finer ones")
    add("--start", metavar="DATE", help="the first period, such as 1990 or 1990Q3")
    add("--end", metavar="DATE", help="the last period")
    add("--drop-missing", action="store_true", help="drop incomplete rows inside the sample too")


def add_test(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--y", required=True, metavar="NAME", help="the dependent series, such as gdp or 'log(gdp)'"
    )
    add("--x", required=True, nargs="+", action="extend", metavar="NAME", help="the regressors")
    add("--hypothesis", help='such as "a + b = 1, c = 0"; without it, estimates and intervals')
    add("--deterministic", nargs="+", default=[], metavar="NAME", help="such as dummies")
    add("--stationary", nargs="+", default=[], metavar="NAME", help="stationary covariates")
    add = add_files(parser)
    add_sample(add)
    add("--by", metavar="KEY", help="test each unit of a panel")
    add("--panel", action="store_true", help="with --by, test the units together")
    add("--slopes", help="for --panel: mean (the default), common or population")
    add_report_options(parser)


def add_series(parser: argparse.ArgumentParser) -> None:
    add_files(parser)
    add = parser.add_argument
    add("--match", "--filter", metavar="WORD", help="keep the series with this word in a label")
    add_format(add, ("table", "csv", "json"), "default: table")


def add_screen(parser: argparse.ArgumentParser) -> None:
    add = add_files(parser)
    add("--series", nargs="+", action="extend", metavar="NAME", help="default: all")
    add_sample(add)
    add = parser.add_argument
    add("--method", help="engle_granger (the default), phillips_ouliaris or variance_ratio")
    add("--trend", help="n, c (the default) or ct")
    add("--lags", type=integer_or_text, help="bic (the default), aic or a number")
    add("--max-lags", type=int, metavar="L", help="for bic or aic")
    add("--adjust", help="for the number of tests: holm (the default), bh or by")
    add("--direction", help="order (the default), where y is the earlier column; or both")
    add("--top", type=int, metavar="N", help="pairs to show (default: 20; all in CSV or JSON)")
    add_output_options(parser)


def add_critical_values(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--m", type=int, nargs="+", default=[1, 2, 3, 4], help="regressors (default: 1 2 3 4)")
    add("--s", type=int, nargs="+", help="restrictions (default: all up to m)")
    add("--trend", type=integer_or_text, help=TREND)
    add("--alpha", type=float, nargs="+", help="levels (default: 0.1 0.05 0.025 0.01)")
    add("--normalizer", help=NORMALIZER)
    add(
        "--nobs",
        "--T",
        type=int,
        metavar="T",
        help="simulate at this sample size (default: the limit)",
    )
    add("--n-draws", type=int, metavar="N", help="simulate this many draws instead of looking up")
    add("--seed", type=int, help="of the simulation (default: 0)")
    add_output_options(parser)


def add_study(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--paper", choices=PAPER_TABLES, help="reproduce one of the paper's tables")
    add("--n-replications", type=int, metavar="N", help="for each design (default: 1000)")
    add("--checkpoint", metavar="PATH", help="save and resume: a file, or with --paper a folder")
    add("--plot", metavar="FILE", help="save the size or power curves")
    add("--stop-early", action="store_true", help="stop a bootstrap once it cannot reject")
    add("--quiet", action="store_true", help="show no progress")
    add_output_options(parser)
    add = parser.add_argument_group("designs: every combination runs").add_argument
    add("--process", choices=("paper", "realistic"), help="default: paper")
    add("--T", type=int, nargs="+", help="sample sizes (default: 100)")
    add("--rho", type=float, nargs="+", help="serial correlation and endogeneity (default: 0)")
    add("--phi", type=float, nargs="+", help="moving-average coefficients (default: 0)")
    add("--m", type=int, nargs="+", help="regressors (default: 2)")
    add("--innovations", nargs="+", help="garch (the default), iid or student")
    for name in REALISTIC[:-1]:
        add(f"--{name}", type=float, nargs="+", help="of the realistic process")
    add("--volatility", nargs="+", help="likewise: constant, fall, rise, burst or ramp")
    add = parser.add_argument_group("what to measure").add_argument
    add("--powers", type=int, nargs="+", metavar="K", help="one for each regressor")
    add("--break-at", type=float, nargs="+", metavar="SHARE", help="of the sample, such as 0.5")
    add("--break-in", type=integer_or_text, nargs="+", help="const, and regressors from 0")
    add("--beta", type=float, nargs="+", help="the true coefficient of each term (default: 1)")
    add("--R", type=float, nargs="+", action="append", metavar="WEIGHT", help="a row; repeat it")
    add("--direction", type=float, nargs="+", help="of the alternatives (default: 1 for each term)")
    add("--tests", nargs="*", metavar="NAME", help="default: sn sn_boot")
    add("--estimators", nargs="+", metavar="NAME", help="such as imols dols fmols_bartlett")
    add("--alternatives", type=float, nargs="+", metavar="SHIFT", help="of beta, for power")
    add_method_options(parser, "n (the default, as in the paper), c, ct, ctt or cttt")
    add = parser.add_argument_group("several machines: run the same command on each").add_argument
    add("--coordinator", metavar="HOST:PORT", help="the address of process 0")
    add("--n-processes", type=int, metavar="N")
    add("--process-id", type=int, metavar="I", help="from 0")


def add_output_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_format(add, ("table", "csv", "json"), "default: table, or csv with --output")
    add("--output", metavar="FILE", help="write there instead of printing")
    add("--cpu-devices", type=int, metavar="N", help="to simulate on (default: every core)")


def make_parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="cointsn",
        description="Self-normalized, bootstrap-assisted tests in cointegrating regressions.",
    )
    parser.add_argument("--version", action="version", version=f"cointsn-jax {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary, add_arguments in (
        ("example", "test the Fisher effect on the packaged US data", add_example),
        ("test", "test a hypothesis on series from files", add_test),
        ("screen", "test all pairs of series for cointegration", add_screen),
        ("series", "list the series that files hold", add_series),
        ("critical-values", "look up or simulate critical values", add_critical_values),
        ("study", "run a Monte Carlo study", add_study),
    ):
        add_arguments(commands.add_parser(name, help=summary, description=f"{summary}."))
    return parser


def given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}
