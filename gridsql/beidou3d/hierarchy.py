"""The cells around a 3D cell, and sets of cells. Mirrored by sql/beidou3d/hierarchy.sql."""

from collections import Counter
from collections.abc import Iterable

from gridsql import beidou
from gridsql.beidou.codes import kind
from gridsql.beidou.grid import LEVELS, MAX_CELLS, check_level
from gridsql.beidou.hierarchy import DESCENDANTS, _outermost
from gridsql.beidou3d.cells import children
from gridsql.beidou3d.codes import LENGTHS, LEVEL_OF_LENGTH, check_code, flat_part, interleave, layer_range
from gridsql.beidou3d.layers import LAYER_LIMIT, THICKNESS, check_heights
from gridsql.beidou3d.tiers import tier_of, too_many
from gridsql.coordinates import show
from gridsql.errors import CellError, LevelError


def contains(outer: str, inner: str, heights: str | None = None) -> bool:
    """Whether `inner` is `outer` or one of its descendants. With no `heights`, a code of either convention will do."""
    heights = None if heights is None else check_heights(heights)
    outer = check_code(outer, heights)
    return check_code(inner, heights).startswith(outer)


def neighbors(code: str, heights: str = "standard") -> list[str]:
    """The cells of the same level that share a face, an edge or a corner with this one, in order."""
    code = check_code(code, check_heights(heights))
    ground, own = flat_part(code), layer_range(code, heights)
    layers = [layer for layer in (own.start - 1, own.start, own.stop) if abs(layer) < LAYER_LIMIT]
    around = {interleave(flat, layer, heights) for flat in (ground, *beidou.neighbors(ground)) for layer in layers}
    return sorted(around - {code})


def _check_codes(codes: Iterable[str], heights: str) -> set[str]:
    check_heights(heights)
    if isinstance(codes, str | bytes) or not isinstance(codes, Iterable):
        raise CellError(f"{show(codes)} is not a collection of BeiDou 3D codes; put a single code in a list")
    return {check_code(code, heights) for code in codes}


def _descendants(code: str, level: int, heights: str) -> int:
    """How many cells of its own or a finer level a checked code holds."""
    layers, thickness = layer_range(code, heights), THICKNESS[heights][level - 1]
    tiers = tier_of(layers[-1], thickness) - tier_of(layers[0], thickness) + 1
    return tiers * DESCENDANTS[LEVEL_OF_LENGTH[len(code)] - 1][kind(flat_part(code))][level - 1]


def compact(codes: Iterable[str], heights: str = "standard") -> list[str]:
    """The fewest cells that fill the same space, in order. The codes may repeat, overlap and differ in level."""
    cells = _outermost(_check_codes(codes, heights))
    for level in reversed(LEVELS[1:]):
        length, parent_length = LENGTHS[level - 1], LENGTHS[level - 2]
        families = Counter(code[:parent_length] for code in cells if len(code) == length)
        whole = {code for code, count in families.items() if count == _descendants(code, level, heights)}
        cells = [*whole, *(code for code in cells if code[:parent_length] not in whole)]
    return sorted(cells)


def uncompact(codes: Iterable[str], level: int, heights: str = "standard") -> list[str]:
    """The cells of one level that fill the same space, in order, each once."""
    level = check_level(level)
    checked = _check_codes(codes, heights)
    if finer := min((code for code in checked if len(code) > LENGTHS[level - 1]), default=None):
        raise LevelError(f"{finer} is at level {LEVEL_OF_LENGTH[len(finer)]}, which is finer than level {level}")
    cells = _outermost(checked)
    finest = LEVEL_OF_LENGTH[max(map(len, checked), default=LENGTHS[0])]
    fitting = level
    while fitting >= finest and sum(_descendants(code, fitting, heights) for code in cells) > MAX_CELLS:
        fitting -= 1
    if fitting < level:
        raise too_many(level, fitting if fitting >= finest else 0)
    for short in LENGTHS[: level - 1]:
        cells = [child for code in cells for child in (children(code, heights) if len(code) == short else [code])]
    return cells
