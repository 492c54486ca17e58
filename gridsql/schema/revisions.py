"""Turns the Alembic revisions of migrations/ into one statement, which serves a connection and a script alike.

Revisions are numbered 0001, 0002 and so on, so that even SQL can tell a database that is newer than the package. They
take `op` as an argument: Alembic's global one belongs to the application's migration, which may be running.

The first revision installs today's sql/, and removes it. Each later one holds the steps that ready an older database
for that, so the first runs last, and a new database needs no other.
"""

import io
from collections.abc import Callable
from functools import cache

from alembic.operations import Operations
from alembic.runtime.migration import MigrationContext
from alembic.script import Script, ScriptDirectory

from gridsql.schema import record, removal, sources, statements
from gridsql.schema.statements import HAS_VERSION_TABLE, VERSION_TABLE, block

_VERSIONS = f"gridsql.{VERSION_TABLE}"
_CURRENT = f"(SELECT coalesce(max(version_num), '') COLLATE \"C\" FROM {_VERSIONS})"


@cache
def _directory() -> ScriptDirectory:
    folder = sources.resource("migrations")
    return ScriptDirectory(folder, version_locations=[folder])


def history() -> list[Script]:
    """The revisions, oldest first."""
    return list(_directory().walk_revisions())[::-1]


def upgrade_statement() -> str:
    """One statement that does what `install` does. It finds out where it runs what is due."""
    first, *later = history()
    head = sources.head()
    steps = "\n".join(f"IF was < '{each.revision}' THEN\n{_recorded(each.module.upgrade)}\nEND IF;" for each in later)
    body = f"""{statements.lock()};
IF {HAS_VERSION_TABLE} THEN
    -- The table's row may have come by replication, or have been left out of a dump.
    was := coalesce({record.RECORD} ->> 'revision', nullif({_CURRENT}, ''), '{first.revision}');
END IF;
{statements.prepare()};
IF greatest(was, {_CURRENT}) <= '{head}' AND ({_CURRENT} < '{head}' OR {record.differences()} <> '{{}}') THEN
{steps}
{_recorded(first.module.upgrade)}
DELETE FROM {_VERSIONS};
INSERT INTO {_VERSIONS} VALUES ('{head}');
END IF;"""
    return block("gridsql", body, 'was pg_catalog.text COLLATE pg_catalog."C";')


def downgrade_statement(*, if_unused: bool) -> str:
    """One statement that does what `uninstall` does. With `if_unused`, a refusal is only a warning."""
    body = f"""{statements.lock()};
IF {HAS_VERSION_TABLE} THEN
IF {_CURRENT} > '{sources.head()}' THEN
    RAISE dependent_objects_still_exist USING MESSAGE = 'cannot uninstall gridsql: the database has a newer revision';
END IF;
{_recorded(history()[0].module.downgrade)}
{removal.drop_schema()};
END IF;"""
    if if_unused:
        body += "\nEXCEPTION WHEN dependent_objects_still_exist THEN RAISE WARNING '%', SQLERRM;"
    return block("gridsql", body)


def _recorded(step: Callable[[Operations], None]) -> str:
    output = io.StringIO()
    context = MigrationContext.configure(
        dialect_name="postgresql", dialect_opts={"paramstyle": "named"}, opts={"as_sql": True, "output_buffer": output}
    )
    step(Operations(context))
    return output.getvalue().strip()
