"""What the searches for the nearest points and the nearest shapes share."""

from abc import ABC, abstractmethod
from typing import Any

from sqlalchemy import BigInteger, ColumnElement, Double, FromClause, Select, literal_column
from sqlalchemy.sql.compiler import SQLCompiler

from gridsql._internals import clauses_of, tables_of
from gridsql._pg import nearest
from gridsql.orm._queries.nearest.ordering import needs_all_rows
from gridsql.orm._queries.template import Builder, Template

ANY_DISTANCE: ColumnElement[float] = literal_column(nearest.ANY_DISTANCE, Double())


class Search(Template[bool]):
    """A condition that keeps the rows in reach, less some that the statement's order and limit would drop anyway.

    It reads the statement around it when that is compiled. So it sees the criteria that the ORM adds, and any filter,
    limit or offset that came after it. Its text is only the cells' level, or `shapes`.
    """

    inherit_cache = True


class SearchWriter(ABC):
    def __init__(self, element: Search, compiler: SQLCompiler, options: dict[str, Any]) -> None:
        self.element, self.compiler, self.options = element, compiler, options
        self.order, self.lng, self.lat, self.farthest, *self.columns = element.arguments
        self.bounded = not self.farthest.compare(ANY_DISTANCE)

    def sql(self, element: ColumnElement[Any]) -> str:
        return self.compiler.process(element.self_group(), **self.options)

    def can_search(self, statement: Select[Any], tables: set[FromClause]) -> bool:
        """Whether a statement still takes its first rows by distance from one point, whatever its other rows are."""
        clauses = clauses_of(statement)
        if clauses.limit is None or not clauses.order or not clauses.order[0].compare(self.order):
            return False
        return tables.isdisjoint([*tables_of(self.lng), *tables_of(self.lat)]) and not needs_all_rows(statement)

    def wanted(self, statement: Select[Any]) -> ColumnElement[int]:
        """How many rows the limit and the offset come to."""
        put, clauses = Builder(), clauses_of(statement)
        counts = [(clauses.limit, nearest.MOST_ROWS), (clauses.offset, 0)]
        terms = [f"CAST(coalesce({put(count)}, {default}) AS bigint)" for count, default in counts if count is not None]
        return put.expression(" + ".join(terms), BigInteger())

    def probe(self, statement: Select[Any], tables: set[FromClause], condition: ColumnElement[bool]) -> str:
        """The SQL of a variant of the statement, with a condition in the search's place."""
        statement = statement.offset(None).correlate(None).correlate_except(*tables)
        return self.compiler.process(statement, **self.options | {"gridsql_search": (self.element, condition)})

    @abstractmethod
    def in_reach(self) -> str:
        """The condition where nothing can be searched for."""

    @abstractmethod
    def search(self, statement: Select[Any], tables: set[FromClause]) -> str: ...
