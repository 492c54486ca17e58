"""Reads and copies the columns, indexes and checks of a table, whether a model's or a reflected one."""

import re
from contextlib import suppress
from typing import Any

from sqlalchemy import CheckConstraint, ClauseElement, Column, Constraint, Index, Table, TextClause, TypeDecorator
from sqlalchemy.exc import CompileError
from sqlalchemy.schema import CreateColumn
from sqlalchemy.types import TypeEngine

from gridsql._autogenerate import postgis
from gridsql._internals import copy_column
from gridsql._pg.definitions import Check, Definition, read_call, read_check
from gridsql._pg.kinds import Cover, Derived
from gridsql._pg.names import quote
from gridsql._pg.side_tables import KINDS
from gridsql.orm._columns.ddl import escaped
from gridsql.orm._columns.storage import DIALECT
from gridsql.orm._side_tables.declaring import info_key

_WORD = re.compile(r"'[^']*'|\"(?:[^\"]|\"\")+\"|[\w$]+")
_TOKEN = re.compile(
    r"""(?P<call>(?:gridsql|"gridsql")\s*\.\s*"?\w+"?\s*\()
      | E'(?:[^'\\]|\\.|'')*' | '[^']*' | (?P<tag>\$\w*\$).*?(?P=tag) | --[^\n]* | /\*.*?\*/ | "[^"]*" | [\w$]+""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)


def sql_of(element: ClauseElement) -> str:
    """An element's SQL. Values are written out only in a call of ours, and if they can be: JSON, for one, cannot."""
    sql = str(element.compile(dialect=DIALECT, compile_kwargs={"include_table": False}))
    if isinstance(element, TextClause) or not calls_gridsql(sql):
        return sql
    with suppress(CompileError):
        return str(element.compile(dialect=DIALECT, compile_kwargs={"literal_binds": True, "include_table": False}))
    return sql


def calls_gridsql(sql: str) -> bool:
    """Whether SQL calls a function of our schema. A string or a comment that spells the name does not."""
    return any(token["call"] for token in _TOKEN.finditer(sql))


def table_sql(table: Table) -> str:
    """A table's name as `op.execute` takes it."""
    return escaped(quote(table.schema, table.name))


def name_sql(column: Column[Any]) -> str:
    return escaped(quote(column.name))


def condition(check: CheckConstraint) -> str:
    """A check as text. A new constraint on its expression would attach itself to the model's table."""
    return escaped(sql_of(check.sqltext))


def column_sql(column: Column[Any]) -> str:
    return escaped(str(CreateColumn(column).compile(dialect=DIALECT)))


def is_cover(column: Column[Any]) -> bool:
    found = definition(column) if column.computed is not None else None
    return found is not None and isinstance(found.kind, Cover)


def plain_storage(cover: Column[Any]) -> str:
    return escaped(Cover.keep_in_row(cover.name))


def storage(type_: TypeEngine[Any]) -> str:
    return type_.compile(DIALECT)


def plain_type(type_: TypeEngine[Any]) -> TypeEngine[Any]:
    """The SQLAlchemy type under one of ours, or a spatial type without its index."""
    if postgis.is_spatial(type_):
        return postgis.without_index(type_)
    while isinstance(type_, TypeDecorator) and isinstance(getattr(type_, "kind", None), Derived):
        type_ = type_.impl_instance
    return type_


def is_plain(column: Column[Any]) -> bool:
    return plain_type(column.type) is column.type and column.info.keys().isdisjoint(map(info_key, KINDS))


def plain_column(column: Column[Any]) -> Column[Any]:
    """The column, bringing nothing with it. A revision then spells out each step, and means the same for ever."""
    copy = copy_column(column)
    copy.type = plain_type(copy.type)
    copy.info = {key: value for key, value in copy.info.items() if key not in map(info_key, KINDS)}
    return copy


def checks(table: Table) -> dict[CheckConstraint, Check]:
    """Our checks of a table, and what they say."""
    found = {each: read_check(sql_of(each.sqltext)) for each in table.constraints if isinstance(each, CheckConstraint)}
    return {each: check for each in sorted(found, key=lambda each: str(each.name)) if (check := found[each])}


def definition(column: Column[Any]) -> Definition | None:
    """What the table's SQL says that the column is."""
    if column.computed is not None:
        return read_call(sql_of(column.computed.sqltext))
    own = [check for check in checks(column.table).values() if check.column == column.name]
    return min(own, key=lambda check: check.role != "source").definition if own else None


def expressions(item: Column[Any] | Index | Constraint) -> list[str]:
    """The SQL in an item, with each plain column as its name."""
    parts: list[Any]
    if isinstance(item, Column):
        parts = [item.computed.sqltext] if item.computed is not None else []
    elif isinstance(item, Index):
        options = item.dialect_options["postgresql"]
        parts = [*item.expressions, *(quote(str(name)) for name in options["include"] or ()), options["where"]]
    else:
        parts = [item.sqltext] if isinstance(item, CheckConstraint) else list(getattr(item, "columns", ()))
    return [part if isinstance(part, str) else sql_of(part) for part in parts if part is not None]


def mentions(item: Index | Constraint, column: str) -> bool:
    return any(word in (column, quote(column)) for sql in expressions(item) for word in _WORD.findall(sql))


def spelling(item: Column[Any] | Index | Constraint) -> list[list[str]]:
    """An item's words, without the schema, casts and collation that a model and PostgreSQL write differently."""
    noise = r'gridsql\.|::(?:double precision|[\w.]+)|COLLATE "C"'
    return [[word.strip('"') for word in _WORD.findall(re.sub(noise, "", sql))] for sql in expressions(item)]


def needs_gridsql(item: Column[Any] | Index | Constraint) -> bool:
    return any(map(calls_gridsql, expressions(item)))
