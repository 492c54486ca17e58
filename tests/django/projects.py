"""Django projects on disk, which a test runs in a process of their own."""

import os
import subprocess
import sys
from pathlib import Path

from psycopg.conninfo import conninfo_to_dict

ROOT = Path(__file__).resolve().parents[2]


def database_settings(url, engine="django.db.backends.postgresql", **options):
    parts = conninfo_to_dict(url)
    named = {key.upper(): parts.pop(key, "") for key in ("host", "port", "user", "password")}
    return {"ENGINE": engine, "NAME": parts.pop("dbname"), **named, "OPTIONS": parts | options}


def run_project(folder, files, *arguments, **settings):
    """Writes the files and the settings, runs Python there, and returns all that it printed."""
    settings = {"DEFAULT_AUTO_FIELD": "django.db.models.BigAutoField", "SECRET_KEY": "for tests", **settings}
    head = "".join(f"{name} = {value!r}\n" for name, value in settings.items())
    for name, text in (files | {"settings.py": head + files.get("settings.py", "")}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    environment = os.environ | {"DJANGO_SETTINGS_MODULE": "settings", "PYTHONPATH": str(ROOT)}
    run = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout + run.stderr
