"""`gridsql encode --zones` on a CSV file, beside pandas with GeoPandas's `sjoin`. Each side is a process of its own."""

import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from benchmarks import tiles_data
from benchmarks.files import MAX_ROWS, PEAK, python
from benchmarks.timing import Figure, race

SJOIN = """
import sys
import geopandas as gpd, pandas as pd
rows = pd.read_csv(sys.argv[1], dtype={"postcode": str})
points = gpd.GeoDataFrame(geometry=gpd.points_from_xy(rows.lng, rows.lat), crs=4326)
found = points.sjoin(gpd.read_file(sys.argv[2])).sort_values("index_right")
first = found.loc[~found.index.duplicated(), ["name", "state"]]
rows.join(first.add_prefix("zone_")).to_csv(sys.argv[3], index=False)
"""


def write(given, zones, rows):
    """The counties are made valid, as `sjoin` needs them to be."""
    shapes = shapely.make_valid(tiles_data.counties(), method="structure", keep_collapsed=False)
    names = {"name": [f"County {n}" for n in range(len(shapes))], "state": [f"S{n // 60}" for n in range(len(shapes))]}
    gpd.GeoDataFrame(names, geometry=shapes, crs=4326).to_file(zones)
    lng, lat = tiles_data.points(rows, seed=1, within=shapes).round(6)
    ids = pd.Series(np.arange(rows))
    columns = {"id": ids, "name": ids.map("门店 {}".format), "postcode": (ids % 99_999).map("{:05}".format)}
    pd.DataFrame({**columns, "lng": lng, "lat": lat}).to_csv(given, index=False)
    return len(shapes)


def figures(session, rows, repeats):
    rows = min(rows, MAX_ROWS)
    with tempfile.TemporaryDirectory() as folder:
        given, ours, theirs, longer = (Path(folder, f"{name}.csv") for name in ("given", "ours", "theirs", "longer"))
        count = write(given, zones := Path(folder, "zones.shp"), rows)
        encode = ["-m", "gridsql", "encode", "--zones", zones, "-o", ours, "--input"]
        sjoin = ["-c", SJOIN, given, zones, theirs]
        jobs = {"ours": lambda: python(*encode, given), "theirs": lambda: python(*sjoin)}
        seconds, _ = race(jobs, min(repeats, 3), same=False)
        found, expected = (pd.read_csv(path, dtype=str) for path in (ours, theirs))
        pd.testing.assert_frame_equal(found.drop(columns=["cell", "code"]), expected)
        work = f"`encode --zones`, {rows:,} CSV rows and {count:,} counties"
        yield Figure(work, seconds["ours"], "pandas with `sjoin`", seconds["theirs"], "s", 1.0)

        header, _, body = given.read_bytes().partition(b"\n")
        with longer.open("wb") as file:
            file.writelines([header + b"\n", *[body] * 5])
        runs = ([*encode, given], [*encode, longer], sjoin)
        few, many, peer = (int(python("-c", PEAK, sys.executable, *run)) / 1e6 for run in runs)
        yield Figure("Its peak memory", few, "pandas with `sjoin`", peer, "MB")
        yield Figure(f"Its peak memory, {5 * rows:,} rows", many, f"The same, {rows:,} rows", few, "MB", 1.1)
