import os
import signal
import subprocess
import sys
import uuid
from pathlib import Path
from typing import NamedTuple

import pytest

from gridsql.cli import main


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def error(self):
        """The last line of a failed command, which is its only error."""
        assert self.status != 0 and self.out == ""
        *notices, last = self.err.splitlines()
        assert last.startswith("error: ") and not any(line.startswith(("error", "Traceback")) for line in notices)
        return last


@pytest.fixture
def offline(capsys, monkeypatch, tmp_path):
    """Runs a command in this process, in an empty folder and with no DATABASE_URL."""
    monkeypatch.delenv("DATABASE_URL", raising=False)
    monkeypatch.delenv("GRIDSQL_TRACEBACK", raising=False)
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: Result(main([str(argument) for argument in arguments]), *capsys.readouterr())


@pytest.fixture
def run(offline, monkeypatch, database_url):
    """The same, with DATABASE_URL set to the scratch database."""
    monkeypatch.setenv("DATABASE_URL", database_url)
    return offline


@pytest.fixture
def space(db):
    """The name of a schema for this test alone."""
    name = f"cli_{uuid.uuid4().hex[:8]}"
    db.execute(f"CREATE SCHEMA {name}")
    yield name
    db.execute(f"DROP SCHEMA {name} CASCADE")


@pytest.fixture
def spawn(tmp_path):
    """Starts `python -m gridsql` as a process of its own."""
    started = []

    def start(*arguments, env=(), **options):
        env = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2]), **dict(env)}
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8", **options}
        command = [sys.executable, "-m", "gridsql", *map(str, arguments)]
        # A background job ignores SIGINT, and would pass that on.
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        started.append(subprocess.Popen(command, cwd=tmp_path, env=env, **options))
        signal.signal(signal.SIGINT, before)
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
