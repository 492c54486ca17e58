"""The fields that hold a row's cell, which the database computes."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from django.core.exceptions import FieldError
from django.db.models import BigIntegerField, Field, Func, GeneratedField, TextField

from gridsql._pg.kinds import CODE, F9, KEY, Code3D, Heights, Kind, Source, checked_level
from gridsql._pg.names import quote
from gridsql.django._lookups import InCluster, Inside, Intersects, Within
from gridsql.django._names import TEXT_LOOKUPS, AnyField, by_name, field_names, public_path
from gridsql.errors import CellError, GridError

_FINEST = 10


class _F9Value(BigIntegerField):
    kind = F9


class _CodeValue(TextField):
    def __init__(self, kind: Kind = CODE, **options: Any) -> None:
        options["db_collation"] = "C"
        super().__init__(**options)
        self.kind = kind

    def get_prep_value(self, value: Any) -> Any:
        try:
            return None if value is None else self.kind.to_database(value)
        except CellError:
            return super().get_prep_value(value)  # The end of a range need not be a code.


class _KeyValue(Field):
    """Python sees a key as its code."""

    kind = KEY

    def get_internal_type(self) -> str:
        return "BigIntegerField"

    def get_prep_value(self, value: Any) -> Any:
        return None if value is None else KEY.to_database(value)

    def from_db_value(self, value: Any, *_: Any) -> Any:
        return None if value is None else KEY.from_database(value)

    def get_lookup(self, name: str) -> Any:
        if name in TEXT_LOOKUPS:
            raise FieldError(f"{name} would read the digits of a BeiDou key, and not its code; use inside or exact")
        return super().get_lookup(name)


for _type in (_F9Value, _CodeValue, _KeyValue):
    for _lookup in (Within, Intersects, Inside, InCluster):
        _type.register_lookup(_lookup)


class CellField(GeneratedField):
    """What the three fields share. `_editor` makes their columns and indexes."""

    def __init__(
        self,
        kind: Kind,
        sources: Sequence[str | None],
        level: int | None,
        *,
        index: bool = True,
        index_prefix: str | Sequence[str] = (),
        **options: Any,
    ) -> None:
        name = type(self).__name__
        self.kind, self.level, self.index = kind, level, index
        self.source_names = field_names([sources[0], *(each for each in sources[1:] if each is not None)], name)
        self.index_prefix = field_names(index_prefix, "index_prefix")
        if self.index_prefix and not index:
            raise GridError(f"index_prefix puts {self.index_prefix[0]!r} first in an index, and index=False makes none")
        if "db_index" in options:
            raise GridError(f"{name} makes its own index; give index=False in place of db_index to leave it out")
        if options.get("primary_key"):
            raise GridError(f"{name} changes when its row moves, so it cannot be the primary key")
        call = kind.encoder(Source(self.source_names, level))
        template = call.replace(", ".join(map(quote, self.source_names)), "%(expressions)s", 1)
        value = _F9Value() if kind is F9 else _KeyValue() if kind is KEY else _CodeValue(kind)
        # A cell is NULL where a source is, and `exclude` keeps such rows only if it knows that.
        options["null"] = True
        super().__init__(
            expression=Func(*self.source_names, template=template, output_field=value),
            output_field=value,
            db_persist=True,
            **options,
        )

    @cached_property
    def _sources(self) -> list[AnyField]:
        fields = by_name(self.model._meta.local_fields)
        for name in self.source_names:
            if name not in fields:
                raise FieldError(f"{self} is made from {name!r}, which is not a field of its table")
        return [fields[name] for name in self.source_names]

    def check(self, **kwargs: Any) -> list[Any]:
        # Django's own would speak of a GeneratedField's arguments, which the user did not write. See `_checks`.
        return Field.check(self, **kwargs)

    def deconstruct(self) -> Any:
        name, path, _, options = super().deconstruct()
        for fixed in ("expression", "output_field", "db_persist", "null"):
            del options[fixed]
        if self.level not in (None, _FINEST):
            options["level"] = self.level
        if self.kind is KEY:
            options["key"] = True
        if isinstance(self.kind, Code3D) and self.kind != Code3D():
            options["heights"] = self.kind.heights
        if not self.index:
            options["index"] = False
        if self.index_prefix:
            options["index_prefix"] = self.index_prefix
        return name, public_path(self, path), list(self.source_names), options


class F9Field(CellField):
    """A row's F9Grid cell, from the fields named `lng` and `lat`, or from one field of points.

    It has an index, unless `index=False`. `index_prefix` names a field, or several, to put first in that index.
    """

    description = "F9Grid cell"

    def __init__(self, lng: str, lat: str | None = None, **options: Any) -> None:
        super().__init__(F9, (lng, lat), None, **options)


class BeiDouField(CellField):
    """A row's BeiDou code at one level, as `F9Field`. With `key=True` it is stored in 8 bytes."""

    description = "BeiDou code"

    def __init__(
        self, lng: str, lat: str | None = None, *, level: int = _FINEST, key: bool = False, **options: Any
    ) -> None:
        super().__init__(KEY if key else CODE, (lng, lat), checked_level(level), **options)


class BeiDou3DField(CellField):
    """A row's three-dimensional BeiDou code, from three fields or from one of points with heights, as `F9Field`."""

    description = "Three-dimensional BeiDou code"

    def __init__(
        self,
        lng: str,
        lat: str | None = None,
        height: str | None = None,
        *,
        level: int = _FINEST,
        heights: Heights = "standard",
        **options: Any,
    ) -> None:
        if (lat is None) != (height is None):
            raise GridError("BeiDou3DField takes the names of three fields (lng, lat, height), or of one of points")
        super().__init__(Code3D(heights), (lng, lat, height), checked_level(level), **options)
