"""`gridsql install`, `status` and `sql`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import typer

from gridsql.cli.database import Url, connect
from gridsql.cli.messages import printable

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from gridsql.schema import Status

NOT_CURRENT = 3
"""The exit status of `gridsql status` when `install` has work to do. 1 is an error, and 2 a wrong command line."""

_KINDS = """SELECT noun FROM pg_catalog.unnest(ARRAY['tiles', 'totals']) AS noun, pg_catalog.pg_proc AS p
    WHERE proname = '_' || noun || '_needing_care' AND pronamespace = pg_catalog.to_regnamespace('gridsql')
      AND pg_catalog.has_schema_privilege(pronamespace, 'USAGE') AND pg_catalog.has_function_privilege(p.oid, 'EXECUTE')
    ORDER BY noun"""


def install(url: Url = None) -> None:
    """Install gridsql in a database, or bring it up to date."""
    from gridsql import schema

    with connect(url) as connection:
        before, after = schema.status(connection), schema.install(connection)
        database = connection.exec_driver_sql("SELECT pg_catalog.current_database()").scalar_one()
    done = "is already installed" if before == after else "was updated" if before.installed else "was installed"
    postgis = "with" if after.postgis_functions else "without"
    print(printable(f"gridsql {done} in {database}: revision {after.revision}, {postgis} the PostGIS functions."))


def status(url: Url = None) -> None:
    """Show what a database has of gridsql, and any tiles or totals that need care.

    The exit status is 3 if `install` has work to do.
    """
    from gridsql import schema

    with connect(url) as connection:
        found = schema.status(connection)
        query = "SELECT pg_catalog.current_database(), pg_catalog.current_setting('server_version')"
        database, version = connection.exec_driver_sql(query).one()
        faults = _faults(connection) if found.up_to_date else []
    lines = {"database": database, "PostgreSQL": version, "gridsql": _revision(found), "PostGIS": _postgis(found)}
    for label, text in [*lines.items(), *faults]:
        print(f"{label:<12}{printable(text)}")
    if not found.up_to_date:
        raise typer.Exit(NOT_CURRENT)


def sql() -> None:
    """Print the install script, for psql or any migration tool."""
    from gridsql import schema

    print(schema.script(), end="")


def _faults(connection: Connection) -> list[tuple[str, str]]:
    """What the catalog shows to be wrong with side tables, by their kind. It reads none of their rows."""
    return [
        (noun, f"{problem}; {cure}")
        for noun in connection.exec_driver_sql(_KINDS).scalars().all()
        for problem, cure in connection.exec_driver_sql(
            f"SELECT * FROM gridsql._{noun}_needing_care() UNION ALL SELECT * FROM gridsql._side_leftovers('{noun}')"
        )
    ]


def _revision(found: Status) -> str:
    if not found.installed:
        return "not installed; run `gridsql install`"
    if found.newer:
        return f"revision {found.revision}, newer than this package's {found.head}"
    if found.revision != found.head:
        return f"revision {found.revision}; run `gridsql install` for {found.head}"
    if found.differences:
        more = f" and {len(found.differences) - 3} more" if found.differences[3:] else ""
        return f"revision {found.revision}, but {', '.join(found.differences[:3])}{more}; run `gridsql install`"
    return f"revision {found.revision}, up to date"


def _postgis(found: Status) -> str:
    if found.postgis is None:
        return "not installed; only geometries need it"
    functions = "are installed" if found.postgis_functions else "are missing; run `gridsql install`"
    return f"in the schema {found.postgis}; gridsql's functions for it {functions}"
