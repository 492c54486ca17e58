"""A statement's clusters and totals."""

from gridsql.orm._totals.queries import select_clusters, select_totals

__all__ = ["select_clusters", "select_totals"]
