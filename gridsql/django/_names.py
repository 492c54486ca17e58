"""Django's names of tables and fields, as the core takes them."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from django.db.backends.utils import split_identifier
from django.db.models import Field

from gridsql._pg.names import quote, side_name
from gridsql.errors import GridError

AnyField: TypeAlias = "Field[Any, Any]"

TEXT_LOOKUPS = {i + name for name in ("contains", "startswith", "endswith", "regex") for i in ("", "i")} | {"iexact"}
"""Django gives these to every field, and they would search the text of what is stored."""


def by_name(fields: Iterable[AnyField]) -> dict[str, AnyField]:
    """The fields that have a column. A foreign key is there as `shop` and as `shop_id`."""
    return {name: field for field in fields if field.column for name in (field.name, field.attname)}


def field_names(given: object, what: str) -> tuple[str, ...]:
    """One name or several, checked."""
    names: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
    for name in names:
        if not isinstance(name, str) or not name:
            raise GridError(f'{what} takes the names of fields, such as "lng", and not {name!r}')
    return tuple(names)


def quoted_table(db_table: str) -> str:
    return quote(*split_identifier(db_table))


def beside(db_table: str, column: str, suffix: str) -> str:
    """The quoted name of an object that a column's tiles or totals made."""
    schema, table = split_identifier(db_table)
    return quote(schema, side_name(f"{table}_{column}", suffix))


def public_path(item: object, path: str) -> str:
    """What a migration imports, which must outlive our private modules. A user's subclass keeps its own path."""
    return f"gridsql.django.{type(item).__name__}" if path.startswith("gridsql.django.") else path
