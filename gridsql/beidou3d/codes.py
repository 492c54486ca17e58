"""How a 3D code is spelled (6.2), and what is wrong with one that is not. Mirrored by sql/beidou3d/codes.sql."""

import re

from gridsql.beidou import codes as flat
from gridsql.beidou import grid
from gridsql.beidou3d.layers import LAYER_LIMIT, RADICES, RANGE_TEXT, THICKNESS, check_heights, layer_digits
from gridsql.coordinates import show
from gridsql.errors import CellError

NAME = "BeiDou 3D code"
LENGTHS = tuple(length + level + 2 for length, level in zip(grid.LENGTHS, grid.LEVELS, strict=True))
LEVEL_OF_LENGTH = dict(zip(LENGTHS, grid.LEVELS, strict=True))
# Figure 12: the above/below digit, level 1's two height digits and each further level's one. The rest is the 2D code.
HEIGHT_INDEXES = (1, LENGTHS[0] - 2, *(length - 1 for length in LENGTHS))
FLAT_INDEXES = tuple(index for index in range(LENGTHS[-1]) if index not in HEIGHT_INDEXES)

# The lengths, and what the height digits can be in either convention. Each dot is a character of the 2D code.
HEIGHT_PATTERN = (
    "^.[01]...(?:[0-5][0-9]|6[0-3])(?:..[0-7](?:.[01](?:..[0-9A-F](?:..[0-9A-F](?:.[01](?:..[0-7]){0,4})?)?)?)?)?$"
)
_matches = re.compile(HEIGHT_PATTERN).fullmatch


def interleave(code: str, layer: int, heights: str) -> str:
    """The 3D code of the cell over a checked 2D code that holds a layer, at the 2D code's level."""
    side, digits = layer_digits(layer, heights)
    starts = (1, *grid.LENGTHS)
    parts = (
        code[starts[index] : starts[index + 1]] + digits[index] for index in range(flat.LEVEL_OF_LENGTH[len(code)])
    )
    return code[0] + side + "".join(parts)


def flat_part(code: str) -> str:
    return "".join(code[index] for index in FLAT_INDEXES if index < len(code))


def _height_part(code: str) -> str:
    return "".join(code[index] for index in HEIGHT_INDEXES if index < len(code))


def layer_range(code: str, heights: str) -> range:
    """The layers of a well-formed code's cell. It is empty where the digits name no height of the grid."""
    digits, sizes = _height_part(code), THICKNESS[heights]
    values = [int(digits[1:3]), *(int(digit, 16) for digit in digits[3:])]
    near = sum(value * size for value, size in zip(values, sizes, strict=False))
    far = min(near + sizes[len(values) - 1], LAYER_LIMIT)
    # Below the surface the digits spell |n|, which starts from 1.
    return range(near, far) if digits[0] == "0" else range(1 - far, 1 - max(near, 1))


def convention_of(code: str) -> str:
    """A convention under which a code is valid, if it is valid under either. Levels 4 and 5 can tell."""
    return "bitfield" if "F" in code[14:15] + code[17:18] else "standard"


def _is_well_formed(code: str, heights: str) -> bool:
    return (
        _matches(code) is not None
        and flat.matches(flat_part(code)) is not None
        and heights in ("bitfield", convention_of(code))
    )


def _allowed_after(start: str, heights: str) -> str:
    index = len(start)
    if index in FLAT_INDEXES:
        return flat.allowed_after(flat_part(start))
    counts = (2, 7, 4 if start.endswith("6") else 10, *RADICES[heights][1:])
    return flat.DIGITS[: counts[HEIGHT_INDEXES.index(index)]]


def check_code(code: object, heights: str | None = None) -> str:
    """Return a code in upper case with no space around it, or say what is wrong. With no `heights`, either will do."""
    text = flat.tidy(code, NAME)
    heights = heights or convention_of(text)
    if _is_well_formed(text, heights):
        if layer_range(text, heights):
            return text
        reason = "its layer is empty" if text[1] == "1" and text[5:7] == "00" else f"the grid spans {RANGE_TEXT}"
        raise CellError(f"{NAME} '{text}' has no height under heights '{heights}': {reason}")
    for index, character in enumerate(text[: LENGTHS[-1]]):
        if character not in (allowed := _allowed_after(text[:index], heights)):
            hint = character == "F" and index + 1 in LENGTHS[3:5]
            advice = ", unless the code was written with heights 'bitfield'" if hint else ""
            raise flat.refuse_character(NAME, text, index, allowed + advice)
    raise CellError(f"{NAME} '{show(text)}' has length {len(text)}; expected 7, 10, 12, 15, 18, 20, 23, 26, 29 or 32")


def is_valid(code: object, heights: str = "standard") -> bool:
    """Whether this is the code of a cell under a convention. No code makes it raise."""
    heights = check_heights(heights)
    if not isinstance(code, str):
        return False
    text = flat.tidy(code, NAME)
    return _is_well_formed(text, heights) and bool(layer_range(text, heights))


def level(code: str) -> int:
    """The level of a cell, from 1 to 10, under either convention."""
    return LEVEL_OF_LENGTH[len(check_code(code))]


def to_2d(code: str) -> str:
    """The 2D code of the ground under or over a cell, under either convention."""
    return flat_part(check_code(code))
