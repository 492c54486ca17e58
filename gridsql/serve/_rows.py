"""The rows of a cluster or a cell, a page at a time, each value as text."""

from contextlib import suppress
from typing import Any

import shapely
from geoalchemy2 import Geography, Geometry
from sqlalchemy import ColumnElement, Table, Text, cast, func
from sqlalchemy.orm import Session

from gridsql import beidou
from gridsql.orm import as_cell
from gridsql.orm import func as grid
from gridsql.orm._queries.cells import cell_of, key_as_code
from gridsql.regions import Box
from gridsql.serve._statements import Sql, Statement, selecting
from gridsql.serve._tiles import Layer

PAGE_ROWS = 50
MAX_CHARACTERS = 500


def holding(cell: Sql, layer: Layer, name: str) -> ColumnElement[bool]:
    """The condition for the rows that a tile's feature counts."""
    if layer == "clusters":
        return as_cell(cell).in_cluster(name)
    level, point = beidou.level(name), cell_of(cell).sources[:2]
    code = grid.beidou_encode(point[0], point[1], level) if point[1:] else grid.beidou_encode_point(point[0], level)
    return as_cell(cell).within(Box(*beidou.bounds(name))) & (code == name)


def page(session: Session, statement: Statement, cell: Sql, number: int) -> dict[str, Any]:
    """The statement's own columns, in its own order. Pages are counted from 1."""
    columns = list(statement.selected_columns)
    texts = [_as_text(column) for column in columns]
    # Rows that tie could be on two pages, or on none. Those that tie on every value look the same.
    table, *joined = statement.get_final_froms()
    key: list[Sql] = list(table.primary_key) if isinstance(table, Table) and not joined else []
    paged = selecting(statement, texts, lambda key: key.is_(None))
    paged = paged.order_by(*(key or [cell, *texts])).offset((number - 1) * PAGE_ROWS).limit(PAGE_ROWS + 1)
    rows = session.execute(paged).all()
    return {
        "columns": list(statement.selected_columns.keys()),
        "rows": [list(map(_shown, columns, row)) for row in rows[:PAGE_ROWS]],
        "more": len(rows) > PAGE_ROWS,
    }


def _is_shape(column: ColumnElement[Any]) -> bool:
    return isinstance(column.type, Geometry | Geography)


def _as_text(column: ColumnElement[Any]) -> ColumnElement[str]:
    text = cast(key_as_code(column), Text)
    return text if _is_shape(column) else func.pg_catalog.left(text, MAX_CHARACTERS + 1, type_=Text)


def _shown(column: ColumnElement[Any], text: str | None) -> str | None:
    if text is None:
        return None
    if _is_shape(column):
        # A curve, which Shapely cannot read, stays in hexadecimal.
        with suppress(shapely.errors.ShapelyError, NotImplementedError):
            text = shapely.from_wkb(text).wkt
    return text if len(text) <= MAX_CHARACTERS else f"{text[:MAX_CHARACTERS]}…"
