"""Runs the Alembic revisions of migrations/, on a connection or into a script.

Revisions are numbered 0001, 0002 and so on, so that even SQL can tell a database that is newer than the package. They
take `op` as an argument: Alembic's global one belongs to the application's migration, which may be running.
"""

import io
from collections.abc import Callable
from functools import cache

from alembic.operations import Operations
from alembic.runtime.migration import MigrationContext, MigrationStep, RevisionStep
from alembic.script import Script, ScriptDirectory
from sqlalchemy import Connection

from gridsql.schema import removal, sources, statements
from gridsql.schema.statements import HAS_POSTGIS_PART, HAS_VERSION_TABLE, VERSION_TABLE, block

_VERSIONS = f"gridsql.{VERSION_TABLE}"
_CURRENT = f"(SELECT coalesce(max(version_num), '') COLLATE \"C\" FROM {_VERSIONS})"


@cache
def _directory() -> ScriptDirectory:
    folder = sources.resource("migrations")
    return ScriptDirectory(folder, version_locations=[folder])


def history() -> list[Script]:
    """The revisions, oldest first."""
    return list(_directory().walk_revisions())[::-1]


def head() -> str:
    return history()[-1].revision


def upgrade(connection: Connection, current: str) -> None:
    """Runs the revisions after `current`, which is empty for none."""
    steps = [script for script in history() if script.revision > current]
    _run(connection, [MigrationStep.upgrade_from_script(_directory().revision_map, script) for script in steps])


def downgrade(connection: Connection, current: str) -> None:
    """Undoes `current` and every revision before it."""
    steps = [script for script in reversed(history()) if script.revision <= current]
    _run(connection, [MigrationStep.downgrade_from_script(_directory().revision_map, script) for script in steps])


def upgrade_statement() -> str:
    """One statement that does what `install` does. It finds out where it runs which revisions are due."""
    body = f"{statements.lock()};\n{statements.prepare()};\nwas := {_CURRENT};\n"
    for script in history():
        body += f"""IF was < '{script.revision}' THEN
{_recorded(script.module.upgrade)}
DELETE FROM {_VERSIONS};
INSERT INTO {_VERSIONS} VALUES ('{script.revision}');
END IF;
"""
    body += f"""IF was < '{head()}' OR was = '{head()}' AND NOT {HAS_POSTGIS_PART} THEN
{statements.create_postgis().sql};
END IF;"""
    return block("gridsql", body, 'was text COLLATE "C";')


def downgrade_statement(*, if_unused: bool) -> str:
    """One statement that does what `uninstall` does. With `if_unused`, a refusal is only a warning."""
    steps = "\n".join(
        f"IF {_CURRENT} >= '{script.revision}' THEN\n{_recorded(script.module.downgrade)}\nEND IF;"
        for script in reversed(history())
    )
    body = f"""{statements.lock()};
IF {HAS_VERSION_TABLE} THEN
IF {_CURRENT} > '{head()}' THEN
    RAISE dependent_objects_still_exist USING MESSAGE = 'cannot uninstall gridsql: the database has a newer revision';
END IF;
{steps}
{removal.drop_schema()};
END IF;"""
    if if_unused:
        body += "\nEXCEPTION WHEN dependent_objects_still_exist THEN RAISE WARNING '%', SQLERRM;"
    return block("gridsql", body)


def _run(connection: Connection, steps: list[RevisionStep]) -> None:
    options = {"version_table": VERSION_TABLE, "version_table_schema": "gridsql", "fn": lambda *_: steps}
    context = MigrationContext.configure(connection, opts=options)
    context.run_migrations(op=Operations(context))


def _recorded(step: Callable[[Operations], None]) -> str:
    output = io.StringIO()
    context = MigrationContext.configure(
        dialect_name="postgresql", dialect_opts={"paramstyle": "named"}, opts={"as_sql": True, "output_buffer": output}
    )
    step(Operations(context))
    return output.getvalue().strip()
