"""BeiDou cells as codes, as keys, and in three dimensions. A cell and its descendants are one range.

A column with no level of its own may mix levels. There a cell that reaches into a range from outside is an ancestor of
the range's first cell, so those ancestors are asked for too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, cast

from gridsql import beidou, beidou3d
from gridsql._pg.kinds.base import Heights, Kind, Source
from gridsql._pg.kinds.others import Cover
from gridsql._pg.query import Block, Cell, Put, Ranges
from gridsql.beidou.ranges import MAX_RANGES, key_ranges
from gridsql.beidou3d.ranges import code_ranges, slabs
from gridsql.values import Bounds

_FINEST = 10
_SLOTS = range(8)  # sql/beidou/ranges.sql cuts a box once each way. The ends of range n are its slots 2n and 2n + 1.
# A stored code must be in its one spelling, or a range would miss it.
_SPELLED = " AND {} !~ '[^0-9A-Z]'"

KeyAt = Callable[[int, int], str]
"""SQL for the key at a level and a slot."""


class BeiDou(Kind):
    """Two-dimensional codes, of which the other two kinds are variants."""

    grid, function, storage, is_text = "beidou", "beidou_encode", 'text COLLATE "C"', True

    def valid_check(self, sql: str) -> str:
        return f"gridsql.beidou_is_valid({sql})" + _SPELLED.format(sql)

    def to_database(self, value: Any) -> int | str:
        return beidou.parent(cast(str, value), beidou.level(value))

    def _encode(self, point: Sequence[Any], level: Any) -> str:
        return beidou.encode(point[0], point[1], level)

    def from_key(self, sql: str) -> str:
        """SQL for a key, as this kind."""
        return f"gridsql.beidou_from_key({sql})"

    def from_code(self, sql: str) -> str:
        return sql

    def span(self, code: str) -> tuple[int, int] | tuple[str, str]:
        """The range of a cell and its descendants."""
        first = str(self.to_database(code))
        return first, first + "~"

    def last(self, sql: str) -> str:
        """SQL for the end of that range."""
        return f"({sql} || '~')"

    def ancestors(self, sql: str) -> str:
        """An array of a cell and those that hold it."""
        return f"gridsql.beidou_ancestors({sql})"

    def point_probe(self, put: Put, cell: Cell, boxes: list[Bounds], block: Block) -> str:
        ranges = self._spans(boxes, cell.level or _FINEST, block)
        coarser = [] if cell.level else sorted({each for first, _ in ranges for each in self._holders(first)})
        ends = [(put(first), put(last)) for first, last in ranges]
        return Ranges(ends, None, put(coarser) if coarser else None).test(cell.sql(put))

    def _spans(self, boxes: list[Bounds], level: int, block: Block) -> Sequence[tuple[Any, Any]]:
        return [(beidou.from_key(first), beidou.from_key(last)) for first, last in KEY._spans(boxes, level, block)]

    def _holders(self, cell: Any) -> Sequence[Any]:
        return beidou.ancestors(cell)

    def circle_ranges(self, level: int | None, lng: str, lat: str, radius: str) -> Ranges:
        circle = f"{lng}, {lat}, {radius}"
        return self._ranges(level, None, lambda at, slot: f"gridsql._beidou_circle_bound({circle}, {at}, {slot})")

    def box_ranges(self, level: int | None, box: str, block: Block) -> Ranges:
        return self._ranges(level, block, lambda at, slot: f"gridsql._beidou_box_bound({box}, {at}, {slot})")

    def box_calls(self, level: int | None, box: str) -> list[str]:
        if self.dimensions == 3:
            return super().box_calls(level, box)
        return [f"gridsql._beidou_{'code' if self.is_text else 'key'}_ends({box}, {level or _FINEST})"]

    def stored_ranges(self, level: int | None, cover: str, block: Block) -> Ranges:
        if self.takes_stored_ends(level):
            return self._ranges(level, block, lambda _, slot: Cover.probe(cover, slot))
        return self._ranges(level, block, lambda at, slot: f"gridsql._beidou_stored_bound({cover}, {at}, {slot})")

    def _ranges(self, level: int | None, block: Block, key: KeyAt) -> Ranges:
        ends = self._ends(level or _FINEST, block, key)
        coarser = None if level else " || ".join(map(self.ancestors, ends[::2]))
        return Ranges(list(zip(ends[::2], ends[1::2], strict=True)), None, coarser)

    def _ends(self, level: int, block: Block, key: KeyAt) -> list[str]:
        return [self.from_key(key(level, slot)) for slot in _SLOTS]

    def owned_box(self, sql: str) -> str:
        return f"gridsql._beidou_owned({sql})"


class _Key(BeiDou):
    """Python sees a key as its code."""

    function, storage, is_text = "beidou_encode_key", "bigint", False

    def valid_check(self, sql: str) -> str:
        return f"gridsql.beidou_is_valid_key({sql})"

    def to_database(self, value: Any) -> int:
        return beidou.to_key(value if isinstance(value, str) else beidou.from_key(value))

    def from_database(self, value: Any) -> str:
        return beidou.from_key(value)

    def from_key(self, sql: str) -> str:
        return sql

    def from_code(self, sql: str) -> str:
        return f"gridsql.beidou_to_key({sql})"

    def span(self, code: str) -> tuple[int, int]:
        return beidou.key_range(code)

    def last(self, sql: str) -> str:
        return f"gridsql.beidou_last_key({sql})"

    def _spans(self, boxes: list[Bounds], level: int, block: Block) -> Sequence[tuple[Any, Any]]:
        return key_ranges(boxes, level, max(MAX_RANGES, 2 * len(boxes)))

    def _holders(self, cell: Any) -> Sequence[Any]:
        return [*map(beidou.to_key, beidou.ancestors(beidou.from_key(cell)))]

    def takes_stored_ends(self, level: int | None) -> bool:
        return level == _FINEST

    def owned_box(self, sql: str) -> str:
        return super().owned_box(CODE.from_key(sql))


CODE, KEY = BeiDou(), _Key()


@dataclass(frozen=True)
class Code3D(BeiDou):
    """Three-dimensional codes, in one convention of heights."""

    heights: Heights = "standard"
    function = "beidou3d_encode"
    dimensions = 3

    def __post_init__(self) -> None:
        beidou3d.encode(0, 0, 0, heights=self.heights)

    def options(self, source: Source) -> list[object]:
        return [source.level, f"'{self.heights}'"]

    def valid_check(self, sql: str) -> str:
        return f"gridsql.beidou3d_is_valid({sql}, '{self.heights}')" + _SPELLED.format(sql)

    def to_database(self, value: Any) -> str:
        beidou3d.bounds(value, heights=self.heights)
        return str(value).strip().upper()

    def _encode(self, point: Sequence[Any], level: Any) -> str:
        return beidou3d.encode(point[0], point[1], point[2], level, self.heights)

    def ancestors(self, sql: str) -> str:
        return f"gridsql._beidou3d_ancestors({sql})"

    def _spans(self, boxes: list[Bounds], level: int, block: Block) -> Sequence[tuple[Any, Any]]:
        return code_ranges(boxes, level, block, self.heights)

    def _holders(self, cell: Any) -> Sequence[Any]:
        return [beidou3d.parent(cell, level) for level in range(1, _FINEST)]

    def _ends(self, level: int, block: Block, key: KeyAt) -> list[str]:
        return [
            f"gridsql._beidou3d_bound({key(depth, slot)}, {depth}, {layers[slot % 2]}, '{self.heights}', {slot})"
            for *layers, depth in slabs(block, self.heights, level)
            for slot in _SLOTS
        ]

    def owned_box(self, sql: str) -> str:
        return super().owned_box(f"gridsql.beidou3d_to_2d({sql})")
