"""The methods that a cell column has in a query."""

from functools import cached_property
from typing import Any

from sqlalchemy import ColumnElement, TypeDecorator, type_coerce
from sqlalchemy.sql import operators

from gridsql.coordinates import Number
from gridsql.orm import filters, joins
from gridsql.orm.cells import Cell, as_column

_ARITHMETIC = {operators.add, operators.sub, operators.mul, operators.truediv, operators.floordiv, operators.mod}


class CellOperators:
    """Each predicate is an ordinary boolean expression, and is NULL where the cell is."""

    @property
    def _cell(self) -> Cell:
        raise NotImplementedError

    def within(self, region: Any, *, heights: tuple[Number, Number] | None = None) -> ColumnElement[bool]:
        """Whether the row's point is in a region, edge included.

        The region is a Box, a Circle, a Shapely, GeoJSON or GeoAlchemy2 geometry, a geometry column or a cover column.
        A three-dimensional code also takes `heights=(bottom, top)`, in metres.
        """
        if (column := as_column(region)) is not None:
            return joins.within(self._cell, column, heights)
        return filters.within(self._cell, region, heights)

    def intersects(self, region: Any, *, heights: tuple[Number, Number] | None = None) -> ColumnElement[bool]:
        """Whether some point of a region encodes to the row's cell. It needs no source columns."""
        if (column := as_column(region)) is not None:
            return joins.intersects(self._cell, column, heights)
        return filters.intersects(self._cell, region, heights)

    def inside(self, code: Any) -> ColumnElement[bool]:
        """Whether the row's BeiDou cell is this cell or a descendant of it. `code` may be another column."""
        if (column := as_column(code)) is not None:
            return joins.inside(self._cell, column)
        return filters.inside(self._cell, code)

    def near(self, other: Any, *, meters: Any) -> ColumnElement[bool]:
        """Whether the row's point is at most `meters`, a number or a column, from that of another cell column."""
        return joins.near(self._cell, other, meters)

    def distance_to(self, lng: Any, lat: Any = None) -> ColumnElement[float]:
        """The geodesic distance in metres from the row's point to (lng, lat), or to that of another cell column."""
        return joins.distance(self._cell, lng, lat)


class CellComparator(CellOperators, TypeDecorator.Comparator[Any]):
    """Gives the predicates to each expression of a cell's type."""

    @cached_property
    def _cell(self) -> Cell:
        return Cell(self.expr)

    def operate(self, op: Any, *other: Any, **kwargs: Any) -> ColumnElement[Any]:
        # The result of arithmetic or of joining text is no longer a cell.
        if op in _ARITHMETIC or op is operators.concat_op:
            result: ColumnElement[Any] = op(type_coerce(self.expr, self.expr.type.impl_instance), *other, **kwargs)  # type: ignore[attr-defined]
            return result
        return super().operate(op, *other, **kwargs)
