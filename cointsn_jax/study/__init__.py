"""Monte Carlo studies of tests and estimators, over devices and machines, with checkpoints."""

from .._docstrings import complete
from ._panel_process import panel_process
from ._paper import reproduce
from ._plots import plot
from ._process import grid, paper_process, realistic_process
from ._simulate import simulate
from ._simulation import Simulation
from ._study import read_checkpoint, run
from ._surface import Surface, read_surface

__all__ = [
    "Simulation",
    "Surface",
    "grid",
    "panel_process",
    "paper_process",
    "plot",
    "read_checkpoint",
    "read_surface",
    "realistic_process",
    "reproduce",
    "run",
    "simulate",
]

complete({name: globals()[name] for name in __all__}, sources=("paper_process",))
