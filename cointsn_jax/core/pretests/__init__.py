"""The tests that come first: are the series integrated, and are they cointegrated?"""

from ._integration import ShinResult, VarianceRatioResult, shin_test, variance_ratio_test
