"""From files as people have them to a frame of series."""

from ._listing import list_series
from ._reading import read
