"""Runs an install's SQL on a SQLAlchemy connection, all or none."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import DBAPIError

from gridsql.schema.errors import SchemaError


@contextmanager
def transaction(bind: Connection | Engine, action: str) -> Iterator[Callable[[str], Sequence[Any]]]:
    """Gives a function that runs SQL as it is written, and returns its rows."""
    if isinstance(bind, Engine):
        with bind.connect() as connection, transaction(connection, action) as run:
            yield run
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

    def rows(sql: str) -> Sequence[Any]:
        result = bind.exec_driver_sql(sql, execution_options={"no_parameters": True})
        return result.all() if result.returns_rows else ()

    try:
        with _atomic(bind):
            yield rows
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
