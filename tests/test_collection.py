"""Parallel workers refuse to run unless each collects the same tests, under the same names and in the same order."""

import os
import subprocess
import sys


def collected(root, **environment):
    command = [sys.executable, "-m", "pytest", "--collect-only", "-q", "-p", "no:cacheprovider"]
    run = subprocess.run(command, cwd=root, env=os.environ | environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    return [line for line in run.stdout.splitlines() if "::" in line]


def test_no_name_depends_on_the_clock_or_the_process(pytestconfig):
    # One run ends before the other starts, so their seconds differ. The zones are a day apart, so their dates do too.
    first = collected(pytestconfig.rootpath, PYTHONHASHSEED="1", TZ="WEST+12")
    second = collected(pytestconfig.rootpath, PYTHONHASHSEED="2", TZ="EAST-12")
    assert any(line.startswith("tests/test_collection.py::") for line in first)
    assert first == second
