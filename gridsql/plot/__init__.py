"""Draws cells, and counts per cell, on world maps. It needs Matplotlib: pip install 'gridsql[plot]'."""

from importlib.util import find_spec

if find_spec("matplotlib") is None:
    raise ModuleNotFoundError("maps need Matplotlib: pip install 'gridsql[plot]'", name="matplotlib")

from gridsql.plot.files import save_map
from gridsql.plot.maps import draw_map

__all__ = ["draw_map", "save_map"]
