"""Boundaries as files publish them, and the rule in exact fractions, which shares nothing with the code under test."""

import random
from fractions import Fraction
from itertools import pairwise

# Drawn in whole steps on a sheet of 8 × 8, as polygons of rings.
DRAWINGS = {
    "shared edge": [[[(0, 0), (4, 0), (4, 4), (0, 4)]], [[(4, 0), (8, 0), (8, 4), (4, 4)]]],
    "overlap": [[[(0, 0), (5, 0), (5, 5), (0, 5)]], [[(2, 2), (8, 2), (8, 8), (2, 8)]]],
    "twins": [[[(0, 0), (8, 1), (3, 8)]]] * 2,
    "touches itself": [[[(0, 0), (8, 0), (8, 8), (4, 8), (6, 4), (2, 4), (4, 8), (0, 8)]]],
    "bow tie": [[[(0, 0), (8, 8), (8, 0), (0, 8)]]],
    "star": [[[(4, 8), (7, 0), (0, 5), (8, 5), (1, 0)]]],
    "curl": [[[(0, 0), (6, 0), (6, 6), (2, 6), (2, 2), (8, 2), (8, 8), (0, 8)]]],
    "spike": [[[(0, 0), (4, 0), (8, 4), (4, 0), (4, 4), (0, 4)]]],
    "spike in a pocket": [
        [[(0, 0), (8, 0), (8, 8), (4, 8), (4, 2), (4, 8), (6, 7), (6, 1), (2, 1), (2, 7), (4, 8), (0, 8)]]
    ],
    "twice round": [[[(1, 1), (7, 1), (4, 7)] * 2]],
    "flat": [[[(0, 0), (8, 4)]]],
    "stray hole": [[[(0, 0), (4, 0), (4, 4), (0, 4)], [(5, 5), (8, 5), (8, 8)], [(1, 1), (2, 1), (2, 2)]]],
    "holes overlap": [
        [[(0, 0), (8, 0), (8, 8), (0, 8)], [(1, 1), (5, 1), (5, 5), (1, 5)], [(3, 3), (7, 3), (7, 7), (3, 7)]]
    ],
    "hole in a star's shape": [[[(0, 0), (8, 0), (8, 8), (0, 8)], [(4, 7), (6, 1), (1, 5), (7, 5), (2, 1)]]],
    "island in a lake": [
        [[(0, 0), (8, 0), (8, 8), (0, 8)], [(2, 2), (6, 2), (6, 6), (2, 6)]],
        [[(2, 2), (4, 2), (4, 4)]],
    ],
}
_rng = random.Random(11)
DRAWINGS |= {f"scribble {n}": [[[(_rng.randint(0, 8), _rng.randint(0, 8)) for _ in range(9)]]] for n in range(6)}
STEP = 1 / 64


def placed(polygons, west, south):
    return [[[[west + x * STEP, south + y * STEP] for x, y in ring] for ring in rings] for rings in polygons]


def sheet(west, south):
    """A point at every half step of a sheet, and round it."""
    return [(west + x * STEP / 2, south + y * STEP / 2) for x in range(-1, 18) for y in range(-1, 18)]


def side(ring, x, y):
    """1 inside a ring by the even-odd rule, 0 on it, and -1 outside."""
    odd = False
    for (x1, y1), (x2, y2) in pairwise([*ring, ring[0]]):
        if min(y1, y2) <= y <= max(y1, y2):
            a, b, c, d, u, v = map(Fraction, (x1, y1, x2, y2, x, y))
            cross = (c - a) * (v - b) - (u - a) * (d - b)
            if cross == 0 and min(x1, x2) <= x <= max(x1, x2):
                return 0
            odd ^= (y1 <= y) != (y2 <= y) and (cross > 0) == (y2 > y1)
    return 1 if odd else -1


def holds(polygons, x, y):
    return any(
        side(shell, x + turn, y) >= 0 and all(side(hole, x + turn, y) <= 0 for hole in holes)
        for shell, *holes in polygons
        for turn in (0, 360, -360)
        if min(v[0] for v in shell) <= x + turn <= max(v[0] for v in shell)
    )
