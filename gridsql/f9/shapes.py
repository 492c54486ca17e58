"""A cell as a Shapely polygon. Mirrored by sql/postgis/f9/shapes.sql."""

from shapely import MultiPolygon, Polygon

from gridsql.f9.cells import bounds
from gridsql.outlines import outline


def polygon(cell: int) -> Polygon | MultiPolygon:
    """A cell in degrees. One across ±180 has two parts, and one that holds a pole spans all longitudes."""
    return outline(bounds(cell))
