"""From files as people have them to a frame of series."""

from ..._docstrings import complete
from ._listing import list_series
from ._reading import read

complete({"read": read, "list_series": list_series}, sources=())
