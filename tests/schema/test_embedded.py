import os
import shutil
import signal
import stat
import subprocess
import sys
from pathlib import Path

import psycopg
import pytest

from gridsql.schema import SchemaError, embedded, embedded_server
from tests.harness.catalog import wait_for
from tests.harness.databases import changed, run
from tools.refresh import ROOT

PROGRAM = """
import signal, sys
from gridsql.schema import embedded_server
signal.signal(signal.SIGINT, signal.default_int_handler)
with embedded_server() as url:
    print(url, flush=True)
    sys.stdin.read()
"""


def data_folder(url):
    return Path(run(url, "SHOW data_directory")[0][0])


def answers(url):
    try:
        return bool(run(url, "SELECT 1"))
    except psycopg.OperationalError:
        return False


def test_the_server_is_private_and_goes_with_an_error():
    with pytest.raises(ZeroDivisionError), embedded_server() as url:
        folder = data_folder(url).parent
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700
        assert run(url, "SHOW listen_addresses") == [("127.0.0.1",)]
        assert run(url, "SELECT DISTINCT auth_method FROM pg_hba_file_rules") == [("scram-sha-256",)]
        assert not answers(changed(url, password="wrong"))
        raise ZeroDivisionError
    assert not answers(url)
    assert not folder.exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda number: number.name)
def test_the_server_goes_when_its_program_is_stopped(number):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", PROGRAM], cwd=ROOT, text=True, **pipes) as program:
        url = program.stdout.readline().strip()
        folder = data_folder(url).parent
        program.send_signal(number)
        assert program.wait() != 0
    if number == signal.SIGKILL:
        wait_for(lambda: not folder.exists())
    assert not folder.exists()
    assert not answers(url)


def test_binaries_and_kept_data_in_a_private_folder_leave_it_private(tmp_path, monkeypatch):
    home = tmp_path / "home"
    home.mkdir(mode=0o700)
    package = embedded.embedded_binaries().parent.parent
    for source in (package, package.with_suffix(".libs")):
        if source.exists():
            shutil.copytree(source, home / source.name)
    monkeypatch.setattr(embedded, "embedded_binaries", lambda: home / package.name / "pginstall" / "bin")
    before = [(folder.stat().st_mode, folder.stat().st_uid) for folder in (home, *home.parents)]
    mask = os.umask(0o077)
    try:
        with embedded_server(home / "data") as url:
            run(url, "CREATE TABLE kept AS SELECT 7")
            with pytest.raises(SchemaError, match="another server is using"), embedded_server(home / "data"):
                pass
        with embedded_server(home / "data") as url:
            assert run(url, "DO 'BEGIN END'; TABLE kept") == [(7,)]
    finally:
        os.umask(mask)
    assert [(folder.stat().st_mode, folder.stat().st_uid) for folder in (home, *home.parents)] == before


def test_a_folder_with_other_files_is_refused_untouched(tmp_path):
    (tmp_path / "pgdata").mkdir()
    (tmp_path / "pgdata" / "notes.txt").write_text("mine")
    before = (tmp_path / "pgdata").stat()
    with pytest.raises(SchemaError, match="not a finished gridsql database"), embedded_server(tmp_path):
        pass
    assert (tmp_path / "pgdata").stat().st_uid == before.st_uid
    assert (tmp_path / "pgdata" / "notes.txt").read_text() == "mine"
