"""F9Grid's drift recovery as a predicate. There are nine position codes, so a fix recovers at most nine cells."""

from typing import Any

from gridsql import f9
from gridsql._pg.kinds import F9
from gridsql._pg.query import Cell, Put, all_of
from gridsql.errors import GridError

_CODES = range(1, 10)
_NO_CELL = -1  # for what a fix near a pole does not recover, as a NULL would make the predicate NULL


def recovered_by(put: Put, cell: Cell, lng: Any, lat: Any, position: Any) -> str:
    """The rows whose cell is the one that a fix recovers with a position code. Each may be a value or a column."""
    if cell.kind is not F9:
        raise GridError(f"recovered_by needs an F9Grid column, and {cell.expression} holds BeiDou codes")
    if (column := put.column(position)) is None:
        f9.recover(0, 0, position)  # raises the codec's own error
    sql, code = cell.sql(put), put(int(position) if column is None else column)
    if put.column(lng) is None and put.column(lat) is None:
        found = [f9.recover(lng, lat, each) for each in _CODES]
        cells = put([_NO_CELL if each is None else each for each in found])
        return all_of([f"{sql} = ANY({cells})", f"{sql} = ({cells})[{code}]"], sql, code)
    fix, codes = put.point(lng, lat), (*_CODES, f"CAST({code} AS integer)")
    *every, own = (f"coalesce(gridsql.f9_recover({', '.join(fix)}, {each}), {_NO_CELL})" for each in codes)
    return all_of([f"{sql} = ANY(ARRAY[{', '.join(every)}])", f"{sql} = {own}"], sql, code, *fix)
