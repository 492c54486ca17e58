"""A cell as a Shapely polygon. Mirrored by sql/postgis/beidou/shapes.sql."""

from shapely import MultiPolygon, Polygon

from gridsql.beidou.cells import bounds
from gridsql.outlines import outline


def polygon(code: str) -> Polygon | MultiPolygon:
    """A cell in degrees. One across ±180 has two parts, and one that holds a pole spans all longitudes."""
    return outline(bounds(code))
