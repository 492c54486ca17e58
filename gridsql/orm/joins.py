"""Predicates between two tables. The database makes the index ranges for each row that it joins."""

from typing import Any

from sqlalchemy import ColumnElement, Double, Join, inspect, literal_column, select, true
from sqlalchemy.orm import join
from sqlalchemy.sql import visitors

from gridsql._internals import tables_of
from gridsql.coordinates import Number, check_point
from gridsql.errors import GridError, RegionError
from gridsql.geodesy import check_radius
from gridsql.orm import probes
from gridsql.orm.cells import Cell, as_column
from gridsql.orm.kinds import Kind, kind_of
from gridsql.orm.sources import find_origin
from gridsql.orm.template import Builder


def near(cell: Cell, other: object, meters: object) -> ColumnElement[bool]:
    """Pairs of points within a distance. Each side is probed around the other, so that either can be the inner one."""
    put, cells = Builder(), (cell, _other_cell(other, "near"))
    radius = _radius(put, meters)
    sqls, points = [each.sql(put) for each in cells], [each.point(put, "near") for each in cells]
    conditions = [_rare(f"gridsql.dwithin({', '.join(points[0][:2] + points[1][:2])}, {radius})")]
    for inner, outer in ((0, 1), (1, 0)):
        center = points[outer]
        # A bare column would be leakproof where the ends are not, and a planner may know that it is never NULL.
        given = f"-CAST({center.lat} AS float8) IS NULL OR {radius} IS NULL"
        ranges = probes.circle_ranges(cells[inner], center.lng, center.lat, radius)
        conditions.append(probes.joined(put, cells[inner], sqls[inner], points[inner].wrapped, ranges, given))
    return put.predicate(conditions, *sqls)


def _radius(put: Builder, meters: object) -> str:
    column = as_column(meters)
    return put(check_radius(meters) if column is None else column)


def _names(*values: str) -> str:
    """A test that names some values and reads none."""
    return f"num_nulls({', '.join(values)}) > 0"


def _rare(test: str) -> str:
    """The same test, of which the planner expects one pair in 200 to pass rather than one in 2."""
    return f"CAST({test} AS integer) = 1"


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


def within(
    cell: Cell, region: ColumnElement[Any], heights: tuple[Number, Number] | None, meters: object = None
) -> ColumnElement[bool]:
    """Points in or near the geometries of a column, or of the column that a stored cover was made from."""
    put, block = Builder(), cell.checked_heights(heights)
    sql, point, geom = cell.sql(put), cell.point(put, "within"), geometry_sql(put, cell, region)
    place, radius = f"{point.lng}, {point.lat}", "0" if meters is None else _radius(put, meters)
    exact, in_box = f"gridsql._covers({geom}, {place}, true)", f"gridsql._in_box_of({geom}, {place})"
    ranges, given = probes.box_ranges(cell, f"gridsql._box_of({geom}, {radius})", block), _names(geom, radius)
    if meters is not None:
        exact = f"gridsql._dwithin_geometry({geom}, {place}, {radius})"
        in_box = f"gridsql._near_box_of({geom}, {place}, {radius})"
    elif kind_of(region) is Kind.COVER:
        cover = put(region)
        exact = f"gridsql._stored_covers({cover}, {geom}, {place})"
        ranges = probes.stored_ranges(cell, cover, block)
        given = f"({cover})[1] < 0" if probes.takes_stored_ends(cell) else _names(cover)
    conditions = [exact, probes.joined(put, cell, sql, point.wrapped, ranges, given), in_box]
    conditions += [f"{point.height} BETWEEN {put(block[0])} AND {put(block[1])}"] if block else []
    return put.predicate(conditions, sql)


def intersects(cell: Cell, region: ColumnElement[Any], heights: tuple[Number, Number] | None) -> ColumnElement[bool]:
    """Cells that meet the geometries of a column."""
    put, block = Builder(), cell.checked_heights(heights)
    sql, geom = cell.sql(put), geometry_sql(put, cell, region)
    exact = _rare(f"gridsql._meets_geometry({probes.owned_box(cell, sql)}, {geom})")
    ranges = probes.box_ranges(cell, f"gridsql._box_of({geom}, 0)", block)._replace(window=None)
    probe = probes.joined(put, cell, sql, "", ranges, _names(geom))
    return put.predicate([exact, probe, *probes.height_tests(put, cell, sql, block)], sql)


def geometry_sql(put: Builder, cell: Cell, region: ColumnElement[Any]) -> str:
    """The geometry of a geometry, geography or cover column."""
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
    outer = f"CAST({put(other)} AS bigint)" if outer_kind is Kind.KEY else f'({put(other)} COLLATE "C")'
    first, start = _convert(outer, outer_kind, cell.kind), _convert(inner, cell.kind, outer_kind)
    probe = probes.joined(put, cell, inner, "", probes.cell_ranges(cell, first), _names(outer))
    return put.predicate([probe, f"{outer} = ANY({probes.outer(put, probes.ancestors(outer_kind, start))})"])


def _convert(sql: str, kind: Kind, wanted: Kind) -> str:
    return sql if kind is wanted else f"gridsql.beidou_{'to' if wanted is Kind.KEY else 'from'}_key({sql})"


def index_join(left: Any, right: Any, onclause: ColumnElement[bool], *, isouter: bool = False) -> Join:
    """A join for `select_from` that probes the index of `right` for each row of `left`, under row-level security too.

    `onclause` holds a `near`, `within`, `intersects` or `inside` between the two. Under a policy, PostgreSQL gives an
    index no condition that passes a column to a function. So the ends of the ranges are worked out in a LATERAL
    subquery of one row between the two tables, and the condition compares with its columns.
    """
    known = set(tables_of(inspect(left).selectable))
    marked = {id(element): element for element in visitors.iterate(onclause) if isinstance(element, probes.Outer)}
    ends = [end for end in marked.values() if set() < set(tables_of(end)) <= known]
    if not ends:
        raise GridError("index_join needs a near, within, intersects or inside between a column of each side")
    # OFFSET keeps the planner from putting the calls back into the condition.
    row = select(*(end.label(f"end_{n}") for n, end in enumerate(ends))).offset(literal_column("0"))
    lateral = row.correlate(*known).lateral()
    columns = dict(zip(map(id, ends), lateral.c, strict=True))
    condition = visitors.replacement_traverse(onclause, {}, lambda element, **_: columns.get(id(element)))
    return join(left, lateral, true()).join(right, condition, isouter=isouter)
