"""Installs, inspects and removes the gridsql schema."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sqlalchemy import Connection, Engine, func, select
from sqlalchemy.exc import DBAPIError

from gridsql.schema import record, revisions, sources, statements
from gridsql.schema.errors import SchemaError
from gridsql.schema.statements import HAS_POSTGIS_PART, HAS_VERSION_TABLE, SETTINGS, VERSION_TABLE, Verbatim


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
    with _transaction(connection, "read the status of") as inside:
        return _status(inside)


def install(connection: Connection | Engine) -> Status:
    """Brings the gridsql schema up to date, never down, and returns its status.

    All of it happens or none. Inside an open transaction it becomes part of that, and otherwise it commits. Where
    nothing is due it writes nothing, so any role may call it. In async code: `await connection.run_sync(install)`.
    """
    with _transaction(connection, "install") as inside:
        if (before := _status(inside)).up_to_date:
            return before
        inside.execute(Verbatim(revisions.upgrade_statement()))
        return _status(inside)


def uninstall(connection: Connection | Engine) -> None:
    """Removes gridsql, or raises `SchemaError` naming all that needs it. It commits as `install` does."""
    with _transaction(connection, "uninstall") as inside:
        inside.execute(Verbatim(statements.lock()))
        before = _status(inside)
        if before.newer:
            raise SchemaError(
                f"cannot uninstall gridsql: the database has revision {before.revision}, "
                f"and this release knows only up to {before.head}"
            )
        inside.execute(Verbatim(revisions.downgrade_statement(if_unused=False)))


def script() -> str:
    """The SQL that does what `install` does, for psql or any migration tool. It is atomic and safe to run again."""
    return (
        f"-- Installs gridsql, revision {sources.head()}. All of it happens or none, and it is safe to run again.\n"
        f"SET client_encoding = 'UTF8';\n{revisions.upgrade_statement()};\n"
    )


def _status(connection: Connection) -> Status:
    query = f"SELECT {HAS_VERSION_TABLE}, {record.POSTGIS_SCHEMA}, {HAS_POSTGIS_PART}"
    with _our_settings(connection):
        versioned, postgis, functions = connection.exec_driver_sql(query).one()
        query = f"SELECT max(version_num) FROM gridsql.{VERSION_TABLE}"
        revision = connection.exec_driver_sql(query).scalar() if versioned else None
        query = f"SELECT {record.differences()}"
        differences = connection.execute(Verbatim(query)).scalar_one() if revision == sources.head() else ()
    return Status(revision, sources.head(), postgis, functions, tuple(differences))


@contextmanager
def _our_settings(connection: Connection) -> Iterator[None]:
    """After an error, the rollback puts the settings back."""

    def change(values: Iterable[str]) -> None:
        calls = (func.pg_catalog.set_config(name, value, True) for name, value in zip(SETTINGS, values, strict=True))
        connection.execute(select(*calls))

    theirs = connection.execute(select(*map(func.pg_catalog.current_setting, SETTINGS))).one()
    change(SETTINGS.values())
    yield
    change(theirs)


@contextmanager
def _transaction(bind: Connection | Engine, action: str) -> Iterator[Connection]:
    if isinstance(bind, Engine):
        with bind.connect() as connection, _transaction(connection, action):
            yield connection
        return
    if not isinstance(bind, Connection):
        raise TypeError(
            f"expected a SQLAlchemy Connection or Engine, not {type(bind).__module__}.{type(bind).__name__}; "
            "use session.connection() for a Session, and `await connection.run_sync(...)` in async code"
        )
    if bind.dialect.name != "postgresql":
        raise SchemaError(f"cannot {action} gridsql: it needs PostgreSQL, not {bind.dialect.name}")
    if (version := bind.dialect.server_version_info or (14,)) < (14,):
        raise SchemaError(f"cannot {action} gridsql: it needs PostgreSQL 14 or later, not {version[0]}")
    try:
        with _atomic(bind):
            yield bind
    except DBAPIError as error:
        # The first line is the cause. SQLAlchemy's own message would go on to quote the whole script.
        cause = str(error.orig).partition("\n")[0].rpartition("'>: ")[2]
        prefix = f"cannot {action} gridsql"
        raise SchemaError(cause if cause.startswith(prefix) else f"{prefix}: {cause}") from error.orig


@contextmanager
def _atomic(connection: Connection) -> Iterator[None]:
    """A savepoint in the caller's transaction, or else a transaction of our own.

    Ours is READ COMMITTED whatever the default, or it could not see what the last holder of the lock installed.
    """
    autocommit = getattr(connection.connection.dbapi_connection, "autocommit", False)
    if not connection.in_transaction():
        with connection.begin():
            if autocommit:
                with _atomic(connection):
                    yield
            else:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
                yield
    elif autocommit:
        connection.exec_driver_sql("BEGIN ISOLATION LEVEL READ COMMITTED")
        try:
            yield
        except BaseException:
            if not connection.invalidated:
                connection.exec_driver_sql("ROLLBACK")
            raise
        connection.exec_driver_sql("COMMIT")
    else:
        with connection.begin_nested():
            yield
