"""Installs, inspects and removes the gridsql schema."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gridsql._pg.names import literal
from gridsql.schema import revisions, sources
from gridsql.schema.statements import SETTINGS, render

if TYPE_CHECKING:
    from sqlalchemy import Connection, Engine

Run = Callable[[str], Sequence[Any]]
"""Runs SQL in an open transaction, and returns its rows."""

_FOUND = """SELECT 'gridsql_version' IN (@present_tables@), @overtaken@, @postgis_schema@,
    EXISTS (SELECT FROM pg_proc WHERE pronamespace = to_regnamespace('gridsql') AND proname = 'f9_encode_point')"""
_NEWEST = "SELECT r ->> 'revision', r ->> 'postgis', r ->> 'sql' FROM gridsql._installed() AS r"


@dataclass(frozen=True)
class Status:
    """What a database has of gridsql."""

    revision: str | None
    """The database's revision, or None where gridsql is not installed."""
    head: str
    """This package's revision."""
    postgis: str | None
    """The schema that PostGIS is in, quoted if it must be, or None without PostGIS."""
    postgis_functions: bool
    """Whether gridsql's PostGIS part is installed."""
    differences: tuple[str, ...] = ()
    """How a database of this package's revision differs from a fresh install, in words. `install` repairs them."""

    @property
    def installed(self) -> bool:
        return self.revision is not None

    @property
    def newer(self) -> bool:
        """Whether a later release of gridsql installed it."""
        return (self.revision or "") > self.head

    @property
    def up_to_date(self) -> bool:
        """Whether `install` has nothing to do."""
        return self.newer or (self.revision == self.head and not self.differences)


def status(connection: Connection | Engine) -> Status:
    """Reads what is installed. It changes nothing, and leaves no transaction open that was not open before."""
    with _transaction(connection, "read the status of") as run:
        return read_status(run)


def install(connection: Connection | Engine) -> Status:
    """Brings the gridsql schema up to date, never down, and returns its status.

    All of it happens or none. Inside an open transaction it becomes part of that, and otherwise it commits. Where
    nothing is due it writes nothing, so any role may call it. In async code: `await connection.run_sync(install)`.
    """
    with _transaction(connection, "install") as run:
        return bring_up_to_date(run)


def uninstall(connection: Connection | Engine) -> None:
    """Removes gridsql, or raises `SchemaError` naming all that needs it. It commits as `install` does."""
    with _transaction(connection, "uninstall") as run:
        run(revisions.downgrade_statement(if_unused=False))


def script() -> str:
    """The SQL that does what `install` does, for psql or any migration tool. It is atomic and safe to run again."""
    return (
        f"-- Installs gridsql, revision {sources.head()}. All of it happens or none, and it is safe to run again.\n"
        f"SET client_encoding = 'UTF8';\n{revisions.upgrade_statement()};\n"
    )


def bring_up_to_date(run: Run) -> Status:
    if (before := read_status(run)).up_to_date:
        return before
    run(revisions.upgrade_statement())
    return read_status(run)


def read_status(run: Run) -> Status:
    def change_settings(values: Iterable[str]) -> None:
        pairs = zip(SETTINGS, map(literal, values), strict=True)
        run("SELECT " + ", ".join(f"pg_catalog.set_config('{name}', {value}, true)" for name, value in pairs))

    # After an error, the rollback puts the settings back.
    [theirs] = run("SELECT " + ", ".join(f"pg_catalog.current_setting('{name}')" for name in SETTINGS))
    change_settings(SETTINGS.values())
    [(versioned, overtaken, postgis, functions)] = run(render(_FOUND))
    if overtaken:
        [(revision, postgis, checksum)] = run(_NEWEST)
        functions = postgis is not None
        differences = ["the functions are not those of this package"] * (checksum != sources.checksum())
    else:
        revision = run(render("SELECT nullif(@version@, '')"))[0][0] if versioned else None
        differences = run(render("SELECT @differences@"))[0][0] if revision == sources.head() else []
    change_settings(theirs)
    return Status(revision, sources.head(), postgis, functions, tuple(differences))


def _transaction(connection: Connection | Engine, action: str) -> AbstractContextManager[Run]:
    from gridsql.schema._transactions import transaction  # here, so that `script` needs no SQLAlchemy

    return transaction(connection, action)
