"""A cluster's rows, on plain columns. A cell column of a model has the same as its method `in_cluster`."""

# mypy: disable-error-code="empty-body"

from sqlalchemy import Boolean, Function

from gridsql.orm.func._calls import scalar
from gridsql.orm.func.arguments import CodeOrKey, Number, Whole

__all__ = ["beidou_in_cluster", "f9_in_cluster"]


@scalar(Boolean())
def f9_in_cluster(cell: Whole, lng: Number, lat: Number, cluster: Whole) -> Function[bool]:
    """Whether a row is one of those that a cluster counts, from the index on its cell."""


@scalar(Boolean())
def beidou_in_cluster(code: CodeOrKey, lng: Number, lat: Number, cluster: Whole) -> Function[bool]:
    """Whether a row is one of those that a cluster counts, from the index on its code or key."""
