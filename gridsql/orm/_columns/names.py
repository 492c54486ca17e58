"""Fits the names of our indexes and checks into PostgreSQL's 63 bytes. SQLAlchemy counts characters."""

from sqlalchemy import CheckConstraint, Constraint, Index, Table
from sqlalchemy.schema import conv

from gridsql._pg.names import cut, index_names

_NAMES_KEY = "gridsql names"


def fit_name(item: Index | CheckConstraint, table: Table) -> None:
    """Cut a long name where PostgreSQL would, as databases hold it so. If that one is taken, end it with a digest."""
    if not isinstance(item.name, str) or len(names := index_names(item.name)) == 1:
        return
    neighbors = [each for each in table.metadata.tables.values() if each.schema == table.schema]
    others: list[Index | Constraint] = [*table.constraints, *(index for each in neighbors for index in each.indexes)]
    taken = {cut(other.name) for other in others if other is not item and isinstance(other.name, str)}
    item.name, item.info[_NAMES_KEY] = conv(names[names[0] in taken]), names


def possible_names(item: Index | CheckConstraint) -> tuple[str, ...]:
    """The two names that a long one may have become, depending on which of its rivals came first. Otherwise none."""
    return tuple(item.info.get(_NAMES_KEY, ()))
