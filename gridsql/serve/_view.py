"""Where the map opens. It is found from clusters, so `Totals` makes it quick."""

import numpy as np
from sqlalchemy.orm import Session

from gridsql import _mvt
from gridsql.orm import select_clusters
from gridsql.serve._statements import Sql, Statement

# A tile is eight clusters wide, so three zooms further in, a cluster's rows span about one tile.
STEP, DEEPEST = 3, 15
ENOUGH = 0.6  # Clusters that span this much of a tile show where the rows end.


def first_view(session: Session, statement: Statement, cell: Sql) -> list[float] | None:
    """West, south, east and north of most rows, or None for no rows. Across ±180, east is past 180."""
    tiles, view = {(0, 0)}, None
    for z in range(0, DEEPEST + 1, STEP):
        rows = [row for x, y in tiles for row in session.execute(select_clusters(statement, cell, z, x, y))]
        if not rows:
            break
        lng, lat, count = np.array([row[1:4] for row in rows], dtype=float).T
        # A few strays, such as a row at (0, 0), do not widen the view.
        order = np.argsort(count)
        kept = order[np.cumsum(count[order]) > 0.01 * count.sum()]
        kept = kept[np.argsort(lng[kept])]
        lng, lat = lng[kept], np.clip(lat[kept], -85, 85)
        widest = int(np.argmax(np.diff(lng, append=lng[0] + 360)))
        west, east = (lng[0], lng[-1]) if widest == len(lng) - 1 else (lng[widest + 1], lng[widest] + 360)
        if east - west > 180:  # The whole world keeps its usual middle.
            west, east = lng.min(), lng.max()
        view = [float(edge) for edge in (west, lat.min(), east, lat.max())]
        across, down = _mvt.to_world(lng, lat)
        if max((east - west) / 360, np.ptp(down)) * 2**z > ENOUGH:
            break
        side = 2 ** (z + STEP)
        tiles = {(int(x * side) % side, int(y * side)) for x, y in zip(across, down, strict=True)}
    return view
