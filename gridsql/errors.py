"""The errors that bad values raise. SQL raises the same messages with an SQLSTATE of class 22."""


class GridError(ValueError):
    """A value that gridsql cannot use. The message gives the value and what is wrong with it."""


class CoordinateError(GridError):
    """A longitude, latitude or height that is not a number or is out of range."""


class CellError(GridError):
    """A malformed or impossible cell index, code, key, position code, direction or sheet number."""


class LevelError(GridError):
    """A BeiDou level that does not exist, or that the call cannot reach."""


class RegionError(GridError):
    """A box, circle or geometry that is not a region."""


class LimitError(GridError):
    """A call whose input or result is past a documented limit of size."""


class ProjectionError(GridError):
    """An unknown projection, a bad option, or a point that the projection cannot show."""
