"""The projections by name, and their options. Mirrored by sql/projections/catalog.sql."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gridsql.coordinates import show, to_number
from gridsql.errors import CoordinateError, ProjectionError
from gridsql.projections import polyconic, usual
from gridsql.projections.sphere import Floats, Pair, Rotation, turn


class Shape(Protocol):
    """A projection's formulas. Every one is symmetric about both axes, so it sees only numbers of 0 or more."""

    def forward(self, lng: Floats, lat: Floats) -> Pair: ...

    def inverse(self, x: Floats, y: Floats) -> Pair:
        """Finite for any position. Off the map the result means nothing."""


_SHAPES: dict[str, Shape] = {
    "hao": polyconic.HAO,
    "fitted": polyconic.FITTED,
    "tabulated": polyconic.TABULATED,
    "mercator": usual.Mercator(),
    "miller": usual.Miller(),
    "equirectangular": usual.Equirectangular(),
    "equal_earth": usual.EqualEarth(),
    "robinson": usual.Robinson(),
    "eckert4": usual.Eckert4(),
}

# Name: shape, and the three angles of the sphere's rotation followed by the map's.
_CATALOG = {
    "hao_east": ("hao", (-150, 0, 0, 0)),
    "hao_west": ("hao", (0, 0, 0, 0)),
    "hao_north": ("hao", (-150, -120, 90, 0)),
    "hao_south": ("hao", (105, 165, 90, 90)),
    "polyconic_fitted": ("fitted", (-150, 0, 0, 0)),
    "polyconic_tabulated": ("tabulated", (-150, 0, 0, 0)),
    "mercator": ("mercator", (0, 0, 0, 0)),
    "miller": ("miller", (0, 0, 0, 0)),
    "equirectangular": ("equirectangular", (0, 0, 0, 0)),
    "equal_earth": ("equal_earth", (0, 0, 0, 0)),
    "robinson": ("robinson", (0, 0, 0, 0)),
    "eckert4": ("eckert4", (0, 0, 0, 0)),
    "oxford": ("eckert4", (-10, 0, 0, 0)),
}
NAMES = tuple(_CATALOG)
"""Every projection's name."""
SHAPE_NAMES = tuple(shape for shape, _ in _CATALOG.values())
ANGLES = tuple(angles for _, angles in _CATALOG.values())
POLYCONICS = tuple(name for name, shape in _SHAPES.items() if isinstance(shape, polyconic.Polyconic))

EARTH_RADIUS = 6_378_137
# Mercator has no poles, so its outline stops where the map is square, as web maps do.
MERCATOR_LIMIT = math.degrees(math.atan(math.sinh(math.pi)))
# How far outside the outline rounding may put a position that is on it, as a share of half the equator.
EDGE_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Projection:
    """A name with its options settled. Its methods go between the rotated sphere and the map."""

    shape: str
    rotation: Rotation
    angle: float
    x_scale: float
    y_scale: float

    @property
    def oblique(self) -> bool:
        return bool(self.rotation[1] or self.rotation[2])

    @property
    def max_latitude(self) -> float:
        return MERCATOR_LIMIT if self.shape == "mercator" else 90.0

    @property
    def half_equator(self) -> float:
        """In the shape's own unit, before scaling."""
        return float(_SHAPES[self.shape].forward(np.array([180.0]), np.zeros(1))[0][0])

    def forward(self, lng: Floats, lat: Floats) -> Pair:
        x, y = _SHAPES[self.shape].forward(np.abs(lng), np.abs(lat))
        return turn(np.sign(lng) * x * self.x_scale, np.sign(lat) * y * self.y_scale, self.angle)

    def inverse(self, x: Floats, y: Floats) -> Pair:
        """NaN off the map: there, the nearest longitude and latitude in range project somewhere else."""
        shape, finite = _SHAPES[self.shape], (np.abs(x) < 1e30) & (np.abs(y) < 1e30)
        x, y = turn(np.where(finite, x, 0.0), np.where(finite, y, 0.0), -self.angle)
        across, up = np.abs(x) / self.x_scale, np.abs(y) / self.y_scale
        lng, lat = shape.inverse(across, up)
        lng, lat = np.minimum(lng, 180), np.clip(lat, 0, 90)
        back_x, back_y = shape.forward(lng, lat)
        miss = np.abs(back_x - across) + (0 if self.shape == "mercator" else np.abs(back_y - up))
        on_map = finite & (miss <= EDGE_TOLERANCE * self.half_equator)
        return np.where(on_map, np.sign(x) * lng, np.nan), np.where(on_map, np.sign(y) * lat, np.nan)


def resolve(
    name: str,
    rotate: Sequence[float] | None = None,
    angle: float | None = None,
    radius: float | None = None,
    parallel: float | None = None,
) -> Projection:
    """Look a name up and check its options."""
    key = name.strip(" ").lower() if isinstance(name, str) else None
    if key not in _CATALOG:
        raise ProjectionError(f"unknown projection '{show(name)}'; the projections are {', '.join(NAMES)}")
    shape, (spin, tilt, roll, own_angle) = _CATALOG[key]
    if radius is not None and shape in POLYCONICS:
        raise ProjectionError(f"{key} has a fixed scale and takes no radius")
    if parallel is not None and shape != "equirectangular":
        raise ProjectionError(f"{key} takes no parallel; only equirectangular does")
    scale = 1.0 if shape in POLYCONICS else float(EARTH_RADIUS)
    if radius is not None:
        scale = check_option("radius", radius, 1e-12, 1e15)
    standard = 0.0 if parallel is None else check_option("parallel", parallel, -89, 89)
    return Projection(
        shape,
        (spin, tilt, roll) if rotate is None else _rotation(rotate),
        own_angle if angle is None else check_option("angle", angle, -360, 360),
        scale * math.cos(math.radians(standard)),
        scale,
    )


def _rotation(rotate: Sequence[float]) -> Rotation:
    angles = np.asarray(rotate, dtype=object)
    if angles.shape not in ((2,), (3,)):
        raise ProjectionError(f"rotate takes a list of 2 or 3 angles in degrees, not {angles.size}")
    spin, tilt, roll = (check_option("rotate", angle, -360, 360) for angle in (*angles, 0)[:3])
    return spin, tilt, roll


def check_option(name: str, value: object, low: float, high: float) -> float:
    try:
        number = to_number(value, name)
    except CoordinateError as error:
        raise ProjectionError(str(error)) from None
    if not low <= number <= high:
        raise ProjectionError(f"{name} {show(value)} is outside [{low:g}, {high:g}]")
    return float(number)
