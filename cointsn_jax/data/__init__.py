"""Packaged data: the table of limit laws, the example data and the paper's published figures."""

from importlib import resources

import pandas as pd


def read_packaged(name: str) -> pd.DataFrame:
    with (resources.files(__name__) / name).open("rb") as file:
        return pd.read_csv(file)


def load_fisher() -> pd.DataFrame:
    """The US three-month Treasury bill rate and CPI inflation, in percent, 1959Q2 to 2009Q3.

    The data are in the public domain. They come from the Federal Reserve Bank of St. Louis (FRED)
    and the Bureau of Labor Statistics, as compiled by Skipper Seabold for statsmodels'
    ``macrodata``. Its first quarter is left out, because its inflation value is a placeholder.

    Returns:
        The columns ``interest`` and ``inflation``, indexed by quarter.

    Example:
        >>> cs.load_fisher().shape
        (202, 2)
    """
    frame = read_packaged("us_fisher.csv")
    return frame.set_index(pd.PeriodIndex(frame.pop("quarter"), freq="Q"))
