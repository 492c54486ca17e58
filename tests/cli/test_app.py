import subprocess
import sys
import tomllib
from pathlib import Path

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy import make_url

from gridsql.cli.database import parse_url
from gridsql.cli.messages import CommandError
from gridsql.cli.tables import parse_table

ROOT = Path(__file__).parents[2]


def test_the_version_is_the_projects(offline):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert offline("--version").out == f"gridsql {project['version']}\n"


def test_start_up_loads_no_database_or_plotting_library():
    heavy = "{'sqlalchemy', 'psycopg', 'alembic', 'openpyxl', 'matplotlib', 'ijson'}"
    code = f"import sys, gridsql.cli; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "[]\n"


def test_a_wrong_command_line_is_one_line_with_status_2(offline):
    result = offline("status", "--frob")
    assert (result.status, result.err) == (2, "error: No such option: --frob\n")


def test_no_database_is_an_error_that_names_both_ways_to_give_one(offline):
    assert offline("status").error == "error: no database: give --url, or set DATABASE_URL"


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("postgres://u:p%40@h:1/d", {"user": "u", "password": "p@", "host": "h", "port": "1", "dbname": "d"}),
        ("postgresql+psycopg2://u:a/b@c%?#@h/d", {"user": "u", "password": "a/b@c%?#", "host": "h", "dbname": "d"}),
        ("postgresql+asyncpg://h?ssl=require&prepared_statement_cache_size=0", {"host": "h", "sslmode": "require"}),
        ("postgresql:///d?host=/run&user=me@x", {"dbname": "d", "host": "/run", "user": "me@x"}),
        ("postgresql://[::1]:1,h:2/d", {"host": "::1,h", "port": "1,2", "dbname": "d"}),
        (" host=h password='a b' ", {"host": "h", "password": "a b"}),
    ],
)
def test_urls_in_each_spelling(url, expected):
    assert parse_url(url) == expected


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://u:s3cret@[::1/d",
        "postgresql://u:s3cret/d",
        "postgresql://u:s3cret@h/d?frob=1",
        "postgresql:/u:s3cret@h/d",
        "jdbc:postgresql://h/d?password=s3cret",
        "mysql://u:s3cret@h/d",
        "u:s3cret@h/d",
        "host=h password=my s3cret",
        "host=h password='s3cret",
        "host=h user= password=s3cret",
        "host=h;password=s3cret",
        "dbname=postgresql://u:s3cret@h",
    ],
)
def test_a_malformed_url_is_refused_without_quoting_it(url):
    with pytest.raises(CommandError, match="the database URL") as refused:
        parse_url(url)
    assert "cret" not in str(refused.value)


@pytest.mark.parametrize("url", ["postgresql://u:my s3cret@h/d", "u:s3cret@h/d", "host=h password='my s3cret'"])
def test_a_url_in_the_wrong_place_is_shown_without_its_password(offline, url):
    for arguments in ([url], ["status", url], ["load", url, "--table", "t"], ["query", "--format", url]):
        error = offline(*arguments).error
        assert "cret" not in error and "***" in error


def test_a_failed_connection_is_one_line_without_the_password(offline, tmp_path):
    error = offline("status", "--url", f"postgresql://u:s3cret@/d?host={tmp_path}").error
    assert "connection" in error and "s3cret" not in error


def test_each_spelling_connects_and_the_option_beats_the_variable(offline, database_url, monkeypatch):
    monkeypatch.setenv("DATABASE_URL", "nonsense")
    pairs = make_conninfo(**conninfo_to_dict(database_url))
    for url in (database_url, pairs, database_url.replace("://", "+asyncpg://")):
        assert make_url(database_url).database in offline("status", "--url", url).out


def test_install_then_status(offline, empty_url):
    before = offline("status", "--url", empty_url)
    assert before.status == 3 and "not installed; run `gridsql install`" in before.out
    assert "gridsql was installed" in offline("install", "--url", empty_url).out
    assert "gridsql is already installed" in offline("install", "--url", empty_url).out
    after = offline("status", "--url", empty_url)
    assert after.status == 0 and "up to date" in after.out


def test_the_printed_script_installs(offline, empty_url):
    with psycopg.connect(empty_url, autocommit=True) as connection:
        connection.execute(offline("sql").out)
    assert offline("status", "--url", empty_url).status == 0


def test_a_reader_that_leaves_causes_no_traceback(spawn):
    process = spawn("sql")
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == ("", 1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Places", (None, "Places")),
        ("geo.My places", ("geo", "My places")),
        ('"a.b"', (None, "a.b")),
        ('"a.b"."c""d"', ("a.b", 'c"d')),
        ('O\'Brien "s"', (None, 'O\'Brien "s"')),
    ],
)
def test_table_names(text, expected):
    assert parse_table(text) == expected


@pytest.mark.parametrize("text", ["", "a.b.c", "a.", "地" * 22])
def test_a_name_that_postgresql_would_misread_is_refused(text):
    with pytest.raises(CommandError):
        parse_table(text)
