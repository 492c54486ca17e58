"""Runs the examples of the README and of docs/. docs/development.md gives the rules."""

import doctest
import io
import re
import shlex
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
    needs_postgis: bool


def examples(text):
    return [
        Example(
            block["language"],
            re.sub(f"(?m)^{block['pad']}", "", block["code"]),
            text.count("\n", 0, block.start("code")),
            block["mark"] == "needs postgis",
        )
        for block in BLOCK.finditer(text)
        if block["language"] in ("python", "sql", "console") and not re.match(r"not run: \S", block["mark"] or "")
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


def run_commands(example):
    for command, expected in re.findall(r"^\$ gridsql (.*)\n((?:[^$].*\n)*)", example.code, re.M):
        with redirect_stdout(io.StringIO()) as output:
            assert main(shlex.split(command)) == 0
        assert output.getvalue() == expected


@pytest.fixture
def run_page(installed_url, tmp_path, monkeypatch):
    monkeypatch.setenv("DATABASE_URL", changed(installed_url, drivername="postgresql+psycopg"))
    monkeypatch.chdir(tmp_path)
    # SQLAlchemy looks a model's annotations up in its module.
    module = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", module)

    def run_page(page):
        found = examples(page.read_text("utf-8"))
        runnable = found if has_postgis(installed_url) else [each for each in found if not each.needs_postgis]
        with psycopg.connect(installed_url, autocommit=True) as connection:
            # An example that waits on another's open transaction fails instead of hanging.
            connection.execute("SET lock_timeout = '20s'")
            for example in runnable:
                try:
                    if example.language == "python":
                        run_python(example, vars(module), page)
                        if "upgrade" in vars(module):
                            run_revision(vars(module), installed_url)
                    elif example.language == "console":
                        run_commands(example)
                    else:
                        connection.execute(example.code)
                except (psycopg.Error, DBAPIError) as error:
                    pytest.fail(f"{page}:{example.lines_before + 1}: {error}", pytrace=False)
        if runnable != found:
            pytest.skip(f"needs PostGIS for {len(found) - len(runnable)} examples of {page.name}; the others passed")

    yield run_page
    close_all_sessions()
    for value in vars(module).values():
        if isinstance(value, Connection):
            value.close()
        elif isinstance(value, Engine):
            value.dispose()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page.read_text("utf-8"))], ids=lambda page: str(page.relative_to(ROOT))
)
def test_examples_run(page, run_page):
    run_page(page)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)", BLOCK.sub("", page.read_text("utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []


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
