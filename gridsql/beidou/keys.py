"""The 8-byte form of a code: its cell's number in a pre-order walk of the grid. Mirrored by sql/beidou/keys.sql.

Keys sort as codes do under the C collation, so a cell and its descendants are one range. Every cell of a level has
room for the same number of children, and the keys of children that do not exist are not valid.
"""

import numbers
from itertools import accumulate
from typing import NamedTuple

from gridsql._arrays import refuse_many
from gridsql.beidou.codes import (
    CHILD_DIGITS,
    DIGITS,
    LEVEL_OF_LENGTH,
    ROW_LETTERS,
    Z_ORDER_LEVELS,
    check_code,
    is_polar,
    is_valid,
)
from gridsql.beidou.encoding import encode
from gridsql.beidou.grid import COLUMNS, LENGTHS, LEVELS, ROWS
from gridsql.coordinates import Number, show
from gridsql.errors import CellError

# Each hemisphere has its polar cell and then 60 × 22 others. Level 4 has room for a polar cell's 15 × 15.
HEMISPHERE_CELLS = 1 + COLUMNS[0] * ROWS[0]
ROOM = (2 * HEMISPHERE_CELLS, 96, 6, 225, 225, 4, 64, 64, 64, 64)
# A child's place among its siblings is STRIDES * first digit + second digit, or just its digit at levels 3 and 6.
STRIDES = (ROWS[0], 8, 1, 15, 15, 1, 8, 8, 8, 8)
# The keys that a cell of each level takes up: its own, and those of all the descendants it has room for.
SPANS = tuple(accumulate(ROOM[:0:-1], lambda span, room: 1 + room * span, initial=1))[::-1]
# What one column, and one row, adds to a key at each level.
COLUMN_STEPS = [stride * span for stride, span in zip(STRIDES, SPANS, strict=True)]
ROW_STEPS = [2 * span if level in Z_ORDER_LEVELS else span for level, span in zip(LEVELS, SPANS, strict=True)]
KEY_LIMIT = ROOM[0] * SPANS[0]


class KeyRange(NamedTuple):
    """The keys of a cell and of its last descendant."""

    lo: int
    hi: int


def _step(level: int, digits: str) -> int:
    """How far a child's key is past its parent's."""
    place = int(digits[0], 16) * STRIDES[level - 1] + int(digits[1:] or "0", 16)
    return 1 + place * SPANS[level - 1]


# How far a cell's last descendant is past it, by level: below 88°, and then in the polar zones.
LAST_STEPS = [
    [sum(_step(child, CHILD_DIGITS[child - 2][polar][-1]) for child in LEVELS[level:]) for level in LEVELS]
    for polar in (False, True)
]


def encode_key(lng: Number, lat: Number, level: int = 10) -> int:
    """The key of the cell that holds a point."""
    return to_key(encode(lng, lat, level))


def to_key(code: str) -> int:
    """The key of a code."""
    code = check_code(code)
    place = 0 if is_polar(code) else 1 + (int(code[1:3]) - 1) * STRIDES[0] + ROW_LETTERS.index(code[3])
    key = (place + (code[0] == "S") * HEMISPHERE_CELLS) * SPANS[0]
    for level in LEVELS[1 : LEVEL_OF_LENGTH[len(code)]]:
        key += _step(level, code[LENGTHS[level - 2] : LENGTHS[level - 1]])
    return key


def _spell_key(key: object) -> str | None:
    if not isinstance(key, numbers.Integral) or isinstance(key, bool) or not 0 <= int(key) < KEY_LIMIT:
        return None
    place, rest = divmod(int(key), SPANS[0])
    south, place = divmod(place, HEMISPHERE_CELLS)
    column, row = divmod(place - 1, STRIDES[0])
    code = "NS"[south] + (f"{column + 1:02}{ROW_LETTERS[row]}" if place else "000")
    for level in LEVELS[1:]:
        if not rest:
            break
        place, rest = divmod(rest - 1, SPANS[level - 1])
        first, second = divmod(place, STRIDES[level - 1])
        code += DIGITS[first] if level in Z_ORDER_LEVELS else DIGITS[first] + DIGITS[second]
    return code if is_valid(code) else None


def is_valid_key(key: object) -> bool:
    """Whether this is the key of a cell. It never raises."""
    return _spell_key(key) is not None


def from_key(key: int) -> str:
    """The code of a key."""
    code = _spell_key(key)
    if code is None:
        refuse_many(key, "BeiDou key", CellError)
        shown = repr(key) if isinstance(key, float) else f"'{show(key)}'" if isinstance(key, str) else show(key)
        raise CellError(f"BeiDou key {shown} is not the key of any cell")
    return code


def key_range(code: str) -> KeyRange:
    """The inclusive range that holds the keys of a cell and all its descendants, and of no other cell."""
    code = check_code(code)
    key = to_key(code)
    return KeyRange(key, key + LAST_STEPS[is_polar(code)][LEVEL_OF_LENGTH[len(code)] - 1])


def last_key(key: int) -> int:
    """The key of a cell's last descendant: its own at level 10."""
    return key_range(from_key(key)).hi
