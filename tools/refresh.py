"""Brings the newest revision's digest and docs/sql-reference.md up to date with sql/."""

import argparse
import re
from pathlib import Path

from gridsql.schema import sources
from tests.harness.databases import engine_for, has_postgis, scratch_database
from tests.harness.servers import server
from tools.reference import reference

ROOT = Path(__file__).resolve().parent.parent

_REVISION = '''\
"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "{revision}"
down_revision = "{previous}"
digest = "{digest}"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
'''


def seal(migrations: Path, digest: str, *, new_revision: bool) -> Path:
    """Records the digest in the newest revision, or in a new one. Returns the file that holds it."""
    head = max(migrations.glob("[0-9]*.py"))
    text = head.read_text("utf-8")
    if digest in text:
        return head
    if not new_revision:
        head.write_text(re.sub(r'(?m)^digest = ".*"', f'digest = "{digest}"', text), "utf-8")
        return head
    previous = head.name[:4]
    revision = f"{int(previous) + 1:04}"
    path = migrations / f"{revision}_update.py"
    path.write_text(_REVISION.format(revision=revision, previous=previous, digest=digest), "utf-8")
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--new-revision", action="store_true", help="add a revision, and leave the newest as it is")
    options = parser.parse_args()
    with server() as server_url, scratch_database(server_url) as url, engine_for(url).begin() as connection:
        if not has_postgis(url):
            raise SystemExit("The SQL reference covers the PostGIS part too, and this server has no PostGIS.")
        (ROOT / "docs" / "sql-reference.md").write_text(reference(connection, postgis=True), "utf-8")
    path = seal(ROOT / "migrations", sources.digest(), new_revision=options.new_revision)
    print(f"docs/sql-reference.md and {path.relative_to(ROOT)} are up to date.")


if __name__ == "__main__":
    main()
