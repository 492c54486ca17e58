"""`Distance` and `Covers`."""

from typing import Any

from django.db.models import BooleanField, FloatField
from django.utils.deconstruct import deconstructible

from gridsql._pg.predicates import joins, shapes
from gridsql._pg.query import Shapes
from gridsql.coordinates import to_number
from gridsql.django._indexes import Tiles, side_table_of
from gridsql.django._names import beside, quoted_table
from gridsql.django._rows import InRow, checked_meters, checked_point
from gridsql.django._shapes import is_shape
from gridsql.django._template import Builder, Template, is_expression
from gridsql.errors import GridError


@deconstructible(path="gridsql.django.Distance")
class Distance(Template):
    """The geodesic distance in metres to a point, from a cell's own point or from a shape."""

    output_field = FloatField()

    def __init__(self, field: Any, lng: Any, lat: Any) -> None:
        super().__init__(InRow(field), *checked_point(lng, lat))

    def _write(self, put: Builder) -> str:
        row, lng, lat = self.arguments
        put(row)  # An OuterRef with no outer query says so itself.
        if is_shape(row.output_field):
            return f"gridsql.distance_to({put(row)}, {put(lng)}, {put(lat)})"
        return joins.distance(put, row.cell(), lng, lat)


@deconstructible(path="gridsql.django.Covers")
class Covers(Template):
    """Whether a shape holds a point, edge included, or is at most `meters` from it. It reads the field's `Tiles`.

    With a `height`, it asks whether the volume holds the point, of tiles that have heights.
    """

    output_field = BooleanField()

    def __init__(self, field: Any, lng: Any, lat: Any, height: Any = None, *, meters: Any = None) -> None:
        if height is not None and meters is not None:
            raise GridError("Covers takes a height or meters, and not both")
        if height is not None and not is_expression(height):
            height = float(to_number(height, "height"))
        super().__init__(InRow(field), *checked_point(lng, lat), height, checked_meters(meters))

    def _write(self, put: Builder) -> str:
        row, lng, lat, height, meters = self.arguments
        shape = put(row)
        if not is_shape(row.output_field):
            raise GridError(f"Covers needs a field of shapes, and {row} is not one")
        field, index = row.field, None
        tiles = field and side_table_of(field, Tiles)
        if height is not None and not (tiles and tiles.heights):
            raise GridError(f"Covers was given a height, and {row} has no Tiles with heights")
        if tiles:
            index = _tile_index(row, constant=not any(map(is_expression, (lng, lat, height))))
        point = [put(each) for each in (lng, lat, height) if each is not None]
        radius = None if meters is None else put(meters)
        sql = shapes.covers(put, Shapes(row), index, point, radius, has_gist=_has_gist(field))
        # As with a lookup, `exclude` keeps a row that has no shape.
        return f"({sql} AND {shape} IS NOT NULL)"


def _tile_index(row: InRow, *, constant: bool) -> shapes.TileIndex:
    table, column = row.field.model._meta, row.field.column
    # Django prepares no statement, and planning _at takes ten times as long as running it for one point. Its twin keeps
    # a plan for the session. A table that Django did not make may have tiles of format 1, which lack the twin.
    twins = {"_at": "_tiles_find"} if constant and table.managed else {}
    return shapes.TileIndex(
        row.arguments[1:],
        [key.column for key in table.pk_fields],
        quoted_table(table.db_table),
        lambda suffix: beside(table.db_table, column, twins.get(suffix, suffix)),
    )


def _has_gist(field: Any) -> bool:
    if field is None or getattr(field, "geography", False):
        return False
    declared = (each.suffix == "gist" and each.fields == [field.name] for each in field.model._meta.indexes)
    return bool(getattr(field, "spatial_index", False)) or any(declared)
