"""How a code is spelled (5.2 and 5.3), and what is wrong with one that is not. Mirrored by sql/beidou/codes.sql."""

import re
import string

from gridsql._arrays import refuse_many
from gridsql.beidou.grid import COLUMNS, FIGURE_10, LENGTHS, LEVELS, POLAR_SPLITS, ROWS
from gridsql.coordinates import show
from gridsql.errors import CellError

DIGITS = "0123456789ABCDEF"
ROW_LETTERS = string.ascii_uppercase[: ROWS[0]]
SPACE = string.whitespace
LEVEL_OF_LENGTH = dict(zip(LENGTHS, LEVELS, strict=True))
Z_ORDER_LEVELS = (3, 6)  # written as one digit, 2 * row + column

_UPPER = str.maketrans(string.ascii_lowercase, string.ascii_uppercase)


def spell(level: int, column: int, row: int) -> str:
    """The digits that a level from 2 on adds to a code."""
    return DIGITS[2 * row + column] if level in Z_ORDER_LEVELS else DIGITS[column] + DIGITS[row]


def _block(level: int, columns: int, rows: range) -> set[str]:
    return {spell(level, column, row) for column in range(columns) for row in rows}


def _child_digits(level: int) -> tuple[list[str], list[str], list[str]]:
    ordinary = _block(level, COLUMNS[level - 1], range(ROWS[level - 1]))
    split = POLAR_SPLITS[level - 1]
    polar = _block(level, split, range(split))
    if level == 2:
        cap = {digits for row in FIGURE_10 for digits in row}
    else:
        cap = polar if level == 3 else {spell(level, 0, 0)} | _block(level, split, range(1, split))
    return sorted(ordinary), sorted(polar), sorted(cap)


# What each child adds to its parent's code, in order, by the parent's level and then its `kind`.
CHILD_DIGITS = (*(_child_digits(level) for level in LEVELS[1:]), ([], [], []))
CHILD_DIGITS_TEXT = [[" ".join(digits) for digits in kinds] for kinds in CHILD_DIGITS]  # SQL arrays cannot be ragged

_FINE = "(?:[0-9A-E]{2}(?:[0-3](?:[0-7]{2}){0,4})?)?"
ORDINARY_PATTERN = f"^[NS](?:0[1-9]|[1-5][0-9]|60)[A-V](?:[0-9AB][0-7](?:[0-5](?:[0-9A-E][0-9]{_FINE})?)?)?$"
# The lookahead refuses what a cap lacks: a column other than 0 in its row 0, and the digit 1 at level 6.
_NOT_IN_CAP = "0{3}(?:00)?[1-9A-E]0|0{7}1|0{8}(?:00)*[1-7]0"
POLAR_PATTERN = f"^[NS]000(?!{_NOT_IN_CAP})(?:[0-3]{{2}}(?:[0-3](?:[0-9A-E]{{2}}{_FINE})?)?)?$"
matches = re.compile(f"{ORDINARY_PATTERN}|{POLAR_PATTERN}").fullmatch


def is_polar(code: str) -> bool:
    return code[3] == "0"


def kind(code: str) -> int:
    """0 for a cell below 88°, 1 for a polar cell, and 2 for a cap."""
    return 0 if not is_polar(code) else 1 if code[1:].strip("0") else 2


def child_digits(code: str) -> list[str]:
    return CHILD_DIGITS[LEVEL_OF_LENGTH[len(code)] - 1][kind(code)]


def tidy(text: object, name: str) -> str:
    """Drop the space around a text and put it in upper case. Only ASCII changes, so that no other letter becomes S."""
    if not isinstance(text, str):
        refuse_many(text, name, CellError)
        raise CellError(f"{name} {show(text)} is not text")
    return text.strip(SPACE).translate(_UPPER)


def allowed_after(start: str) -> str:
    """The characters that can follow the valid start of a code."""
    if len(start) < 4:
        heads = ("NS", "0123456", "0" if start[1:] == "6" else DIGITS[:10], "0" if start[1:] == "00" else ROW_LETTERS)
        return heads[len(start)]
    if len(start) in LEVEL_OF_LENGTH:
        return "".join(sorted({digits[0] for digits in child_digits(start)}))
    return "".join(digits[1] for digits in child_digits(start[:-1]) if digits[0] == start[-1])


def refuse_character(name: str, text: str, index: int, allowed: str) -> CellError:
    return CellError(f"{name} '{show(text)}' has '{text[index]}' at position {index + 1}; expected one of {allowed}")


def check_code(code: object) -> str:
    """Return a code in upper case with no space around it, or say what is wrong with it."""
    if type(code) is str and matches(code):
        return code
    text = tidy(code, "BeiDou code")
    if matches(text):
        return text
    for index, character in enumerate(text[: LENGTHS[-1]]):
        if character not in (allowed := allowed_after(text[:index])):
            raise refuse_character("BeiDou code", text, index, allowed)
    raise CellError(f"BeiDou code '{show(text)}' has length {len(text)}; expected 4, 6, 7, 9, 11, 12, 14, 16, 18 or 20")


def is_valid(code: object) -> bool:
    """Whether this is the code of a cell, in either case and with or without space around it. It never raises."""
    return isinstance(code, str) and matches(tidy(code, "BeiDou code")) is not None


def level(code: str) -> int:
    """The level of a cell, from 1 to 10."""
    return LEVEL_OF_LENGTH[len(check_code(code))]
