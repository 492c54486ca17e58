"""The columns that `encode` adds to a file's rows."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from gridsql import beidou, beidou3d, f9
from gridsql._files.columns import to_text
from gridsql._files.locate.zones import Zones
from gridsql._files.source import Notify
from gridsql._files.write.extending import Addition, Columns, with_gaps
from gridsql._files.write.output import Field


def coordinates(suffix: str = "") -> Addition:
    """The point in WGS 84."""
    fields = [Field(f"lng{suffix}", "float"), Field(f"lat{suffix}", "float")]
    return Addition(fields, lambda points: [with_gaps(each[~np.isnan(each)], ~np.isnan(each)) for each in points.T[:2]])


def cells_and_codes(level: int) -> Addition:
    def make(points: NDArray[np.float64]) -> Columns:
        known = ~np.isnan(points[:, 0])
        lng, lat = points[:, 0][known], points[:, 1][known]
        return [with_gaps(f9.encode_many(lng, lat), known), with_gaps(beidou.encode_many(lng, lat, level), known)]

    return Addition([Field("cell", "bigint"), Field("code")], make)


def codes_3d(level: int, heights: str) -> Addition:
    def make(points: NDArray[np.float64]) -> Columns:
        known = ~np.isnan(points[:, 2])
        lng, lat, height = points[known].T
        return [with_gaps(beidou3d.encode_many(lng, lat, height, level, heights), known)]

    return Addition([Field("code3d")], make)


def zone_columns(zones: Zones, *, as_text: bool) -> Addition:
    """The columns of the first zone that holds each point. `as_text` spells a value once, and not for each row."""
    nowhere, tally = len(zones.shapes), Counter[str]()
    spelled = [[to_text(value) or "" if as_text else value for value in [*column, None]] for column in zones.columns]
    columns = [np.fromiter(column, dtype=object) for column in spelled]

    def make(points: NDArray[np.float64]) -> Columns:
        rows, found = zones.pairs(points)
        rows, first, counts = np.unique(rows, return_index=True, return_counts=True)
        chosen = np.full(len(points), nowhere)
        chosen[rows] = found[first]
        tally["several"] += int(np.count_nonzero(counts > 1))
        tally["none"] += int(np.count_nonzero(~np.isnan(points[:, 0]))) - len(rows)
        return [column[chosen].tolist() for column in columns]

    def announce(notify: Notify) -> None:
        if tally["several"]:
            notify(f"rows in more than one zone: {tally['several']:,}; each has the first of its zones in the file")
        if tally["none"]:
            notify(f"rows in no zone: {tally['none']:,}; their zone columns are empty")

    fields = [Field(f"zone_{name}", kind) for name, kind in zip(zones.names, zones.kinds, strict=True)]
    return Addition(fields, make, announce)
