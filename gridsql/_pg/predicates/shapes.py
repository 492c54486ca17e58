"""Predicates on a column of shapes, which its tiles or its GiST index serve. The SQL is in sql/postgis/orm/."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from gridsql._pg.names import literal
from gridsql._pg.query import Put, Shapes, all_of


class TileIndex(NamedTuple):
    """A column's tiles in a query. The names are as the driver must get them, and are quoted where they are SQL."""

    keys: Sequence[Any]
    """The primary key of the shape's row, in the framework's own expressions."""
    names: Sequence[str]
    """The names of those columns."""
    table: str
    function: Callable[[str], str]
    """The table's function that has this suffix."""

    def rows(self, suffix: str, *arguments: str) -> str:
        """A select of the keys that one of the functions gives, as gridsql_key_0, gridsql_key_1 and so on."""
        call = f"{_text(self.function(suffix))}({', '.join(arguments)}) AS gridsql_found"
        if len(self.keys) == 1:  # The function keeps a key's old name after a rename. A lone key needs none.
            return f"SELECT * FROM {call} (gridsql_key_0)"
        # By name, since the model may list them in another order than the table does.
        names = ['"' + _text(name).replace('"', '""') + '"' for name in self.names]
        columns = ", ".join(f"gridsql_found.{each} AS gridsql_key_{n}" for n, each in enumerate(names))
        return f"SELECT {columns} FROM {call}"

    def keyed(self) -> str:
        """True where the model's key is the table's, and otherwise an error. The planner works it out and drops it."""
        return _text(f"gridsql._tiles_keyed($gridsql${self.table}$gridsql$, {literal(list(self.names))})")

    def among(self, put: Put, suffix: str, *arguments: str) -> list[str]:
        """Whether the row is one that a function gives. An array, unlike IN, reaches the key's index under OR too."""
        keys, rows = [*map(put, self.keys)], self.rows(suffix, *arguments)
        if len(keys) == 1:
            return [self.keyed(), f"{keys[0]} = ANY(ARRAY({rows}))"]
        firsts = f"SELECT gridsql_key_0 FROM ({rows}) AS gridsql_keys"
        return [self.keyed(), f"{keys[0]} = ANY(ARRAY({firsts}))", f"({', '.join(keys)}) IN ({rows})"]


def _text(sql: str) -> str:
    """Text in which nothing is a mark."""
    return sql.replace("{", "{{").replace("}", "}}")


def covers(
    put: Put,
    shapes: Shapes,
    tiles: TileIndex | None,
    point: Sequence[str],
    radius: str | None = None,
    *,
    has_gist: bool = False,
) -> str:
    """The shapes that hold a point, or are within a radius of it. Tiles with heights take a third coordinate."""
    given = [put(shapes.column), *point]
    if radius is None and tiles:
        return all_of(tiles.among(put, "_at", *point), *given)
    lng, lat = point
    exact = f"gridsql._near_shape({shapes.sql(put)}, {lng}, {lat}, {radius or 0})"
    conditions = [*around(put, shapes, None if has_gist else tiles, lng, lat, radius or "0"), exact]
    return all_of(conditions, *given, *filter(None, [radius]))


def around(put: Put, shapes: Shapes, tiles: TileIndex | None, lng: str, lat: str, radius: str) -> list[str]:
    """What an index is asked for the shapes within a radius of a point. It may let in more."""
    if tiles:
        return tiles.among(put, "_meeting", f"gridsql._frames({lng}, {lat}, {radius})")
    return [f"gridsql._near_box_of({shapes.sql(put)}, {lng}, {lat}, {radius})"]
