"""The published numbers behind the projections, and the spline through them. SQL takes its constants from here."""

import math
from itertools import pairwise

# Robinson's table at 0°, 5°, ... 90°: the length of the parallel, and its distance from the equator.
_ROBINSON_X = (
    1.0000, 0.9986, 0.9954, 0.9900, 0.9822, 0.9730, 0.9600, 0.9427, 0.9216, 0.8962,
    0.8679, 0.8350, 0.7986, 0.7597, 0.7186, 0.6732, 0.6213, 0.5722, 0.5322,
)  # fmt: skip
_ROBINSON_Y = (
    0.0000, 0.0620, 0.1240, 0.1860, 0.2480, 0.3100, 0.3720, 0.4340, 0.4958, 0.5571,
    0.6176, 0.6769, 0.7346, 0.7903, 0.8435, 0.8936, 0.9394, 0.9761, 1.0000,
)  # fmt: skip
# Stirling's formula reads a row on each side, so these start at -5°.
ROBINSON_X = (_ROBINSON_X[1], *_ROBINSON_X)
ROBINSON_Y = (-_ROBINSON_Y[1], *_ROBINSON_Y)

# Table 2 of the tabulated polyconic: a latitude, the radius of its parallel, and the angle that the half parallel
# spans in degrees, minutes and seconds. The source labels the first row 0°; its values are those of 10°.
_PARALLELS = (
    (10.0, 2399.943, 3, 54, 10.5),
    (15.0, 1643.348, 5, 38, 9.5),
    (20.0, 1201.174, 7, 35, 46.0),
    (23 + 27 / 60, 1024.159, 8, 47, 52.0),
    (30.0, 807.634, 10, 51, 26.0),
    (40.0, 618.060, 13, 29, 8.5),
    (45.0, 556.629, 14, 31, 58.5),
    (50.0, 507.561, 15, 24, 15.5),
    (60.0, 430.763, 16, 39, 4.0),
    (66 + 33 / 60, 388.633, 17, 12, 31.5),
    (70.0, 375.478, 17, 5, 27.0),
    (75.0, 372.030, 16, 11, 0.5),
    (80.0, 388.525, 14, 28, 57.5),
    (90.0, 508.062, 9, 20, 42.5),
)
_HALF_EQUATOR = 165.0  # Table 1


def _spline(knots: list[float], values: list[float]) -> tuple[tuple[float, float, float, float], ...]:
    """The natural cubic spline's coefficients, constant first, for each interval of the upper half of the knots.

    Plain arithmetic, not LAPACK, so that every machine writes the same digits into the install script.
    """
    widths = [b - a for a, b in pairwise(knots)]
    slopes = [(b - a) / width for (a, b), width in zip(pairwise(values), widths, strict=True)]
    factors, bends = [0.0], [0.0]
    for i in range(1, len(widths)):
        pivot = 2 * (widths[i - 1] + widths[i]) - widths[i - 1] * factors[-1]
        factors.append(widths[i] / pivot)
        bends.append((3 * (slopes[i] - slopes[i - 1]) - widths[i - 1] * bends[-1]) / pivot)
    bends.append(0.0)
    for i in reversed(range(len(widths))):
        bends[i] -= factors[i] * bends[i + 1]
    return tuple(
        (values[i], slopes[i] - h * (2 * bends[i] + bends[i + 1]) / 3, bends[i], (bends[i + 1] - bends[i]) / (3 * h))
        for i, h in enumerate(widths)
        if i >= len(widths) // 2
    )


def _mirror(north: list[float], equator: float, sign: int) -> list[float]:
    return [*(sign * value for value in reversed(north)), equator, *north]


_ARCS = [(radius, math.radians(d + m / 60 + s / 3600)) for _, radius, d, m, s in _PARALLELS]
_KNOTS = _mirror([row[0] for row in _PARALLELS], 0.0, -1)

# The edge meridian from pole to pole, so that it is smooth across the equator: where each northern interval starts,
# the cubics of its x, and the cubics of its rise above the middle of the same parallel.
EDGE_LATITUDES = tuple(_KNOTS[len(_PARALLELS) : -1])
EDGE_X = _spline(_KNOTS, _mirror([round(r * math.sin(a), 6) for r, a in _ARCS], _HALF_EQUATOR, 1))
EDGE_RISE = _spline(_KNOTS, _mirror([round(r * (1 - math.cos(a)), 6) for r, a in _ARCS], 0.0, -1))
