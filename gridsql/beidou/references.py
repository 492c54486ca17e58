"""Reference codes (7): a cell named by its distance from another. Mirrored by sql/beidou/references.sql."""

import re

from gridsql.beidou.cells import extent
from gridsql.beidou.codes import LEVEL_OF_LENGTH, check_code, is_polar, refuse_character, tidy
from gridsql.beidou.encoding import code_at
from gridsql.beidou.grid import HEIGHTS, POLAR, WIDTHS, mirror, wrap
from gridsql.coordinates import show
from gridsql.errors import CellError, LevelError

FIRST_LEVEL = 5  # 7.1
REACH = 7
SPAN_DIGITS = "GFEDCBA01234567"  # Figure 14: from 7 cells west or south to 7 cells east or north


def check_ordinary(code: str) -> str:
    code = check_code(code)
    if is_polar(code):
        raise CellError(f"{code} is a polar cell, and reference codes end at latitude 88")
    return code


def _reference_level(code: str) -> int:
    level = LEVEL_OF_LENGTH[len(check_ordinary(code))]
    if level < FIRST_LEVEL:
        raise LevelError(f"{code} is at level {level}, and a reference must be at level 5 or finer")
    return level


def _corner(unit: int, level: int) -> int:
    """The unit of the same cell that is nearest the equator or the prime meridian. These cells are square."""
    side = WIDTHS[level - 1]
    return unit - unit % side + (side - 1 if unit < 0 else 0)


def steps(origin: int, target: int, level: int) -> int:
    """How many cells east, or north, one unit is of another, by the shorter way."""
    side = WIDTHS[level - 1]
    return wrap(target // side * side - origin // side * side) // side


def refer(target: str, reference: str) -> str:
    """The reference code that leads from `reference` to `target`, with one more span for each level further down."""
    target, reference = check_ordinary(target), check_code(reference)
    first, last = _reference_level(reference), LEVEL_OF_LENGTH[len(target)]
    if last < first:
        raise LevelError(f"{target} is at level {last}, which is coarser than its reference {reference}")
    goal, (x, y, _, _) = extent(target), extent(reference)
    code = reference
    for level in range(first, last + 1):
        east, north = steps(x, goal.west, level), steps(y, goal.south, level)
        if (distance := max(abs(east), abs(north))) > REACH:
            raise CellError(f"{target} is {distance} cells from {reference}, and a reference reaches {REACH}")
        code += f"-{SPAN_DIGITS[REACH + east]}{SPAN_DIGITS[REACH + north]}"
        x, y = _corner(goal.west, level), _corner(goal.south, level)
    return code


def follow(reference: str, spans: str, shown: str) -> str:
    """The cell that well-formed spans lead to from a checked code. `shown` names the whole text in an error."""
    level = _reference_level(reference) - 1
    x, y, _, _ = extent(reference)
    for east, north in zip(spans[1::3], spans[2::3], strict=True):
        level += 1
        if level > 10:
            raise LevelError(f"{shown} goes below level 10")
        x = _corner(wrap(x + (SPAN_DIGITS.index(east) - REACH) * WIDTHS[level - 1]), level)
        y = _corner(y + (SPAN_DIGITS.index(north) - REACH) * HEIGHTS[level - 1], level)
        if mirror(y) >= POLAR:
            raise CellError(f"{shown} leads to a polar cell, and reference codes end at latitude 88")
    return code_at(x, y, level)


def resolve(reference_code: str) -> str:
    """The code of the cell that a reference code names. `~` may stand for `-`."""
    name = "reference code"
    text = tidy(reference_code, name)
    head = re.split("[-~]", text, maxsplit=1)[0]
    reference, spans = check_code(head), text[len(head) :]
    # A text with more spans than there are levels is refused by `follow`, which does not read this far.
    for index, character in enumerate(spans[:21]):
        if character not in (allowed := "01234567ABCDEFG" if index % 3 else "-~"):
            raise refuse_character(name, text, len(head) + index, allowed)
    if not spans or len(spans) % 3:
        raise CellError(f"{name} '{show(text)}' does not end in a span such as -20")
    return follow(reference, spans, f"{name} '{show(text)}'")
