"""The list of commands, and how a run ends: with a status, and at most one line of error."""

import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer

from gridsql.cli import decode, demo, encode, installing, load, maps, query
from gridsql.cli.messages import describe, say

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
app.command()(installing.install)
app.command()(installing.status)
app.command()(installing.sql)
# A negative number would otherwise be an unknown option.
app.command(context_settings={"ignore_unknown_options": True})(encode.encode)
app.command(context_settings={"ignore_unknown_options": True})(decode.decode)
app.command()(load.load)
app.command()(query.query)
app.command("map")(maps.draw)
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
    try:
        with _exit_on_signals():
            status = app(arguments, prog_name="gridsql", standalone_mode=False)
            sys.stdout.flush()
    except BrokenPipeError:
        # The reader left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except Exception as error:
        if stopped := _stop_behind(error):
            return stopped
        if os.environ.get("GRIDSQL_TRACEBACK"):
            raise
        say(f"error: {describe(error)}")
        return int(getattr(error, "exit_code", 1))
    return int(status or 0)


def _stop_behind(error: BaseException | None) -> int | None:
    """The status for a signal that led to this error, as one does that lands inside the driver and fails a rollback."""
    while error is not None:
        if isinstance(error, KeyboardInterrupt):
            return 128 + signal.SIGINT
        if isinstance(error, SystemExit) and isinstance(error.code, int):
            return error.code
        error = error.__context__
    return None


@contextmanager
def _exit_on_signals() -> Iterator[None]:
    """Unwind on SIGTERM and SIGHUP as on Ctrl-C, so that a query is cancelled and a server is stopped."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # A signal that is ignored, as under nohup, stays ignored. Only the main thread may set handlers.
    on_main = threading.current_thread() is threading.main_thread()
    numbers = [number for number in numbers if on_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
