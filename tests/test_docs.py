"""Runs the examples of the README and of docs/. docs/development.md gives the rules."""

import doctest
import io
import re
import shlex
import subprocess
import sys
import types
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

import psycopg
import pytest
from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import Connection, Engine
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import close_all_sessions

from gridsql.cli import main
from tests.harness.databases import changed, engine_for, has_postgis

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("examples/*/README.md"))]
BLOCK = re.compile(
    r"^(?: *<!-- (?P<mark>[^\n]*) -->\n+)?(?P<pad> *)```(?P<language>\w*)\n(?P<code>.*?)^ *```$", re.M | re.S
)


class Example(NamedTuple):
    language: str
    code: str
    lines_before: int
    marks: dict[str, str]

    @property
    def needs_postgis(self):
        return "needs postgis" in self.marks


def examples(text):
    found = [
        Example(
            block["language"],
            re.sub(f"(?m)^{block['pad']}", "", block["code"]),
            text.count("\n", 0, block.start("code")),
            dict(mark.partition(": ")[::2] for mark in (block["mark"] or "").split("; ")),
        )
        for block in BLOCK.finditer(text)
    ]
    return [
        each
        for each in found
        if (each.language in ("python", "sql", "console") or each.marks.keys() & {"run", "file", "add to"})
        and not each.marks.get("not run")
    ]


def run_python(example, namespace, page):
    if not example.code.startswith(">>>"):
        exec(compile("\n" * example.lines_before + example.code, page, "exec"), namespace)
        return
    test = doctest.DocTestParser().get_doctest(example.code, {}, page.name, str(page), example.lines_before)
    test.globs, report = namespace, []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    if runner.run(test, out=report.append, clear_globs=False).failed:
        pytest.fail("".join(report), pytrace=False)


def run_revision(namespace, url):
    """Up, down and up again, each in a transaction as Alembic runs it."""
    upgrade, downgrade = namespace.pop("upgrade"), namespace.pop("downgrade", None)
    for step in (upgrade, downgrade, upgrade) if downgrade else (upgrade,):
        with engine_for(url).connect() as connection:
            context = MigrationContext.configure(connection)
            with Operations.context(context), context.begin_transaction():
                step()


def run_command(command):
    """What a command prints. Ours runs in this process, and Python and Alembic in their own."""
    program, *arguments = shlex.split(command)
    if program == "gridsql":
        with redirect_stdout(io.StringIO()) as output:
            assert main(arguments) == 0
        return output.getvalue()
    module = [] if program == "python" else ["-m", program]
    result = subprocess.run([sys.executable, *module, *arguments], capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stderr
    return result.stdout


def run_outside(example):
    if name := example.marks.get("file") or example.marks.get("add to"):
        with open(name, "w" if "file" in example.marks else "a", encoding="utf-8") as file:
            file.write(example.code)
    elif "run" in example.marks:
        for command in example.code.splitlines():
            run_command(command)
    else:
        for command, expected in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", example.code, re.M):
            assert run_command(command) == expected


@pytest.fixture
def run_page(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # SQLAlchemy looks a model's annotations up in its module.
    module = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", module)

    def disconnect():
        close_all_sessions()
        for value in vars(module).values():
            if isinstance(value, Connection):
                value.close()
            elif isinstance(value, Engine):
                value.dispose()

    def run_page(page):
        found = examples(text := page.read_text("utf-8"))
        url = request.getfixturevalue("empty_url" if "<!-- starts with an empty database" in text else "installed_url")
        request.node.addfinalizer(disconnect)  # before the database goes
        monkeypatch.setenv("DATABASE_URL", changed(url, drivername="postgresql+psycopg"))
        runnable = found if has_postgis(url) else [each for each in found if not each.needs_postgis]
        with psycopg.connect(url, autocommit=True) as connection:
            # An example that waits on another's open transaction fails instead of hanging.
            connection.execute("SET lock_timeout = '20s'")
            for example in runnable:
                try:
                    if example.language not in ("python", "sql") or example.marks.keys() & {"file", "add to"}:
                        run_outside(example)
                    elif example.language == "python":
                        run_python(example, vars(module), page)
                        if "upgrade" in vars(module):
                            run_revision(vars(module), url)
                    else:
                        connection.execute(example.code)
                except (psycopg.Error, DBAPIError) as error:
                    if "without protobuf" in str(error):
                        pytest.skip(f"needs a PostGIS with protobuf for the rest of {page.name}")
                    pytest.fail(f"{page}:{example.lines_before + 1}: {error}", pytrace=False)
        if runnable != found:
            pytest.skip(f"needs PostGIS for {len(found) - len(runnable)} examples of {page.name}; the others passed")

    return run_page


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page.read_text("utf-8"))], ids=lambda page: str(page.relative_to(ROOT))
)
def test_examples_run(page, run_page):
    run_page(page)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files_and_headings(page):
    def leads_somewhere(path, anchor):
        target = page.parent / path if path else page
        if not (target.exists() and anchor):
            return target.exists()
        headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", target.read_text("utf-8")))
        return anchor in (re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)

    links = re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)]*)\)", BLOCK.sub("", page.read_text("utf-8")))
    assert [link for link in links if not leads_somewhere(*link)] == []


@pytest.mark.parametrize(
    "text",
    [
        "```python\nx = 1\n```\n\n```python\n>>> x\n2\n```",
        "1. A list\n\n   ```sql\n   SELECT gridsql.nothing()\n   ```",
        "```python\nfrom alembic import op\ndef upgrade(): pass\ndef downgrade(): op.drop_table('nothing')\n```",
    ],
    ids=["doctest", "sql", "revision"],
)
def test_a_wrong_example_fails(text, run_page, tmp_path):
    (tmp_path / "page.md").write_text(text)
    with pytest.raises(pytest.fail.Exception, match=r"page\.md"):
        run_page(tmp_path / "page.md")
