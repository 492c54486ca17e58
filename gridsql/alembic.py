"""`import gridsql.alembic` in an application's env.py adds `op.install_gridsql()`, and extends autogenerate.

docs/alembic.md describes what it writes.
"""

from gridsql._autogenerate import hooks as _hooks

_hooks.register()

__all__: list[str] = []
