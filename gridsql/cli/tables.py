"""The --table option: reading a table's name, and finding the table and its cell columns."""

from __future__ import annotations

import re
from typing import NamedTuple

from gridsql.cli.messages import CommandError

TABLE_HELP = 'The table, as NAME or SCHEMA.NAME. Capitals are kept; put "double quotes" around a name with a dot.'

# PostgreSQL silently cuts a longer name, which could then be another table's.
MAX_NAME_BYTES = 63

_PART = r'"(?:[^"]|"")+"|[^.]+'


class TableName(NamedTuple):
    schema: str | None
    name: str

    def __str__(self) -> str:
        return ".".join('"' + part.replace('"', '""') + '"' for part in self if part)


def parse_table(text: str) -> TableName:
    """Read NAME or SCHEMA.NAME. Each part is taken as typed, or may be quoted as in SQL."""
    match = re.fullmatch(f'("(?:[^"]|"")+")|(?:({_PART})\\.)?({_PART})', text)
    if not match:
        raise CommandError(f"table {text!r} is not NAME or SCHEMA.NAME; put double quotes around a name with a dot")
    return TableName(_unquote(match[2]) if match[2] else None, _unquote(match[1] or match[3]))


def _unquote(part: str) -> str:
    name = part[1:-1].replace('""', '"') if re.fullmatch(r'"(?:[^"]|"")+"', part) else part
    if len(name.encode()) > MAX_NAME_BYTES:
        raise CommandError(f"the name {name!r} is longer than PostgreSQL's {MAX_NAME_BYTES} bytes")
    return name
