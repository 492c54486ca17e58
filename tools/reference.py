"""Writes the SQL reference from the `COMMENT ON` of every public function and table."""

import re
from itertools import groupby
from typing import NamedTuple

from sqlalchemy import Connection

from gridsql.schema import install

POSTGIS_HEADING = "\n## With PostGIS\n"

_INTRODUCTION = """\
# SQL reference

<!-- Generated from the COMMENT ON statements in sql/ by `make refresh`. Edit those, not this page. -->

Everything is in the schema `gridsql`. A name that starts with `_` is private, and may change in any release. A bad
value raises an error of class 22. In psql, `\\df+ gridsql.f9_*` shows the same text. `gridsql.orm.func` has each
function, typed for SQLAlchemy.
"""
_TOPICS = {
    "Tiles": ".*_tiles?$",
    "Totals": ".*(totals|cluster)",
    "F9Grid": "f9_",
    "BeiDou": "beidou_",
    "BeiDou in three dimensions": "beidou3d_",
    "Flights": "flight_",
    "Projections": "(un)?project|graticule|outline|frame",
    "Coordinates and distances": "",
}
_ENTRIES = """
SELECT proname, proname || '(' || pg_get_function_arguments(oid) || ') → ' || pg_get_function_result(oid),
       obj_description(oid, 'pg_proc')
FROM pg_proc WHERE pronamespace = 'gridsql'::regnamespace AND left(proname, 1) <> '_'
UNION ALL
SELECT relname, 'TABLE ' || relname || ' (' || (
           SELECT string_agg(attname || ' ' || format_type(atttypid, atttypmod), ', ' ORDER BY attnum)
           FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0) || ')',
       obj_description(oid, 'pg_class')
FROM pg_class c
WHERE relnamespace = 'gridsql'::regnamespace AND relkind = 'r' AND relname !~ '^(_|gridsql_version)'
"""


class Entry(NamedTuple):
    name: str
    signature: str
    comment: str | None


def reference(connection: Connection, *, postgis: bool) -> str:
    """The page, made by installing into this connection's empty database. Without `postgis`, its first part only."""
    install(connection)
    core = _entries(connection)
    page = _INTRODUCTION + _sections(core, "##")
    if postgis:
        connection.exec_driver_sql("CREATE EXTENSION postgis")
        install(connection)
        page += POSTGIS_HEADING + _sections(_entries(connection) - core, "###")
    return page


def _entries(connection: Connection) -> set[Entry]:
    entries = {Entry(*row) for row in connection.exec_driver_sql(_ENTRIES)}
    if bare := sorted(entry.signature for entry in entries if not entry.comment):
        raise ValueError(f"public, but with no COMMENT ON: {'; '.join(bare)}")
    return entries


def _sections(entries: set[Entry], heading: str) -> str:
    text = ""
    for title, prefix in _TOPICS.items():
        chosen = {entry for entry in entries if re.match(prefix, entry.name)}
        entries = entries - chosen
        text += f"\n{heading} {title}\n" if chosen else ""
        for name, overloads in groupby(sorted(chosen, key=_order), lambda entry: entry.name):
            text += f"\n{heading}# {name}\n"
            # Overloads with one comment are listed together.
            signatures: dict[str | None, list[str]] = {}
            for entry in overloads:
                signatures.setdefault(entry.comment, []).append(_short(entry.signature))
            for comment, lines in signatures.items():
                text += "\n```text\n" + "\n".join(lines) + f"\n```\n\n{comment}\n"
    return text


def _order(entry: Entry) -> tuple[str, bool, str]:
    """An overload that is described as the same as another follows it."""
    return entry.name, (entry.comment or "").startswith("The same"), entry.signature


def _short(signature: str) -> str:
    signature = re.sub(r"::[a-z ]+(\[\])?", "", signature).replace("double precision", "float8")
    # OUT parameters are the columns of the result.
    if match := re.fullmatch(r"(.*?)(?:, )?OUT (.*)\) → (SETOF )?record", signature):
        return f"{match[1]}) → {match[3] or ''}({match[2].replace('OUT ', '')})"
    return signature
