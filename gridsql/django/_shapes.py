"""A PostGIS geometry as a Shapely one, with no GDAL."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from django import forms
from django.core.exceptions import FieldError, ValidationError
from django.db.models import Field
from shapely.geometry.base import BaseGeometry

from gridsql.boundaries import parts
from gridsql.coordinates import show
from gridsql.django._names import TEXT_LOOKUPS, public_path
from gridsql.errors import GridError, RegionError
from gridsql.geometries import read_geometry

DEGREES = (4326, 4490)
_SRID = DEGREES[0]
_SINGLE = ("Point", "LineString", "Polygon")
_TYPES = ("Geometry", *_SINGLE, *(f"Multi{each}" for each in _SINGLE), "GeometryCollection")
_SPELLINGS = {each.upper() + z: each + z for each in _TYPES for z in ("", "Z")}
# GEOS would stop reading at a NUL.
_TEXT = re.compile(r"[\ufeff \t\r\n]*[{A-Za-z][^\0]*")
# Enough for the shortest digits that read back as the same double. Shapely's "full" precision drops the last.
_ALL_DIGITS = 30


def is_shape(field: object) -> bool:
    """Whether a field is a ShapeField or one of GeoDjango's, which is known by its attributes: it needs GDAL."""
    field = getattr(field, "output_field", field)
    return isinstance(field, ShapeField) or (hasattr(field, "geodetic") and hasattr(field, "dim"))


def read_shape(value: Any) -> BaseGeometry:
    """A checked geometry from a Shapely or GeoDjango one, from GeoJSON, or from WKT."""
    if hasattr(value, "ewkb") and hasattr(value, "srid"):
        # GeoDjango's own fields and lookups convert a geometry of another system too.
        value = value if value.srid in (None, *DEGREES) else value.transform(_SRID, clone=True)
        value = shapely.from_wkb(bytes(value.ewkb), on_invalid="fix")
    is_text = isinstance(value, str) and _TEXT.fullmatch(value)
    if not (is_text or isinstance(value, Mapping) or hasattr(value, "__geo_interface__")):
        raise RegionError(f"{show(value) or 'an empty text'} is not a shape: give WKT, GeoJSON or a Shapely geometry")
    return read_geometry(value, wkt=True)


def invalid(error: GridError) -> ValidationError:
    # Under the code "invalid", a number's field would show its own message in place of the cause.
    cause = str(error)
    return ValidationError("%(cause)s", code="invalid_place", params={"cause": f"{cause[:1].upper()}{cause[1:]}."})


def _text(value: Any) -> Any:
    return shapely.to_wkt(value, rounding_precision=_ALL_DIGITS) if isinstance(value, BaseGeometry) else value


class ShapeField(Field):
    """A geometry in degrees of WGS 84. It gives Shapely's, and also takes WKT and GeoJSON.

    `geometry_type` is PostGIS's name for what it holds, such as "MultiPolygon". A last "Z" gives it heights.
    """

    description = "Shape"
    empty_strings_allowed = False

    def __init__(self, verbose_name: Any = None, *, geometry_type: str = "Geometry", **options: Any) -> None:
        if str(geometry_type).upper() not in _SPELLINGS:
            raise GridError(f"geometry_type {geometry_type!r} is not one of {', '.join(_TYPES)}, with or without a Z")
        if options.get("db_index"):
            raise GridError("a B-tree cannot search shapes: in place of db_index, put Tiles or a GistIndex in indexes")
        self.geometry_type = _SPELLINGS[geometry_type.upper()]
        super().__init__(verbose_name, **options)

    def deconstruct(self) -> Any:
        name, path, arguments, options = super().deconstruct()
        if self.geometry_type != "Geometry":
            options["geometry_type"] = self.geometry_type
        if isinstance(options.get("default"), BaseGeometry):
            options["default"] = _text(options["default"])
        return name, public_path(self, path), arguments, options

    def db_type(self, connection: Any) -> str:
        return f"geometry({self.geometry_type},{_SRID})"

    def get_lookup(self, name: str) -> Any:
        if name in TEXT_LOOKUPS:
            raise FieldError(f"{name} would search a shape's bytes as text; for the shapes at a point, use Covers")
        return super().get_lookup(name)

    def from_db_value(self, value: Any, *_: Any) -> BaseGeometry | None:
        return None if value is None else shapely.set_srid(shapely.from_wkb(value, on_invalid="fix"), 0)

    def get_prep_value(self, value: Any) -> str | None:
        if value is None:
            return None
        shape = self._fitted(read_shape(value))
        return shapely.to_wkb(shapely.set_srid(shape, _SRID), hex=True, include_srid=True)

    def to_python(self, value: Any) -> BaseGeometry | None:
        try:
            return None if value is None else self._fitted(read_shape(value))
        except GridError as error:
            raise invalid(error) from None

    def value_to_string(self, obj: Any) -> Any:
        value = self.value_from_object(obj)
        return _text(value if isinstance(value, BaseGeometry) else self.to_python(value))

    def formfield(self, **options: Any) -> Any:
        if options.setdefault("form_class", _ShapeInput) is _ShapeInput:
            options["read"] = self.to_python
        return super().formfield(**options)

    def _fitted(self, shape: BaseGeometry) -> BaseGeometry:
        """The same points in the column's type, or the reason why they do not fit."""
        wanted, has_heights = self.geometry_type.removesuffix("Z"), self.geometry_type.endswith("Z")
        if shape.is_empty:
            kind = "GeometryCollection" if wanted == "Geometry" else wanted
            return shapely.from_wkt(f"{kind}{' Z' * has_heights} EMPTY")
        heights = shapely.get_coordinates(shape, include_z=True)[:, 2]
        if has_heights and not np.isfinite(heights).all():
            raise RegionError(f"a {self.geometry_type} needs a height at every point")
        if not has_heights and np.nan_to_num(heights).any():
            raise RegionError(f"the shape has heights, and this field keeps none: its type is not {wanted}Z")
        if shapely.has_m(shape):
            raise RegionError("the shape has measures (M), which this field cannot keep")
        shape = shape if has_heights else shapely.force_2d(shape)
        if wanted in ("Geometry", shape.geom_type):
            return shape
        members = list(parts(shape))
        kinds = {member.geom_type for member in members}
        if wanted == "GeometryCollection" or {f"Multi{kind}" for kind in kinds} == {wanted}:
            gathered: BaseGeometry = getattr(shapely, wanted)(members)
            return gathered
        if len(members) == 1 and kinds == {wanted}:
            return members[0]
        raise RegionError(f"a {shape.geom_type} is not a {wanted}")


class _ShapeInput(forms.Field):
    """A box for WKT or GeoJSON."""

    widget = forms.Textarea

    def __init__(self, *, read: Any, **options: Any) -> None:
        super().__init__(**options)
        self.read = read

    def prepare_value(self, value: Any) -> Any:
        return _text(value)

    def to_python(self, value: Any) -> Any:
        return self.read((value.strip() or None) if isinstance(value, str) else value)

    def has_changed(self, initial: Any, data: Any) -> bool:
        return super().has_changed(self.to_python(initial) if isinstance(initial, str) else initial, data)
