"""Predicates between two tables. The database makes the index ranges for each row that it joins."""

from gridsql._pg.kinds import KEY, BeiDou
from gridsql._pg.predicates.filters import meets_heights
from gridsql._pg.predicates.probes import joined
from gridsql._pg.query import Block, Cell, Put, Ranges, Shapes, all_of, between_heights
from gridsql.errors import GridError


def near(put: Put, cell: Cell, other: Cell, meters: object) -> str:
    """Pairs of points within a distance. Each side is probed around the other, so that either can be the inner one."""
    cells, radius = (cell, other), put.radius(meters)
    sqls, points = [each.sql(put) for each in cells], [each.point(put, "near") for each in cells]
    conditions = [_rare(f"gridsql.dwithin({', '.join(points[0][:2] + points[1][:2])}, {radius})")]
    for inner, sql, point, center in zip(cells, sqls, points, points[::-1], strict=True):
        # A bare column would be leakproof where the ends are not, and a planner may know that it is never NULL.
        given = f"-CAST({center.lat} AS float8) IS NULL OR {radius} IS NULL"
        ranges = inner.kind.circle_ranges(inner.level, center.lng, center.lat, radius)
        conditions.append(joined(put, inner, sql, point.wrapped, ranges, given))
    return all_of(conditions, *sqls)


def around(put: Put, cell: Cell, lng: object, lat: object, meters: object) -> str:
    """The points within a distance of a centre. Its coordinates and the distance are each a column or a number."""
    sql, point, (x, y), radius = cell.sql(put), cell.point(put, "within"), put.point(lng, lat), put.radius(meters)
    exact = _rare(f"gridsql.dwithin({point.lng}, {point.lat}, {x}, {y}, {radius})")
    ranges = cell.kind.circle_ranges(cell.level, x, y, radius)
    return all_of([exact, joined(put, cell, sql, point.wrapped, ranges, _names(x, y, radius))], sql)


def _names(*values: str) -> str:
    """A test that names some values and reads none."""
    return f"num_nulls({', '.join(values)}) > 0"


def _rare(test: str) -> str:
    """The same test, of which the planner expects one pair in 200 to pass rather than one in 2."""
    return f"CAST({test} AS integer) = 1"


def distance(put: Put, cell: Cell, lng: object, lat: object = None) -> str:
    """The metres to a point, to two coordinate columns, or to the point of another `Cell`."""
    point = cell.point(put, "distance_to")
    target = lng.point(put, "distance_to")[:2] if isinstance(lng, Cell) else put.point(lng, lat)
    return f"gridsql.distance({point.lng}, {point.lat}, {', '.join(target)})"


def within(put: Put, cell: Cell, shapes: Shapes, block: Block, meters: object = None) -> str:
    """Points in or near the geometries of a column."""
    sql, point, geom = cell.sql(put), cell.point(put, "within"), shapes.sql(put)
    place, radius = f"{point.lng}, {point.lat}", "0" if meters is None else put.radius(meters)
    exact, in_box = f"gridsql._covers({geom}, {place}, true)", f"gridsql._in_box_of({geom}, {place})"
    ranges, given = cell.kind.box_ranges(cell.level, f"gridsql._box_of({geom}, {radius})", block), _names(geom, radius)
    if meters is not None:
        exact = f"gridsql._dwithin_geometry({geom}, {place}, {radius})"
        in_box = f"gridsql._near_box_of({geom}, {place}, {radius})"
    elif shapes.cover is not None:
        cover = put(shapes.cover)
        exact = f"gridsql._stored_covers({cover}, {geom}, {place})"
        ranges = cell.kind.stored_ranges(cell.level, cover, block)
        given = f"({cover})[1] < 0" if cell.kind.takes_stored_ends(cell.level) else _names(cover)
    probe = joined(put, cell, sql, point.wrapped, ranges, given)
    return all_of([exact, probe, in_box, *between_heights(put, point, block)], sql)


def intersects(put: Put, cell: Cell, shapes: Shapes, block: Block) -> str:
    """Cells that meet the geometries of a column."""
    sql, geom = cell.sql(put), shapes.sql(put)
    exact = _rare(f"gridsql._meets_geometry({cell.kind.owned_box(sql)}, {geom})")
    ranges = cell.kind.box_ranges(cell.level, f"gridsql._box_of({geom}, 0)", block)._replace(window=None)
    return all_of([exact, joined(put, cell, sql, "", ranges, _names(geom)), *meets_heights(put, cell, block)], sql)


def inside(put: Put, cell: Cell, holder: Cell) -> str:
    """BeiDou cells in the cells of another column. It is stated from both sides, so that either index can serve."""
    own, other = cell.kind, holder.kind
    if not (isinstance(own, BeiDou) and isinstance(other, BeiDou) and own.dimensions == other.dimensions):
        raise GridError(
            f"inside joins BeiDou codes of the same dimension, and {cell.expression} and {holder.expression} are not"
        )
    inner, outer = cell.sql(put), f"CAST({holder.sql(put)} AS bigint)" if other is KEY else holder.sql(put)
    first = own.from_key(outer) if other is KEY else own.from_code(outer)
    start = other.from_key(inner) if own is KEY else other.from_code(inner)
    probe = joined(put, cell, inner, "", Ranges([(first, own.last(first))]), _names(outer))
    return all_of([probe, f"{outer} = ANY({put.outer(other.ancestors(start))})"])
