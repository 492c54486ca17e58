"""Plus codes, whose ten-digit squares are F9Grid's units (section 8). Mirrored by sql/f9/pluscodes.sql."""

import re

from gridsql._arrays import refuse_many
from gridsql.coordinates import show
from gridsql.errors import CellError
from gridsql.f9.bands import QUARTER, SCALE, TURN, cell_at, step_of
from gridsql.f9.cells import center

ALPHABET = "23456789CFGHJMPQRVWX"
WEIGHTS = (160_000, 8000, 400, 20, 1)  # grid units for each of the five pairs of digits
SPACES = r"[ \t\r\n\u00a0\u3000]"


def from_pluscode(code: str) -> int:
    """The cell that holds a full plus code of ten digits or more. Case and spaces do not matter."""
    if not isinstance(code, str):
        refuse_many(code, "plus code", CellError)
        raise CellError(f"plus code {show(code)} is not text")
    text = re.sub(SPACES, "", code)
    if problem := _problem(text):
        raise CellError(f"plus code '{show(code)}' {problem}")
    digits = [ALPHABET.index(digit) for digit in text.upper().replace("+", "")[:10]]
    y, x = (sum(digit * weight for digit, weight in zip(digits[axis::2], WEIGHTS, strict=True)) for axis in (0, 1))
    if y >= 2 * QUARTER or x >= TURN:
        raise CellError(f"plus code '{show(code)}' is off the globe: it must start with 2 to C, and then 2 to V")
    return cell_at(step_of(y - QUARTER), x - TURN // 2)


def _problem(text: str) -> str | None:
    if stray := re.search(f"[^{ALPHABET}{ALPHABET.lower()}0+]", text):
        return f"has '{stray[0]}', which is not one of {ALPHABET}"
    if "0" in text:
        return "is padded with 0, so its area is larger than a cell"
    if re.fullmatch(r"\w{0,7}\+\w*", text):
        return "is a short code, which needs a nearby place to be completed"
    if not re.fullmatch(r"\w{8}\+?\w*|\w*", text):
        return "must have one +, after its eighth digit"
    if len(text.replace("+", "")) < 10:
        return "has fewer than 10 digits, so its area is larger than a cell"
    return None


def to_pluscode(cell: int) -> str:
    """The ten-digit plus code of a cell's centre."""
    lng, lat = center(cell)
    # A centre is a whole number of half units.
    x, y = round(lng * 2 * SCALE) // 2 + TURN // 2, min(round(lat * 2 * SCALE) // 2, QUARTER - 1) + QUARTER
    digits = "".join(ALPHABET[y // weight % 20] + ALPHABET[x // weight % 20] for weight in WEIGHTS)
    return f"{digits[:8]}+{digits[8:]}"
