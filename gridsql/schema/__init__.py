"""Installs gridsql in a database, and runs an embedded PostgreSQL to try it on."""

from gridsql.schema.embedded import embedded_server
from gridsql.schema.errors import SchemaError
from gridsql.schema.installing import Status, install, script, status, uninstall

__all__ = ["SchemaError", "Status", "embedded_server", "install", "script", "status", "uninstall"]
