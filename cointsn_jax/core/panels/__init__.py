"""Cointegrated panels: the self-normalized test, and the classic estimators."""

from ._cointegration import STATISTICS, PanelCointegrationTest, panel_cointegration_test
from ._dependence import CrossDependenceTest, cross_dependence_test
from ._estimators import ClassicPanelTest, PanelEstimate, panel_estimate
from ._test import SLOPES, PanelTest, SelfNormalizedPanelTest, panel_test
from ._unit_root import PanelUnitRootTest, panel_unit_root_test
