"""Short codes (8): reference codes that start with a place's name. Mirrored by sql/beidou/short_codes.sql."""

import math
import re
from collections.abc import Mapping

from gridsql._arrays import refuse_many
from gridsql.beidou.cells import extent
from gridsql.beidou.codes import LEVEL_OF_LENGTH, SPACE, check_code
from gridsql.beidou.encoding import code_at
from gridsql.beidou.grid import LENGTHS, POLAR, TURN, WIDTHS, Extent, mirror, wrap
from gridsql.beidou.references import FIRST_LEVEL, REACH, check_ordinary, follow, refer, steps
from gridsql.coordinates import show
from gridsql.errors import CellError

SPAN_PATTERN = "^[-~][0-7A-Ga-g]{2}$"
MOST_SPANS = 11 - FIRST_LEVEL


def _place_code(name: object, code: str) -> str:
    if not isinstance(name, str) or not name or name != name.strip(SPACE):
        raise CellError(f"place name '{show(name)}' must be text, not empty, with no space around it")
    try:
        return check_code(code)
    except CellError as error:
        raise CellError(f"place '{show(name)}': {error}") from None


def _check_places(places: object) -> None:
    if not isinstance(places, Mapping):
        raise CellError(f"places must be a mapping from names to codes, not a {type(places).__name__}")


def _prefixes(goal: Extent, level: int) -> tuple[str, ...]:
    """At most nine coarser cells that hold every cell of a level within reach. None is narrower than the reach."""
    coarser = level - 1 if level != 6 else 4
    offsets = [step * REACH * WIDTHS[level - 1] for step in (-1, 0, 1)]
    rows = [goal.south + dy for dy in offsets if mirror(goal.south + dy) < POLAR]
    return tuple({code_at(wrap(goal.west + dx), y, coarser) for dx in offsets for y in rows})


def _nearness(goal: Extent, place: Extent) -> int:
    """The squared distance between two cells' centres. It is a whole number, so that every machine ranks alike."""
    minutes = mirror(goal.south) // WIDTHS[3]
    narrowing = round(10_000 * math.cos(math.radians((minutes + 0.5) / 60)))
    east = (place.west + place.east - goal.west - goal.east + 3 * TURN) % (2 * TURN) - TURN
    north = place.south + place.north - goal.south - goal.north
    return (east * narrowing) ** 2 + (north * 10_000) ** 2


def shorten(code: str, places: Mapping[str, str]) -> str:
    """A cell's short code, from the nearest place that reaches it. Of two equally near, the name that sorts first."""
    code = check_ordinary(code)
    _check_places(places)
    goal = extent(code)
    levels = range(FIRST_LEVEL, LEVEL_OF_LENGTH[len(code)] + 1)
    prefixes = {LENGTHS[level - 1]: _prefixes(goal, level) for level in levels}
    usable = []
    for name, given in places.items():
        reference = _place_code(name, given)
        if reference.startswith(prefixes.get(len(reference), ())):
            place, level = extent(reference), LEVEL_OF_LENGTH[len(reference)]
            if max(abs(steps(place.west, goal.west, level)), abs(steps(place.south, goal.south, level))) <= REACH:
                usable.append((_nearness(goal, place), name, reference))
    for _, name, reference in sorted(usable):
        short_code = name + refer(code, reference)[len(reference) :]
        # Where "Gate-10" is a place too, "Gate-10-01" is read from there, so it cannot be written from "Gate".
        if _name_in(short_code, places) == name:
            return short_code
    raise CellError(
        f"no place reaches {code}: it takes one within 7 cells, at level 5 or finer but no finer than the code"
    )


def _name_in(text: str, places: Mapping[str, str]) -> str | None:
    """The longest known name that leaves only spans after it."""
    for _ in range(MOST_SPANS):
        text, span = text[:-3], text[-3:]
        if not re.match(SPAN_PATTERN, span):
            break
        if text in places:
            return text
    return None


def expand(short_code: str, places: Mapping[str, str]) -> str:
    """The code of the cell that a short code names. Where names end like spans, the longest known name wins."""
    if not isinstance(short_code, str):
        refuse_many(short_code, "short code", CellError)
        raise CellError(f"short code {show(short_code)} is not text")
    _check_places(places)
    text = short_code.strip(SPACE)
    shown, name = f"short code '{show(text)}'", _name_in(text, places)
    if name is None:
        ends_well = re.match(SPAN_PATTERN, text[-3:])
        raise CellError(f"{shown} {'names no known place' if ends_well else 'does not end in a span such as -20'}")
    return follow(_place_code(name, places[name]), text[len(name) :].upper(), shown)
