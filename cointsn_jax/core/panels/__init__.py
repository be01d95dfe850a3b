"""Cointegrated panels: the self-normalized test, and the classic estimators."""

from ._estimators import ClassicPanelTest, PanelEstimate, panel_estimate
from ._test import SLOPES, PanelTest, SelfNormalizedPanelTest, panel_test
