"""Each release is taken from git history, and runs in a process of its own."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.promises.releases import RELEASES, unpack


@pytest.fixture(scope="session", params=RELEASES)
def release(request, tmp_path_factory):
    """The folder of a release's files."""
    return unpack(RELEASES[request.param], tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="session")
def newest_release(tmp_path_factory):
    return unpack([*RELEASES.values()][-1], tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="session")
def run_with():
    """Runs a script of this folder on the package in a folder, and returns the JSON that it prints."""

    def run_with(folder, script, *arguments):
        command = [sys.executable, Path(__file__).with_name(script), *arguments]
        environment = {**os.environ, "PYTHONPATH": str(folder)}
        result = subprocess.run(command, env=environment, cwd=folder, capture_output=True, encoding="utf-8")
        assert result.returncode == 0, result.stderr
        package, printed = json.loads(result.stdout)
        assert Path(package).is_relative_to(folder)
        return printed

    return run_with
