"""Gives the sources of cells and tiles a validator, which forms, the admin and REST framework all run."""

from dataclasses import dataclass
from typing import Any

import shapely
from django.db.models.signals import class_prepared
from django.dispatch import receiver

from gridsql._pg.kinds import Kind
from gridsql.boundaries import normalize
from gridsql.coordinates import check_point, show, to_number
from gridsql.django._cells import CellField
from gridsql.django._declared import declared
from gridsql.django._indexes import Tiles
from gridsql.django._names import by_name
from gridsql.django._shapes import invalid, is_shape, read_shape
from gridsql.errors import CoordinateError, GridError


@dataclass(frozen=True)
class _Validator:
    role: str
    kind: Kind | None = None

    def __call__(self, value: Any) -> None:
        try:
            self._check(value)
        except GridError as error:
            raise invalid(error) from None

    def _check(self, value: Any) -> None:
        if self.role == "longitude":
            check_point(value, 0)
        elif self.role == "latitude" and not -90 <= to_number(value, self.role) <= 90:
            raise CoordinateError(f"latitude {show(value)} is outside [-90, 90]; check that it is not the longitude")
        elif self.role == "height" and self.kind:
            self.kind.encode([0, 0, value], 1)
        elif self.role == "point" and self.kind:
            self.kind.encode([read_shape(value)], 1)
        elif self.role == "shape":
            normalize(shapely.force_2d(read_shape(value)))  # as the tiles will


@receiver(class_prepared)
def _attach(sender: Any, **_: Any) -> None:
    fields = by_name(sender._meta.local_fields) if declared(sender) else {}
    for item in declared(sender):
        wanted: list[tuple[str, _Validator]] = []
        if isinstance(item, CellField) and len(item.source_names) == 1:
            wanted = [(item.source_names[0], _Validator("point", item.kind))]
        elif isinstance(item, CellField):
            validators = _Validator("longitude"), _Validator("latitude"), _Validator("height", item.kind)
            wanted = list(zip(item.source_names, validators, strict=False))
        elif isinstance(item, Tiles):
            wanted = [(item.field, _Validator("shape"))]
        for name, validator in wanted:
            field = fields.get(name)
            # A wrong name or type is for the system checks to report.
            if field is None or is_shape(field) != (validator.role in ("point", "shape")):
                continue
            # Migrations hold only the validators that the field was made with, and so not this one.
            if validator not in field.validators:
                field.validators = [*field.validators, validator]
