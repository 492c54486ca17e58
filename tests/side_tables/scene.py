"""A table with side tables of some kind, and the ways to compare them with it."""

import subprocess
import uuid
from contextlib import ExitStack
from dataclasses import dataclass

import psycopg
import pytest

from tests.harness.databases import client, run, scratch_database


@dataclass(frozen=True)
class Kind:
    """Tiles or totals on the table `thing (id, name, n, ...)`, whose rows differ by a small integer."""

    noun: str
    column: str
    """The column that is given to create_, check_, refresh_ and drop_."""
    columns: str
    """The definitions of the table's other columns. `{generated}` follows the type of `source`."""
    source: str
    """The column that a row is written by."""
    value: str
    """The source's value for the integer `{n}`. Integers from 0 to 50 must give different answers."""
    answer: str
    """A query through the side tables of `thing`."""
    plain: str
    """The query on the table alone that gives the same rows."""
    options: str = ""
    """More arguments of create_, each after a comma."""


class Scene:
    """One test's schema, roles and databases. `sql` is a superuser's connection, in autocommit."""

    def __init__(self, kind, url, request, cleanup: ExitStack, schema=None):
        self.kind, self.url, self.request, self.cleanup = kind, url, request, cleanup
        self.schema = schema or f"scene_{uuid.uuid4().hex[:12]}"
        self.sql = self.connect()
        self.sql.execute(f"CREATE SCHEMA IF NOT EXISTS {self.schema}; GRANT ALL ON SCHEMA {self.schema} TO PUBLIC")
        cleanup.callback(run, url, f"DROP SCHEMA IF EXISTS {self.schema} CASCADE")
        self.version = self.sql.info.server_version // 10_000

    def connect(self, role=None):
        options = f"-csearch_path={self.schema},public -cstatement_timeout=60s -cjit=off"
        connection = psycopg.connect(self.url, autocommit=True, options=options)
        self.cleanup.callback(connection.close)
        if role:
            connection.execute(f"SET ROLE {role}")
        return connection

    def role(self, options=""):
        name = f"scene_{uuid.uuid4().hex[:12]}"
        self.sql.execute(f"CREATE ROLE {name} {options}")
        self.cleanup.callback(run, self.url, f"DROP OWNED BY {name} CASCADE; DROP ROLE {name}")
        return name

    def elsewhere(self, server=None):
        """A scene of the same names in a new database, which has gridsql. `server` is a URL and a template's name."""
        url, template = server or map(self.request.getfixturevalue, ("server_url", "installed_template"))
        database = self.cleanup.enter_context(scratch_database(url, template))
        return Scene(self.kind, database, self.request, self.cleanup, self.schema)

    def value(self, n):
        return self.kind.value.format(n=f"({n})")

    def call(self, verb, table="thing"):
        options = self.kind.options if verb == "create" else ""
        return f"SELECT * FROM gridsql.{verb}_{self.kind.noun}('{table}', '{self.kind.column}'{options})"

    def table(self, prefix="", generated=""):
        columns = self.kind.columns.format(generated=generated)
        return f"CREATE {prefix} TABLE thing (id integer PRIMARY KEY, name text, n integer, {columns})"

    def insert(self, first, last=None, table="thing", shift=0):
        return (
            f"INSERT INTO {table} (id, n, {self.kind.source}) SELECT i, i + {shift}, {self.value(f'i + {shift}')} "
            f"FROM generate_series({first}, {last or first}) AS i"
        )

    def move(self, where="true", by=20):
        return f"UPDATE thing SET n = n + {by}, {self.kind.source} = {self.value(f'n + {by}')} WHERE {where}"

    def make(self, connection=None, rows=3, prefix=""):
        """The table, and its side tables while it is empty, and then some rows."""
        connection = connection or self.sql
        connection.execute(f"{self.table(prefix)}; {self.call('create')}")
        if rows:
            connection.execute(self.insert(1, rows))

    def side_tables(self):
        query = "SELECT tablename FROM pg_tables WHERE schemaname = %s AND tablename LIKE 'thing\\_%%' ORDER BY 1"
        return [name for (name,) in self.sql.execute(query, [self.schema])]

    def differs(self):
        """SQL for whether the two queries disagree."""
        answer, plain = f"({self.kind.answer})", f"({self.kind.plain})"
        return f"EXISTS (({answer} EXCEPT ALL {plain}) UNION ALL ({plain} EXCEPT ALL {answer}))"

    def rows(self, query, connection=None):
        """They are prepared, so that a stale plan would show."""
        return sorted((connection or self.sql).execute(query, prepare=True), key=repr)

    def agrees(self, connection=None):
        rows = self.rows(self.kind.plain, connection)
        assert self.rows(self.kind.answer, connection) == rows
        return rows

    def is_sound(self):
        problems = self.rows(self.call("check"))
        assert problems == [], problems
        return self.agrees()

    def agrees_or_raises(self, cause, connection=None):
        try:
            self.agrees(connection)
        except psycopg.Error as error:
            assert self.kind.noun in str(error) and cause in str(error)

    def is_mended_by_refresh(self, cause="", connection=None):
        assert any(cause in problem for problem, _ in self.rows(self.call("check"), connection))
        (connection or self.sql).execute(self.call("refresh"))
        self.is_sound()

    def tool(self, program, *arguments, text=None):
        command = [client(program, self.url), *arguments, "-d", self.url]
        result = subprocess.run(command, input=text, capture_output=True, encoding="utf-8")
        assert result.returncode == 0, result.stderr
        return result.stdout

    def restore(self, dump):
        self.tool("psql", "-Xq", "-v", "ON_ERROR_STOP=1", text=dump)

    def needs(self, version):
        if self.version < version:
            pytest.skip(f"needs PostgreSQL {version}")
