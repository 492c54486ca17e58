import inspect
import subprocess
import sys
from pathlib import Path

import pytest

from gridsql import GridError
from gridsql.orm import as_cell, func
from tests.frameworks.town import Shop


def test_mypy_accepts_a_users_program_and_finds_each_mistake():
    program = Path(__file__).with_name("user_program.py")
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", program]
    checked = subprocess.run(command, cwd=program.parents[2], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_help_shows_a_functions_arguments():
    parameters = inspect.signature(func.beidou_encode).parameters
    assert list(parameters) == ["lng", "lat", "level"] and parameters["level"].default == 10
    assert "cell that holds a point" in inspect.getdoc(func.beidou_encode)


def test_as_cell_gives_the_same_column_and_refuses_anything_else():
    assert as_cell(Shop.cell).compare(Shop.cell.expression)
    for wrong in (Shop.lng, 5):
        with pytest.raises(GridError, match="is not an F9Grid or BeiDou column"):
            as_cell(wrong)
