"""F9Grid's constants and its 263 bands (sections 1, 3 and 4). sql/f9/bands.sql is filled from these."""

from bisect import bisect_right
from typing import NamedTuple

SCALE = 8000  # grid units in a degree
TURN = 360 * SCALE
QUARTER = 90 * SCALE
ROW_HEIGHT = 3  # in grid units
STEPS = 2 * QUARTER // ROW_HEIGHT  # rows, numbered from 1 at the north pole

# From the north pole to the band on the equator: a cell's width k in grid units, and the first step that has it.
# The southern bands mirror these.
_FIRST_STEPS = {
    2880000: 1, 288000: 2, 180000: 3, 120000: 4, 96000: 5, 80000: 6, 72000: 7, 60000: 8, 57600: 9, 48000: 10, 45000: 11,
    40000: 12, 36000: 13, 32000: 14, 28800: 16, 24000: 18, 23040: 20, 22500: 21, 20000: 22, 19200: 24, 18000: 25,
    16000: 28, 15000: 30, 14400: 32, 12800: 34, 12000: 37, 11520: 39, 11250: 41, 10000: 44, 9600: 47, 9000: 50,
    8000: 54, 7680: 59, 7500: 61, 7200: 63, 6400: 68, 6000: 74, 5760: 78, 5625: 80, 5000: 86, 4800: 93, 4608: 97,
    4500: 100, 4000: 107, 3840: 116, 3750: 120, 3600: 124, 3200: 134, 3000: 147, 2880: 155, 2560: 167, 2500: 180,
    2400: 186, 2304: 193, 2250: 200, 2000: 214, 1920: 232, 1875: 239, 1800: 247, 1600: 267, 1536: 289, 1500: 299,
    1440: 309, 1280: 334, 1250: 359, 1200: 370, 1152: 386, 1125: 398, 1000: 427, 960: 462, 900: 487, 800: 533, 768: 578,
    750: 597, 720: 616, 640: 666, 625: 716, 600: 739, 576: 770, 512: 832, 500: 895, 480: 924, 450: 974, 400: 1065,
    384: 1155, 375: 1193, 360: 1232, 320: 1331, 300: 1460, 288: 1539, 256: 1664, 250: 1789, 240: 1847, 225: 1946,
    200: 2129, 192: 2308, 180: 2433, 160: 2661, 150: 2919, 144: 3078, 128: 3327, 125: 3576, 120: 3693, 100: 4113,
    96: 4617, 90: 4865, 80: 5323, 75: 5838, 72: 6156, 64: 6654, 60: 7298, 50: 8228, 48: 9237, 45: 9734, 40: 10651,
    36: 11915, 32: 13321, 30: 14614, 25: 16481, 24: 18509, 20: 20625, 18: 23909, 16: 26751, 15: 29373, 12: 33798,
    10: 41669, 9: 48478, 8: 54439, 6: 66880, 5: 87211, 4: 110471, 3: 156411,
}  # fmt: skip


class Band(NamedTuple):
    """Consecutive rows whose cells are all `k` / 8000 degrees wide. Both ranges include their ends."""

    k: int
    step_start: int
    step_end: int
    idx_start: int
    idx_end: int


def _make_bands() -> tuple[Band, ...]:
    widths, starts = list(_FIRST_STEPS), list(_FIRST_STEPS.values())
    widths += widths[-2::-1]
    starts += [STEPS + 2 - step for step in reversed(starts)]
    bands, index = [], 0
    for k, start, following in zip(widths, starts, starts[1:], strict=False):
        size = (following - start) * (TURN // k)
        bands.append(Band(k, start, following - 1, index, index + size - 1))
        index += size
    return tuple(bands)


BANDS = _make_bands()
WIDTHS, STEP_STARTS, STEP_ENDS, INDEX_STARTS, INDEX_ENDS = zip(*BANDS, strict=True)
NORTH_POLE = 0
SOUTH_POLE = BANDS[-1].idx_end

# Within a band, index = (base + step * TURN + x) // k, where x is the longitude in grid units east of Greenwich.
BASES = tuple(band.idx_start * band.k - band.step_start * TURN for band in BANDS)


def step_of(y: int) -> int:
    """The row that holds latitude y, in grid units. The north pole belongs to the row below it."""
    return max(1, (QUARTER - y + 2) // ROW_HEIGHT)


def south_of(step: int) -> int:
    """The southern edge of a row, in grid units."""
    return QUARTER - step * ROW_HEIGHT


def width_of(step: int) -> int:
    """The width k of a row's cells, in grid units."""
    return int(WIDTHS[bisect_right(STEP_STARTS, step) - 1])


def cell_at(step: int, x: int) -> int:
    """The cell of a row that holds longitude x, in grid units. Any x wraps."""
    number = bisect_right(STEP_STARTS, step) - 1
    return int((BASES[number] + step * TURN + x % TURN) // WIDTHS[number])


def locate(cell: int) -> tuple[int, int, int]:
    """A valid cell's step, its western edge in [0, TURN) and its width."""
    number = bisect_right(INDEX_STARTS, cell) - 1
    step, west = divmod(cell * WIDTHS[number] - BASES[number], TURN)
    return step, west, WIDTHS[number]
