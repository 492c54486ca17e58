"""The sums and filters of a table that comes with no statement: those named, those of its Totals, or a guess."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Column, Connection, Table, Text, cast, func, literal, select, types

from gridsql.errors import GridError
from gridsql.orm._columns.sources import kind_of, source_of
from gridsql.orm._side_tables.declaring import Totals
from gridsql.orm._totals.serving import totals_of
from gridsql.orm._verbatim import Verbatim

MANY_ROWS = 50_000
GUESSES = 4
SAMPLE_ROWS, FEW_VALUES = 10_000, 50
# Numbers that it makes no sense to add up.
_LABEL = re.compile(
    r"(.*[\W_])?(key|code|no|number|year|zip|postcode|phone|lng|lon|long|longitude|lat|latitude|x|y)"
    r"|.*((?<!pa)(?<!b)id|编号|代码|经度|纬度|电话|序号|年份)",
    re.IGNORECASE,
)
_NUMBERS = (types.Integer, types.Numeric, types.Float)


class Choices(NamedTuple):
    sums: list[Column[Any]]
    by: list[Column[Any]]


def choose(connection: Connection, cell: Column[Any], sums: Sequence[str] | None, by: Sequence[str] | None) -> Choices:
    if source_of(cell) is None:
        raise GridError(f"the map needs each row's point, and {cell.name!r} is not made from one; try `gridsql map`")
    table, declared = cell.table, totals_of(cell)
    if declared:
        sums, by = sums or declared.sums, by or declared.by
    free = [column for column in table.columns if _is_data(column)]
    guessed = [c for c in free if isinstance(c.type, _NUMBERS) and not _LABEL.fullmatch(c.name)]
    return Choices(
        guessed[:GUESSES] if sums is None else _named(table, sums),
        _categories(connection, [c for c in free if c not in guessed])[:GUESSES] if by is None else _named(table, by),
    )


def totalled(table: Table) -> list[str]:
    """The names of the cell columns that have `Totals`."""
    return [column.name for column in table.columns if totals_of(column)]


def is_large(connection: Connection, table: Table) -> bool:
    """Whether a map that reads the rows is slow enough to notice."""
    rows = select(literal(1)).select_from(table).offset(MANY_ROWS - 1).limit(1)
    return connection.scalar(rows) is not None


def add_totals(connection: Connection, cell: Column[Any], chosen: Choices) -> None:
    """Make them in the database, and tell the reflected table."""
    totals = Totals(cell.name, sums=[c.name for c in chosen.sums], by=[c.name for c in chosen.by])
    connection.execute(Verbatim(totals.side.create(cell.table.schema, cell.table.name, cell.name)))
    Table(cell.table.name, cell.table.metadata, totals, schema=cell.table.schema, extend_existing=True)


def _named(table: Table, names: Sequence[str]) -> list[Column[Any]]:
    """A name may be in any letter case."""
    found = {}
    for name in names:
        alike = [column for column in table.columns if column.name.casefold() == name.casefold()]
        match = [column for column in alike if column.name == name] or alike
        if len(match) != 1:
            raise GridError(f"there is no column {name!r}; there are {', '.join(repr(c.name) for c in table.columns)}")
        found[match[0].name] = match[0]
    return list(found.values())


def _is_data(column: Column[Any]) -> bool:
    sources = {name for other in column.table.columns if (source := source_of(other)) for name in source.columns}
    return not (column.primary_key or column.name in sources or kind_of(column) or source_of(column))


def _categories(connection: Connection, columns: list[Column[Any]]) -> list[Column[Any]]:
    """The columns whose first rows repeat a few values, the fewest first."""
    columns = [column for column in columns if isinstance(column.type, types.String | types.Boolean | types.Integer)]
    if not columns:
        return []
    sample = select(*columns).limit(SAMPLE_ROWS).subquery()
    counted = (func.count(cast(column, Text).collate("C").distinct()) for column in sample.c)
    rows, *counts = connection.execute(select(func.count(), *counted).select_from(sample)).one()
    few = {c: count for c, count in zip(columns, counts, strict=True) if 1 < count <= min(FEW_VALUES, rows - 1)}
    return sorted(few, key=few.__getitem__)
