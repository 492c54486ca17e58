"""The nearest shapes. Any k rows bound the distance to the nearest k, so a rough search gives the radius."""

from typing import Any

from sqlalchemy import ColumnElement, Double, FromClause, Select
from sqlalchemy.sql.compiler import SQLCompiler

from gridsql._internals import clauses_of
from gridsql._pg.predicates import shapes
from gridsql._pg.query import Shapes
from gridsql.orm._queries.nearest.writer import Search, SearchWriter
from gridsql.orm._queries.template import Builder
from gridsql.orm._queries.tiles.stored import has_flat_gist, is_geography, tile_index


class ShapeWriter(SearchWriter):
    def __init__(self, element: Search, compiler: SQLCompiler, options: dict[str, Any]) -> None:
        super().__init__(element, compiler, options)
        [self.shape] = self.columns
        self.has_gist = has_flat_gist(self.shape)
        self.tiles = None if self.has_gist else tile_index(self.shape, compiler)

    def can_search(self, statement: Select[Any], tables: set[FromClause]) -> bool:
        clauses = clauses_of(statement)
        # The rough search would lock other rows, or count other groups.
        plain = not (clauses.locks or clauses.distinct or clauses.groups)
        return plain and (self.has_gist or self.tiles is not None) and super().can_search(statement, tables)

    def within(self, put: Builder, indexed: list[str]) -> ColumnElement[bool]:
        """The shapes that have a distance and are in reach, of those that an index gives."""
        lng, lat = put(self.lng), put(self.lat)
        conditions = [*indexed, f"NOT gridsql._is_empty({Shapes(self.shape).sql(put)})", f"{lng} + {lat} IS NOT NULL"]
        if self.bounded:
            conditions.append(f"gridsql.distance_to({put(self.shape)}, {lng}, {lat}) <= {put(self.farthest)}")
        return put.predicate(conditions)

    def around(self, ring: str | None = None) -> ColumnElement[bool]:
        put = Builder()
        radius = ring or (put(self.farthest) if self.bounded else None)
        place = put(self.lng), put(self.lat)
        return self.within(put, shapes.around(put, Shapes(self.shape), self.tiles, *place, radius) if radius else [])

    def in_reach(self) -> str:
        return self.sql(self.around())

    def search(self, statement: Select[Any], tables: set[FromClause]) -> str:
        put, wanted, column = Builder(), self.wanted(statement), Shapes(self.shape)
        srid = 0 if is_geography(self.shape) else max(getattr(self.shape.type, "srid", 0), 0)
        place = put(self.lng), put(self.lat)
        degrees = f"gridsql._degrees_to({column.sql(put)}, {', '.join(place)}, {srid:d})"
        roughly: ColumnElement[float] = put.expression(degrees, Double())
        probe = statement.add_columns(self.order.label("gridsql_meters")).order_by(None).order_by(roughly).limit(wanted)
        rows = shapes.verbatim(self.probe(probe, tables, self.around(shapes.RING if self.tiles else None)))
        indexed = shapes.nearest(put, column, self.tiles, *place, rows, put(wanted), put(self.farthest))
        return self.sql(self.within(put, indexed))
