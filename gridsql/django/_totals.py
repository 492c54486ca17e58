"""A QuerySet's clusters and totals: it is a subquery of the SQL that gridsql/_pg/totals writes."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, overload

from asgiref.sync import sync_to_async
from django.core.exceptions import EmptyResultSet, FullResultSet
from django.db import connections
from django.db.models import DecimalField, F, FloatField, IntegerField, Lookup, Transform, Value
from django.db.models.expressions import Col, CombinedExpression, ExpressionList
from django.db.models.sql.where import NothingNode, WhereNode

from gridsql._pg.names import literal, quote
from gridsql._pg.query import Cell, Put
from gridsql._pg.totals import Clusters, Question, RegionTotals, Side, Sum, result_names, row_names
from gridsql.django._indexes import Totals, side_table_of
from gridsql.django._lookups import read_region
from gridsql.django._names import beside, by_name, field_names, quoted_table
from gridsql.django._rows import InRow, checked_queryset
from gridsql.django._template import Builder
from gridsql.errors import GridError

Row: TypeAlias = dict[str, Any]

_BY = "gridsql_by"


def clusters(queryset: Any, cell: str, z: int, x: int, y: int, *, sums: Sequence[str] = ()) -> list[Row]:
    """The clusters of a QuerySet's rows in a Web Mercator tile. Each has cluster, lng, lat, count and each sum.

    `cell` names the field to place the rows by. At each zoom, from 0 to 22, a row is in one cluster of one tile.
    """
    return _ask(queryset, cell, sums, lambda put, placed, added: Clusters(put, placed, added, z, x, y))


@overload
def totals(queryset: Any, cell: str, region: Any, *, level: None = None, sums: Sequence[str] = ()) -> Row: ...
@overload
def totals(queryset: Any, cell: str, region: Any, *, level: int, sums: Sequence[str] = ()) -> list[Row]: ...
def totals(queryset: Any, cell: str, region: Any, *, level: int | None = None, sums: Sequence[str] = ()) -> Any:
    """The count and each sum of a QuerySet's rows that are within a region.

    With a BeiDou `level` it gives a list: the same for each cell that holds some of them, with the cell's `code`.
    """
    area = read_region(region)
    rows = _ask(queryset, cell, sums, lambda put, placed, added: RegionTotals(put, placed, added, area, level))
    return rows[0] if level is None else rows


async def aclusters(queryset: Any, cell: str, z: int, x: int, y: int, *, sums: Sequence[str] = ()) -> list[Row]:
    """`clusters`, for async code."""
    return await sync_to_async(clusters)(queryset, cell, z, x, y, sums=sums)


async def atotals(queryset: Any, cell: str, region: Any, *, level: int | None = None, sums: Sequence[str] = ()) -> Any:
    """`totals`, for async code."""
    return await sync_to_async(lambda: totals(queryset, cell, region, level=level, sums=sums))()


def _ask(given: Any, cell: str, sums: Sequence[str], ask: Callable[[Put, Cell, list[Sum]], Question]) -> list[Row]:
    queryset, sums = checked_queryset(given, "totals"), field_names(sums, "sums")
    query: Any = queryset.query.chain()
    query.subquery = True
    query.clear_ordering(force=False)  # which PostgreSQL would keep
    query.select_related = False
    row = InRow(cell).resolve_expression(query)
    placed, summed = row.cell(), [F(name).resolve_expression(query) for name in sums]
    columns = row_names(placed, len(sums))
    for part, name in zip([row, *placed.sources, *summed], columns, strict=True):
        query.add_annotation(part, name)

    declared = row.field and side_table_of(row.field, Totals)
    compiler = query.get_compiler(queryset.db, elide_empty=False)
    put = Builder(compiler)
    question = ask(put, placed, [_sum(name, each, row, declared) for name, each in zip(sums, summed, strict=True)])
    side = _side(put, query, row.field, declared) if declared and question.can_use_side else None
    # Only our own columns come out, so that none of the model's can clash with a name in the core's SQL.
    rows = f"(SELECT {', '.join(columns)} FROM ({put.sql(*compiler.as_sql(with_col_aliases=True))}) AS gridsql_given)"
    with connections[queryset.db].cursor() as cursor:
        cursor.execute(*put.compiled(question.sql(rows, side)))
        found = cursor.fetchall()

    names = [*question.names, *result_names(sums)]
    # The sum of integers comes as a `numeric`, since it may be too large for a `bigint`.
    whole = {name for name, each in zip(result_names(sums), summed, strict=True) if _is(each, IntegerField)}
    return [{name: int(v) if name in whole else v for name, v in zip(names, each, strict=True)} for each in found]


def _is(expression: Any, kind: Any) -> bool:
    field = expression.output_field
    return isinstance(getattr(field, "output_field", field), kind)


def _sum(name: str, summed: Any, row: InRow, declared: Totals | None) -> Sum:
    if not _is(summed, FloatField | DecimalField | IntegerField):
        raise GridError(f"{name!r} is not a number, so it has no sum")
    stored = None
    if declared and isinstance(summed, Col) and summed.alias == row.arguments[0].alias:
        stored = declared.sums.index(summed.target.name) + 1 if summed.target.name in declared.sums else None
    return Sum(_is(summed, FloatField), getattr(summed.output_field, "decimal_places", None), stored)


def _side(put: Builder, query: Any, field: Any, declared: Totals) -> Side | None:
    """The side table, or None unless the query is the one table with filters on `by` fields."""
    if query.is_sliced or query.distinct or query.group_by is not None or query.select_for_update:
        return None
    if query.extra or query.extra_tables or query.count_active_tables() != 1:
        return None
    if any(getattr(each, "set_returning", False) for each in query.annotation_select.values()):
        return None
    table, fields = field.model._meta.db_table, by_name(field.model._meta.local_fields)
    sums, by = ([str(fields[name].column) for name in names] for names in (declared.sums, declared.by))
    if not _names_only(query.where, by):
        return None
    try:
        condition = put.sql(*put.compiler.compile(query.where.relabeled_clone({query.base_table: _BY})))
    except (EmptyResultSet, FullResultSet) as settled:
        condition = "true" if isinstance(settled, FullResultSet) else "false"
    texts = literal(quoted_table(table)), literal(field.column), beside(table, field.column, "_cells")
    name, column, cells = map(put.name, texts)
    return Side(
        name, column, cells, put.name(literal([*sums, *by])), [put.name(quote(each)) for each in by], condition, _BY
    )


def _names_only(node: Any, by: Sequence[str]) -> bool:
    """Whether a condition reads only these columns. One that we do not know might read others, or be volatile."""
    if isinstance(node, Col):
        return node.target.column in by
    if isinstance(node, list | tuple):
        return all(_names_only(each, by) for each in node)
    if isinstance(node, Lookup):
        return _names_only([node.lhs, node.rhs], by)
    if isinstance(node, WhereNode | Transform | CombinedExpression | ExpressionList):
        return _names_only(node.get_source_expressions(), by)
    return isinstance(node, Value | NothingNode) or not hasattr(node, "as_sql")
