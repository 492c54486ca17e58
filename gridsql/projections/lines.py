"""A map's graticule, outline and frame. Mirrored by sql/postgis/projections/lines.sql."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from gridsql.projections.catalog import check_option, resolve
from gridsql.projections.geometry import project_all, project_geometry
from gridsql.projections.seam import WORLD

# Hao's sheets end at two straight lines, through the points of the pole lines that are 30° from the central meridian.
HAO_FRAME = 31.39765


def graticule(
    projection: str,
    step: float = 30,
    *,
    rotate: Sequence[float] | None = None,
    angle: float | None = None,
    radius: float | None = None,
    parallel: float | None = None,
) -> BaseGeometry:
    """Return the meridians and parallels at the multiples of `step` degrees, as a MultiLineString on the map."""
    step = check_option("step", step, 0.5, 180)
    meridians = range(math.ceil(-180 / step), math.ceil(180 / step))
    parallels = range(1 - math.ceil(90 / step), math.ceil(90 / step))
    lines = shapely.MultiLineString(
        [[(i * step, -90), (i * step, 90)] for i in meridians]
        + [[(-180, i * step), (180, i * step)] for i in parallels]
    )
    return project_geometry(lines, projection, rotate=rotate, angle=angle, radius=radius, parallel=parallel)


def outline(
    projection: str,
    *,
    rotate: Sequence[float] | None = None,
    angle: float | None = None,
    radius: float | None = None,
    parallel: float | None = None,
) -> BaseGeometry:
    """Return the Polygon that the whole globe fills. Mercator's ends at ±85.05°, where it is square."""
    # The sphere's rotation does not change the outline, and without it a vertex falls on each end of the equator.
    chosen = replace(resolve(projection, rotate, angle, radius, parallel), rotation=(0, 0, 0))
    whole: BaseGeometry = project_all(np.array([WORLD]), chosen)[0]
    return whole


def frame(
    projection: str,
    *,
    rotate: Sequence[float] | None = None,
    angle: float | None = None,
    radius: float | None = None,
    parallel: float | None = None,
) -> BaseGeometry:
    """Return the Polygon that the printed map shows: the outline, less the four corners that Hao's sheets cut off."""
    chosen = resolve(projection, rotate, angle, radius, parallel)
    whole = outline(projection, rotate=rotate, angle=angle, radius=radius, parallel=parallel)
    if chosen.shape != "hao":
        return whole
    return whole.intersection(affinity.rotate(shapely.box(-60, -HAO_FRAME, 60, HAO_FRAME), chosen.angle, origin=(0, 0)))
