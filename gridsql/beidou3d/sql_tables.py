"""The constants of the SQL encoder's fast path, sql/beidou3d/lookups.sql.

As in gridsql/beidou/sql_tables.py, each character of a code below 88° depends on one axis only. An entry is what a
column, a row or a layer adds to some of the code's ASCII bytes, read as a number.
"""

from gridsql.beidou.encoding import code_at
from gridsql.beidou.grid import HALF_TURN, HEIGHTS, POLAR, WIDTHS
from gridsql.beidou.sql_tables import array_from
from gridsql.beidou3d.codes import interleave
from gridsql.beidou3d.layers import THICKNESS


def _word(start: int, stop: int, x: int = 0, y: int = 0, layer: int = 0, heights: str = "standard") -> int:
    return int.from_bytes(interleave(code_at(x, y, 10), layer, heights)[start:stop].encode())


def _flat(start: int, stop: int, columns: range, rows: range) -> tuple[str, str]:
    """The tables of two axes. What the cell at (0°, 0°) is worth is in the columns' table only."""
    zero = _word(start, stop)
    return (
        array_from([_word(start, stop, x=x) for x in columns], columns.start // columns.step),
        array_from([_word(start, stop, y=y) - zero for y in rows], rows.start // rows.step),
    )


def _upward(start: int, stop: int, coarse: int, fine: int, heights: str = "standard") -> str:
    """The table of the layers of level `fine` in one of level `coarse`."""
    zero, layers = _word(start, stop), range(0, THICKNESS[heights][coarse - 1], THICKNESS[heights][fine - 1])
    return array_from([_word(start, stop, layer=layer, heights=heights) - zero for layer in layers])


def _between(sides: tuple[int, ...], coarse: int, fine: int) -> range:
    return range(0, sides[coarse - 1], sides[fine - 1])


# Each table is named after its first character, counted from 0.
_LEVEL_3 = range(-HALF_TURN, HALF_TURN, WIDTHS[2]), range(-POLAR, POLAR, HEIGHTS[2])
COLUMNS_0, ROWS_0 = _flat(0, 8, *_LEVEL_3)
COLUMNS_8, ROWS_8 = _flat(8, 12, *_LEVEL_3)
COLUMNS_12, ROWS_12 = _flat(12, 20, _between(WIDTHS, 3, 6), _between(HEIGHTS, 3, 6))
COLUMNS_20, ROWS_20 = _flat(20, 28, _between(WIDTHS, 6, 9), _between(HEIGHTS, 6, 9))
STANDARD_12, BITFIELD_12 = (_upward(12, 20, 3, 6, heights) for heights in THICKNESS)
LAYERS_20 = _upward(20, 28, 6, 8)
