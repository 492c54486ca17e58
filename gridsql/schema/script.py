"""Joins the files of sql/ into the install script.

Two marks in those files are read here. A line `-- needs: f9/bands.sql` puts that file first, and
`@gridsql.module.NAME@` becomes the Python constant of that name as a SQL literal, so that data is written once.
"""

import pkgutil
import re
from graphlib import TopologicalSorter
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
_NEEDS = re.compile(r"^-- needs: (.+)$", re.MULTILINE)
_CONSTANT = re.compile(r"@(gridsql(?:\.\w+)+)@")

# PostGIS's schema is looked up where the script runs, so one script serves every database, online or through psql.
_WITH_POSTGIS = """\
DO $install$
DECLARE
    postgis text := (SELECT extnamespace::regnamespace::text FROM pg_catalog.pg_extension WHERE extname = 'postgis');
BEGIN
    IF postgis IS NOT NULL THEN
        EXECUTE replace($postgis$
{}
$postgis$, '@postgis@', postgis);
    END IF;
END $install$;
"""


def resource(name: str) -> Path:
    """The folder sql/ or migrations/: inside the package in a wheel, and beside it in a checkout."""
    packaged = _PACKAGE / f"_{name}"
    return packaged if packaged.is_dir() else _PACKAGE.parent / name


def core_script() -> str:
    """Everything that works without PostGIS. It is safe to run again."""
    return _join(postgis=False)


def postgis_script() -> str:
    """The PostGIS functions. It does nothing where PostGIS is absent, and is safe to run again."""
    return _WITH_POSTGIS.format(_join(postgis=True))


def _join(*, postgis: bool) -> str:
    root = resource("sql")
    texts = {path.relative_to(root).as_posix(): path.read_text("utf-8") for path in sorted(root.rglob("*.sql"))}
    needs = {name: " ".join(_NEEDS.findall(text)).split() for name, text in texts.items()}
    names = [name for name in TopologicalSorter(needs).static_order() if name.startswith("postgis/") == postgis]
    script = "\n".join(f"-- sql/{name}\n{texts[name]}" for name in names)
    return _CONSTANT.sub(lambda mark: _literal(pkgutil.resolve_name(mark[1])), script)


def _literal(value: object) -> str:
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    if isinstance(value, tuple | list):
        return _literal(_array(value))
    return repr(value)


def _array(value: object) -> str:
    if isinstance(value, tuple | list):
        return "{" + ",".join(map(_array, value)) + "}"
    return f'"{value}"' if isinstance(value, str) else repr(value)
