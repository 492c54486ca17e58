"""What a model has of gridsql's."""

from django.db.models import Model

from gridsql.django._cells import CellField
from gridsql.django._indexes import SideTable
from gridsql.django._shapes import ShapeField


def declared(model: type[Model]) -> list[CellField | ShapeField | SideTable]:
    """The cells, shapes, tiles and totals of a model's own table."""
    items = [*model._meta.local_fields, *model._meta.indexes]
    return [item for item in items if isinstance(item, CellField | ShapeField | SideTable)]
