"""`Distance` and `Covers`."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any, cast

from django.db.models import BooleanField, FloatField
from django.utils.deconstruct import deconstructible

from gridsql._pg.predicates import joins, shapes
from gridsql._pg.query import Put, Shapes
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
        tiles = row.field and side_table_of(row.field, Tiles)
        if height is not None and not (tiles and tiles.heights):
            raise GridError(f"Covers was given a height, and {row} has no Tiles with heights")
        keys = row.arguments[1:]
        point = [put(each) for each in (lng, lat, height) if each is not None]
        if tiles and meters is None:
            constant = not any(map(is_expression, (lng, lat, height)))
            sql = _at(row.field.model, row.field.column, tuple(map(put, keys)), tuple(point), constant)
        else:
            index = _tile_index(row.field.model, row.field.column, keys) if tiles else None
            radius = None if meters is None else put(meters)
            sql = shapes.covers(put, Shapes(row), index, point, radius, has_gist=_has_gist(row.field))
        # As with a lookup, `exclude` keeps a row that has no shape.
        return f"({sql} AND {shape} IS NOT NULL)"


def _tile_index(model: Any, column: str, keys: Sequence[Any]) -> shapes.TileIndex:
    table, names = model._meta.db_table, [key.column for key in model._meta.pk_fields]
    return shapes.TileIndex(keys, names, quoted_table(table), partial(beside, table, column))


@lru_cache(maxsize=256)
def _at(model: Any, column: str, keys: Sequence[str], point: Sequence[str], constant: bool) -> str:
    """Whether the tiles give the row at a point. The keys and the point are marks, so the text is written once."""
    # Django prepares no statement, and planning _at takes several times as long as running it for one point. Its twin
    # keeps a plan for the session. A table that Django did not make may have tiles of format 1, which lack the twin.
    suffix = "_tiles_find" if constant and model._meta.managed else "_at"
    return " AND ".join(_tile_index(model, column, keys).among(cast(Put, str), suffix, *point))


def _has_gist(field: Any) -> bool:
    if field is None or getattr(field, "geography", False):
        return False
    declared = (each.suffix == "gist" and each.fields == [field.name] for each in field.model._meta.indexes)
    return bool(getattr(field, "spatial_index", False)) or any(declared)
