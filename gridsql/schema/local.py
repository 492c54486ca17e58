"""Finds the PostgreSQL servers that are installed on this machine, for the demo, the examples and the tests."""

import re
import shutil
import subprocess
from pathlib import Path


def installed_binaries() -> list[Path]:
    """The folders of the servers of version 14 or later, newest first."""
    folders = [*Path("/usr/lib/postgresql").glob("*/bin"), *Path("/usr").glob("pgsql-*/bin")]
    folders += [Path(on_path).resolve().parent] if (on_path := shutil.which("initdb")) else []
    found = {folder: major_version(folder / "postgres") for folder in folders if (folder / "postgres").exists()}
    return sorted((folder for folder in found if found[folder] >= 14), key=found.__getitem__, reverse=True)


def local_binaries() -> Path | None:
    """The newest of them that has PostGIS."""
    for folder in installed_binaries():
        config = folder / "pg_config"
        if config.exists() and Path(_output(config, "--sharedir"), "extension", "postgis.control").exists():
            return folder
    return None


def major_version(program: Path) -> int:
    """Zero for a program that does not run."""
    match = re.search(r"\) (\d+)", _output(program, "--version"))
    return int(match[1]) if match else 0


def _output(*command: str | Path) -> str:
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()
