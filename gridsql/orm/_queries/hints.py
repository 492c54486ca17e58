"""Shows the predicates to a type checker and an editor. At run time they come from an expression's SQL type."""

from typing import TYPE_CHECKING, Any, TypeVar, cast, overload

from sqlalchemy import ColumnElement, Function
from sqlalchemy.ext.hybrid import hybrid_property
from sqlalchemy.orm import InstrumentedAttribute, Mapped, MappedColumn

from gridsql.orm._queries.cells import cell_of
from gridsql.orm._queries.comparator import CellOperators

T = TypeVar("T")


class MappedCell(Mapped[T]):
    """`Mapped`, for a cell: a checker sees `within`, `near` and the rest on the model's attribute."""

    __slots__ = ()

    if TYPE_CHECKING:

        @overload
        def __get__(self, instance: None, owner: Any) -> "CellAttribute[T]": ...
        @overload
        def __get__(self, instance: object, owner: Any) -> T: ...
        def __get__(self, instance: object, owner: Any) -> "CellAttribute[T] | T": ...


if TYPE_CHECKING:

    class _Checked(CellOperators):
        def __getattr__(self, name: str) -> object:
            """SQLAlchemy's gives Any, which lets a misspelt predicate pass."""

    class CellAttribute(_Checked, InstrumentedAttribute[T]):
        """A model's cell, in a query."""

    class CellElement(_Checked, ColumnElement[T]):
        """Any expression that gives a cell."""

    class CellFunction(_Checked, Function[T]):
        """A call that gives a cell."""

    class CellColumn(MappedCell[T], MappedColumn[T]):
        """What `f9_column` and its like return."""

    class CellHybrid(MappedCell[T], hybrid_property[T]):  # type: ignore[misc]
        """What `f9_expression` and its like return."""

else:
    CellElement, CellFunction, CellColumn, CellHybrid = ColumnElement, Function, MappedColumn, hybrid_property


def as_cell(expression: object) -> CellElement[Any]:
    """The same expression, with predicates that a checker sees. It serves SQLModel's fields and a table's columns."""
    return cast(CellElement[Any], cell_of(expression).expression)
