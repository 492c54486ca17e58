"""Runs a map on this machine alone, for `gridsql serve` and the demo."""

import errno
import socket
import sys
import threading
import webbrowser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import uvicorn
from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError
from starlette.applications import Starlette
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from gridsql.cli.database import make_engine
from gridsql.cli.messages import CommandError, describe, say

LOOPBACK, USUAL_PORT = "127.0.0.1", 8650


def listen(port: int | None) -> socket.socket:
    """A socket on the port. With none given, on the usual one, or on any if that is taken."""
    try:
        listener = socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return listen(0)
        cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise CommandError(f"cannot listen on port {port}: {cause}; choose another with --port") from None
    # Connections inherit this. Without it a small answer waits 40 ms behind its own headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def pool(url: str | None) -> Iterator[Engine]:
    """An engine that outlasts a restart of the database."""
    engine = make_engine(url, pool_pre_ping=True)
    try:
        yield engine
    finally:
        engine.dispose()


def run(app: Starlette, listener: socket.socket, *, browser: bool, origins: Sequence[str] = ()) -> None:
    """Serves until a signal comes."""
    app.add_exception_handler(DBAPIError, _report)
    app.add_middleware(CORSMiddleware, allow_origins=origins)
    # Another site's page could otherwise read the rows, by pointing a name of its own at this address.
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=[LOOPBACK, "localhost"], www_redirect=False)
    address = f"http://{LOOPBACK}:{listener.getsockname()[1]}/"
    print(f"The map is at {address} until you press Ctrl-C.")
    print(f"Its tiles are at {address}clusters/{{z}}/{{x}}/{{y}}.mvt, and at cells/ in the same way.", flush=True)
    if browser and sys.stdout.isatty():
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    config = uvicorn.Config(app, log_level="error", lifespan="off", proxy_headers=False, ws="none")
    uvicorn.Server(config).run([listener])


async def _report(request: Request, error: Exception) -> Response:
    """The user is the database's own, so the page may say what is wrong."""
    say(f"error: {describe(error)}")
    return JSONResponse({"detail": describe(error)}, 503, {"Cache-Control": "no-store"})
