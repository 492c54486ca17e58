"""Runs a private PostgreSQL server from a folder of binaries.

The server listens on the loopback address only, and asks for a random password. PostgreSQL refuses to run as root, so
for root it runs under an unprivileged account. No folder's permissions are ever opened up for that account.
"""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from gridsql.schema.errors import SchemaError

_START_SECONDS = 120
_STOP_SECONDS = 30
_PASSWORD_FILE = "gridsql_password"

# Its input ends only if this process dies with no chance to clean up, as on SIGKILL.
_WATCHDOG = 'read _; kill -INT "$1"; while [ -e "$2/postmaster.pid" ] && kill -0 "$1"; do sleep 1; done; rm -rf "$3"'


class Account:
    """Whom a server runs as: the caller, or for root `postgres`, else `nobody`."""

    def __init__(self) -> None:
        self.switch: dict[str, Any] = {}
        if os.geteuid() == 0:
            import pwd

            try:
                entry = pwd.getpwnam("postgres")
            except KeyError:
                entry = pwd.getpwnam("nobody")
            self.switch = {"user": entry.pw_uid, "group": entry.pw_gid, "extra_groups": []}

    def give(self, path: Path) -> None:
        if self.switch:
            os.chown(path, self.switch["user"], self.switch["group"])

    def reaches(self, path: Path) -> bool:
        return not self.switch or subprocess.run(["test", "-x", path], cwd="/", **self.switch).returncode == 0

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A temporary folder that this account alone can enter."""
        parent = tempfile.gettempdir()
        folder = Path(tempfile.mkdtemp(prefix="gridsql-", dir=parent if self.reaches(Path(parent)) else "/tmp"))
        try:
            self.give(folder)
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def exit_on_signals() -> Iterator[None]:
    """Turns SIGTERM and SIGHUP into SystemExit, so that cleanup runs, unless the program handles them itself."""
    main = threading.current_thread() is threading.main_thread()
    numbers = [n for n in (signal.SIGTERM, signal.SIGHUP) if main and signal.getsignal(n) is signal.SIG_DFL]

    def leave(number: int, frame: object) -> None:
        raise SystemExit(128 + number)

    for number in numbers:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in numbers:
            if signal.getsignal(number) is leave:
                signal.signal(number, signal.SIG_DFL)


@contextmanager
def cluster(
    binaries: Path, account: Account, scratch: Path, folder: Path | None = None, extra: Sequence[str] = ()
) -> Iterator[str]:
    """Yields the URL of a running server. Its data is kept in `folder`, or else in `scratch` and never synced."""
    home = folder or scratch
    data = home / "pgdata"
    with ExitStack() as stack:
        _claim(home, stack)
        data.mkdir(mode=0o700, exist_ok=True)
        if any(data.iterdir()) and not (data / _PASSWORD_FILE).exists():
            raise SchemaError(f"{data} holds files that are not a finished gridsql database; move or delete it")
        account.give(data)
        # A session of its own keeps Ctrl-C from reaching the server before its clients have finished.
        options: dict[str, Any] = {"cwd": scratch, "start_new_session": True, **account.switch}
        options["env"] = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
        target = str(data)
        if not account.reaches(data):
            # An open descriptor hands over this one folder, and none of those above it.
            descriptor = os.open(data, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            target, options["pass_fds"] = f"/proc/self/fd/{descriptor}", [descriptor]
        password = _initialize(binaries, data, target, options, sync=folder is not None)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        settings = ["listen_addresses=127.0.0.1", f"port={port}", "unix_socket_directories=", *extra]
        settings += [] if folder else ["fsync=off", "full_page_writes=off"]
        log = scratch / "server.log"
        with log.open("xb") as output:
            command = [str(binaries / "postgres"), "-D", target, *(f"--{setting}" for setting in settings)]
            server = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, **options)
        stack.callback(_stop, server)
        watchdog = subprocess.Popen(
            ["sh", "-c", _WATCHDOG, "gridsql-watchdog", str(server.pid), data, scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        stack.enter_context(watchdog)
        stack.callback(watchdog.kill)
        _wait_until_ready(server, data, log)
        yield f"postgresql://postgres:{password}@127.0.0.1:{port}/postgres"


def _claim(home: Path, stack: ExitStack) -> None:
    import fcntl

    home.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(home, os.O_RDONLY)
    stack.callback(os.close, descriptor)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise SchemaError(f"another server is using the folder {home}") from None


def _initialize(binaries: Path, data: Path, target: str, options: dict[str, Any], *, sync: bool) -> str:
    """Makes the cluster unless it is there, and returns its password."""
    kept = data / _PASSWORD_FILE
    if kept.exists():
        return kept.read_text()
    password = secrets.token_hex(16)
    # initdb reads the password from a file in the scratch folder, which no other user can enter.
    handover = options["cwd"] / "password"
    with handover.open("x") as file:
        os.fchmod(file.fileno(), 0o644)
        file.write(password)
    command = [str(binaries / "initdb"), "-D", target, "-U", "postgres", "--encoding=UTF8", "--locale=C"]
    command += ["--auth=scram-sha-256", f"--pwfile={handover}", *([] if sync else ["--no-sync"])]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options) as initdb:
        try:
            errors = initdb.communicate()[1]
        except BaseException:
            # On SIGTERM initdb removes what it has written, so the next start finds an empty folder.
            initdb.terminate()
            initdb.wait()
            raise
    if initdb.returncode:
        raise SchemaError(f"initdb failed: {' '.join(errors.split())}")
    kept.write_text(password)
    return password


def _wait_until_ready(server: subprocess.Popen[bytes], data: Path, log: Path) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(FileNotFoundError):
            # As pg_ctl does: the first line of this file is the server's process, and the eighth its state.
            lines = [line.strip() for line in (data / "postmaster.pid").read_text().splitlines()]
            if lines[:1] == [str(server.pid)] and lines[7:8] == ["ready"]:
                return
        time.sleep(0.02)
    raise SchemaError(f"PostgreSQL did not start: {' '.join(log.read_text(errors='replace').splitlines()[-3:])}")


def _stop(server: subprocess.Popen[bytes]) -> None:
    server.send_signal(signal.SIGINT)  # PostgreSQL's fast shutdown.
    try:
        server.wait(_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        pass
    finally:
        # Still there after the wait, or after a second Ctrl-C: the immediate shutdown.
        server.send_signal(signal.SIGQUIT)
        server.wait()
