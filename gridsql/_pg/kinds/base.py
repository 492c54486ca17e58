"""What every kind of column can say of itself."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import shapely

from gridsql import beidou
from gridsql._pg.names import quote
from gridsql._pg.query import Block, Cell, Put, Ranges
from gridsql._pg.rounding import as_arguments
from gridsql.errors import RegionError
from gridsql.values import Bounds

Heights = Literal["standard", "bitfield"]


@dataclass(frozen=True)
class Source:
    """What a column is computed from.

    `columns` names a geometry, or a longitude, a latitude and perhaps a height. `index` asks for the column's index
    when it joins a table, and `prefix` names the columns that come first in it. `generated` is false where the
    application, not the database, fills it.
    """

    columns: tuple[str, ...]
    level: int | None = None
    index: bool = False
    generated: bool = True
    prefix: tuple[str, ...] = ()

    def call(self, function: str, *options: object) -> str:
        """A call on the columns. Each function has a twin that takes one point."""
        arguments = ", ".join([*map(quote, self.columns), *map(str, options)])
        return f"gridsql.{function}{'_point' * (len(self.columns) == 1)}({arguments})"


def checked_level(level: int) -> int:
    """The level, or the codec's own error."""
    return beidou.level(beidou.encode(0, 0, level))


@dataclass(frozen=True)
class Derived(ABC):
    """A kind of column that is computed from others."""

    storage: ClassVar[str]
    """Its type in PostgreSQL."""

    @abstractmethod
    def encoder(self, source: Source) -> str:
        """The call that computes it, in the form that is quickest for a single row."""


@dataclass(frozen=True)
class Kind(Derived):
    """A kind of cell."""

    grid: ClassVar[str]
    function: ClassVar[str]
    """The SQL function that encodes coordinates."""
    is_text: ClassVar[bool] = False
    dimensions: ClassVar[int] = 2

    def options(self, source: Source) -> list[object]:
        """The encoder's arguments after the point."""
        return [] if source.level is None else [source.level]

    def encoder(self, source: Source) -> str:
        has_twin = not self.is_text and len(source.columns) == 2
        return source.call(self.function + "_stored" * has_twin, *self.options(source))

    def indexed_encoder(self, source: Source) -> str:
        """The call that an expression index holds, which is the one that queries write."""
        return self.compared(source.call(self.function, *self.options(source)))

    def index_tail(self, source: Source) -> list[str]:
        """What its index holds after the cell."""
        return []

    def source_check(self, column: str, source: Source) -> str:
        """That a column which the application fills holds its source's cell."""
        return f"{quote(column)} IS NOT DISTINCT FROM {self.encoder(source)}"

    @abstractmethod
    def valid_check(self, sql: str) -> str:
        """That a value is a cell."""

    def compared(self, sql: str) -> str:
        """A cell as a query compares it. Text is compared bytewise, as it is indexed, whatever the collation."""
        return f'({sql} COLLATE "C")' if self.is_text else sql

    @abstractmethod
    def to_database(self, value: Any) -> int | str:
        """A cell as it is stored, or the codec's error."""

    def from_database(self, value: Any) -> Any:
        """A stored cell as Python sees it."""
        return value

    def encode(self, values: Sequence[Any], level: int | None) -> int | str | None:
        """What the database would compute from the sources' stored values: numbers, or one Shapely point."""
        if len(values) == 1 and (point := values[0]) is not None:
            if point.geom_type != "Point" and not point.is_empty:
                raise RegionError(f"a {point.geom_type} is not a point")
            coordinates = shapely.get_coordinates(point, include_z=self.dimensions == 3)
            values = [None] if point.is_empty else coordinates[0].tolist()
        return None if any(value is None for value in values) else self._encode(as_arguments(values), level)

    @abstractmethod
    def _encode(self, point: Sequence[Any], level: Any) -> int | str: ...

    # What follows is for the index. It never misses a row, and may let in more.

    @abstractmethod
    def point_probe(self, put: Put, cell: Cell, boxes: list[Bounds], block: Block) -> str:
        """The rows whose point may be in one of the boxes."""

    def cell_probe(self, put: Put, cell: Cell, boxes: list[Bounds], block: Block) -> str:
        """The rows whose cell may meet one of the boxes."""
        return self.point_probe(put, cell, boxes, block)

    @abstractmethod
    def circle_ranges(self, level: int | None, lng: str, lat: str, radius: str) -> Ranges:
        """The ranges around a circle. They save the call that makes its box, which counts in a join by distance."""

    @abstractmethod
    def box_ranges(self, level: int | None, box: str, block: Block) -> Ranges:
        """The ranges around a box of sql/ranges.sql."""

    def box_calls(self, level: int | None, box: str) -> list[str]:
        """Calls whose results, side by side in FROM, are the ends of those ranges and then any window."""
        ranges = self.box_ranges(level, box, None)
        return [end for pair in ranges.ends for end in pair] + list(ranges.window or ())

    @abstractmethod
    def stored_ranges(self, level: int | None, cover: str, block: Block) -> Ranges:
        """The ranges in a stored cover."""

    def takes_stored_ends(self, level: int | None) -> bool:
        """Whether a stored cover's ends serve as they are. With no call in them, they pass row-level security."""
        return False

    @abstractmethod
    def owned_box(self, sql: str) -> str:
        """The closed box of the doubles that encode to a cell."""
