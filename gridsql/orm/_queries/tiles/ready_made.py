"""`tile_join`: the ordinary join, ready-made for `select_from`, and for shapes against shapes too."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import (
    Boolean,
    ColumnElement,
    Float,
    FromClause,
    Integer,
    Join,
    Numeric,
    SQLColumnExpression,
    and_,
    true,
)
from sqlalchemy.orm import QueryableAttribute, join
from sqlalchemy.sql.compiler import SQLCompiler

from gridsql._internals import criteria_of, entity_of, keep_criteria_from_where, make_orm_aware, tables_of
from gridsql.errors import GridError
from gridsql.orm._columns.sources import kind_of
from gridsql.orm._queries.arguments import as_column
from gridsql.orm._queries.cells import cell_of
from gridsql.orm._queries.conditions import conjuncts, joins_in
from gridsql.orm._queries.template import Builder, Deferred
from gridsql.orm._queries.tiles.lookups import Lookup, cell_lookup
from gridsql.orm._queries.tiles.stored import Tiled


def tile_join(
    left: SQLColumnExpression[Any],
    right: SQLColumnExpression[Any],
    *,
    isouter: bool = False,
    on: SQLColumnExpression[bool] | None = None,
) -> Join:
    """Two tables joined where their points or shapes meet, for `select_from`. Each pair comes once.

    Each side is a cell column, or a geometry or geography column, and one must have tiles. `on` is a further condition
    of the join, and `isouter` keeps the left rows that meet nothing.
    """
    terms, sides = meeting(left, right), [right] if isouter else [left, right]
    # The left rows of a left join are filtered in WHERE, as the ORM does by itself.
    terms += [Criteria("", (_of_entity(each),), Boolean()) for each in sides if isinstance(each, QueryableAttribute)]
    made = join(_owner(left), _owner(right), and_(*terms, *([] if on is None else [on])), isouter=isouter)
    make_orm_aware(made, _column(left), _column(right))
    return made


def meeting(left: SQLColumnExpression[Any], right: SQLColumnExpression[Any]) -> list[ColumnElement[bool]]:
    """The terms of the condition that two columns' points or shapes meet."""
    one, other = _column(left), _column(right)
    if set(tables_of(one)) & set(tables_of(other)):
        raise GridError(f"{one} and {other} are of the same table; join it to aliased() of itself")
    if tiled := Tiled.find(other):
        return [_lookup(tiled, one), *_share_a_height(tiled, one)]
    if tiled := Tiled.find(one):
        return [_lookup(tiled, other, "first")]
    column = other if kind_of(other) is None else one
    name = getattr(column, "name", "geom") if hasattr(column.type, "geometry_type") else "geom"
    raise GridError(f"{column} has no tiles: give a table of shapes __table_args__ = (Tiles({str(name)!r}),)")


class Criteria(Deferred[bool]):
    """The loader criteria and the subclass's filter of its argument's entity.

    The ORM puts them in the ON of a join that it makes. For a ready-made one it would leave them out, or put them in
    WHERE, which turns a left join into an inner one.
    """

    inherit_cache = True

    def write(self, compiler: SQLCompiler) -> ColumnElement[bool]:
        entity = entity_of(self.arguments[0])
        return and_(true(), *criteria_of(entity, compiler) if entity else ()).self_group()


def _entities(item: FromClause) -> Iterator[Any]:
    for term in conjuncts(*(each.onclause for each in joins_in(item))):
        if isinstance(term, Criteria):
            yield entity_of(term.arguments[0])


keep_criteria_from_where(_entities)


def _of_entity(attribute: QueryableAttribute[Any]) -> ColumnElement[Any]:
    """A plain column of an attribute's entity, since the attribute may be an expression."""
    mapper = attribute.parent.mapper
    return _column(getattr(attribute.parent.entity, mapper.get_property_by_column(mapper.primary_key[0]).key))


def _lookup(tiled: Tiled, probe: ColumnElement[Any], *options: str) -> Lookup:
    if not tiled.beside(tiled.key()):
        raise GridError(f"{tiled.stored.table.fullname} has no primary key, which tiles need to name its rows")
    if kind_of(probe) is None:
        if isinstance(probe.type, Numeric | Float | Integer):
            raise GridError(f"{probe} is neither a cell column nor a geometry; give tile_join the point's cell")
        kind = getattr(probe.type, "geometry_type", None)
        is_point = kind in ("POINT", "POINTZ") and getattr(probe.type, "srid", None) in (4326, 4490)
        heights = ["height"] * bool(kind == "POINTZ" and tiled.tiling.heights)
        return Lookup(" ".join(["point" if is_point else "shape", *heights, *options]), (tiled.shape, probe), Boolean())
    cell, put = cell_of(probe), Builder()
    point = cell.point(put, "tile_join")
    if tiled.tiling.heights and (
        cell.kind.dimensions == 3 or getattr(cell.sources[0].type, "geometry_type", "") == "POINTZ"
    ):
        return cell_lookup(tiled.shape, cell, "height", *options)
    if cell.kind.dimensions == 2:
        return cell_lookup(tiled.shape, cell, *options)
    # A row with no height has no 3D code, and yet meets a flat shape.
    place = [put.expression(sql, Float()) for sql in point[:2]]
    return Lookup(" ".join(["coordinates", *options]), (tiled.shape, *place), Boolean())


def _share_a_height(tiled: Tiled, probe: ColumnElement[Any]) -> list[ColumnElement[bool]]:
    """What two volumes need besides footprints that meet. A NULL bottom or top is no limit."""
    volume = Tiled.find(probe)
    if not (tiled.tiling.heights and volume and volume.tiling.heights):
        return []
    (bottom, top), (low, high) = tiled.beside(tiled.limits()), volume.beside(volume.limits())
    return [(bottom <= high).is_not(False), (low <= top).is_not(False)]


def _column(value: object) -> ColumnElement[Any]:
    if (column := as_column(value)) is None:
        raise GridError(f"tiles join columns, such as Zone.geom and Place.cell, and {value!r} is not one")
    return column


def _owner(value: object) -> Any:
    """The model, alias or table that a column belongs to."""
    if isinstance(value, QueryableAttribute):
        return value.parent.entity
    tables = list(dict.fromkeys(tables_of(_column(value))))
    if len(tables) != 1:
        raise GridError(f"tile_join needs a column of one table, and {value} is of {len(tables)}")
    return tables[0]
