"""The list of commands, and how a run ends: with a status, and at most one line of error."""

import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer

from gridsql.cli import _serve, cells, decode, demo, encode, installing, load, maps, query
from gridsql.cli.messages import describe, say

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
app.command()(installing.install)
app.command()(installing.status)
app.command()(installing.sql)
# A negative number would otherwise be an unknown option.
app.command(context_settings={"ignore_unknown_options": True})(encode.encode)
app.command(context_settings={"ignore_unknown_options": True})(decode.decode)
app.command()(cells.cover)
app.command()(cells.count)
app.command()(load.load)
app.command()(query.query)
app.command("map")(maps.draw)
app.command()(_serve.serve)
app.command()(demo.demo)


@app.callback(invoke_without_command=True)
def root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version and exit.")] = False,
) -> None:
    """F9Grid cells and BeiDou grid codes for PostgreSQL."""
    if version:
        from gridsql import __version__

        print(f"gridsql {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # What goes to a file or a pipe is UTF-8 whatever the locale, and a terminal shows what it can.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    with _interrupt_on_signals() as received:
        try:
            status = int(app(arguments, prog_name="gridsql", standalone_mode=False) or 0)
            sys.stdout.flush()
        except BrokenPipeError:
            # The reader left, as `head` does. Python would complain again when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except KeyboardInterrupt:
            status = 128 + signal.SIGINT
        except Exception as error:
            if os.environ.get("GRIDSQL_TRACEBACK"):
                raise
            status = int(getattr(error, "exit_code", 1))
            if not received:
                say(f"error: {describe(error)}")
    return 128 + received[0] if received else status


@contextmanager
def _interrupt_on_signals() -> Iterator[list[int]]:
    """Treat SIGTERM and SIGHUP as Ctrl-C, on which psycopg cancels its query. Yields the signals that have come."""
    received: list[int] = []

    def interrupt(number: int, frame: object) -> None:
        received.append(number)
        # A signal inside the driver can fail the rollback, which is logged. The server rolls back all the same.
        for name in ("psycopg", "sqlalchemy.pool"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        raise KeyboardInterrupt

    # A signal that is ignored, as under nohup, stays ignored. Only the main thread may set handlers.
    names = ("SIGINT", "SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    usual = (signal.SIG_DFL, signal.default_int_handler)
    before = {number: signal.signal(number, interrupt) for number in numbers if signal.getsignal(number) in usual}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
