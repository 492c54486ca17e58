"""The k nearest rows, from a B-tree."""

from gridsql.orm.knn.circles import nearest
from gridsql.orm.knn.search import select_nearest

__all__ = ["nearest", "select_nearest"]
