"""The bootstrap schemes. The wrapper, studies and the command read this list."""

from ..model import Options, declare
from ._refined import REFINED
from ._robust import ROBUST
from ._scheme import PAPER

SCHEMES = {
    "bootstrap": PAPER,
    "refined": REFINED,
    "robust": ROBUST,
}
declare("inference", "bootstrap", SCHEMES)


def with_origin(options: Options) -> Options:
    """An ``origin`` of ``None`` is that of the scheme."""
    return Options(options, origin=options.get("origin") or SCHEMES[options.inference].origin)
