"""The column types. Each checks what is bound to it, and gives its column the predicates."""

from collections.abc import Sequence
from typing import Any, ClassVar, Literal, TypeVar

from sqlalchemy import BigInteger, Dialect, Text, TypeDecorator
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.sql import operators

from gridsql import beidou, beidou3d
from gridsql.errors import GridError
from gridsql.f9.cells import check_cell
from gridsql.orm.comparator import CellComparator
from gridsql.orm.ddl import attach, keep_in_row, on_table
from gridsql.orm.kinds import Kind

T = TypeVar("T")
Heights = Literal["standard", "bitfield"]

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

    kind: ClassVar[Kind]
    comparator_factory = CellComparator

    def coerce_compared_value(self, op: Any, value: Any) -> Any:
        # The end of a range or a LIKE pattern need not be a cell.
        return self if op in _EQUALITIES else self.impl_instance.coerce_compared_value(op, value)

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class F9Index(CellType[int]):
    """An F9Grid cell, stored as a `bigint`."""

    impl = BigInteger
    cache_ok = True
    kind = Kind.F9

    def process_bind_param(self, value: int | None, dialect: Dialect) -> int | None:
        return None if value is None else check_cell(value)

    @property
    def python_type(self) -> type[int]:
        return int


class BeiDouCode(CellType[str]):
    """A two-dimensional BeiDou code of any level, stored as `text COLLATE "C"`, in upper case."""

    impl = Text(collation="C")
    cache_ok = True
    kind = Kind.CODE

    def __init__(self) -> None:
        super().__init__()

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return None if value is None else beidou.parent(value, beidou.level(value))

    @property
    def python_type(self) -> type[str]:
        return str


class BeiDouKey(CellType[str]):
    """A two-dimensional BeiDou code of any level, stored as its `bigint` key. Python sees the code."""

    impl = BigInteger
    cache_ok = True
    kind = Kind.KEY

    def process_bind_param(self, value: str | int | None, dialect: Dialect) -> int | None:
        if value is None:
            return None
        return beidou.to_key(value if isinstance(value, str) else beidou.from_key(value))

    def process_result_value(self, value: int | None, dialect: Dialect) -> str | None:
        return None if value is None else beidou.from_key(value)

    def coerce_compared_value(self, op: Any, value: Any) -> Any:
        return self if isinstance(value, str) else super().coerce_compared_value(op, value)

    @property
    def python_type(self) -> type[str]:
        return str


class BeiDou3DCode(CellType[str]):
    """A three-dimensional BeiDou code of any level, stored as `text COLLATE "C"`, in one height convention."""

    impl = Text(collation="C")
    cache_ok = True
    kind = Kind.CODE3D

    def __init__(self, heights: Heights = "standard") -> None:
        super().__init__()
        beidou3d.encode(0, 0, 0, heights=heights)
        self.heights = heights

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        if value is None:
            return None
        beidou3d.bounds(value, heights=self.heights)
        return value.strip().upper()

    @property
    def python_type(self) -> type[str]:
        return str

    def __repr__(self) -> str:
        return "BeiDou3DCode()" if self.heights == "standard" else f"BeiDou3DCode(heights={self.heights!r})"


class StoredCover(TypeDecorator[Sequence[int]]):
    """The type of a `cover_column`: a geometry's cover on one grid, stored as a short `bigint[]`."""

    impl = ARRAY(BigInteger)
    cache_ok = True
    kind = Kind.COVER

    def __init__(self, grid: Literal["f9", "beidou"]) -> None:
        super().__init__()
        if grid not in ("f9", "beidou"):
            raise GridError(f"grid {grid!r} is not 'f9' or 'beidou'")
        self.grid = grid

    def __repr__(self) -> str:
        return f"StoredCover({self.grid!r})"


on_table(CellType, attach)
on_table(StoredCover, keep_in_row)
