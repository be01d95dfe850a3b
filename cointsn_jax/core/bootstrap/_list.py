"""The bootstrap schemes. The wrapper, studies and the command read this list."""

from ..model import declare
from ._refined import REFINED
from ._scheme import PAPER

SCHEMES = {
    "bootstrap": PAPER,
    "refined": REFINED,
}
declare("inference", "bootstrap", SCHEMES)
