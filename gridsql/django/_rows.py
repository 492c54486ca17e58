"""A cell or a shape in a query, with the other columns of its row that a predicate reads."""

from typing import Any, Self

from django.db.models import F, FloatField, Manager, QuerySet
from django.db.models.expressions import Col

from gridsql._pg.kinds import Kind
from gridsql._pg.query import Cell
from gridsql.coordinates import check_point
from gridsql.django._names import AnyField
from gridsql.django._template import Builder, Template, is_expression
from gridsql.errors import GridError
from gridsql.geodesy import check_radius


class InRow(Template):
    """A column, and then a cell's sources or a shape's primary key.

    As source expressions they follow the column into a GROUP BY, a subquery or another alias.
    """

    field: Any = None
    """The model's field, once the column is known to be one."""

    def __init__(self, column: Any) -> None:
        if not isinstance(column, str) and not is_expression(column):
            raise GridError(f'a cell or a shape is given by its field\'s name, such as "cell", and not as {column!r}')
        super().__init__(F(column) if isinstance(column, str) else column)
        self._find_others()

    def resolve_expression(self, *args: Any, **kwargs: Any) -> Self:
        resolved = super().resolve_expression(*args, **kwargs)
        resolved._find_others()  # An OuterRef becomes a column only when the outer query resolves it.
        return resolved

    def _find_others(self) -> None:
        column = self.arguments[0]
        if self.field is None and isinstance(column, Col):
            field: Any = column.target
            self.field = field
            others: list[AnyField] = field._sources if hasattr(field, "source_names") else field.model._meta.pk_fields
            self.arguments = [column, *(each.get_col(column.alias) for each in others)]

    def _resolve_output_field(self) -> Any:
        return self.arguments[0].output_field

    def _write(self, put: Builder) -> str:
        return put(self.arguments[0])

    def __str__(self) -> str:
        return str(self.field or self.arguments[0])

    def cell(self) -> Cell:
        kind = kind_of(self)
        if kind is None:
            raise GridError(f"{self} is not an F9Field, a BeiDouField or a BeiDou3DField")
        if self.field is None:
            return Cell(kind, self)
        floats = isinstance(self.field._sources[0], FloatField)
        return Cell(kind, self, self.arguments[1:], self.field.level, floats, bool(self.field.index_prefix))


def kind_of(expression: Any) -> Kind | None:
    kind = getattr(getattr(expression, "output_field", None), "kind", None)
    return kind if isinstance(kind, Kind) else None


def checked_point(lng: Any, lat: Any) -> list[Any]:
    """Each coordinate as an expression or a float. A bad number is refused where the user wrote it."""
    numbers = check_point(*(0 if is_expression(each) else each for each in (lng, lat)))
    return [each if is_expression(each) else float(number) for each, number in zip((lng, lat), numbers, strict=True)]


def checked_queryset(given: object, what: str) -> "QuerySet[Any]":
    if not isinstance(given, QuerySet | Manager):
        raise GridError(f"{what} takes a QuerySet, such as Store.objects.all(), and not {given!r}")
    queryset = given.all() if isinstance(given, Manager) else given
    if queryset.query.combinator:
        raise GridError(f"{what} cannot take a {queryset.query.combinator}(); join its filters with | and & instead")
    return queryset


def checked_meters(meters: Any) -> Any:
    return meters if meters is None or is_expression(meters) else check_radius(meters)
