"""F9Grid's drift recovery as a predicate. There are nine position codes, so a fix recovers at most nine cells."""

from typing import Any

from sqlalchemy import ColumnElement, Integer, literal

from gridsql import f9
from gridsql.coordinates import check_point
from gridsql.errors import GridError
from gridsql.orm.cells import Cell, as_column
from gridsql.orm.kinds import Kind, kind_of
from gridsql.orm.template import Builder

_CODES = range(1, 10)
_NO_CELL = -1  # for what a fix near a pole does not recover, as a NULL would make the predicate NULL


def recovered_by(cell: Cell, lng: Any, lat: Any, position: Any) -> ColumnElement[bool]:
    """The rows whose cell is the one that a fix recovers with a position code. Each may be a value or a column."""
    if cell.kind is not Kind.F9:
        raise GridError(f"recovered_by needs an F9Grid column, and {cell.expression} holds BeiDou codes")
    put, columns = Builder(), (as_column(lng), as_column(lat))
    sql, code = cell.sql(put), put(_position(position))
    if columns[0] is None and columns[1] is None:
        found = [f9.recover(lng, lat, each) for each in _CODES]
        cells = put([_NO_CELL if each is None else each for each in found])
        return put.predicate([f"{sql} = ANY({cells})", f"{sql} = ({cells})[{code}]"], sql, code)
    numbers = check_point(lng if columns[0] is None else 0, lat if columns[1] is None else 0)
    fix = [put(float(number) if column is None else column) for number, column in zip(numbers, columns, strict=True)]
    codes = (*_CODES, f"CAST({code} AS integer)")
    *every, own = (f"coalesce(gridsql.f9_recover({', '.join(fix)}, {each}), {_NO_CELL})" for each in codes)
    return put.predicate([f"{sql} = ANY(ARRAY[{', '.join(every)}])", f"{sql} = {own}"], sql, code, *fix)


def _position(position: Any) -> ColumnElement[Any]:
    column = as_column(position)
    if column is None:
        f9.recover(0, 0, position)  # raises the codec's own error
        return literal(int(position), Integer())
    if kind_of(column) is not None:
        raise GridError(f"recovered_by takes a position code, as f9_position_column stores, and {column} is a cell")
    return column
