"""The computed columns that are no cells."""

from dataclasses import dataclass

from gridsql._pg.kinds.base import Derived, Source
from gridsql._pg.names import quote
from gridsql.errors import GridError


class _Position(Derived):
    """An F9Grid position code."""

    storage = "smallint"

    def encoder(self, source: Source) -> str:
        return source.call("f9_position")


POSITION = _Position()


@dataclass(frozen=True)
class Cover(Derived):
    """A geometry's cover on one grid, as sql/postgis/stored_covers.sql lays it out."""

    grid: str
    storage = "bigint[]"

    def __post_init__(self) -> None:
        if self.grid not in ("f9", "beidou"):
            raise GridError(f"grid {self.grid!r} is not 'f9' or 'beidou'")

    def encoder(self, source: Source) -> str:
        return f"gridsql.{self.grid}_stored_cover({quote(source.columns[0])})"

    @staticmethod
    def probe(cover: str, slot: int) -> str:
        """An F9Grid cover has one range and then its window of longitudes, and a BeiDou cover has four ranges."""
        return f"({cover})[{71 + slot}]"

    @staticmethod
    def keep_in_row(column: str) -> str:
        """An ALTER TABLE action. Beside a large geometry PostgreSQL would move a cover out, and slow every join."""
        return f"ALTER {quote(column)} SET STORAGE PLAIN"
