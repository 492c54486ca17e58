"""When one leg is near another, which is all the geometry of flights. Mirrored by sql/postgis/flights/nearness.sql.

A leg is curved in space, so it is taken as its chord, with a bound on the error. Between two chords the answer has a
closed form. What is near even with the error against it is sure, and what is not near with the error in its favour is
dropped. The rest is cut shorter, which shrinks the error as the square, until that is under TOLERANCE.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from gridsql.airspace._flights import HEIGHT, LAT, LNG, TIME
from gridsql.ellipsoid import E2, RADIUS
from gridsql.geodesy import GREATEST_RADIUS
from gridsql.scan.runs import Floats, Ints, spread

TOLERANCE = 1e-4
"""Metres. A miss by less than twice this may count as a touch. A touch never counts as a miss."""

ROUNDING = 1e-6
"""Metres or seconds added to each margin, so that rounding loses no touch."""

LEAST = 1e-9
"""What a smaller step is taken as. A hover, a level leg and parallel legs then need no case of their own."""

DRIFT = 0.03 / (24 * RADIUS**2)
"""A chord is shorter than its arc by meters³ / 24 R², which changes by under 3% as the arc turns through a radian."""

Span = tuple[Floats, Floats]
"""The first and the last share of each leg. Where there is none, the first is the greater."""


def near_times(a: Floats, b: Floats, meters: Floats | float, margins: Sequence[float] = ()) -> tuple[Ints, Floats]:
    """For pairs of legs, the times at which `a` is within `meters` of some point of `b`.

    With `margins`, that point is also within those of its height and its time. Without, `b` needs neither. The result
    has the index of a pair and a (start, end) for each stretch. They may overlap, and are in no order.
    """
    pair, radius = np.arange(a.shape[2]), np.broadcast_to(meters, a.shape[2])
    # A Unix time is too coarse to be cut again and again, so times count from the start of `a`.
    epoch, a, b = a[0, TIME], a.copy(), b.copy()
    a[:, TIME] -= epoch
    b[:, TIME:] -= epoch
    pairs, times = [pair[:0]], [np.empty((2, 0))]
    while len(pair):
        here, there, within = in_space(a), in_space(b), radius[pair]
        reach = _chord(a, b, here, there, within) + _error(a, here, within) + _error(b, there, within) + ROUNDING
        first, last = _shares(b, a, there, here, reach, margins)
        kept = np.flatnonzero(first <= last)
        pair, within, stuck = pair[kept], within[kept], (last - first)[kept] > 0.5
        a, here, b = a[..., kept], here[..., kept], cut(b[..., kept], first[kept], last[kept])

        there = in_space(b)
        own, other = _error(a, here, within), _error(b, there, within)
        reach = _chord(a, b, here, there, within) + np.outer((1, -1), own + other) + ROUNDING
        (first, sure_first), (last, sure_last) = _shares(a, b, here, there, reach, margins)
        middle, near = (first + last) / 2, first <= last
        settled = near & (own + other <= TOLERANCE)
        sure_first, sure_last = np.where(settled, first, sure_first), np.where(settled, last, sure_last)
        sure = near & (sure_first <= middle) & (middle <= sure_last)
        pairs.append(pair[sure])
        times.append(cut(a[:, TIME, sure], sure_first[sure], sure_last[sure]) + epoch[pair[sure]])

        # What is left is on each side of the sure stretch, or else the two halves of one of the legs.
        halve_b = ~sure & stuck & (other > own)
        before = first, np.where(sure, sure_first, np.where(halve_b, last, middle))
        after = np.where(sure, sure_last, np.where(halve_b, first, middle)), last
        starts, ends = np.array([before[0], after[0]]), np.array([before[1], after[1]])
        side, kept = np.nonzero(near & (~sure | (starts < ends)))
        half = halve_b[kept] / 2
        a = cut(a[..., kept], starts[side, kept], ends[side, kept])
        pair, b = pair[kept], cut(b[..., kept], side * half, 1 - (1 - side) * half)
    return np.concatenate(pairs), np.concatenate(times, axis=1)


def cut(legs: Floats, first: Floats, last: Floats) -> Floats:
    """The part of each leg between two shares."""
    step = legs[1] - legs[0]
    return np.array([legs[0] + first * step, legs[0] + last * step])


def divide(legs: Floats, counts: Ints) -> tuple[Ints, Floats]:
    """Each leg in a number of equal pieces: the index of each piece's leg, and the pieces."""
    leg, number = spread(np.zeros_like(counts), counts)
    return leg, cut(legs[..., leg], number / counts[leg], (number + 1) / counts[leg])


def in_space(legs: Floats) -> Floats:
    """The points of the ellipsoid under the legs' ends, in metres from its centre."""
    lng, lat = np.radians(legs[:, LNG]), np.radians(legs[:, LAT])
    sine = np.sin(lat)
    normal = RADIUS / np.sqrt(1 - E2 * sine * sine)
    parallel = normal * np.cos(lat)
    return np.stack([parallel * np.cos(lng), parallel * np.sin(lng), normal * (1 - E2) * sine], axis=1)


def sag(legs: Floats) -> Floats:
    """How far a leg can be from the same share of its chord: an eighth of its greatest acceleration."""
    run, rise = np.radians(np.abs(legs[1, :HEIGHT] - legs[0, :HEIGHT]))
    widest = np.minimum(np.cos(np.radians(legs[0, LAT])) + rise, 1)
    return np.asarray(GREATEST_RADIUS / 8 * (1.01 * rise * rise + 2 * run * rise + widest * run * run))


def _error(legs: Floats, ends: Floats, meters: Floats) -> Floats:
    step = ends[1] - ends[0]
    return np.asarray(sag(legs) + DRIFT * meters * meters * np.sqrt(_dot(step, step)))


def _chord(a: Floats, b: Floats, here: Floats, there: Floats, meters: Floats) -> Floats:
    """The chord of a geodesic of `meters`, from the ellipsoid's curvature on the way from one leg to the other."""
    way = here[0] + here[1] - there[0] - there[1]
    sine = np.sin(np.radians(a[0, LAT] + a[1, LAT] + b[0, LAT] + b[1, LAT]) / 4)
    upward = way[2] * way[2] / (_dot(way, way) + LEAST)
    diameter = 2 * RADIUS / np.sqrt(1 - E2 * sine * sine) / (1 + E2 / (1 - E2) * upward)
    return np.asarray(diameter * np.sin(meters / diameter))


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(first[0] * second[0] + first[1] * second[1] + first[2] * second[2])


def _shares(a: Floats, b: Floats, here: Floats, there: Floats, reach: Floats, margins: Sequence[float]) -> Span:
    """The shares s of one chord for which some share u of the other is within `reach` and the margins.

    For one s, each condition allows u an interval. Intervals have a point in common if every two of them have, so
    the answer is what each two conditions allow. Those of being on `b`, of height and of time are bands in (s, u).
    """
    start, step, length = here[0] - there[0], here[1] - here[0], there[1] - there[0]
    size = np.sqrt(_dot(length, length))
    along = length / np.maximum(size, LEAST * LEAST)
    x, dx = _dot(start, along), _dot(step, along)
    start, step = start - x * along, step - dx * along
    dy = np.sqrt(_dot(step, step))
    across = step / np.maximum(dy, LEAST * LEAST)
    y = _dot(start, across)
    start = start - y * across
    room = reach * np.abs(reach) - _dot(start, start)  # what the third dimension leaves of the reach, squared

    bands = [(np.zeros_like(x), np.ones_like(x), np.zeros_like(x))]  # u lies from low to high, plus slope * s
    for axis, margin in enumerate(margins, HEIGHT):
        gap, change = a[0, axis] - b[0, axis], nonzero(b[1, axis] - b[0, axis])
        low, high = between(gap - margin - ROUNDING, gap + margin + ROUNDING, change)
        bands.append((low, high, (a[1, axis] - a[0, axis]) / change))
    spans = [near_bar(x, y, dx - size * slope, dy, size * low, size * high, room) for low, high, slope in bands]
    spans += [between(p[0] - q[1], p[1] - q[0], q[2] - p[2]) for p, q in combinations(bands, 2)]
    first, last = np.zeros_like(room), np.ones_like(room)
    for low, high in spans:
        first, last = np.maximum(first, low), np.minimum(last, high)
    return np.minimum(first, 2), np.maximum(last, -1)


def nonzero(step: Floats) -> Floats:
    return np.where(np.abs(step) < LEAST, LEAST, step)


def between(low: Floats, high: Floats, step: Floats) -> Span:
    """The shares s for which s * step lies from low to high."""
    step = nonzero(step)
    one, other = low / step, high / step
    return np.minimum(one, other), np.maximum(one, other)


def near_bar(x: Floats, y: Floats, dx: Floats, dy: Floats, left: Floats, right: Floats, room: Floats) -> Span:
    """The shares s for which (x + s dx, y + s dy) is within √room of the x axis between `left` and `right`."""
    dx, dy, radius = nonzero(dx), nonzero(dy), np.sqrt(np.maximum(room, 0))
    over, beside = between(left - x, right - x, dx), between(-radius - y, radius - y, dy)
    first, last = np.maximum(over[0], beside[0]), np.minimum(over[1], beside[1])
    missed = (first > last) | (room < 0)
    first, last = np.where(missed, np.inf, first), np.where(missed, -np.inf, last)
    square = dx * dx + dy * dy
    for end in left - x, right - x:
        aside = end * dy + y * dx
        spare = room * square - aside * aside
        middle = (end * dx - y * dy) / square
        half = np.where(spare < 0, -np.inf, np.sqrt(np.abs(spare)) / square)
        first, last = np.minimum(first, middle - half), np.maximum(last, middle + half)
    return first, last
