"""Fits the names of our indexes and checks into PostgreSQL's 63 bytes. SQLAlchemy counts characters."""

from hashlib import md5

from sqlalchemy import CheckConstraint, Constraint, Index, Table
from sqlalchemy.schema import conv

_LIMIT = 63
_NAMES_KEY = "gridsql names"


def fit_name(item: Index | CheckConstraint, table: Table) -> None:
    """Cut a long name where PostgreSQL would, as databases hold it so. If that one is taken, end it with a digest."""
    if not isinstance(item.name, str) or len(_rendered(item.name).encode()) <= _LIMIT:
        return
    cut, distinct = _cut(_rendered(item.name), _LIMIT), f"{_cut(item.name, _LIMIT - 9)}_{_digest(item.name)[-8:]}"
    neighbors = [each for each in table.metadata.tables.values() if each.schema == table.schema]
    others: list[Index | Constraint] = [*table.constraints, *(index for each in neighbors for index in each.indexes)]
    taken = {_cut(other.name, _LIMIT) for other in others if other is not item and isinstance(other.name, str)}
    item.name, item.info[_NAMES_KEY] = conv(distinct if cut in taken else cut), (cut, distinct)


def possible_names(item: Index | CheckConstraint) -> tuple[str, ...]:
    """The two names that a long one may have become, depending on which of its rivals came first. Otherwise none."""
    return tuple(item.info.get(_NAMES_KEY, ()))


def _rendered(name: str) -> str:
    """What SQLAlchemy makes of a name of over 63 characters."""
    return name if len(name) <= _LIMIT else f"{name[: _LIMIT - 8]}_{_digest(name)[-4:]}"


def _digest(name: str) -> str:
    return md5(name.encode(), usedforsecurity=False).hexdigest()


def _cut(name: str, size: int) -> str:
    return name.encode()[:size].decode(errors="ignore")
