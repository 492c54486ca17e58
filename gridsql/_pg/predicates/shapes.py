"""Predicates on a column of shapes, which its tiles or its GiST index serve. The SQL is in sql/postgis/orm/."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from gridsql._pg.names import literal, quote
from gridsql._pg.query import Put, Shapes, all_of

RING = "gridsql_ring.far"
_ANTIPODE = 20_100_000  # metres, and a little over


class TileIndex(NamedTuple):
    """A column's tiles in a query. The names are as the driver must get them, and are quoted where they are SQL."""

    keys: Sequence[Any]
    """The primary key of the shape's row, in the framework's own expressions."""
    names: Sequence[str]
    """The names of those columns."""
    table: str
    function: Callable[[str], str]
    """The table's function that has this suffix."""
    column: str | None = None
    """The name of the tiled column, which is then checked too."""

    def quoted_names(self) -> list[str]:
        return [verbatim(quote(name)) for name in self.names]

    def rows(self, suffix: str, *arguments: str, first: str = "") -> str:
        """A select of the keys that a function gives, as gridsql_key_0 and so on. `first` precedes it in FROM."""
        call, keys = self.call("gridsql_found", suffix, *arguments)
        return f"SELECT {', '.join(f'{key} AS gridsql_key_{n}' for n, key in enumerate(keys))} FROM {first}{call}"

    def call(self, alias: str, suffix: str, *arguments: str) -> tuple[str, list[str]]:
        """The function as a FROM item, and the keys that it gives."""
        call = f"{verbatim(self.function(suffix))}({', '.join(arguments)}) AS {alias}"
        found = [f"{alias}.{each}" for each in self.quoted_names()]
        if len(found) == 1:  # The function keeps a key's old name after a rename. A lone key needs none.
            call, found = f"{call} (gridsql_key)", [f"{alias}.gridsql_key"]
        # The planner keeps one arm. The second is for a model whose key is not the table's, which the tiles hold.
        table, row = f"$gridsql${verbatim(self.table)}$gridsql$", f"to_jsonb(ROW({alias}.*))"
        names = verbatim(f"{literal(self.column)}, {literal(list(self.names))}")
        keyed = f"gridsql._tiles_keyed({table}, {names}, $gridsql${verbatim(self.function('_at'))}$gridsql$)"
        return call, [
            f"CASE WHEN {keyed} THEN {key} ELSE gridsql._tiles_column({table}, {verbatim(literal(name))}, {row}, {key})"
            " END"
            for name, key in zip(self.names, found, strict=True)
        ]

    def among(self, put: Put, suffix: str, *arguments: str, first: str = "") -> list[str]:
        """Whether the row is one that a function gives. An array, unlike IN, reaches the key's index under OR too."""
        keys, rows = [*map(put, self.keys)], self.rows(suffix, *arguments, first=first)
        if len(keys) == 1:
            return [f"{keys[0]} = ANY(ARRAY({rows}))"]
        firsts = f"SELECT gridsql_key_0 FROM ({rows}) AS gridsql_keys"
        return [f"{keys[0]} = ANY(ARRAY({firsts}))", f"({', '.join(keys)}) IN ({rows})"]


def verbatim(sql: str) -> str:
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


def nearest(
    put: Put, shapes: Shapes, tiles: TileIndex | None, lng: str, lat: str, probe: str, wanted: str, farthest: str
) -> list[str]:
    """What an index is asked for the nearest shapes that are wanted. The arguments are SQL, or marks.

    `probe` selects any such number of the statement's rows, with their distance as gridsql_meters. The nearer they are,
    the fewer others are measured. With tiles it looks no farther than `RING`, which widens until it has enough.
    """
    found = (
        f"(SELECT max(gridsql_meters) + 0.01 AS meters, count(*) FROM ({probe}) AS gridsql_probe) AS gridsql_nearest"
    )
    if tiles is None:
        boxes = f"(SELECT gridsql._frames_around({lng}, {lat}, gridsql_nearest.meters) FROM {found})"
        return [f"gridsql.{test}({shapes.sql(put)}, {boxes})" for test in ("_in_any_box", "_may_enter")]
    # The planner would price all the rings, and use JIT. It takes the first of a thousand copies for a thousandth.
    reach = f"""(SELECT generate_series(1, 1000), coalesce((
  SELECT meters FROM gridsql.rings({farthest}) AS gridsql_ring, LATERAL {found} WHERE count >= {wanted} LIMIT 1),
  {farthest}, {_ANTIPODE}) AS meters OFFSET 0)"""
    first = f"(SELECT meters FROM {reach} AS gridsql_copies LIMIT 1) AS gridsql_reach, "
    return tiles.among(put, "_meeting", f"gridsql._frames({lng}, {lat}, gridsql_reach.meters)", first=first)
