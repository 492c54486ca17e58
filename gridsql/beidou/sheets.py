"""China's topographic map sheets (Annex A), numbered as in GB/T 13989. Mirrored by sql/beidou/sheets.sql."""

import numbers

from gridsql.beidou.cells import to_bounds
from gridsql.beidou.codes import DIGITS, ROW_LETTERS, refuse_character, tidy
from gridsql.beidou.cover_boxes import cover_units
from gridsql.beidou.grid import HEIGHTS, POLAR, WIDTHS, Extent, unit_x, unit_y
from gridsql.coordinates import Number, check_point, show
from gridsql.errors import CellError, CoordinateError
from gridsql.values import Bounds

SCALES = (1_000_000, 500_000, 250_000, 100_000, 50_000, 25_000, 10_000, 5_000)
SPLITS = (1, 2, 4, 12, 24, 48, 96, 192)  # sheets along each side of a 1:1,000,000 sheet
SCALE_LETTERS = "BCDEFGH"  # from the second scale on
_FINEST_LEVEL = 7  # Table A.1: its cells tile a sheet of any scale


def sheet(lng: Number, lat: Number, scale: int) -> str:
    """The number of the sheet that holds a point, at 1:`scale`. A sheet owns its south and west edges."""
    checked_lng, checked_lat = check_point(lng, lat)
    if not isinstance(scale, numbers.Integral) or scale not in SCALES:
        shown = repr(scale) if isinstance(scale, str | float) else show(scale)
        raise CellError(f"scale {shown} is not one of {', '.join(map(str, SCALES))}")
    x, y = unit_x(checked_lng), unit_y(checked_lat)
    if x < 0 or not 0 <= y < POLAR:
        raise CoordinateError(
            f"({show(lng)}, {show(lat)}) is on no map sheet; they span longitudes [0, 180) and latitudes [0, 88)"
        )
    index = SCALES.index(scale)
    number, split = f"{ROW_LETTERS[y // HEIGHTS[0]]}{x // WIDTHS[0] + 31}", SPLITS[index]
    if split == 1:
        return number
    row, column = split - y % HEIGHTS[0] * split // HEIGHTS[0], 1 + x % WIDTHS[0] * split // WIDTHS[0]
    return f"{number}{SCALE_LETTERS[index - 1]}{row:03}{column:03}"


def _extent(sheet: str) -> Extent:
    name = "map sheet"
    text = tidy(sheet, name)
    alphabets = (ROW_LETTERS, DIGITS[:10], DIGITS[:10], SCALE_LETTERS, *[DIGITS[:10]] * 6)
    for index, (character, allowed) in enumerate(zip(text, alphabets, strict=False)):
        if character not in allowed:
            raise refuse_character(name, text, index, allowed)
    if len(text) not in (3, 10):
        raise CellError(f"{name} '{show(text)}' has length {len(text)}; expected 3 or 10")
    split = SPLITS[SCALE_LETTERS.index(text[3]) + 1] if text[3:] else 1
    zone, row, column = int(text[1:3]), int(text[4:7] or 1), int(text[7:] or 1)
    for part, value, low, high in (("zone", zone, 31, 60), ("row", row, 1, split), ("column", column, 1, split)):
        if not low <= value <= high:
            raise CellError(f"{name} '{text}' has {part} {value}; expected {low} to {high}")
    width, height = WIDTHS[0] // split, HEIGHTS[0] // split
    west = (zone - 31) * WIDTHS[0] + (column - 1) * width
    south = (ROW_LETTERS.index(text[0]) + 1) * HEIGHTS[0] - row * height
    return Extent(west, south, west + width, south + height)


def sheet_bounds(sheet: str) -> Bounds:
    """A sheet's edges in degrees."""
    return to_bounds(_extent(sheet))


def sheet_cells(sheet: str) -> list[str]:
    """The fewest cells that tile a sheet exactly, in order."""
    box = _extent(sheet)
    return [cell.code for cell in cover_units(box, box, _FINEST_LEVEL)]
