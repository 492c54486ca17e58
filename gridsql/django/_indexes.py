"""Side tables, which a model declares in `Meta.indexes`. `_editor` makes and drops them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

from django.db.backends.utils import names_digest, split_identifier
from django.db.models import Index

from gridsql._pg import side_tables
from gridsql._pg.kinds import checked_level
from gridsql.django._names import AnyField, by_name, field_names, public_path
from gridsql.errors import GridError


class Statement(str):
    """SQL that makes a side table, among the statements that Django defers."""


class SideTable(Index):
    """`name` only tells it apart in migrations: its objects are named for the table and the column."""

    _noun: ClassVar[str]

    def __init__(self, needs: Sequence[tuple[str, str | None]], options: dict[str, Any], name: str | None) -> None:
        """`needs` has the name of each field and what that must hold, starting with the indexed one."""
        self.needs, self.options = needs, {key: value for key, value in options.items() if value}
        super().__init__(fields=field_names([field for field, _ in needs], type(self).__name__), name=name)
        self.field = self.fields[0]

    def _statements(self, db_table: str, fields: Mapping[str, AnyField]) -> tuple[str, str]:
        """The SQL that makes it, and the SQL that drops it."""
        (schema, table), column = split_identifier(db_table), str(fields[self.field].column)
        side = self._side(lambda name: str(fields[name].column))
        return side.create(schema, table, column), side.drop(schema, table, column, if_exists=True)

    def _side(self, column: Callable[[str], str]) -> side_tables.SideTable:
        """The same in the core's terms, given the column of each field's name."""
        raise NotImplementedError

    def create_sql(self, model: Any, schema_editor: Any, using: str = "", **kwargs: Any) -> Any:
        fields = by_name(model._meta.local_fields)
        return Statement(self._statements(model._meta.db_table, fields)[0] if fields.keys() >= {*self.fields} else "")

    def set_name_with_model(self, model: Any) -> None:
        # Django's own would look the fields up, and fail at import on a name that the system checks can explain.
        digest = names_digest(model._meta.db_table, self.field, length=8)
        self.name = f"{self._noun}_{self.field[:14]}_{digest}"

    def deconstruct(self) -> Any:
        path, _, _ = super().deconstruct()
        return public_path(self, path), (self.field,), {**self.options, "name": self.name}

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self.options.items())
        return f"{type(self).__name__}({self.field!r}{options})"


class Tiles(SideTable):
    """Indexes the field of shapes of this name by tiles.

    `level` fixes their BeiDou level, which is otherwise chosen from the shapes. `heights` names the fields of a
    volume's bottom and top.
    """

    _noun = "tiles"

    def __init__(
        self, field: str, *, level: int | None = None, heights: Sequence[str] | None = None, name: str | None = None
    ) -> None:
        self.level = None if level is None else checked_level(level)
        self.heights = () if heights is None else field_names(heights, "heights")
        if heights is not None and len(self.heights) != 2:
            raise GridError(f"heights {heights!r} is not the names of two fields, the bottom and the top")
        needs = [(field, "shapes"), *((each, "numbers") for each in self.heights)]
        super().__init__(needs, {"level": self.level, "heights": self.heights}, name)

    def _side(self, column: Callable[[str], str]) -> side_tables.SideTable:
        return side_tables.Tiling(self.level, [*map(column, self.heights)] or None)


class Totals(SideTable):
    """Keeps the count and the `sums` of the rows in each cell, for each value of the fields `by`.

    `clusters` and `totals` give the same rows without it. It makes them quick where the filters name only `by` fields.
    """

    _noun = "totals"

    def __init__(
        self, field: str, *, sums: Sequence[str] = (), by: Sequence[str] = (), name: str | None = None
    ) -> None:
        self.sums, self.by = field_names(sums, "sums"), field_names(by, "by")
        needs = [(field, "cells"), *((each, "numbers") for each in self.sums), *((each, None) for each in self.by)]
        super().__init__(needs, {"sums": self.sums, "by": self.by}, name)

    def _side(self, column: Callable[[str], str]) -> side_tables.SideTable:
        return side_tables.Totaling(tuple(map(column, self.sums)), tuple(map(column, self.by)))


def side_table_of(field: AnyField, kind: type[SideTable]) -> Any:
    """The field's Tiles or Totals, if its model has them."""
    found = (each for each in field.model._meta.indexes if isinstance(each, kind) and each.field == field.name)
    return next(found, None)
