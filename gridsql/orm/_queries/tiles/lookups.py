"""The predicates that tiles serve, and the SQL that each can become.

They are written when their statement is compiled, from their columns as the ORM has adapted them by then. A lazy loader
may have put a value in a column's place, and an alias may stand for another table, which has no tiles.
"""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import count
from math import log
from typing import Any, NamedTuple

from sqlalchemy import Boolean, ColumnElement, Delete, Update
from sqlalchemy.sql.compiler import SQLCompiler

from gridsql._internals import conditions_of, enclosing_statement, originals
from gridsql._pg.kinds import Kind
from gridsql._pg.predicates import joins, shapes
from gridsql._pg.predicates.probes import joined
from gridsql._pg.query import Block, Cell, Ranges, Shapes, any_of, between_heights
from gridsql.errors import GridError
from gridsql.orm._columns.sources import Origin, kind_of, source_of
from gridsql.orm._queries.cells import cell_of
from gridsql.orm._queries.conditions import conjuncts, mention
from gridsql.orm._queries.template import Builder, Deferred
from gridsql.orm._queries.tiles.stored import (
    Tiled,
    has_flat_gist,
    has_gist,
    is_geography,
    siblings,
    stored_column,
    tile_index,
)

Columns = tuple[ColumnElement[Any], ...]
END = "gridsql_end_"


class WayBack(NamedTuple):
    """A row for each shape, and a condition on it that an index of the points serves. Every pair that meets passes."""

    calls: list[str]
    """They give the row's columns, which are named by `END` and a number."""
    width: int
    test: str
    indexed: str
    """The points' column."""


class Lookup(Deferred[bool]):
    """Whether a tiled shape, its first argument, meets what the others give. Its text is that thing's form."""

    inherit_cache = True

    @property
    def is_shapes_first(self) -> bool:
        """Whether `tile_join` was given the shapes first, which says that there may be few."""
        return self.sql.endswith("first")

    def writer(self, compiler: SQLCompiler | None) -> "Writer":
        form, *options = self.sql.split()
        return _FORMS[form](compiler, self.arguments, options)

    def write(self, compiler: SQLCompiler) -> ColumnElement[bool]:
        statement, writer = enclosing_statement(compiler)[0], self.writer(compiler)
        others = [each for each in conjuncts(*conditions_of(statement)) if each is not self]
        if not isinstance(statement, Update | Delete) or len(others) == len(conjuncts(*conditions_of(statement))):
            return writer.anywhere()
        # UPDATE and DELETE allow no lookup in FROM that names their own table.
        changed = not originals(statement.table).isdisjoint(originals(writer.shape))
        return writer.row_by_row(rechecked=changed, probed=mention(others, originals(writer.shape)))


def cell_lookup(shape: ColumnElement[Any], cell: Cell, *options: str) -> Lookup:
    arguments = shape, cell.expression, *cell.sources
    return Lookup(" ".join(["cell", str(cell.level or 0), *options]), arguments, Boolean())


def within(cell: Cell, shape: ColumnElement[Any], block: Block) -> list[ColumnElement[bool]]:
    """The terms of `within`, which tests a volume's footprint alone. On a 3D column a line with heights is a route."""
    put = Builder()
    point = cell.point(put, "within")
    # A 3D code is NULL where only the height is.
    more = [f"{cell.sql(put)} IS NOT NULL"] * (cell.kind.dimensions == 3) + between_heights(put, point, block)
    if cell.kind.dimensions == 3 and "POLYGON" not in (getattr(shape.type, "geometry_type", None) or ""):
        place = f"{point.lng}, {point.lat}, {point.height}"
        more.append(f"gridsql._near_height({Shapes(shape).sql(put)}, {place}, 0, 0, false)")
    return [cell_lookup(shape, cell), *([put.predicate(more, cell.sql(put))] if more else [])]


class Writer:
    """Writes one predicate. `probe` is what is looked up in the tiles of `shape`."""

    suffix = "_at"

    def __init__(self, compiler: SQLCompiler | None, arguments: Columns, options: list[str]) -> None:
        self.shape, *self.probe = arguments
        self.options, self.put = options, Builder()
        self.tiles = tile_index(self.shape, compiler) if compiler else None
        # Every Template that is made from here on then names both tables, which tells the linter that they are joined.
        self.marks = [*map(self.put, arguments)]

    def arguments(self) -> list[str]:
        """Those of the table's function."""
        return self.marks[1:]

    def item(self, tiles: shapes.TileIndex, alias: str) -> tuple[str, list[str]]:
        """A FROM item, and the keys that it gives. It is no subquery, in which Citus would refuse the function."""
        arguments = self.arguments()
        if self.suffix != "_at" or all(re.fullmatch(r"\{\d+\}", each) for each in arguments):
            call, keys = tiles.call(alias, self.suffix, *arguments)
            return f"LATERAL {call}", keys
        # The function names each coordinate many times, and is inlined. So one that takes a call is worked out first.
        names = [f"{alias}_axis_{n}" for n in range(len(arguments))]
        calls = ", ".join(f"CAST({each} AS float8)" for each in arguments)
        call, keys = tiles.call(alias, self.suffix, *names)
        return f"(LATERAL ROWS FROM ({calls}) AS {alias}_point ({', '.join(names)}) CROSS JOIN LATERAL {call})", keys

    def can_join(self) -> bool:
        return self.tiles is not None

    def anywhere(self) -> ColumnElement[bool]:
        """An ordinary boolean, which is right under OR and NOT."""
        return self.row_by_row()

    def row_by_row(self, *, rechecked: bool = False, probed: bool = False) -> ColumnElement[bool]:
        """A lookup for each row. With `probed`, a few shapes can find their points by an index too.

        `rechecked` is for a shape whose row gets locked: PostgreSQL may then test a newer version than the tiles show.
        """
        arguments, put = self.arguments(), self.put
        if self.tiles is None:
            if len(arguments) == 3:
                raise GridError(
                    f"a height needs the tiles and the key of {self.shape}, which this statement cannot reach. A"
                    " subquery must select the key too, and a relationship from volumes is a tile_relationship"
                )
            return self.untiled()
        conditions = [shapes.covers(put, Shapes(self.shape), self.tiles, arguments)]
        if rechecked:
            conditions.append(f"gridsql._covers({self.geometry()}, {', '.join(arguments[:2])}, true)")
        return put.predicate(conditions + (self.index_probe() if probed else []))

    def untiled(self) -> ColumnElement[bool]:
        if self.cell is None:
            return self.put.boolean(shapes.covers(self.put, Shapes(self.shape), None, self.arguments()))
        return self.put.boolean(joins.within(self.put, self.cell, Shapes(self.shape), None))

    def geometry(self) -> str:
        return Shapes(self.shape).sql(self.put)

    @cached_property
    def cell(self) -> Cell | None:
        """A cell whose index holds the points."""
        return None

    def index_probe(self) -> list[str]:
        cell, put, geom = self.cell, self.put, self.geometry()
        if cell is None:
            return []
        ranges = cell.kind.box_ranges(cell.level, f"gridsql._box_of({geom}, 0)", None)
        return [joined(put, cell, cell.sql(put), cell.point(put, "within").wrapped, ranges, f"num_nulls({geom}) > 0")]

    def way_back(self, geometry: str, name: str, *, pinned: bool) -> WayBack | None:
        """How a shape finds its points in their index. `pinned` says that the shapes are named by their key."""
        cell, put = self.cell, self.put
        # A 3D code has 40 ranges, which cost too much where they may turn out to be of no use.
        if cell is None or (cell.kind.dimensions == 3 and not pinned):
            return None
        box, numbers = f"gridsql._box_of({geometry}, 0)", count()
        ranges = cell.kind.box_ranges(cell.level, box, None)

        def pair() -> tuple[str, str]:
            return f"{name}.{END}{next(numbers)}", f"{name}.{END}{next(numbers)}"

        ends, window = [pair() for _ in ranges.ends], pair() if ranges.window else None
        sql, wrapped = cell.sql(put), cell.point(put, "within").wrapped
        # The planner takes each inequality to keep a third of the rows. At 1 in 243 for a whole shape, it starts from
        # the shapes when it expects up to a few hundred. Named shapes get a ninth of that, which keeps JIT off.
        padding = (7 if pinned else 5) - (4 if window else 2) + round(log(len(ends), 3))
        arms = [
            Ranges([each], window).alternatives(sql, wrapped, f" AND {sql} >= {each[0]}" * padding) for each in ends
        ]
        return WayBack(cell.kind.box_calls(cell.level, box), next(numbers), any_of([arm for [arm] in arms]), sql)


class _Cell(Writer):
    """A cell and its source columns. The options are its level, and `height` if that counts."""

    @cached_property
    def cell(self) -> Cell:
        return cell_of(self.probe[0], Origin(self.probe[1:], int(self.options[0]) or None))

    def arguments(self) -> list[str]:
        point = self.cell.point(self.put, "within")
        return [point.lng, point.lat, *[point.height] * ("height" in self.options)]

    def anywhere(self) -> ColumnElement[bool]:
        # With no join to be had, this form rejects most pairs by their boxes, and either table's index can serve it.
        return self.row_by_row() if "height" in self.options else self.untiled()


class _Coordinates(Writer):
    """A longitude, a latitude and perhaps a height."""

    @cached_property
    def cell(self) -> Cell | None:
        stored = [each for each in map(stored_column, self.probe) if each is not None]
        if len(stored) < len(self.probe):
            return None
        names = tuple(each.name for each in stored)
        for column in stored[0].table.columns:
            source, is_cell = source_of(column), isinstance(kind_of(column), Kind)
            if is_cell and source and source.index and source.generated and source.columns in (names, names[:2]):
                wanted = [column, *stored[: len(source.columns)]]
                found = siblings(self.probe[0], wanted)
                if found and all(hash(a) == hash(b) for a, b in zip(found[1:], self.probe, strict=False)):
                    return cell_of(found[0], Origin(found[1:], source.level))
        return None


class _Point(Writer):
    """A geometry or a geography that is a point. The option `height` says that its Z counts."""

    def arguments(self) -> list[str]:
        parts = ["longitude", "latitude", *["height"] * ("height" in self.options)]
        return [f"gridsql.point_{part}({self.marks[1]})" for part in parts]

    def boxes(self, geometry: str) -> list[str]:
        """What the points' GiST index is asked, if they have one."""
        if not has_gist(self.probe[0]):
            return []
        if is_geography(self.probe[0]):
            return [f"gridsql._on_globe(gridsql._box_of({geometry}, 0))"]
        return [f"gridsql._envelope({geometry})", f"gridsql._turned({geometry})"]

    def index_probe(self) -> list[str]:
        return [_in_boxes(self.marks[1], boxes)] if (boxes := self.boxes(self.geometry())) else []

    def way_back(self, geometry: str, name: str, *, pinned: bool) -> WayBack | None:
        if not (boxes := self.boxes(geometry)):
            return None
        test = _in_boxes(self.marks[1], [f"{name}.{END}{n}" for n in range(len(boxes))])
        return WayBack(boxes, len(boxes), test, self.marks[1])


def _in_boxes(column: str, boxes: list[str]) -> str:
    return any_of([f"gridsql._boxes_meet({column}, {box})" for box in boxes])


class _Shape(Writer):
    """Any other geometry or geography. GiST on either column finds the pairs many times as fast as tiles do."""

    suffix = "_meeting"

    @cached_property
    def limits(self) -> Sequence[ColumnElement[Any]] | None:
        """A volume's bottom and top. It is empty for a flat shape, and None where only the tiles have them."""
        tiled = Tiled.find(self.shape)
        return siblings(self.shape, tiled.limits()) if tiled else ()

    def indexed(self) -> list[ColumnElement[Any]]:
        return [each for each in (self.shape, *self.probe) if self.limits is not None and has_flat_gist(each)]

    def can_join(self) -> bool:
        return self.tiles is not None and not self.indexed()

    def row_by_row(self, *, rechecked: bool = False, probed: bool = False) -> ColumnElement[bool]:
        put, own, other = self.put, self.geometry(), Shapes(self.probe[0]).sql(self.put)
        conditions = []
        if self.tiles and self.can_join():
            conditions = self.tiles.among(put, self.suffix, *self.arguments())
            if not rechecked:
                return put.predicate(conditions, *self.marks)
        for column in self.indexed():
            inner, outer = (own, other) if column is self.shape else (other, own)
            conditions.append(_in_boxes(inner, [outer, f"gridsql._turned({outer})"]))
        if self.limits:
            bottom, top = map(put, self.limits)
            # This term is on one table, and so refuses a route that is not finite before its box can miss everything.
            conditions.append(f"CAST(gridsql._route_is_finite({other}) AS integer) <> 0")
            conditions.append(f"gridsql._meets_volume({other}, {own}, {bottom}, {top})")
        else:
            conditions.append(f"gridsql._shapes_meet({own}, {other})")
        return put.predicate(conditions, *self.marks)


_FORMS: dict[str, type[Writer]] = {"cell": _Cell, "coordinates": _Coordinates, "point": _Point, "shape": _Shape}
