"""`within`, `intersects`, `inside` and `in_cluster`."""

from typing import Any

from django.db.models import BooleanField, Lookup
from django.db.models.sql.compiler import SQLCompiler

from gridsql import regions
from gridsql._pg import predicates
from gridsql._pg.kinds import CODE, KEY
from gridsql._pg.predicates import filters, joins
from gridsql._pg.query import Cell, Shapes
from gridsql._pg.totals import in_cluster
from gridsql.django._rows import InRow, checked_point, kind_of
from gridsql.django._shapes import is_shape, read_shape
from gridsql.django._template import Builder, Template, is_expression
from gridsql.errors import RegionError
from gridsql.geodesy import check_radius


def Circle(lng: Any, lat: Any, meters: Any) -> Any:
    """A `gridsql.Circle`. For `within`, its centre and radius may also be expressions, such as F and OuterRef."""
    if any(map(is_expression, (lng, lat, meters))):
        return _Around(*checked_point(lng, lat), meters if is_expression(meters) else check_radius(meters))
    return regions.Circle(lng, lat, meters)


class _Around(Template):
    """A circle whose centre or radius is an expression. The lookup writes its SQL."""


def read_region(value: object) -> regions.Region:
    return value if isinstance(value, regions.Box | regions.Circle) else read_shape(value)


class _Condition(Template):
    """A cell, the value that it was looked up by, and the function that writes their SQL."""

    output_field = BooleanField()

    def _write(self, put: Builder) -> str:
        row, value, writer = self.arguments
        if is_expression(value) and not isinstance(value, _Around):
            put(value)  # An OuterRef with no outer query says so itself.
        return str(writer(put, row.cell(), value))


class _CellLookup(Lookup):
    """Its left side is the whole condition, since Django may put a reference to a subquery in place of either side."""

    prepare_rhs = False
    takes_region = False

    def __init__(self, lhs: Any, rhs: Any) -> None:
        if self.takes_region and rhs is not None and not is_expression(rhs):
            rhs = read_region(rhs)
        super().__init__(_Condition(InRow(lhs), rhs, self.write), None if rhs is None else True)

    def as_sql(self, compiler: SQLCompiler, connection: Any) -> Any:
        return compiler.compile(self.lhs)

    @staticmethod
    def write(put: Builder, cell: Cell, value: Any) -> str:
        raise NotImplementedError


def _region(value: Any) -> object:
    if isinstance(value, _Around):
        raise RegionError("intersects needs a Circle of numbers; one of expressions serves `within`")
    if is_expression(value) and not is_shape(value.output_field):
        raise RegionError(f"this lookup takes a region or a field of shapes, and {value!r} is neither")
    return Shapes(value) if is_expression(value) else value


class Within(_CellLookup):
    """The row's point is in a region, edge included."""

    lookup_name, takes_region = "within", True

    @staticmethod
    def write(put: Builder, cell: Cell, value: Any) -> str:
        if isinstance(value, _Around):
            return joins.around(put, cell, *value.arguments)
        return predicates.within(put, cell, _region(value))


class Intersects(_CellLookup):
    """Some point of a region encodes to the row's cell."""

    lookup_name, takes_region = "intersects", True

    @staticmethod
    def write(put: Builder, cell: Cell, value: Any) -> str:
        return predicates.intersects(put, cell, _region(value))


class Inside(_CellLookup):
    """The row's BeiDou cell is this one, or a descendant of it."""

    lookup_name = "inside"

    @staticmethod
    def write(put: Builder, cell: Cell, value: Any) -> str:
        if not is_expression(value):
            return filters.inside(put, cell, value)
        # A plain field holds codes if it is text, and otherwise keys.
        is_text = value.output_field.get_internal_type() in ("CharField", "TextField")
        plain = (CODE if cell.kind is KEY else cell.kind) if is_text else KEY
        return joins.inside(put, cell, Cell(kind_of(value) or plain, value))


class InCluster(_CellLookup):
    """The row is one of those that a cluster counts."""

    lookup_name = "in_cluster"

    @staticmethod
    def write(put: Builder, cell: Cell, value: Any) -> str:
        return in_cluster(put, cell, value)
