"""Clusters and totals as SQL text, for any framework. sql/totals/ has the same for plain SQL, and the side tables."""

from gridsql._pg.totals.clusters import MAX_ZOOM, in_cluster, tile_box
from gridsql._pg.totals.questions import Clusters, Question, RegionTotals, Side, Sum, result_names, row_names

__all__ = [
    "MAX_ZOOM",
    "Clusters",
    "Question",
    "RegionTotals",
    "Side",
    "Sum",
    "in_cluster",
    "result_names",
    "row_names",
    "tile_box",
]
