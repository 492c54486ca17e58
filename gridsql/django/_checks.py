"""System checks."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any

from django.apps import apps
from django.core import checks
from django.db import connections, router
from django.db.models import DecimalField, FloatField, IntegerField

from gridsql.django._cells import CellField
from gridsql.django._declared import declared
from gridsql.django._indexes import SideTable
from gridsql.django._names import by_name
from gridsql.django._shapes import DEGREES, ShapeField, is_shape


@checks.register(checks.Tags.models)
def check_models(app_configs: Any = None, databases: Any = None, **_: Any) -> list[checks.CheckMessage]:
    models = [model for app in app_configs or apps.get_app_configs() for model in app.get_models() if declared(model)]
    errors = [error for model in models for error in check_model(model, databases)]
    if models and not apps.is_installed("gridsql.django"):
        message = '"gridsql.django" is not in INSTALLED_APPS, so migrations cannot make its columns and indexes.'
        errors.append(checks.Error(message, obj=models[0], id="gridsql.E001"))
    return errors


def check_model(model: Any, databases: Sequence[str] | None) -> Iterator[checks.CheckMessage]:
    for alias in databases or [router.db_for_write(model)]:
        connection = connections[alias]
        is_there = model._meta.can_migrate(connection) and router.allow_migrate_model(alias, model)
        if is_there and connection.vendor != "postgresql":
            message = f"gridsql needs PostgreSQL, and the database {alias!r} is {connection.display_name}."
            hint = "Change its ENGINE, or have a router keep this model out of it."
            yield checks.Error(message, hint=hint, obj=model, id="gridsql.E002")
    seen = set()
    for item in declared(model):
        if isinstance(item, CellField):
            kind = "points" if len(item.source_names) == 1 else "numbers"
            wanted = [(name, kind) for name in item.source_names] + [(name, None) for name in item.index_prefix]
            yield from _check_fields(model, item, wanted, heights=item.kind.dimensions == 3)
        elif isinstance(item, SideTable):
            yield from _check_fields(model, item, item.needs)
            if (item._noun, item.field) in seen:
                yield checks.Error(f"{item!r} is the second on its field.", obj=model, id="gridsql.E005")
            seen.add((item._noun, item.field))


def _check_fields(
    model: Any, item: CellField | SideTable, wanted: Sequence[tuple[str, str | None]], *, heights: bool = False
) -> Iterator[checks.CheckMessage]:
    fields = by_name(model._meta.local_fields)
    subject, obj = (type(item).__name__, item) if isinstance(item, CellField) else (repr(item), model)
    for name, kind in wanted:
        if name not in fields:
            hint = next((f"Did you mean {close!r}?" for close in get_close_matches(name, fields, cutoff=0.5)), None)
            if name in by_name(model._meta.fields):
                hint = "It is in the table of a parent model. Declare this there too."
            message = f"{subject} names {name!r}, which is not a field of the table of {model._meta.label}."
            yield checks.Error(message, hint=hint, obj=obj, id="gridsql.E003")
        elif kind and (flaw := _flaw(fields[name], kind, heights)):
            yield checks.Error(f"{subject} cannot use {name!r}, which {flaw}.", obj=obj, id="gridsql.E004")
        elif kind and isinstance(item, CellField) and fields[name].generated:
            message = f"{subject} cannot use {name!r}: PostgreSQL does not generate one column from another."
            yield checks.Error(message, obj=obj, id="gridsql.E004")


def _flaw(field: Any, kind: str, heights: bool) -> str | None:
    """Why a field does not hold what is needed."""
    if kind == "cells":
        return None if isinstance(field, CellField) else "is not an F9Field, a BeiDouField or a BeiDou3DField"
    field = getattr(field, "output_field", field)
    if kind == "numbers":
        is_number = isinstance(field, FloatField | DecimalField | IntegerField)
        return None if is_number else "is not a FloatField, a DecimalField or an IntegerField"
    if not is_shape(field):
        return f"is not a ShapeField or a GeoDjango field of {kind}"
    if isinstance(field, ShapeField):
        held, has_heights = field.geometry_type.removesuffix("Z").upper(), field.geometry_type.endswith("Z")
    elif field.srid not in DEGREES:
        return f"has SRID {field.srid}, and not 4326 or 4490"
    else:
        held, has_heights = field.geom_type, field.dim == 3
    if kind == "points" and held not in ("POINT", "GEOMETRY"):
        return "does not hold single points"
    return "has no heights" if heights and not has_heights else None
