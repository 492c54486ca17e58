"""Draws the zones and the flights from above, coloured by the time, and then along a time axis."""

from pathlib import Path

import numpy as np
import shapely
from matplotlib import dates
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from shapely.plotting import patch_from_polygon

from examples.airspace.filing import Decision
from gridsql.airspace import Flight, Volume

FEW = 12  # More plans or zones than this get no names.
DAY = 86_400  # Matplotlib counts time in days.
LABEL = {"ha": "center", "va": "top", "fontsize": 9, "parse_math": False, "clip_on": True, "zorder": 5}


def draw(zones: dict[str, Volume], decisions: list[Decision], path: Path) -> None:
    (lng, lat, _, _), few = decisions[0].flight.points[0], len(decisions) <= FEW

    def meters(points: np.ndarray) -> np.ndarray:
        """Degrees as metres east and north of the first plan's start, near enough for a picture."""
        return ((points[:, :2] - (lng, lat) + 180) % 360 - 180) * (np.cos(np.radians(lat)), 1) * 111_200

    def track(flight: Flight, times: object = None) -> np.ndarray:
        """Rows of metres east, metres north and days, at some times or all along a flight."""
        *columns, clock = np.array(flight.points).T
        times = np.union1d(clock, np.linspace(clock[0], clock[-1], 30)) if times is None else np.array(times)
        return np.c_[meters(np.column_stack([np.interp(times, clock, each) for each in columns])), times / DAY]

    figure = Figure(figsize=(12, 9), layout="constrained")
    above, below = figure.subplots(2, height_ratios=[2.6, 1])
    shapes = [shapely.transform(zone.region, meters) for zone in zones.values()]
    colors = ["#fbd38d" if np.isfinite(zone.during).any() else "#c8c8c8" for zone in zones.values()]
    above.add_collection(PatchCollection(map(patch_from_polygon, shapes), facecolors=colors), autolim=False)
    for (name, zone), shape in zip(zones.items(), shapes, strict=True) if len(zones) <= FEW else ():
        above.text(shape.centroid.x, shape.bounds[1] - 5, f"{name}, {zone.bottom:g} to {zone.top:g} m", **LABEL)
        if np.isfinite(zone.during).all():
            below.axvspan(*np.divide(zone.during, DAY), color="#fbd38d")

    below.ignore_existing_data_limits = True  # The flights set the time axis, however long a zone lasts.
    rows, pieces, width = sorted(decisions, key=lambda each: each.plan.departure), [], 3 if few else 0.6
    for row, (plan, flight, causes, offer) in enumerate(rows):
        x, y, days = (points := track(flight)).T
        style = {"color": "#d62728", "ls": "--", "lw": width / 2} if causes else {"color": "#0072b2", "lw": width}
        below.plot(days[[0, -1]], [row, row], label="refused" if causes else "accepted", **style)
        above.plot(x, y, **style) if causes and few else above.update_datalim(points[:, :2])
        above.text(x[0], y[0] - 10, plan.name, **LABEL) if few else None
        pieces += [] if causes else list(np.stack([points[:-1], points[1:]], axis=1))
        for x, y, _ in track(flight, [time.timestamp() for time, _ in causes[:1]]):
            above.plot(x, y, "x", color="#d62728", markersize=9 if few else 2, label="the cause", zorder=4)
        for x, y, days in [track(offer).T] if offer and few else []:
            above.plot(x, y, color="#009e73", lw=5, alpha=0.3, label="offered")
            below.plot(days[[0, -1]], [row + 0.3] * 2, color="#009e73", lw=5, alpha=0.3)
    pieces = np.reshape(pieces, (-1, 2, 3))
    lines = LineCollection(pieces[..., :2], array=pieces[:, 1, 2], clim=below.dataLim.intervalx, lw=width, zorder=3)
    bar = figure.colorbar(above.add_collection(lines), label="when an accepted flight is there", pad=0.01)
    for axis in bar.ax.yaxis, below.xaxis:
        axis.set_major_locator(locator := dates.AutoDateLocator(rows[0].plan.departure.tzinfo))
        axis.set_major_formatter(dates.ConciseDateFormatter(locator, locator.tz))
    above.set(xlabel="metres east", ylabel="metres north", aspect="equal", adjustable="datalim")
    above.set_title("Zones are grey, or orange if they have times. An example, and no certified safety system.")
    names = [f"{each.plan.name}, {max(point[2] for point in each.flight.points):g} m" for each in rows]
    below.set_yticks(range(len(rows)), names, parse_math=False) if few else below.set_ylabel("plans, by departure")
    below.invert_yaxis()
    key = {line.get_label(): line for line in [*below.lines, *above.lines] if line.get_label()[0] != "_"}
    figure.legend(key.values(), key, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=100)
