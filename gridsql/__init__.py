"""F9Grid cells and BeiDou grid codes for PostgreSQL. Models are in `gridsql.orm`, which loads SQLAlchemy."""

from gridsql import _aliases  # noqa: F401 (importing it keeps moved modules importable)
from gridsql.datums import from_wgs84, to_wgs84
from gridsql.degrees import parse_degrees
from gridsql.errors import (
    CellError,
    CoordinateError,
    GridError,
    LevelError,
    LimitError,
    ProjectionError,
    RegionError,
)
from gridsql.geodesy import distance, dwithin
from gridsql.regions import Box, Circle

__version__ = "0.1.0"

__all__ = [
    "Box",
    "CellError",
    "Circle",
    "CoordinateError",
    "GridError",
    "LevelError",
    "LimitError",
    "ProjectionError",
    "RegionError",
    "distance",
    "dwithin",
    "from_wgs84",
    "parse_degrees",
    "to_wgs84",
]
