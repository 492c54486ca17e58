"""`import gridsql.alembic` in an application's env.py adds `op.install_gridsql()`, and extends autogenerate.

docs/alembic.md describes what it writes.
"""

from gridsql._autogenerate import hooks as _hooks
from gridsql._autogenerate import tiles as _tiles

_hooks.register()
_tiles.register()  # second, as it arranges its steps around the others

__all__: list[str] = []
