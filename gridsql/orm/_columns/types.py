"""The column types. Each checks what is bound to it, and gives its column the predicates."""

from collections.abc import Sequence
from typing import Any, Literal, TypeVar

from sqlalchemy import BigInteger, Dialect, SmallInteger, Text, TypeDecorator
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.sql import operators
from sqlalchemy.types import TypeEngine

from gridsql._pg.kinds import CODE, F9, KEY, Code3D, Cover, Derived, Heights, Kind
from gridsql.orm._columns.ddl import attach, on_table
from gridsql.orm._queries.comparator import CellComparator

T = TypeVar("T")

_EQUALITIES = {
    operators.eq,
    operators.ne,
    operators.in_op,
    operators.not_in_op,
    operators.is_distinct_from,
    operators.is_not_distinct_from,
}


class CellType(TypeDecorator[T]):
    """What the four types of cell share."""

    kind: Kind
    comparator_factory = CellComparator

    def coerce_compared_value(self, op: Any, value: Any) -> Any:
        # The end of a range or a LIKE pattern need not be a cell.
        return self if op in _EQUALITIES else self.impl_instance.coerce_compared_value(op, value)

    def process_bind_param(self, value: Any, dialect: Dialect) -> int | str | None:
        return None if value is None else self.kind.to_database(value)

    @property
    def python_type(self) -> type[Any]:
        return int if self.kind is F9 else str

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class F9Index(CellType[int]):
    """An F9Grid cell, stored as a `bigint`."""

    impl = BigInteger
    cache_ok = True
    kind = F9


class BeiDouCode(CellType[str]):
    """A two-dimensional BeiDou code of any level, stored as `text COLLATE "C"`, in upper case."""

    impl = Text(collation="C")
    cache_ok = True
    kind = CODE

    def __init__(self) -> None:
        super().__init__()


class BeiDouKey(CellType[str]):
    """A two-dimensional BeiDou code of any level, stored as its `bigint` key. Python sees the code."""

    impl = BigInteger
    cache_ok = True
    kind = KEY

    def process_result_value(self, value: int | None, dialect: Dialect) -> str | None:
        return None if value is None else KEY.from_database(value)

    def coerce_compared_value(self, op: Any, value: Any) -> Any:
        return self if isinstance(value, str) else super().coerce_compared_value(op, value)


class BeiDou3DCode(CellType[str]):
    """A three-dimensional BeiDou code of any level, stored as `text COLLATE "C"`, in one height convention."""

    impl = Text(collation="C")
    cache_ok = True
    kind = Code3D()

    def __init__(self, heights: Heights = "standard") -> None:
        super().__init__()
        self.kind, self.heights = Code3D(heights), heights

    def __repr__(self) -> str:
        return "BeiDou3DCode()" if self.heights == "standard" else f"BeiDou3DCode(heights={self.heights!r})"


class StoredCover(TypeDecorator[Sequence[int]]):
    """The type of a `cover_column`: a geometry's cover on one grid, stored as a short `bigint[]`."""

    impl = ARRAY(BigInteger)
    cache_ok = True
    kind = Cover("f9")

    def __init__(self, grid: Literal["f9", "beidou"]) -> None:
        super().__init__()
        self.kind, self.grid = Cover(grid), grid

    def __repr__(self) -> str:
        return f"StoredCover({self.grid!r})"


def column_type(kind: Derived) -> TypeEngine[Any]:
    if isinstance(kind, Code3D):
        return BeiDou3DCode(kind.heights)
    if isinstance(kind, Cover):
        return StoredCover("f9" if kind.grid == "f9" else "beidou")
    return next((each() for each in (F9Index, BeiDouCode, BeiDouKey) if each.kind is kind), SmallInteger())


# Alembic and pickle write a type's module into users' files.
for _type in (F9Index, BeiDouCode, BeiDouKey, BeiDou3DCode, StoredCover):
    _type.__module__ = "gridsql.orm"
on_table(CellType, attach)
