"""One vector tile of a statement's rows."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

from sqlalchemy import Connection
from sqlalchemy.orm import Session

from gridsql import _mvt
from gridsql._pg.totals.clusters import checked_tile
from gridsql.errors import GridError
from gridsql.orm import select_clusters, select_totals
from gridsql.orm._queries.arguments import as_column
from gridsql.serve._statements import Sql, Statement

Layer: TypeAlias = Literal["clusters", "cells"]


def vector_tile(
    connection: Connection | Session,
    statement: Statement,
    cell: Sql,
    z: int,
    x: int,
    y: int,
    *,
    layer: Layer = "clusters",
    sums: Sequence[Sql] = (),
) -> bytes:
    """A Mapbox vector tile of the statement's clusters, or of its BeiDou cells, with their counts and sums."""
    z, x, y = checked_tile(z, x, y)
    if layer == "clusters":
        rows = connection.execute(select_clusters(statement, cell, z, x, y, sums=sums)).all()
        return _mvt.encode_clusters(rows, z, x, y, map(name_of, sums))
    if layer == "cells":
        totals = select_totals(statement, cell, _mvt.cell_box(z, x, y), level=_mvt.cell_level(z), sums=sums)
        return _mvt.encode_cells(connection.execute(totals).all(), z, x, y, map(name_of, sums))
    raise GridError(f"there is no layer {layer!r}; there are 'clusters' and 'cells'")


def name_of(value: Sql) -> str:
    """A model's attribute goes by its own name, and a table's column by the database's."""
    if as_column(value) is None or not (name := getattr(value, "key", None)):
        raise GridError(f"{value} is not a column; give one such as Shop.amount, or an expression with a label")
    return str(name)
