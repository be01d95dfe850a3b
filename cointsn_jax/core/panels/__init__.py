"""Cointegrated panels: the self-normalized test, and the classic estimators."""

from ._estimators import PanelEstimate, PanelEstimator, panel_estimate, panel_estimate_of
from ._test import PANEL_STAGES, SLOPES, PanelSettings, PanelTest, panel_test
