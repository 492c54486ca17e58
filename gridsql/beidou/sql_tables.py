"""The constants of the SQL codecs' fast paths, in sql/beidou/lookups.sql and cells.sql.

Each axis has three tables: for levels 1 to 3, by the signed column or row of level 3; for levels 4 to 6; and for
levels 7 to 10. An entry is what that column or row adds to the key, or to the code's ASCII bytes read as a number.
"""

from collections.abc import Callable, Sequence

from gridsql.beidou.encoding import COLUMN_PLACES, ROW_PLACES, code_at
from gridsql.beidou.grid import HALF_TURN, HEIGHTS, LENGTHS, POLAR, UNITS, WIDTHS
from gridsql.beidou.keys import COLUMN_STEPS, ROW_STEPS, to_key
from gridsql.beidou.tables import shares

# Cells in one degree, raised by a few units in the last place. That lifts the nearest double to a grid line over the
# line, so that floor() alone places it. It can also lift the few doubles just short of the line, so the guard is
# raised further, and catches them all.
LEVEL_3_COLUMNS, LEVEL_3_ROWS, LEVEL_6_CELLS, LEVEL_10_CELLS = (
    repr(UNITS // side * (1 + 2**-50)) for side in (WIDTHS[2], HEIGHTS[2], WIDTHS[5], WIDTHS[9])
)
GUARD = repr(UNITS * (1 + 2**-46))


def array_from(values: Sequence[int], first: int = 0) -> str:
    """An array literal whose subscripts start from `first`."""
    return f"[{first}:{first + len(values) - 1}]={{{','.join(map(str, values))}}}"


def _coarse(value: Callable[[str], int]) -> tuple[str, str]:
    """The tables of levels 1 to 3. What the cell at (0°, 0°) is worth is in the columns' table only."""
    columns = [value(code_at(x, 0, 3)) for x in range(-HALF_TURN, HALF_TURN, WIDTHS[2])]
    rows = [value(code_at(0, y, 3)) - value(code_at(0, 0, 3)) for y in range(-POLAR, POLAR, HEIGHTS[2])]
    return array_from(columns, -len(columns) // 2), array_from(rows, -len(rows) // 2)


def _characters(first: int, last: int) -> tuple[str, str]:
    """The tables of some levels' characters. The zeros that they start from are in the columns' table only."""

    def value(digits: int) -> int:
        return int.from_bytes(f"{digits:016X}"[LENGTHS[first - 2] - 4 : LENGTHS[last - 1] - 4].encode())

    return (
        array_from([value(digits) for digits in shares(WIDTHS, COLUMN_PLACES, first, last)]),
        array_from([value(digits) - value(0) for digits in shares(HEIGHTS, ROW_PLACES, first, last)]),
    )


def _steps(first: int, last: int) -> tuple[str, str]:
    return array_from(shares(WIDTHS, COLUMN_STEPS, first, last)), array_from(shares(HEIGHTS, ROW_STEPS, first, last))


KEY_COLUMNS_1, KEY_ROWS_1 = _coarse(lambda code: to_key(code.ljust(LENGTHS[9], "0")))
KEY_COLUMNS_4, KEY_ROWS_4 = _steps(4, 6)
KEY_COLUMNS_7, KEY_ROWS_7 = _steps(7, 10)
CODE_COLUMNS_1, CODE_ROWS_1 = _coarse(lambda code: int.from_bytes(code.encode()))
CODE_COLUMNS_4, CODE_ROWS_4 = _characters(4, 6)
CODE_COLUMNS_7, CODE_ROWS_7 = _characters(7, 10)

# A cell's width and height as a point, by the length of its code. A length that no code has gives zeros.
_SIZES = dict(zip(LENGTHS, zip(WIDTHS, HEIGHTS, strict=True), strict=True))
SIZES_BY_LENGTH = [str(_SIZES.get(length, (0, 0))) for length in range(1, LENGTHS[-1] + 1)]
