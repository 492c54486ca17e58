"""The same cells in GeoSOT (GB/T 40087). Mirrored by sql/beidou/geosot.sql.

GeoSOT writes each axis in 32 bits: a sign (1 for south or west), 8 of degrees, 6 of minutes, 6 of seconds and 11 of
1/2048″. A level is one bit of each, and its digit is 2 * the latitude's + the longitude's.
"""

import numbers
import re

from gridsql.beidou.cells import extent
from gridsql.beidou.codes import LEVEL_OF_LENGTH, check_code, is_polar, tidy
from gridsql.beidou.encoding import code_at
from gridsql.beidou.grid import HALF_TURN, POLAR, check_level, mirror
from gridsql.coordinates import show
from gridsql.errors import CellError, LevelError

FIRST_LEVEL = 4
TWINS = (15, 19, 20, 23, 26, 29, 32)  # the GeoSOT level of each BeiDou level from the first
# The standard may put a hyphen before the minutes and the seconds, and a point before their fraction.
PATTERN = "^G[0-3]{1,9}(?:-?[0-3]{1,6}(?:-?[0-3]{1,6}(?:[.]?[0-3]{1,11})?)?)?$"
NO_LEVEL = "has no twin: BeiDou levels 4 to 10 are GeoSOT levels 15, 19, 20, 23, 26, 29 and 32"
NO_POLAR = "has no twin: from 88 degrees of latitude on, the two grids differ"


def _twin(level: int) -> int:
    if level < FIRST_LEVEL:
        raise LevelError(f"BeiDou level {level} {NO_LEVEL}")
    return TWINS[level - FIRST_LEVEL]


def _bits(unit: int) -> int:
    seconds, fraction = divmod(mirror(unit), 2048)
    return (unit < 0) << 31 | seconds // 3600 << 23 | seconds // 60 % 60 << 17 | seconds % 60 << 11 | fraction


def _unit(bits: int, end: int) -> int | None:
    """The unit that an axis spells, or None for one that is not before `end`, or has a minute or second past 59."""
    minutes, seconds = bits >> 17 & 63, bits >> 11 & 63
    away = (((bits >> 23 & 255) * 60 + minutes) * 60 + seconds) * 2048 + (bits & 2047)
    return None if max(minutes, seconds) > 59 or away >= end else ~away if bits >> 31 else away


def to_geosot(code: str) -> str:
    """The GeoSOT code of a cell of level 4 or finer, below 88°: G, and a digit for each GeoSOT level."""
    code = check_code(code)
    depth, cell = _twin(LEVEL_OF_LENGTH[len(code)]), extent(code)
    if is_polar(code):
        raise CellError(f"BeiDou code '{code}' {NO_POLAR}")
    x, y = _bits(cell.west), _bits(cell.south)
    return "G" + "".join(str(2 * (y >> bit & 1) + (x >> bit & 1)) for bit in range(31, 31 - depth, -1))


def to_geosot_integer(code: str) -> int:
    """The same as an integer of 64 unsigned bits: the digits in base 4, padded to 32. It does not tell the level."""
    return int(to_geosot(code)[1:].ljust(32, "0"), 4)


def from_geosot(geosot: str | int, level: int | None = None) -> str:
    """The BeiDou code of a GeoSOT cell. An integer, which may be a signed 64-bit one, needs its BeiDou level."""
    if isinstance(geosot, numbers.Integral) and not isinstance(geosot, bool):
        return _from_text(_spell(int(geosot), level), None)
    return _from_text(tidy(geosot, "GeoSOT code"), level)


def _spell(number: int, level: int | None) -> str:
    if level is None:
        raise LevelError(f"GeoSOT integer {show(number)} needs its BeiDou level")
    depth = _twin(check_level(level))
    if not -(2**63) <= number < 2**64:
        raise CellError(f"GeoSOT integer {show(number)} is not a whole number of 64 bits")
    if number % 4 ** (32 - depth):
        raise CellError(f"GeoSOT integer {number} is of a cell finer than BeiDou level {level}")
    return "G" + "".join(str(number >> 62 - 2 * place & 3) for place in range(depth))


def _from_text(text: str, level: int | None) -> str:
    shown = f"GeoSOT code '{show(text)}'"
    if not re.fullmatch(PATTERN, text):
        raise CellError(f"{shown} is not G and then up to 32 digits of 0 to 3")
    digits = [int(digit) for digit in text if digit.isdigit()]
    if len(digits) not in TWINS:
        raise LevelError(f"{shown} of level {len(digits)} {NO_LEVEL}")
    own = TWINS.index(len(digits)) + FIRST_LEVEL
    if level is not None and check_level(level) != own:
        raise LevelError(f"{shown} is of BeiDou level {own}, not {level}")
    x = _unit(sum((digit & 1) << 31 - place for place, digit in enumerate(digits)), HALF_TURN)
    y = _unit(sum((digit >> 1) << 31 - place for place, digit in enumerate(digits)), HALF_TURN // 2)
    if x is None or y is None:
        raise CellError(f"{shown} is not on the Earth: it has too many degrees, minutes or seconds")
    if mirror(y) >= POLAR:
        raise CellError(f"{shown} {NO_POLAR}")
    return code_at(x, y, own)
