"""Cells above, below and beside a cell, and sets of cells. Mirrored by sql/beidou/hierarchy.sql."""

import numbers
from collections import Counter
from collections.abc import Iterable
from typing import overload

from gridsql.beidou.cells import extent
from gridsql.beidou.codes import CHILD_DIGITS, LEVEL_OF_LENGTH, check_code, child_digits, kind
from gridsql.beidou.encoding import code_at
from gridsql.beidou.grid import LENGTHS, LEVELS, POLE, cell_size, check_count, check_level
from gridsql.beidou.keys import from_key, to_key
from gridsql.coordinates import show
from gridsql.errors import CellError, LevelError


def _descendants(level: int, cell_kind: int, target: int) -> int:
    if level >= target:
        return int(level == target)
    count = len(CHILD_DIGITS[level - 1][cell_kind])
    if cell_kind < 2:
        return count * _descendants(level + 1, cell_kind, target)
    return (count - 1) * _descendants(level + 1, 1, target) + _descendants(level + 1, 2, target)


# How many cells of a target level a cell holds, by its level, its kind and that target.
DESCENDANTS = [[[_descendants(level, k, target) for target in LEVELS] for k in range(3)] for level in LEVELS]


@overload
def parent(code: str, level: int) -> str: ...
@overload
def parent(code: int, level: int) -> int: ...
def parent(code: str | int, level: int) -> str | int:
    """The cell of a level that holds this one, which is itself at its own level. A key gives a key."""
    if isinstance(code, numbers.Integral):
        return to_key(parent(from_key(int(code)), level))
    text, level = check_code(code), check_level(level)
    if len(text) < LENGTHS[level - 1]:
        raise LevelError(f"{text} is at level {LEVEL_OF_LENGTH[len(text)]}, so it has no parent at level {level}")
    return text[: LENGTHS[level - 1]]


@overload
def ancestors(code: str) -> list[str]: ...
@overload
def ancestors(code: int) -> list[int]: ...
def ancestors(code: str | int) -> list[str] | list[int]:
    """Every cell that holds this one, from level 1 down to itself. A key gives keys."""
    if isinstance(code, numbers.Integral):
        return [to_key(ancestor) for ancestor in ancestors(from_key(int(code)))]
    text = check_code(code)
    return [text[:length] for length in LENGTHS if length <= len(text)]


def children(code: str) -> list[str]:
    """The cells of the next level that tile this one, in order. Level 10 has none."""
    code = check_code(code)
    return [code + digits for digits in child_digits(code)]


def contains(outer: str, inner: str) -> bool:
    """Whether `inner` is `outer` or one of its descendants."""
    outer = check_code(outer)
    return check_code(inner).startswith(outer)


def neighbors(code: str) -> list[str]:
    """The cells of the same level that share an edge or a corner with this one, in order."""
    code = check_code(code)
    level = LEVEL_OF_LENGTH[len(code)]
    west, south, east, north = extent(code)
    found: set[str] = set()
    for y in (south - 1, south, north):
        if -POLE <= y < POLE:
            width = cell_size(y, level)[0]
            found.update(code_at(column * width, y, level) for column in range((west - 1) // width, east // width + 1))
    return sorted(found - {code})


def _check_codes(codes: Iterable[str]) -> set[str]:
    if isinstance(codes, str | bytes) or not isinstance(codes, Iterable):
        raise CellError(f"{show(codes)} is not a collection of BeiDou codes; put a single code in a list")
    return {check_code(code) for code in codes}


def outermost(codes: set[str]) -> list[str]:
    """The codes that lie in no other, in order."""
    kept: list[str] = []
    for code in sorted(codes):
        if not (kept and code.startswith(kept[-1])):
            kept.append(code)
    return kept


_outermost = outermost


def compact(codes: Iterable[str]) -> list[str]:
    """The fewest cells that cover the same ground, in order. The codes may repeat, overlap and differ in level."""
    cells = outermost(_check_codes(codes))
    for level in reversed(LEVELS[1:]):
        length, parent_length = LENGTHS[level - 1], LENGTHS[level - 2]
        families = Counter(code[:parent_length] for code in cells if len(code) == length)
        whole = {code for code, count in families.items() if count == len(child_digits(code))}
        cells = [*whole, *(code for code in cells if code[:parent_length] not in whole)]
    return sorted(cells)


def uncompact(codes: Iterable[str], level: int) -> list[str]:
    """The cells of one level that cover the same ground, in order, each once."""
    level = check_level(level)
    checked, length = _check_codes(codes), LENGTHS[level - 1]
    if finer := min((code for code in checked if len(code) > length), default=None):
        raise LevelError(f"{finer} is at level {LEVEL_OF_LENGTH[len(finer)]}, which is finer than level {level}")
    cells = outermost(checked)
    check_count(sum(DESCENDANTS[LEVEL_OF_LENGTH[len(code)] - 1][kind(code)][level - 1] for code in cells))
    for short in LENGTHS[: level - 1]:
        cells = [code + digits for code in cells for digits in (child_digits(code) if len(code) == short else [""])]
    return cells
