"""Predicates between two tables. The database makes the index ranges for each row that it joins."""

from typing import Any

from sqlalchemy import ColumnElement, Double

from gridsql.coordinates import Number, check_point
from gridsql.errors import GridError, RegionError
from gridsql.geodesy import check_radius
from gridsql.orm.cells import Cell, Point, as_column
from gridsql.orm.kinds import Kind, kind_of
from gridsql.orm.probes import height_tests, owned_box
from gridsql.orm.sources import find_origin
from gridsql.orm.template import Builder, any_of

_BEIDOU_RANGES = 4  # what gridsql._beidou_bound gives for a box
_PADDING = 9


def _range(cell: Cell, sql: str, lo: str, hi: str, given: str, number: int = 0) -> str:
    """An index range whose ends depend on the values `given`, with conditions that tell the planner it is narrow.

    The planner guesses that each inequality between two tables keeps a third of the rows. For a bare range it then
    scans the table, or spends longer on JIT than on the join. The padding is true of every cell, and an index scan
    drops it. It names all that the ends name, so that no plan has it without them, and differs with the `number` of the
    range, so that it is not factored out of an OR.
    """
    floor = f"num_nulls({given}) - {number + 1}"
    floor = f"CAST({floor} AS text)" if cell.kind in (Kind.CODE, Kind.CODE3D) else floor
    return f"{sql} BETWEEN {lo} AND {hi}" + f" AND {sql} > {floor}" * _PADDING


def _beidou_ranges(cell: Cell, sql: str, function: str, given: str) -> list[str]:
    """The ranges that a bound function gives for this column, if they can serve it."""
    if cell.kind is Kind.CODE3D:
        return []
    convert = "gridsql.beidou_from_key" if cell.kind is Kind.CODE else ""
    slots = range(2 * _BEIDOU_RANGES)
    ends = [f"{convert}(gridsql.{function}({given}, {cell.level or 10}, {slot}))" for slot in slots]
    ranges = [_range(cell, sql, ends[2 * n], ends[2 * n + 1], given, n) for n in range(_BEIDOU_RANGES)]
    if cell.level is None:
        ranges += [f"{sql} = ANY(gridsql.beidou_ancestors({lo}))" for lo in ends[::2]]
    return [any_of(ranges)]


def near(cell: Cell, other: object, meters: object) -> ColumnElement[bool]:
    """Pairs of points within a distance. Each side is probed around the other, so that either can be the inner one."""
    put, partner = Builder(), _other_cell(other, "near")
    column = as_column(meters)
    radius = put(check_radius(meters) if column is None else column)
    sql, point = cell.sql(put), cell.point(put, "near")
    partner_sql, center = partner.sql(put), partner.point(put, "near")
    exact = f"gridsql.dwithin({point.lng}, {point.lat}, {center.lng}, {center.lat}, {radius})"
    probes = _around(cell, sql, point, center, radius) + _around(partner, partner_sql, center, point, radius)
    return put.predicate([exact, *probes], sql, partner_sql)


def _around(cell: Cell, sql: str, point: Point, center: Point, radius: str) -> list[str]:
    circle = f"{center.lng}, {center.lat}, {radius}"
    if cell.kind is not Kind.F9:
        return _beidou_ranges(cell, sql, "_beidou_circle_bound", circle)
    start, end = (f"gridsql._f9_strip_{name}({center.lat}, {radius})" for name in ("start", "end"))
    window = f"gridsql._circle_edge({circle}, -1) AND gridsql._circle_edge({circle}, 1)"
    return [_range(cell, sql, start, end, circle), f"{point.wrapped} BETWEEN {window}"]


def distance(cell: Cell, lng: object, lat: object) -> ColumnElement[float]:
    """The distance to a point, to two coordinate columns, or to another cell column's point."""
    put = Builder()
    point = cell.point(put, "distance_to")
    if lat is None:
        target = ", ".join(_other_cell(lng, "distance_to").point(put, "distance_to")[:2])
    else:
        columns = as_column(lng), as_column(lat)
        numbers = check_point(lng if columns[0] is None else 0, lat if columns[1] is None else 0)
        target = ", ".join(put(float(n) if c is None else c) for n, c in zip(numbers, columns, strict=True))
    return put.expression(f"gridsql.distance({point.lng}, {point.lat}, {target})", Double())


def _other_cell(value: object, method: str) -> Cell:
    column = as_column(value)
    if column is None:
        raise GridError(
            f"{method} takes another cell column, not {value!r}; for a fixed point, use within(Circle(...))"
        )
    return Cell(column)


def _within_distance(
    cell: Cell, region: ColumnElement[Any], heights: tuple[Number, Number] | None, meters: object
) -> ColumnElement[bool]:
    put, block, column = Builder(), cell.checked_heights(heights), as_column(meters)
    sql, point, geom = cell.sql(put), cell.point(put, "within"), _geometry(put, cell, region)
    radius, place = put(check_radius(meters) if column is None else column), f"{point.lng}, {point.lat}"
    box = f"gridsql._box_of({geom}, {radius})"
    conditions = [any_of([f"gridsql._covers({geom}, {place}, true)", f"gridsql._near_rings({geom}, {place}, {radius})"])]
    if cell.kind is Kind.F9:
        conditions.append(f"gridsql._f9_in_ranges({sql}, {point.wrapped}, {box})")
    else:
        conditions += _beidou_ranges(cell, sql, "_beidou_box_bound", box)
    conditions += [f"{point.height} BETWEEN {put(block[0])} AND {put(block[1])}"] if block else []
    return put.predicate(conditions, sql)


def within(
    cell: Cell, region: ColumnElement[Any], heights: tuple[Number, Number] | None, meters: object = None
) -> ColumnElement[bool]:
    """Points in the geometries of a column, or of the column that a stored cover was made from."""
    if meters is not None:
        return _within_distance(cell, region, heights, meters)
    put, block = Builder(), cell.checked_heights(heights)
    sql, point, geom = cell.sql(put), cell.point(put, "within"), _geometry(put, cell, region)
    place = f"{point.lng}, {point.lat}"
    if kind_of(region) is Kind.COVER:
        cover = put(region)
        conditions = [f"gridsql._stored_covers({cover}, {geom}, {place})", *_stored(cell, sql, point, cover)]
    else:
        conditions = [f"gridsql._covers({geom}, {place}, true)", *_over(cell, sql, geom)]
        window = f"gridsql._geometry_edge({geom}, 'west') AND gridsql._geometry_edge({geom}, 'east')"
        conditions += [f"{point.wrapped} BETWEEN {window}"] if cell.kind is Kind.F9 else []
    conditions.append(f"gridsql._in_box_of({geom}, {place})")
    conditions += [f"{point.height} BETWEEN {put(block[0])} AND {put(block[1])}"] if block else []
    return put.predicate(conditions, sql)


def _stored(cell: Cell, sql: str, point: Point, cover: str) -> list[str]:
    """The probes of a stored cover, as sql/postgis/stored_covers.sql lays them out."""
    if cell.kind is not Kind.F9:
        return _beidou_ranges(cell, sql, "_beidou_stored_bound", cover)
    west, east = (f"CAST(({cover})[{n}] AS float8) / 4194304" for n in (73, 74))
    return [_range(cell, sql, f"({cover})[71]", f"({cover})[72]", cover), f"{point.wrapped} BETWEEN {west} AND {east}"]


def intersects(cell: Cell, region: ColumnElement[Any], heights: tuple[Number, Number] | None) -> ColumnElement[bool]:
    """Cells that meet the geometries of a column."""
    put, block = Builder(), cell.checked_heights(heights)
    sql, geom = cell.sql(put), _geometry(put, cell, region)
    exact = f"gridsql._meets_geometry({owned_box(cell, sql)}, {geom})"
    return put.predicate([exact, *_over(cell, sql, geom), *height_tests(put, cell, sql, block)], sql)


def _over(cell: Cell, sql: str, geom: str) -> list[str]:
    if cell.kind is not Kind.F9:
        return _beidou_ranges(cell, sql, "_beidou_geometry_bound", geom)
    start = f"gridsql._f9_strip_start(gridsql._geometry_edge({geom}, 'north'), 0)"
    end = f"gridsql._f9_strip_end(gridsql._geometry_edge({geom}, 'south'), 0)"
    return [_range(cell, sql, start, end, geom)]


def _geometry(put: Builder, cell: Cell, region: ColumnElement[Any]) -> str:
    kind = kind_of(region)
    if kind is Kind.COVER:
        grid, wanted = region.type.grid, "f9" if cell.kind is Kind.F9 else "beidou"  # type: ignore[attr-defined]
        if grid != wanted:
            raise GridError(f"{region} is a cover on the {grid} grid, and {cell.expression} is on the {wanted} grid")
        origin = find_origin(region)
        if origin is None:
            raise GridError(f"the cover {region} needs its geometry column, which a subquery must select too")
        region = origin.columns[0]
    elif kind is not None:
        raise RegionError(f"{region} is a cell column, not a region; join cells with near, inside or ==")
    return f"gridsql._as_geometry({put(region)})"


def inside(cell: Cell, other: ColumnElement[Any]) -> ColumnElement[bool]:
    """BeiDou cells in the cells of another column. It is stated from both sides, so that either index can serve."""
    put = Builder()
    outer_kind = kind_of(other) or cell.kind
    flat = {Kind.CODE, Kind.KEY}
    if not ({cell.kind, outer_kind} <= flat or cell.kind is outer_kind is Kind.CODE3D):
        raise GridError(f"inside joins BeiDou codes of the same dimension, and {cell.expression} and {other} are not")
    inner = cell.sql(put)
    outer = put(other) if outer_kind is Kind.KEY else f'({put(other)} COLLATE "C")'
    first, start = _convert(outer, outer_kind, cell.kind), _convert(inner, cell.kind, outer_kind)
    last = f"gridsql.beidou_last_key({first})" if cell.kind is Kind.KEY else f"{first} || '~'"
    ancestors = "gridsql._beidou3d_ancestors" if cell.kind is Kind.CODE3D else "gridsql.beidou_ancestors"
    return put.predicate([_range(cell, inner, first, last, outer), f"{outer} = ANY({ancestors}({start}))"])


def _convert(sql: str, kind: Kind, wanted: Kind) -> str:
    return sql if kind is wanted else f"gridsql.beidou_{'to' if wanted is Kind.KEY else 'from'}_key({sql})"
