"""The statements that give a tile's clusters and a region's totals. Mirrored by sql/totals/questions.sql.

A framework hands over the user's statement as a subquery, with the columns of `row_names` added. Where that statement
is one table with filters on `by` columns alone, it also hands over a `Side`.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import shapely

from gridsql._pg import predicates
from gridsql._pg.kinds import F9, KEY, Code3D, checked_level
from gridsql._pg.names import fill, quote
from gridsql._pg.query import Cell, Put
from gridsql._pg.totals import clusters
from gridsql._pg.totals.steps import LEVEL_STEPS
from gridsql.errors import GridError
from gridsql.regions import Box, Circle, to_region
from gridsql.schema.sources import resource

_TAKEN = ("cluster", "lng", "lat", "code", "count")


class Sum(NamedTuple):
    """A sum that is asked for. Its result is a `float8` or else a `numeric`, with at least `scale` decimals."""

    floats: bool
    scale: int | None = None
    stored: int | None = None
    """Its place among the sums of the side table, from 1."""


class Side(NamedTuple):
    """The side table to read. All but the names in `sums`, `by` and `alias` are SQL or marks."""

    table: str
    """The table's quoted name, as a constant in the text."""
    column: str
    """The cell column's name, likewise."""
    cells: str
    """The quoted name of the function `<table>_<column>_cells`."""
    names: str
    """The names of the declared sums and then of the `by` columns, as one constant array."""
    by: Sequence[str]
    """The quoted names of the `by` columns."""
    filter: str
    """The statement's WHERE, which names them bare, or after `alias`."""
    alias: str = "gridsql_by"


def row_names(cell: Cell, sums: int) -> list[str]:
    """What to call the cell, each of its sources and each sum in the subquery."""
    sources = (f"gridsql_source{n}" for n in range(1, len(cell.sources) + 1))
    return ["gridsql_cell", *sources, *(f"gridsql_sum{n}" for n in range(1, sums + 1))]


def result_names(names: Sequence[str]) -> list[str]:
    """What to call the sums of columns of these names."""
    found = [f"{name}_sum" if name in _TAKEN else name for name in names]
    if repeated := [name for name in found if found.count(name) > 1]:
        raise GridError(f"two sums are named {repeated[0]!r}")
    return found


@cache
def _template(name: str) -> str:
    text = (resource("sql") / "totals" / "templates" / f"{name}.sql").read_text("utf-8")
    return re.sub(r"^--.*\n", "", text, flags=re.MULTILINE).strip()


class _Named(str):
    """A column of the subquery."""


class _WithNamed(Put):
    def __init__(self, put: Put) -> None:
        self._put = put

    def __call__(self, value: Any) -> str:
        return str(value) if isinstance(value, _Named) else self._put(value)

    def column(self, value: object) -> Any | None:
        return self._put.column(value)


class Question(ABC):
    """A statement's columns are `names`, and then `sum1`, `sum2` and so on."""

    names: tuple[str, ...]
    _outer: str
    _key: str
    _condition: str
    _in_reach: bool
    """Whether the side table's cells are fine enough."""
    _means = False

    def __init__(self, put: Put, cell: Cell, sums: Sequence[Sum], method: str) -> None:
        self._put, self._sums = _WithNamed(put), sums
        if not cell.sources:
            cell.point(put, method)
        expression, *sources = map(_Named, row_names(cell, 0))
        self._cell = cell._replace(expression=expression, sources=sources)
        self._x, self._y = clusters.units(self._put, self._cell, method)

    @property
    def can_use_side(self) -> bool:
        return self._in_reach and all(each.stored for each in self._sums)

    def sql(self, rows: str, side: Side | None = None) -> str:
        """The statement. `rows` is the subquery, in its parentheses."""
        table = f"{rows} AS gridsql_rows"
        if side is None or not self.can_use_side:
            parts = self._from_rows(table, self._condition)
        else:
            cells = fill(
                _template("from_cells"),
                cells=side.cells,
                served="gridsql_served",
                plan=self._plan(),
                by=", ".join(f"gridsql_cell.by{n} AS {name}" for n, name in enumerate(side.by, 1)),
                alias=quote(side.alias),
                filter=side.filter,
                key=self._key,
                sums=", sum(sum_x) AS sum_x, sum(sum_y) AS sum_y" * self._means
                + self._each(", gridsql._total(sum(sum{s}), sum(odd{s})) AS sum{n}"),
            )
            parts = fill(
                _template("either"),
                table=side.table,
                column=side.column,
                names=side.names,
                quick="\nUNION ALL\n".join([cells, *self._from_edge(rows)]),
                plain=self._from_rows(table, f"NOT gridsql_served AND {self._condition}"),
            )
        return fill(self._outer, parts=parts, sums="".join(map(_result, self._sums, range(1, len(self._sums) + 1))))

    def _each(self, pattern: str) -> str:
        return "".join(pattern.format(n=n, s=each.stored) for n, each in enumerate(self._sums, 1))

    def _from_rows(self, source: str, condition: str) -> str:
        return fill(
            _template("from_rows"),
            key=self._key,
            sums=", sum(x) AS sum_x, sum(y) AS sum_y" * self._means + self._each(", sum(sum{n}) AS sum{n}"),
            x=self._x,
            y=self._y,
            values=self._each(", gridsql._exact(gridsql_sum{n}) AS sum{n}"),
            source=source,
            condition=condition,
        )

    @abstractmethod
    def _plan(self) -> str:
        """SQL for the rectangles of cells to read, as sql/totals/plans.sql lays them out."""

    def _from_edge(self, rows: str) -> list[str]:
        return []


def _result(each: Sum, n: int) -> str:
    function, scale = ("_total_as_float", "") if each.floats else ("_total_as", f", {each.scale or 0:d}")
    return f", gridsql.{function}(coalesce(sum(sum{n}), 0){scale}) AS sum{n}"


class Clusters(Question):
    """The clusters of a tile."""

    names = ("cluster", "lng", "lat", "count")
    _means = True

    def __init__(self, put: Put, cell: Cell, sums: Sequence[Sum], z: object, x: object, y: object) -> None:
        super().__init__(put, cell, sums, "select_clusters")
        tile = clusters.checked_tile(z, x, y)
        self._step, xs, ys = clusters.frame(*tile)
        self._lines, self._in_reach = (xs[0], ys[0], xs[-1], ys[-1]), self._step is not None
        # Without the subqueries, a generic plan would cast the arrays for each row.
        self._key = f"gridsql._cluster_bin(x, y, (SELECT {self._integers(xs)}), (SELECT {self._integers(ys)}))"
        self._condition = clusters.probe(self._put, self._cell, *self._lines)
        self._outer = fill(_template("clusters"), tile=self._integers(tile))

    def _integers(self, values: Sequence[Any]) -> str:
        return f"CAST({self._put(list(values))} AS integer[])"

    def _plan(self) -> str:
        return self._integers([self._step, *self._lines, 0])


class RegionTotals(Question):
    """The totals of a region: one row, or one for each of a level's BeiDou cells that has rows in it."""

    def __init__(self, put: Put, cell: Cell, sums: Sequence[Sum], region: object, level: int | None) -> None:
        super().__init__(put, cell, sums, "select_totals")
        self._level = level = None if level is None else checked_level(level)
        self._region = to_region(region)
        self.names = ("code", "count") if level else ("count",)
        self._key = f"gridsql._totals_key(x, y, {level:d})" if level else "0"
        self._condition = predicates.within(self._put, self._cell, self._region)
        self._outer = _template("by_level" if level else "in_all")
        has_area = isinstance(self._region, Box | Circle) or shapely.get_dimensions(self._region) == 2
        self._in_reach = bool(has_area) and (level or 0) <= len(LEVEL_STEPS)

    def _plan(self) -> str:
        put, region, level = self._put, self._region, self._level or "NULL"
        if isinstance(region, Box):
            edges = ", ".join(map(put, (region.west, region.south, region.east, region.north)))
            return f"gridsql._totals_plan_box({edges}, {level})"
        if isinstance(region, Circle):
            return f"gridsql._totals_plan_circle({put(region.lng)}, {put(region.lat)}, {put(region.meters)}, {level})"
        geometry = f"gridsql._geometry(CAST({put(shapely.to_wkb(region))} AS bytea))"
        return f"gridsql._totals_plan_geometry({geometry}, {level})"

    def _from_edge(self, rows: str) -> list[str]:
        kind = self._cell.kind
        form = kind.heights if isinstance(kind, Code3D) else "f9" if kind is F9 else "key" if kind is KEY else "code"
        ends = "first_code AND edge.last_code" if kind.is_text else "first AND edge.last"
        ranges = f"{self._cell.sql(self._put)} BETWEEN edge.{ends}"
        if kind is F9:
            ranges += f" AND {self._cell.point(self._put, '').wrapped} BETWEEN edge.west AND edge.east"
        source = fill(_template("edge"), form=f"'{form}'", level=self._cell.level or 10, rows=rows, ranges=ranges)
        inside = f"{self._x} BETWEEN edge.x0 AND edge.x1 AND {self._y} BETWEEN edge.y0 AND edge.y1"
        return [self._from_rows(source, f"{inside} AND {self._condition}")]
