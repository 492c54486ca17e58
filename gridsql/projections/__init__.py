"""World map projections: points with NumPy, geometries with Shapely. The SQL functions have the same names."""

from gridsql.projections.catalog import NAMES
from gridsql.projections.geometry import project_geometry
from gridsql.projections.lines import frame, graticule, outline
from gridsql.projections.points import XY, project, unproject

__all__ = ["NAMES", "XY", "frame", "graticule", "outline", "project", "project_geometry", "unproject"]
