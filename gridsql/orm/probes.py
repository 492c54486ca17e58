"""The conditions that a B-tree serves, for boxes that Python holds. They never miss a row, and may let in more."""

from gridsql import beidou, beidou3d, f9
from gridsql.beidou.ranges import key_ranges
from gridsql.beidou3d.ranges import code_ranges
from gridsql.extents import MARGIN
from gridsql.f9.bands import SCALE
from gridsql.orm.cells import Cell, Point
from gridsql.orm.kinds import Kind, heights_of
from gridsql.orm.template import Builder, any_of
from gridsql.values import Bounds

Block = tuple[float, float] | None


def longitudes(put: Builder, wrapped: str, west: float, east: float) -> str:
    """Whether a longitude of [-180, 180) lies between two edges, where -180 also stands for 180."""
    if west <= east < 180:
        return f"{wrapped} BETWEEN {put(west)} AND {put(east)}"
    return f"({wrapped} >= {put(west)} OR {wrapped} <= {put(-180.0 if east == 180 else east)})"


def point_probe(put: Builder, cell: Cell, sql: str, point: Point, boxes: list[Bounds], block: Block) -> str:
    """The rows whose point may be in one of the boxes."""
    if cell.kind is not Kind.F9:
        return _beidou(put, cell, sql, boxes, block)
    return any_of(
        [f"{_strip(put, sql, box)} AND {longitudes(put, point.wrapped, box.west, box.east)}" for box in boxes]
    )


def cell_probe(put: Builder, cell: Cell, sql: str, boxes: list[Bounds], block: Block) -> str:
    """The rows whose cell may meet one of the boxes."""
    if cell.kind is not Kind.F9:
        return _beidou(put, cell, sql, boxes, block)
    if cell.origin is None:
        return any_of([_strip(put, sql, box) for box in boxes])
    return point_probe(put, cell, sql, cell.point(put, "intersects"), [_widened(box) for box in boxes], block)


def _strip(put: Builder, sql: str, box: Bounds) -> str:
    """All the rows of cells that a box spans, around the globe: they are one range."""
    first = f9.encode(0.0, min(box.north + MARGIN, 90.0))
    last = f9.encode(-MARGIN, max(box.south - MARGIN, -90.0))
    return f"{sql} BETWEEN {put(first)} AND {put(last)}"


def _widened(box: Bounds) -> Bounds:
    """A box that holds every point of the F9Grid cells that this one meets."""
    reach = max(f9.band(f9.encode(0.0, lat)).k for lat in (box.south, box.north)) / SCALE + MARGIN
    if box.east - box.west + 360 * (box.west > box.east) + 2 * reach >= 360:
        return Bounds(-180.0, box.south, 180.0, box.north)
    west, east = box.west - reach, box.east + reach
    return Bounds(west + 360 if west < -180 else west, box.south, east - 360 if east > 180 else east, box.north)


def _beidou(put: Builder, cell: Cell, sql: str, boxes: list[Bounds], block: Block) -> str:
    level = cell.level or 10
    ranges: list[tuple[int, int]] | list[tuple[str, str]]
    if cell.kind is Kind.CODE3D:
        heights = heights_of(cell.expression)
        ranges = code_ranges(boxes, level, block, heights)
        coarser = {beidou3d.parent(lo, n) for lo, _ in ranges for n in range(1, 10)} if cell.level is None else set()
    else:
        ranges = keys = key_ranges(boxes, level)
        if cell.kind is Kind.CODE:
            ranges = [(beidou.from_key(lo), beidou.from_key(hi)) for lo, hi in keys]
        coarser = {code for lo, _ in keys if cell.level is None for code in beidou.ancestors(beidou.from_key(lo))}
    conditions = [f"{sql} BETWEEN {put(lo)} AND {put(hi)}" for lo, hi in ranges]
    if coarser:
        # Where levels are mixed, a cell that reaches into a range from outside is an ancestor of its first cell.
        values = sorted(map(beidou.to_key, coarser)) if cell.kind is Kind.KEY else sorted(coarser)
        conditions.append(f"{sql} = ANY({put(values)})")
    return any_of(conditions)


def owned_box(cell: Cell, sql: str) -> str:
    """The closed box of the doubles that encode to a cell."""
    if cell.kind is Kind.F9:
        return f"gridsql._f9_owned({sql})"
    convert = {Kind.KEY: "gridsql.beidou_from_key", Kind.CODE3D: "gridsql.beidou3d_to_2d"}.get(cell.kind, "")
    return f"gridsql._beidou_owned({convert}({sql}))"


def height_tests(put: Builder, cell: Cell, sql: str, block: Block) -> list[str]:
    """Whether a three-dimensional cell has a height of the block."""
    if block is None:
        return []
    return [f"gridsql._meets_heights({sql}, '{heights_of(cell.expression)}', {put(block[0])}, {put(block[1])})"]
