"""Monte Carlo studies of tests and estimators, over devices and machines, with checkpoints."""

from ._process import grid, paper_process
from ._study import read_checkpoint, run
