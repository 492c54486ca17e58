"""Makes a revision with GeoAlchemy2's columns run as it is written, with that package's own helpers or without."""

from copy import copy
from typing import Any

from alembic.autogenerate import renderers
from alembic.autogenerate.api import AutogenContext
from alembic.operations import MigrateOperation, ops
from geoalchemy2 import Geography, Geometry, Raster
from sqlalchemy import Column
from sqlalchemy.types import TypeEngine

from gridsql._autogenerate.operations import SqlOp, prefix

_EXTENSION = "CREATE EXTENSION IF NOT EXISTS postgis"


class PostgisOp(SqlOp):
    """Imports the types into the revision, and may create the extension. A downgrade leaves that, for other users."""

    def reverse(self) -> MigrateOperation:
        return PostgisOp(None)


@renderers.dispatch_for(PostgisOp)
def _render(context: AutogenContext, operation: PostgisOp) -> list[str]:
    render_item = context.opts.get("render_item")
    if not (
        render_item and render_item("type", Geometry(), AutogenContext(context.migration_context, autogenerate=False))
    ):
        context.imports.add("import geoalchemy2")
    return [f"{prefix(context)}execute({operation.up!r})"] if operation.up else []


def is_spatial(type_: object) -> bool:
    return isinstance(type_, Geometry | Geography | Raster)


def without_index(type_: TypeEngine[Any]) -> TypeEngine[Any]:
    """The type, but making no index by itself. A revision has a step for that."""
    plain = copy(type_)
    vars(plain).update(spatial_index=False, use_N_D_index=False, _spatial_index_reflected=None)
    return plain


def first_step(steps: list[MigrateOperation]) -> PostgisOp | None:
    """What these steps need before them, if they name a spatial type in either direction."""
    if any(map(_adds_spatial, steps)):
        return PostgisOp(_EXTENSION)
    dropped = [op.reverse() for op in steps if isinstance(op, ops.DropTableOp | ops.DropColumnOp)]
    changed = [op.existing_type for op in steps if isinstance(op, ops.AlterColumnOp)]
    return PostgisOp(None) if any(map(_adds_spatial, dropped)) or any(map(is_spatial, changed)) else None


def _adds_spatial(op: MigrateOperation) -> bool:
    if isinstance(op, ops.CreateTableOp):
        return any(isinstance(item, Column) and is_spatial(item.type) for item in op.columns)
    return is_spatial(op.column.type if isinstance(op, ops.AddColumnOp) else getattr(op, "modify_type", None))
