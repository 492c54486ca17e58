"""Writes the flights, the zones and the cells flown as CZML, which Cesium plays in time."""

from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely
from czml3 import CZML_VERSION, Document, Packet

from examples.airspace.filing import Decision
from gridsql import beidou3d, distance
from gridsql.airspace import Flight, Volume

LEVEL, WITH_CELLS = 6, 20  # Cells of about 60 m are written for this many accepted flights.
BLUE, RED, GREEN, GREY = (0, 114, 178), (214, 39, 40), (0, 158, 115), (120, 120, 120)


def write(zones: dict[str, Volume], decisions: list[Decision], path: Path) -> None:
    flights = [(str(each), each.flight, RED if each.causes else BLUE) for each in decisions]
    flights += [(f"{each.plan.name}: offer", each.offer, GREEN) for each in decisions if each.offer]
    times = [point[3] for _, flight, _ in flights for point in flight.points]
    items, first, last = [_flight(*each) for each in flights], min(times), max(times)
    for name, zone in zones.items():
        if (start := max(zone.during[0], first)) <= (end := min(zone.during[1], last)):
            items += [
                _solid(name, area, zone.bottom, zone.top, start, end, GREY) for area in shapely.get_parts(zone.region)
            ]
    for points in [np.array(each.flight.points) for each in decisions if not each.causes][:WITH_CELLS]:
        for code, *shares in beidou3d.trace(points[:, :3], LEVEL):  # At one speed, these are shares of the time too.
            *box, bottom, top = beidou3d.bounds(code)
            items.append(
                _solid(code, shapely.box(*box), bottom, top, *np.interp(shares, (0, 1), points[[0, -1], 3]), BLUE)
            )
    clock = {"interval": _interval(first, last), "currentTime": datetime.fromtimestamp(first, UTC), "multiplier": 5}
    head = Packet(id="document", name="An example, and no certified safety system", version=CZML_VERSION, clock=clock)
    packets = [Packet(id=str(number), **item) for number, item in enumerate(items)]
    path.write_text(Document(packets=[head, *packets]).dumps(), "utf-8")


def _interval(start: float, end: float) -> str:
    return "/".join(f"{datetime.fromtimestamp(time, UTC):%Y-%m-%dT%H:%M:%S.%fZ}" for time in (start, end))


def _flight(name: str, flight: Flight, rgb: tuple) -> dict:
    # Cesium joins samples through the Earth, so they are at most 500 m apart.
    legs = [np.linspace(a, b, int(distance(*a[:2], *b[:2]) / 500) + 2)[1:] for a, b in pairwise(flight.points)]
    points, color = np.vstack([flight.points[0], *legs]), {"color": {"rgba": [*rgb, 255]}}
    points = points[np.unique(points[:, 3], return_index=True)[1]]  # A repeated point would be refused.
    during, samples = _interval(*points[[0, -1], 3]), np.c_[points[:, 3] - points[0, 3], points[:, :3]]
    position = {"epoch": during.partition("/")[0], "cartographicDegrees": samples.ravel().tolist()}
    point, path = {"pixelSize": 9, **color}, {"width": 2, "material": {"solidColor": color}}
    return {"name": name, "availability": during, "position": position, "point": point, "path": path}


def _solid(name: str, area: shapely.Polygon, bottom: float, top: float, start: float, end: float, rgb: tuple) -> dict:
    shell, *holes = (np.ravel(shapely.force_3d(ring).coords[:-1]).tolist() for ring in shapely.get_rings(area))
    polygon = {"positions": {"cartographicDegrees": shell}, "holes": {"cartographicDegrees": holes} if holes else None}
    polygon |= {"height": max(bottom, -1e4), "extrudedHeight": min(top, 1e5), "arcType": "RHUMB"}
    polygon["material"] = {"solidColor": {"color": {"rgba": [*rgb, 90]}}}
    return {"name": name, "availability": _interval(start, end), "polygon": polygon}
