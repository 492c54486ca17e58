"""F9Grid cells. A row of cells around the globe is one range, and the index holds the longitude to narrow it."""

from collections.abc import Sequence
from typing import Any

from gridsql import f9
from gridsql._pg.kinds.base import Kind, Source
from gridsql._pg.kinds.others import Cover
from gridsql._pg.names import quote
from gridsql._pg.query import Block, Cell, Put, Ranges, any_of, longitudes
from gridsql.extents import MARGIN
from gridsql.f9.bands import SCALE
from gridsql.f9.cells import check_cell
from gridsql.values import Bounds

_COVER_UNITS = 2**22  # in a degree


class _F9(Kind):
    grid, function, storage = "f9", "f9_encode", "bigint"

    def index_tail(self, source: Source) -> list[str]:
        function = "point_longitude" if len(source.columns) == 1 else "wrap_longitude"
        return [f"gridsql.{function}({quote(source.columns[0])})"]

    def valid_check(self, sql: str) -> str:
        return f"gridsql.f9_is_valid({sql})"

    def to_database(self, value: Any) -> int:
        return check_cell(value)

    def _encode(self, point: Sequence[Any], level: Any) -> int:
        return f9.encode(point[0], point[1])

    def point_probe(self, put: Put, cell: Cell, boxes: list[Bounds], block: Block) -> str:
        sql, lng = cell.sql(put), cell.point(put, "within").wrapped
        return any_of([f"{_strip(put, sql, box)} AND {longitudes(put, lng, box.west, box.east)}" for box in boxes])

    def cell_probe(self, put: Put, cell: Cell, boxes: list[Bounds], block: Block) -> str:
        if cell.sources:
            return self.point_probe(put, cell, [_widened(box) for box in boxes], block)
        return any_of([_strip(put, cell.sql(put), box) for box in boxes])

    def circle_ranges(self, level: int | None, lng: str, lat: str, radius: str) -> Ranges:
        strip = f"gridsql._f9_strip_start({lat}, {radius})", f"gridsql._f9_strip_end({lat}, {radius})"
        west, east = (f"gridsql._circle_edge({lng}, {lat}, {radius}, {side})" for side in (-1, 1))
        return Ranges([strip], (west, east))

    def box_ranges(self, level: int | None, box: str, block: Block) -> Ranges:
        strip = f"gridsql._f9_box_bound({box}, 0)", f"gridsql._f9_box_bound({box}, 1)"
        return Ranges([strip], (f"gridsql._f9_window({box}, -1)", f"gridsql._f9_window({box}, 1)"))

    def stored_ranges(self, level: int | None, cover: str, block: Block) -> Ranges:
        west, east = (f"CAST({Cover.probe(cover, slot)} AS float8) / {_COVER_UNITS}" for slot in (2, 3))
        return Ranges([(Cover.probe(cover, 0), Cover.probe(cover, 1))], (west, east))

    def takes_stored_ends(self, level: int | None) -> bool:
        return True

    def owned_box(self, sql: str) -> str:
        return f"gridsql._f9_owned({sql})"


F9 = _F9()


def _strip(put: Put, sql: str, box: Bounds) -> str:
    """All the rows of cells that a box spans."""
    first = f9.encode(0.0, min(box.north + MARGIN, 90.0))
    last = f9.encode(-MARGIN, max(box.south - MARGIN, -90.0))
    return f"{sql} BETWEEN {put(first)} AND {put(last)}"


def _widened(box: Bounds) -> Bounds:
    """A box that holds every point of the cells that this one meets."""
    reach = max(f9.band(f9.encode(0.0, lat)).k for lat in (box.south, box.north)) / SCALE + MARGIN
    if box.east - box.west + 360 * (box.west > box.east) + 2 * reach >= 360:
        return Bounds(-180.0, box.south, 180.0, box.north)
    west, east = box.west - reach, box.east + reach
    return Bounds(west + 360 if west < -180 else west, box.south, east - 360 if east > 180 else east, box.north)
