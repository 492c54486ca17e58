"""The SQL around the files of sql/, from the templates beside this file.

Each piece is one DO statement. So it is atomic by itself, asyncpg takes it, and it decides what to do where it runs.
"""

import re
from collections.abc import Callable
from importlib.resources import files

from gridsql._pg.names import fill, literal
from gridsql.schema import sources

VERSION_TABLE = "gridsql_version"
LOCK_KEY = int.from_bytes(b"gridsql")

# What decides how SQL is read, and how a function is printed for its fingerprint.
SETTINGS = {
    "search_path": "pg_catalog, pg_temp",
    "standard_conforming_strings": "on",
    "array_nulls": "on",
    "bytea_output": "hex",
    "extra_float_digits": "1",
    "quote_all_identifiers": "off",
    "jit": "off",
}
_PHRASES = {
    "lock_key": LOCK_KEY,
    "present_tables": "SELECT tablename FROM pg_tables WHERE schemaname = 'gridsql'",
    "version": f"(SELECT coalesce(max(version_num), '') COLLATE \"C\" FROM gridsql.{VERSION_TABLE})",
    "fingerprint": "left(encode(sha256(convert_to(pg_get_functiondef(p.oid), 'UTF8')), 'hex'), 16)",
}
_FACTS: dict[str, Callable[[], object]] = {
    "head": sources.head,
    "checksum": sources.checksum,
    "tables": lambda: sources.created("TABLE"),
    "first_functions": lambda: " ".join(
        (sources.resource("migrations") / "0001_functions.txt").read_text("utf-8").splitlines()[1:]
    ),
}


def render(template: str, **marks: object) -> str:
    """SQL with its marks filled in. A mark may name another template, which must run under `SETTINGS`."""
    text = _with_parts(template)
    facts = {name: literal(fact()) for name, fact in _FACTS.items() if f"@{name}@" in text}
    return fill(text, **_PHRASES, **facts, **marks)


def _with_parts(text: str) -> str:
    def part(mark: re.Match[str]) -> str:
        path = files("gridsql.schema") / "templates" / f"{mark[1]}.sql"
        # A part may stand inside a line, so its opening comment is left out.
        return _with_parts(re.sub(r"\A(--.*\n)+", "", path.read_text("utf-8")).strip()) if path.is_file() else mark[0]

    return re.sub(r"@(\w+)@", part, text)


def block(tag: str, body: str, **settings: str) -> str:
    """A DO statement in which no setting, table or function of the session changes what a name or a string means."""
    settings = SETTINGS | settings
    saved = ", ".join(f"pg_catalog.current_setting('{name}')" for name in settings)
    ours = ", ".join(f"pg_catalog.set_config('{name}', '{value}', true)" for name, value in settings.items())
    theirs = ", ".join(f"set_config('{name}', saved[{number}], true)" for number, name in enumerate(settings, 1))
    return render("@block@", tag=tag, saved=saved, ours=ours, body=body, theirs=theirs)


def create() -> str:
    """Gives the database the tables and functions of sql/, with the PostGIS part if PostGIS is in any schema."""
    pieces = ",\n".join(
        f"({postgis}, '{name}', $piece$\n{sql}$piece$)"
        for postgis in (False, True)
        for name, sql in sources.pieces(postgis=postgis)
    )
    return block("create", render("@replace@", pieces=pieces), client_min_messages="warning")


def drop() -> str:
    """Drops our functions and tables, or refuses and names everything that needs them."""
    names = "|".join(sources.created("FUNCTION") + sources.created("TABLE"))
    return block("drop", render("@drop@", names=literal(names)))


def tables() -> list[str]:
    """The names of our tables."""
    return [*sources.created("TABLE"), VERSION_TABLE]
