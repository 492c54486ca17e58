"""Installs gridsql, and PostGIS, where models need them."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from django.apps import apps
from django.db import connections, router, transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.backends.base.schema import BaseDatabaseSchemaEditor

from gridsql.django._declared import declared
from gridsql.schema.installing import bring_up_to_date

# These read the catalogs, which needs no privilege.
_HAS_FUNCTION = """EXISTS (SELECT FROM pg_catalog.pg_proc JOIN pg_catalog.pg_namespace n ON n.oid = pronamespace
    WHERE nspname = 'gridsql' AND proname = '{}')"""
_HAS_CORE, _HAS_POSTGIS_PART = _HAS_FUNCTION.format("f9_encode"), _HAS_FUNCTION.format("f9_encode_point")
_HAS_POSTGIS = "EXISTS (SELECT FROM pg_catalog.pg_extension WHERE extname = 'postgis')"


def before_migrate(using: str, **_: Any) -> None:
    """Bring gridsql up to this package, even where there is no migration to apply."""
    connection = connections[using]
    if connection.vendor != "postgresql":
        return
    wanted = any(declared(model) and router.allow_migrate_model(using, model) for model in apps.get_models())
    if wanted or _holds(connection, _HAS_CORE):
        _install(connection)


def after_migrate(using: str, **_: Any) -> None:
    """Add the PostGIS part, if one of the project's own migrations has just added PostGIS."""
    connection = connections[using]
    if connection.vendor == "postgresql" and _holds(
        connection, f"{_HAS_CORE} AND {_HAS_POSTGIS} AND NOT {_HAS_POSTGIS_PART}"
    ):
        _install(connection)


def require(editor: BaseDatabaseSchemaEditor, *, postgis: bool) -> None:
    """Install what a step needs. An old migration may need what today's models do not."""
    if editor.collect_sql:
        # The install is hundreds of kilobytes of SQL, which would bury the migration's own.
        note = f"-- Needs gridsql{' with PostGIS' * postgis}, which `migrate` installs first."
        if note not in editor.collected_sql:
            editor.collected_sql.append(note)
    elif not _holds(editor.connection, _HAS_POSTGIS_PART if postgis else _HAS_CORE):
        if postgis:
            _run(editor.connection, "CREATE EXTENSION IF NOT EXISTS postgis")
        _install(editor.connection)


def _install(connection: BaseDatabaseWrapper) -> None:
    with transaction.atomic(connection.alias):
        bring_up_to_date(partial(_run, connection))


def _holds(connection: BaseDatabaseWrapper, condition: str) -> bool:
    return bool(_run(connection, f"SELECT {condition}")[0][0])


def _run(connection: BaseDatabaseWrapper, statement: str) -> Sequence[Any]:
    with connection.cursor() as cursor:
        cursor.execute(statement)
        return cursor.fetchall() if cursor.description else ()
