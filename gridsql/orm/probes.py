"""The conditions that a B-tree serves. They never miss a row, and may let in more.

For a region that Python holds, the ends of the ranges are bound values. For one in another table, sql/ranges.sql works
them out for each row.
"""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from sqlalchemy import Column
from sqlalchemy.types import NullType

from gridsql import beidou, beidou3d, f9
from gridsql.beidou.ranges import MAX_RANGES, key_ranges
from gridsql.beidou3d.ranges import code_ranges, slabs
from gridsql.boundaries import normalize, parts
from gridsql.extents import MARGIN, extents
from gridsql.f9.bands import SCALE
from gridsql.geodesy import SHORTEST_DEGREE, widened
from gridsql.orm.cells import Cell, Point
from gridsql.orm.kinds import Kind, heights_of
from gridsql.orm.sources import source_of
from gridsql.orm.template import Builder, Template, any_of
from gridsql.regions import Box, Circle, Region
from gridsql.values import Bounds

Block = tuple[float, float] | None

FINEST_LEVEL = 10
# sql/beidou/ranges.sql cuts a box once each way. The ends of range n are its slots 2n and 2n + 1.
BEIDOU_RANGES = 4

# A stored cover's probes, as sql/postgis/stored_covers.sql lays them out. An F9Grid cover has one range and then its
# window of longitudes, and a BeiDou cover has four ranges.
_FIRST_PROBE = 71
_COVER_UNITS = 2**22  # in a degree

# A line's chain of boxes is cut by length, and at the widest gaps between its parts: 32 boxes at most. To be worth a
# probe, a link must be this many times as long as the distance, or as 100 m.
_MOST_LINKS, _MOST_GAPS, _SHORTEST_LINK = 26, 5, 10

# The planner guesses that each inequality between two tables keeps a third of the rows. For a bare range it expects a
# ninth of the table for each outer row, and then scans the table, or spends longer on JIT than on the join. With this
# many more it expects two rows in a million. Six were enough for 300,000 rows, and each one more serves three times
# as many. No other form of condition gives a B-tree scan a low estimate.
PADDING = 10
_STABLE_NULL = "CAST(NULLIF(now(), now()) AS text)"


class Ranges(NamedTuple):
    """SQL for what an index is asked: inclusive ranges, an F9Grid index's longitudes, and an array of further cells."""

    ends: list[tuple[str, str]]
    window: tuple[str, str] | None = None
    coarser: str | None = None


class Outer(Template[Any]):
    """A value in an index condition that a join works out from the other table's row."""

    inherit_cache = True


def in_ranges(sql: str, wrapped: str, ranges: Ranges) -> str:
    """The condition, where the ends are constants or parameters of the scan."""
    return any_of(_alternatives(sql, wrapped, ranges, ""))


def _alternatives(sql: str, wrapped: str, ranges: Ranges, padding: str) -> list[str]:
    window = f" AND {wrapped} BETWEEN {ranges.window[0]} AND {ranges.window[1]}" if ranges.window else ""
    found = [f"{sql} BETWEEN {lo} AND {hi}{padding}{window}" for lo, hi in ranges.ends]
    return [*found, f"{sql} = ANY({ranges.coarser})"] if ranges.coarser else found


def joined(put: Builder, cell: Cell, sql: str, wrapped: str, ranges: Ranges, given: str) -> str:
    """The condition, where the ends come from another table's row.

    The padding is true of every cell, and an index scan drops it. It is a CASE on `given`, because JIT would copy a
    function's body into each. `given` is any cheap test that names the tables that the ends name, and is leakproof
    only if they are: otherwise a plan could probe the index with the padding alone.

    A last range is empty, and takes the padding out of the estimate of the join's rows. Its ends are a NULL that is
    STABLE, so the planner sees it when it costs the index scan, but guesses a ninth when it sizes the join.
    """
    ends = [(outer(put, lo), outer(put, hi)) for lo, hi in ranges.ends]
    window = ranges.window and (outer(put, ranges.window[0]), outer(put, ranges.window[1]))
    ranges = Ranges(ends, window, ranges.coarser and outer(put, ranges.coarser))
    is_text = cell.kind in (Kind.CODE, Kind.CODE3D)
    floor = outer(put, f"CASE WHEN {given} THEN " + ("'' ELSE ' ' END" if is_text else "-2 ELSE -1 END"))
    alternatives = _alternatives(sql, wrapped, ranges, f" AND {sql} > {floor}" * PADDING)
    if len(alternatives) == 1 and _has_prefix(cell):
        # An index scan for one arm of an OR cannot take a join's equality on the index's first column.
        return alternatives[0]
    # This is no CASE, since Citus refuses a STABLE call inside one in an UPDATE.
    nothing = f"NULLIF({_STABLE_NULL if is_text else f'CAST({_STABLE_NULL} AS integer)'}, {floor})"
    return any_of([*alternatives, f"{sql} BETWEEN {nothing} AND {nothing}"])


def outer(put: Builder, sql: str) -> str:
    """A placeholder for some of a predicate's text, as an `Outer` with just the arguments that it names."""
    known, own = put.expression(sql, NullType()).arguments, Builder()
    sql = re.sub(r"\{(\d+)\}", lambda number: own(known[int(number[1])]), sql)
    return put(Outer(sql, own.expression(sql, NullType()).arguments, NullType()))


def _has_prefix(cell: Cell) -> bool:
    sources = (source_of(column) for column in cell.expression.base_columns if isinstance(column, Column))
    return any(source and source.prefix for source in sources)


def circle_ranges(cell: Cell, lng: str, lat: str, radius: str) -> Ranges:
    """The ranges around a circle. These functions save the box's own call, which counts in a join by distance."""
    circle = f"{lng}, {lat}, {radius}"
    if cell.kind is not Kind.F9:
        return _beidou_ranges(
            cell, None, lambda level, slot: f"gridsql._beidou_circle_bound({circle}, {level}, {slot})"
        )
    strip = f"gridsql._f9_strip_start({lat}, {radius})", f"gridsql._f9_strip_end({lat}, {radius})"
    return Ranges([strip], (f"gridsql._circle_edge({circle}, -1)", f"gridsql._circle_edge({circle}, 1)"))


def box_ranges(cell: Cell, box: str, block: Block) -> Ranges:
    """The ranges around a box of sql/ranges.sql."""
    if cell.kind is not Kind.F9:
        return _beidou_ranges(cell, block, lambda level, slot: f"gridsql._beidou_box_bound({box}, {level}, {slot})")
    strip = f"gridsql._f9_box_bound({box}, 0)", f"gridsql._f9_box_bound({box}, 1)"
    return Ranges([strip], (f"gridsql._f9_window({box}, -1)", f"gridsql._f9_window({box}, 1)"))


def stored_ranges(cell: Cell, cover: str, block: Block) -> Ranges:
    """The ranges in a stored cover."""
    probes = [f"({cover})[{_FIRST_PROBE + slot}]" for slot in range(2 * BEIDOU_RANGES)]
    if cell.kind is Kind.F9:
        west, east = (f"CAST({edge} AS float8) / {_COVER_UNITS}" for edge in probes[2:4])
        return Ranges([(probes[0], probes[1])], (west, east))
    if takes_stored_ends(cell):
        return _beidou_ranges(cell, block, lambda _, slot: probes[slot])
    return _beidou_ranges(cell, block, lambda level, slot: f"gridsql._beidou_stored_bound({cover}, {level}, {slot})")


def takes_stored_ends(cell: Cell) -> bool:
    """Whether a stored cover's ends serve as they are. With no call in them, they pass row-level security."""
    return cell.kind is Kind.F9 or (cell.kind is Kind.KEY and cell.level == FINEST_LEVEL)


def _beidou_ranges(cell: Cell, block: Block, key: Callable[[int, int], str]) -> Ranges:
    """The ranges in a column's own form, from SQL for the key at a level and a slot."""
    level, slots = cell.level or FINEST_LEVEL, range(2 * BEIDOU_RANGES)
    if cell.kind is Kind.CODE3D:
        heights = heights_of(cell.expression)
        ends = [
            f"gridsql._beidou3d_bound({key(depth, slot)}, {depth}, {layers[slot % 2]}, '{heights}', {slot})"
            for *layers, depth in slabs(block, heights, level)
            for slot in slots
        ]
    else:
        ends = [key(level, slot) for slot in slots]
        ends = ends if cell.kind is Kind.KEY else [f"gridsql.beidou_from_key({end})" for end in ends]
    # Where levels are mixed, a cell that reaches into a range from outside is an ancestor of its first cell.
    coarser = None if cell.level else " || ".join(ancestors(cell.kind, lo) for lo in ends[::2])
    return Ranges(list(zip(ends[::2], ends[1::2], strict=True)), None, coarser)


def cell_ranges(cell: Cell, holder: str) -> Ranges:
    """The range of a BeiDou cell, given in the column's own form, and its descendants."""
    return Ranges([(holder, f"gridsql.beidou_last_key({holder})" if cell.kind is Kind.KEY else f"({holder} || '~')")])


def tile_ranges(cell: Cell, run: str) -> Ranges:
    """The range in a row of a tiled table's `_ranges` function."""
    lo, hi, west, east = (f"({run}).{name}" for name in ("lo", "hi", "west", "east"))
    if cell.kind is Kind.CODE:
        lo, hi = f"gridsql.beidou_from_key({lo})", f"gridsql.beidou_from_key({hi})"
    return Ranges([(lo, hi)], (west, east) if cell.kind is Kind.F9 else None)


def ancestors(kind: Kind, sql: str) -> str:
    """An array of a BeiDou cell and those that hold it."""
    return f"gridsql.{'_beidou3d' if kind is Kind.CODE3D else 'beidou'}_ancestors({sql})"


def boxes_near(region: Region, meters: float) -> list[Bounds]:
    """Boxes that hold all within a distance of a region. A line is mostly far from its box, so it gets a chain."""
    if isinstance(region, Box | Circle) or region.is_empty or shapely.get_dimensions(region) != 1:
        return [widened(box, meters) for box in extents(region)]
    lines = normalize(region)
    link = max(lines.length / _MOST_LINKS, _SHORTEST_LINK * max(meters, 100) / SHORTEST_DEGREE)
    points, part = shapely.get_coordinates(shapely.segmentize(list(parts(lines)), link / 4), return_index=True)
    steps, goes_on = np.hypot(*np.diff(points, axis=0).T), np.append(np.diff(part) == 0, False)
    along = np.cumsum(steps * goes_on[:-1]) // link
    gaps = [n for n in np.argsort(-steps * ~goes_on[:-1])[:_MOST_GAPS] if not goes_on[n]]
    lasts = sorted({*np.flatnonzero(np.diff(along, prepend=0)), *gaps, len(points) - 1})
    boxes = []
    for before, last in pairwise([-1, *lasts]):
        corners = points[before + 1 : last + 1 + goes_on[last]]
        boxes.append(widened(Bounds(*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist()), meters))
    return boxes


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
    level = cell.level or FINEST_LEVEL
    ranges: list[tuple[int, int]] | list[tuple[str, str]]
    if cell.kind is Kind.CODE3D:
        heights = heights_of(cell.expression)
        ranges = code_ranges(boxes, level, block, heights)
        coarser = {beidou3d.parent(lo, n) for lo, _ in ranges for n in range(1, level)} if cell.level is None else set()
    else:
        ranges = keys = key_ranges(boxes, level, max(MAX_RANGES, 2 * len(boxes)))
        if cell.kind is Kind.CODE:
            ranges = [(beidou.from_key(lo), beidou.from_key(hi)) for lo, hi in keys]
        coarser = {code for lo, _ in keys if cell.level is None for code in beidou.ancestors(beidou.from_key(lo))}
    values = sorted(map(beidou.to_key, coarser)) if cell.kind is Kind.KEY else sorted(coarser)
    return in_ranges(sql, "", Ranges([(put(lo), put(hi)) for lo, hi in ranges], None, put(values) if values else None))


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
