"""The --url option, and connecting to the database that it names."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote, unquote

import typer

from gridsql.cli.messages import CommandError

if TYPE_CHECKING:
    from sqlalchemy import Connection, Engine

Url = Annotated[
    str | None,
    typer.Option(
        "--url",
        envvar="DATABASE_URL",
        metavar="URL",
        help="The database: a libpq or SQLAlchemy URL, or libpq's key=value pairs.",
    ),
]

CONNECT_SECONDS = 10

# libpq's own complaint would quote the part it could not read, which may be the password.
_MALFORMED = (
    "the database URL is malformed, or has a parameter that libpq does not know; write postgresql://USER@HOST:PORT/NAME"
    " or 'host=HOST dbname=NAME', and escape or quote any punctuation in the password"
)


def parse_url(url: str | None) -> dict[str, Any]:
    """Return libpq's connection parameters. An error quotes no part of the URL."""
    from psycopg import Error
    from psycopg.conninfo import conninfo_to_dict

    if not url or not url.strip():
        raise CommandError("no database: give --url, or set DATABASE_URL")
    conninfo = url.strip()
    if match := re.fullmatch(r"(\w+)(?:\+\w+)?://(.*)", conninfo, re.DOTALL):
        if match[1].lower() not in ("postgresql", "postgres"):
            raise CommandError("the database URL does not start with postgresql://, and gridsql needs PostgreSQL")
        conninfo = f"postgresql://{_for_libpq(match[2])}"
    try:
        parameters = conninfo_to_dict(conninfo)
    except (Error, UnicodeError):
        raise CommandError(_MALFORMED) from None
    # After a slip of punctuation the password lands in another parameter, which a connection error would show.
    shown = " ".join(str(value) for key, value in parameters.items() if "password" not in key)
    if re.search(r"password\s*=|://", shown, re.IGNORECASE) or re.search(r"[^\d,]", str(parameters.get("port", ""))):
        raise CommandError(_MALFORMED)
    return parameters


def _for_libpq(rest: str) -> str:
    """Escape the user and password, where SQLAlchemy allows more than libpq, and translate asyncpg's parameters."""
    query = re.search(r"\?\w+=", rest)
    location, pairs = (rest[: query.start()], rest[query.start() + 1 :].split("&")) if query else (rest, [])
    credentials, at, address = location.rpartition("@")
    user, colon, password = credentials.partition(":")
    if "/" in user:  # The @ is in the database's name.
        user, colon, password, at, address = "", "", "", "", location
    pairs = [re.sub(r"^ssl=(?!true$)", "sslmode=", pair) for pair in pairs if "statement_cache_size=" not in pair]
    user, password = (quote(unquote(part), safe="") for part in (user, password))
    return f"{user}{colon}{password}{at}{address}{'?' if pairs else ''}{'&'.join(pairs)}"


def make_engine(url: str | None, **options: Any) -> Engine:
    parameters = {"fallback_application_name": "gridsql", **parse_url(url), "client_encoding": "utf8"}
    if "PGCONNECT_TIMEOUT" not in os.environ:
        parameters.setdefault("connect_timeout", CONNECT_SECONDS)

    from sqlalchemy import create_engine

    # A command repeats too little to gain from prepared statements, and older poolers lose them.
    parameters["prepare_threshold"] = None
    return create_engine("postgresql+psycopg://", connect_args=parameters, **options)


@contextmanager
def connect(url: str | None) -> Iterator[Connection]:
    """One transaction on the database, committed when the block ends without an error."""
    from sqlalchemy import NullPool

    with make_engine(url, poolclass=NullPool).begin() as connection:
        yield connection
