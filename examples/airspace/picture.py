"""Draws the zones, the routes, the booked cells and the conflicts, from above and from the south."""

import math
from pathlib import Path

import numpy as np
import shapely
from geoalchemy2.shape import to_shape
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from shapely.plotting import patch_from_polygon
from sqlalchemy import select
from sqlalchemy.orm import Session

from examples.airspace.filing import Decision
from examples.airspace.models import Booking, Zone
from gridsql import beidou3d

DEGREE = 111_200  # metres, near enough for a picture
COLORS = ["#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#7b5ea7", "#8c6d31"]
ZONE = {"facecolor": "#e4e4e4", "edgecolor": "#777777", "linewidth": 0.8}
BOOKED = {"facecolor": "#dcebf7", "edgecolor": "#a9c7e0", "linewidth": 0.2}
CONFLICT = {"facecolor": "#d62728", "edgecolor": "white", "linewidth": 0.2}


def draw(session: Session, decisions: list[Decision], path: Path) -> None:
    lng, lat, _ = decisions[0].flight.route[0]

    def meters(points: object) -> np.ndarray:
        """Degrees as metres east and north of the first plan's start. A height stays as it is."""
        moved = np.array(points, dtype=float)
        moved[..., 0] = ((moved[..., 0] - lng + 180) % 360 - 180) * DEGREE * math.cos(math.radians(lat))
        moved[..., 1] = (moved[..., 1] - lat) * DEGREE
        return moved

    figure = Figure(figsize=(12, 9.5), layout="constrained")
    above, side = figure.subplots(2, sharex=True, height_ratios=[2.6, 1])
    flown = np.concatenate([meters(decision.flight.route) for decision in decisions])
    (west, south, bottom), (east, north, top) = (
        flown.min(axis=0) - (60, 60, 10),
        flown.max(axis=0) + np.array([60, 60, 45]),
    )
    for zone in session.scalars(select(Zone).order_by(Zone.name)):
        _draw_zone(above, side, zone, shapely.transform(to_shape(zone.geom), meters), top)

    booked = session.scalars(select(Booking.cell).distinct()).all()
    contested = [cell for decision in decisions for cells in decision.conflicts.values() for cell in cells]
    for cells, style, layer in (booked, BOOKED, 2), (contested, CONFLICT, 5):
        edges = np.array([beidou3d.bounds(cell) for cell in cells]).reshape(-1, 6)
        corners = meters(edges[:, [[0, 1, 4], [2, 1, 4], [2, 3, 5], [0, 3, 5]]])
        for axes, upward in (above, 1), (side, 2):
            axes.add_collection(PolyCollection(np.unique(corners[..., [0, upward]], axis=0), zorder=layer, **style))

    key = [
        Patch(label="no-fly zone", **ZONE),
        Patch(label="booked cell", **BOOKED),
        Patch(label="conflict", **CONFLICT),
    ]
    for index, decision in enumerate(decisions):
        x, y, z = meters(decision.flight.route).T
        style = {"color": COLORS[index % len(COLORS)], "linestyle": "-" if decision.accepted else "--", "zorder": 4}
        above.plot(x, y, marker="o", markevery=[0], markersize=5, **style)
        side.plot(x, z, **style)
        key.append(Line2D([], [], label=str(decision).replace("$", r"\$"), **style))

    above.set(title="From above", ylabel="metres north")
    for axes in above, side:  # The flights set the view, however far the zones reach.
        axes.dataLim.set_points(np.array([[west, south], [east, north]]))
        axes.margins(0)
    above.set_aspect("equal", adjustable="datalim")
    side.set(title="From the south", xlabel="metres east", ylabel="metres above the ellipsoid", ylim=(bottom, top))
    figure.legend(handles=key[:21], loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle("An example, and no certified safety system")
    figure.savefig(path, dpi=110)


def _draw_zone(above: Axes, side: Axes, zone: Zone, footprint: shapely.Geometry, top: float) -> None:
    label = {"ha": "center", "parse_math": False, "clip_on": True, "zorder": 6, "fontsize": 9}
    west, _, east, north = footprint.bounds
    above.add_patch(patch_from_polygon(footprint, **ZONE))
    above.text((west + east) / 2, north + 6, f"{zone.name}, {zone.floor:g} to {zone.ceiling:g} m", **label)
    side.fill_between([west, east], zone.floor, zone.ceiling, **ZONE)
    side.text((west + east) / 2, min(zone.ceiling, top) - 4, zone.name, va="top", **label)
