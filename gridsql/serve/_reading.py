"""Runs the map's queries in a read-only transaction, off the event loop."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from sqlalchemy import Engine, Executable
from sqlalchemy.orm import Session, sessionmaker
from starlette.concurrency import run_in_threadpool

from gridsql.errors import GridError

if TYPE_CHECKING:
    from sqlalchemy.ext.asyncio import AsyncEngine, async_sessionmaker

    Database: TypeAlias = Engine | AsyncEngine | sessionmaker[Any] | async_sessionmaker[Any]

T = TypeVar("T")

# The level is named since an engine in autocommit would have no transaction to make read-only.
_READ_ONLY = {"isolation_level": "READ COMMITTED", "postgresql_readonly": True}


class Reader:
    def __init__(self, database: Database) -> None:
        self.is_async = not isinstance(database, Engine | sessionmaker)
        self.sessions: Callable[[], Any]
        if isinstance(database, Engine):
            self.sessions = partial(Session, database)
        elif hasattr(database, "sync_engine"):
            from sqlalchemy.ext.asyncio import AsyncSession  # It needs greenlet, which the others do not.

            self.sessions = partial(AsyncSession, database)  # type: ignore[arg-type]
        elif hasattr(database, "class_"):
            self.sessions = database
        else:
            raise GridError(f"a map needs an engine or a sessionmaker, plain or async, not {type(database).__name__}")

    async def read(self, statement: Executable, work: Callable[[Session], T]) -> T:
        """The statement picks the engine, where a session has several."""

        def read_only(session: Session) -> T:
            session.connection(bind_arguments={"clause": statement}, execution_options=_READ_ONLY)
            return work(session)

        def in_session() -> T:
            with self.sessions() as session:
                return read_only(session)

        if not self.is_async:
            return await run_in_threadpool(in_session)
        async with self.sessions() as session:
            result: T = await session.run_sync(read_only)
            return result
