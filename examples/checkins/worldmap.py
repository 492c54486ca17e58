"""Turns cells into SVG paths in Hao's projection. SVG's y points down."""

import math
from collections.abc import Sequence
from typing import Any

import shapely

from gridsql import beidou, projections

PROJECTION = "hao_east"


def describe(counts: Sequence[Any]) -> dict[str, Any]:
    """All that the page draws, from rows of (code, count)."""
    outline = projections.outline(PROJECTION)
    left, bottom, right, top = outline.buffer(0.5).bounds
    shapes = projections.project_geometry([beidou.polygon(code) for code, _ in counts], PROJECTION)
    return {
        "view": f"{left} {-top} {right - left} {top - bottom}",
        "outline": _path(outline),
        "graticule": _path(projections.graticule(PROJECTION)),
        "cells": [
            {"code": code, "count": count, "path": _path(shape)}
            for (code, count), shape in zip(counts, shapes, strict=True)
        ],
    }


def point_at(x: float, y: float) -> dict[str, float] | None:
    lng, lat = projections.unproject(x, -y, PROJECTION)
    return None if math.isnan(lng) else {"lng": round(lng, 5), "lat": round(lat, 5)}


def _path(geometry: shapely.Geometry) -> str:
    lines = shapely.get_parts(geometry.boundary if geometry.area else geometry)
    return "".join("M" + " ".join(f"{x:.2f},{-y:.2f}" for x, y in shapely.get_coordinates(line)) for line in lines)
