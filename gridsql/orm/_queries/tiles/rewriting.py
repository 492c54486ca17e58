"""Turns a tiled predicate that is one term of ON or WHERE into a join with the tiles, as its select is compiled.

    place JOIN zone ON within AND more    becomes    place JOIN at(place) JOIN zone ON zone.key = at.key AND more

The planner can then hash all the tiles, or look up a few points. For it to start from a few zones, each zone gets a row
with the ends of its box in the points' index, and the condition gains a range between them that is always true. That
row costs a little for each pair, and makes the planner expect too few, so it is left out where every zone is wanted.
"""

import re
from collections.abc import Sequence
from itertools import count
from typing import Any, cast

from sqlalchemy import (
    BinaryExpression,
    BindParameter,
    Column,
    ColumnElement,
    FromClause,
    Join,
    Select,
    Table,
    TextClause,
    and_,
    true,
)
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql import operators
from sqlalchemy.sql.compiler import SQLCompiler

from gridsql._internals import Body, clauses_of, originals, rewrite_selects
from gridsql._pg.predicates.shapes import TileIndex, verbatim
from gridsql.orm._queries.conditions import conjuncts, joins_in, mention, ungrouped
from gridsql.orm._queries.tiles.lookups import END, Lookup, Writer
from gridsql.orm._queries.tiles.ready_made import Criteria
from gridsql.orm._queries.tiles.stored import stored_column

_OR = re.compile(r"\bor\b", re.IGNORECASE)


class _Lateral(FromClause):
    """A FROM item of our own text."""

    inherit_cache = False

    def __init__(self, text: ColumnElement[Any]) -> None:
        self.text = text


@compiles(_Lateral)
def _compile(item: _Lateral, compiler: SQLCompiler, **kw: Any) -> str:
    for option in ("asfrom", "fromhints", "lateral"):
        kw.pop(option, None)
    return compiler.process(item.text, **kw)


def _rewrite(compiler: SQLCompiler, select: Select[Any], body: Body) -> Body:
    terms = conjuncts(*body.where, *(join.onclause for join in joins_in(*body.froms)))
    if not any(isinstance(each, Lookup) for each in terms):
        return body
    terms = [each.write(compiler) if isinstance(each, Criteria) else each for each in terms]
    return _Rewriter(compiler, select, body, [*terms, *body.having]).rewritten()


class _Rewriter:
    def __init__(self, compiler: SQLCompiler, select: Select[Any], body: Body, terms: list[ColumnElement[Any]]) -> None:
        self.compiler, self.body, self.terms = compiler, body, terms
        self.tables, self.numbers = originals(*body.froms), count()
        self.locks = clauses_of(select).locks
        # A star would select the lookup's columns too. And text is given no parentheses, so an OR in it reaches over
        # the other terms.
        selected = (str(getattr(each["expr"], "text", each["name"])).strip() for each in select.column_descriptions)
        texts = (each.text for each in terms if isinstance(each, TextClause))
        self.is_opaque = (body.depth == 0 and "*" in selected) or any(map(_OR.search, texts))

    def rewritten(self) -> Body:
        froms, where = [*map(self.item, self.body.froms)], list[ColumnElement[Any]]()
        for term in conjuncts(*self.body.where):
            if isinstance(term, Lookup):
                term, *added = self.lookup(term, reversible=True)
                froms += [each for each in added if each is not None]
            where.append(term)
        return self.body._replace(froms=froms, where=[and_(*where)] if where else [])

    def item(self, item: FromClause) -> FromClause:
        if not isinstance(join := ungrouped(item), Join):
            return item
        left, right, terms = self.item(join.left), self.item(join.right), list[ColumnElement[Any]]()
        on_left, on_right = originals(join.left), originals(join.right)
        for term in conjuncts(join.onclause):
            if isinstance(term, Lookup) and not join.full:
                shape, probe = originals(term.arguments[0]), originals(*term.arguments[1:])
                if not (probe <= on_right or probe.isdisjoint(on_right)):
                    terms.append(term)
                    continue
                # A left join reads every one of its left rows, whatever they meet.
                term, rows, ends = self.lookup(term, reversible=probe <= on_right or not join.isouter)
                if rows is not None and probe <= on_right:
                    right = Join(right, rows, true())
                elif rows is not None and join.isouter:
                    right = Join(rows, right, true())
                elif rows is not None:
                    left = Join(left, rows, true())
                if ends is not None and shape <= on_left:
                    left = Join(left, ends, true())
                elif ends is not None:
                    right = Join(right, ends, true())
            terms.append(term)
        return Join(left, right, and_(*terms), isouter=join.isouter, full=join.full)

    def lookup(self, term: Lookup, *, reversible: bool) -> tuple[ColumnElement[bool], _Lateral | None, _Lateral | None]:
        """The condition, the lookup that goes after the points, and the row that goes after the shapes."""
        writer = term.writer(self.compiler)
        put, probe = writer.put, originals(*writer.probe)
        is_local = not probe.isdisjoint(self.tables)
        others = [each for each in self.terms if each is not term]
        reversible = reversible and is_local and (term.is_shapes_first or self.narrows(writer, others))
        # A row that is locked may be tested again in a newer version, and a lookup in FROM would not be made again.
        if writer.tiles is None or not writer.can_join() or not is_local or self.locks or self.is_opaque:
            return writer.row_by_row(rechecked=self.locks, probed=reversible), None, None
        number = f"{self.body.depth}_{next(self.numbers)}"
        found, box = f"gridsql_tiles_{number}", f"gridsql_box_{number}"
        item, keys = writer.item(writer.tiles, found)
        same = [f"{put(key)} = {given}" for key, given in zip(writer.tiles.keys, keys, strict=True)]
        rows = _Lateral(put.boolean(item))
        back = self.way_back(writer, writer.tiles, box, others) if reversible else None
        if back is None:
            return put.predicate(same), rows, None
        return put.predicate([*same, *back[1]]), rows, _Lateral(put.boolean(back[0]))

    def way_back(
        self, writer: Writer, tiles: TileIndex, name: str, others: Sequence[ColumnElement[Any]]
    ) -> tuple[str, list[str]] | None:
        """The FROM item that has a row for each shape, and the conditions on it."""
        is_local, again = originals(writer.shape) <= self.tables, f"{name}_shape"
        column = verbatim(self.compiler.preparer.format_column(cast(Column[Any], stored_column(writer.shape))))
        geometry = writer.geometry() if is_local else f"gridsql._as_geometry({again}.{column})"
        if (back := writer.way_back(geometry, name, pinned=_pins(others, tiles.keys[0]))) is None:
            return None
        keys, names = [*map(writer.put, tiles.keys)], [f"{END}{n}" for n in range(back.width)]
        row = f"ROWS FROM ({', '.join(back.calls)}) AS {name} ({', '.join(names)})"
        # These two are always true, and rule out Memoize. Over the points it would take the one row for every shape's,
        # and price all the probes as one. Over the row it would unpack and hash a whole shape for each pair.
        first = f"{name}.{names[0]}"
        conditions = [back.test, f"num_nulls({back.indexed}, {first}) <> 3"]
        if is_local:
            return row, [*conditions, f"num_nulls({keys[0]}, {first}) <> 3"]
        # With an outer query's shape in its FROM, an EXISTS would run once for each. So the shape is read again here.
        own = [f"{again}.{each}" for each in tiles.quoted_names()]
        columns = ", ".join([*(f"{each} AS gridsql_key_{n}" for n, each in enumerate(own)), f"{name}.*"])
        read = (
            f"SELECT {columns} FROM {verbatim(tiles.table)} AS {again}, {row} WHERE num_nulls({own[0]}, {first}) <> 3"
        )
        return f"({read}) AS {name}", conditions + [f"{name}.gridsql_key_{n} = {key}" for n, key in enumerate(keys)]

    def narrows(self, writer: Writer, others: Sequence[ColumnElement[Any]]) -> bool:
        """Whether anything may leave just a few of the shapes: an outer statement, a subquery, or a condition."""
        tables = originals(writer.shape)
        whole = all(isinstance(getattr(each, "element", each), Table) for each in tables)
        return self.body.depth > 0 or not whole or mention(others, tables)


def _pins(conditions: Sequence[ColumnElement[Any]], key: ColumnElement[Any]) -> bool:
    """Whether a condition gives the key a value."""
    return any(
        isinstance(each, BinaryExpression)
        and each.operator is operators.eq
        and any(hash(a) == hash(key) and isinstance(b, BindParameter) for a, b in [pair, pair[::-1]])
        for each in conditions
        for pair in [(getattr(each, "left", None), getattr(each, "right", None))]
    )


rewrite_selects(_rewrite)
