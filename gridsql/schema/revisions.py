"""Turns the Alembic revisions of migrations/ into one statement, which serves a connection and a script alike.

Revisions are numbered 0001, 0002 and so on, so that even SQL can tell a database that is newer than the package. Each
step takes an `op` whose one method, `execute`, collects SQL. So no framework is needed to read them.

The first revision installs today's sql/, and removes it. Each later one holds the steps that ready an older database
for that, so the first runs last, and a new database needs no other.
"""

import ast
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace

from gridsql.schema import sources
from gridsql.schema.statements import block, render


class Steps(list[str]):
    """What a revision gets in place of Alembic's `Operations`."""

    def execute(self, sql: str) -> None:
        self.append(f"{sql.rstrip().removesuffix(';')};")


def history() -> list[SimpleNamespace]:
    """The revisions, oldest first."""
    return [_read(path) for path in sorted(sources.resource("migrations").glob("[0-9]*.py"))]


def _read(path: Path) -> SimpleNamespace:
    # A revision imports Alembic for an annotation alone, and a released one cannot be changed.
    tree = ast.parse(path.read_text("utf-8"))
    tree.body = [node for node in tree.body if getattr(node, "module", None) != "alembic.operations"]
    names = {"Operations": Steps}
    exec(compile(tree, path, "exec"), names)
    return SimpleNamespace(**names)


def upgrade_statement() -> str:
    """One statement that does what `install` does."""
    first, *later = history()
    steps = [f"IF was < '{each.revision}' THEN\n{_collected(each.upgrade)}\nEND IF;" for each in later]
    return block("gridsql", render("@upgrade@", steps="\n".join([*steps, _collected(first.upgrade)])))


def downgrade_statement(*, if_unused: bool) -> str:
    """One statement that does what `uninstall` does. With `if_unused`, a refusal is only a warning."""
    lenient = "EXCEPTION WHEN dependent_objects_still_exist THEN RAISE WARNING '%', SQLERRM;" * if_unused
    return block("gridsql", render("@downgrade@", steps=_collected(history()[0].downgrade), if_unused=lenient))


def _collected(step: Callable[[Steps], None]) -> str:
    step(steps := Steps())
    return "\n".join(steps)
