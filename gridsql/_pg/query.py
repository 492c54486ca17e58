"""What predicates are written with: marks for a framework's columns and values, a cell in a query, and ranges."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from gridsql.coordinates import Number, check_point, explain, show, to_number
from gridsql.errors import GridError, RegionError
from gridsql.geodesy import check_radius

if TYPE_CHECKING:
    from gridsql._pg.kinds import Kind

Block = tuple[float, float] | None
"""A bottom and a top, or any height."""


class Put(ABC):
    """Collects the arguments of some SQL text. Each framework has its own, and turns the text into its expression."""

    @abstractmethod
    def __call__(self, value: Any) -> str:
        """The mark, such as `{0}`, to write for a column, or for an int, a float, a str, bytes or a list of one."""

    @abstractmethod
    def column(self, value: object) -> Any | None:
        """The framework's expression that a user's argument stands for, or None for a plain value."""

    def outer(self, sql: str) -> str:
        """Told of each value in an index condition that a join works out from the other table's row."""
        return sql

    def point(self, lng: object, lat: object) -> list[str]:
        """The marks of a longitude and a latitude. Each is a column, or a number that is checked."""
        columns = self.column(lng), self.column(lat)
        numbers = check_point(lng if columns[0] is None else 0, lat if columns[1] is None else 0)
        return [self(float(number) if each is None else each) for number, each in zip(numbers, columns, strict=True)]

    def radius(self, meters: object) -> str:
        """The mark of a distance: a column, or a number that is checked."""
        column = self.column(meters)
        return self(check_radius(meters) if column is None else column)


class Point(NamedTuple):
    """SQL for a row's point. `wrapped` is the longitude as an F9Grid index holds it; `lng` may be left unwrapped."""

    lng: str
    lat: str
    wrapped: str
    height: str


class Cell(NamedTuple):
    """A cell in a query. `expression` and `sources` are the framework's own, for `Put`."""

    kind: "Kind"
    expression: Any
    sources: Sequence[Any] = ()
    """The same row's point, or its coordinates, if the query can reach them."""
    level: int | None = None
    """The level of every BeiDou cell here, or None if they may differ."""
    floats: bool = True
    """Whether the longitude is a float."""
    prefixed: bool = False
    """Whether its index starts with other columns."""

    def sql(self, put: Put) -> str:
        return self.kind.compared(put(self.expression))

    def point(self, put: Put, method: str) -> Point:
        """The source point, for a method that needs it."""
        if not self.sources:
            raise GridError(
                f"{method} needs the point that {self.expression} was made from. A subquery must select the same"
                " alias's source columns too; a column with no source has intersects, which tests the cell alone"
            )
        first, *others = map(put, self.sources)
        if not others:
            lng = f"gridsql.point_longitude({first})"
            return Point(lng, f"gridsql.point_latitude({first})", lng, f"gridsql.point_height({first})")
        wrapped = f"gridsql.wrap_longitude({first})"
        # A numeric is wrapped before it is rounded to a float.
        return Point(first if self.floats else wrapped, others[0], wrapped, "".join(others[1:]))

    def block(self, heights: tuple[Number, Number] | None) -> Block:
        """A user's `heights`, checked."""
        if heights is None:
            return None
        if self.kind.dimensions != 3:
            raise GridError(f"heights need a three-dimensional code, and {self.expression} has two dimensions")
        if not isinstance(heights, tuple | list) or len(heights) != 2:
            explain(heights, "heights")
            raise RegionError(f"heights {show(heights)} is not a pair (bottom, top)")
        bottom, top = float(to_number(heights[0], "bottom")), float(to_number(heights[1], "top"))
        if bottom > top:
            raise RegionError(f"bottom {show(heights[0])} is above top {show(heights[1])}")
        return bottom, top


class Shapes(NamedTuple):
    """A column of geometries or geographies, and the stored cover of it that the user named, if any."""

    column: Any
    cover: Any | None = None

    def sql(self, put: Put) -> str:
        return f"gridsql._as_geometry({put(self.column)})"


class Ranges(NamedTuple):
    """SQL for what an index is asked: inclusive ranges, an F9Grid index's longitudes, and an array of further cells."""

    ends: list[tuple[str, str]]
    window: tuple[str, str] | None = None
    coarser: str | None = None

    def alternatives(self, sql: str, wrapped: str, padding: str = "") -> list[str]:
        window = f" AND {wrapped} BETWEEN {self.window[0]} AND {self.window[1]}" if self.window else ""
        found = [f"{sql} BETWEEN {first} AND {last}{padding}{window}" for first, last in self.ends]
        return [*found, f"{sql} = ANY({self.coarser})"] if self.coarser else found

    def test(self, sql: str, wrapped: str = "") -> str:
        """The condition, where the ends are constants or parameters of the scan."""
        return any_of(self.alternatives(sql, wrapped))


def all_of(conditions: Sequence[str], *cells: str) -> str:
    """All the conditions, and NULL where a cell is. In WHERE and ON the planner drops the part that says so."""
    return f"({' AND '.join(conditions)}{''.join(f' OR {cell} IS NULL AND NULL' for cell in cells)})"


def any_of(conditions: Sequence[str]) -> str:
    return f"({' OR '.join(conditions)})" if conditions else "false"


def longitudes(put: Put, wrapped: str, west: float, east: float) -> str:
    """Whether a longitude of [-180, 180) lies between two edges, where -180 also stands for 180."""
    if west <= east < 180:
        return f"{wrapped} BETWEEN {put(west)} AND {put(east)}"
    return f"({wrapped} >= {put(west)} OR {wrapped} <= {put(-180.0 if east == 180 else east)})"


def between_heights(put: Put, point: Point, block: Block) -> list[str]:
    return [f"{point.height} BETWEEN {put(block[0])} AND {put(block[1])}"] if block else []
