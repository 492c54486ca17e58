"""F9Grid cells and BeiDou grid codes for PostgreSQL. Models are in `gridsql.orm`, which loads SQLAlchemy."""

from gridsql.errors import (
    CellError,
    CoordinateError,
    GridError,
    LevelError,
    LimitError,
    ProjectionError,
    RegionError,
)

__all__ = [
    "CellError",
    "CoordinateError",
    "GridError",
    "LevelError",
    "LimitError",
    "ProjectionError",
    "RegionError",
]
