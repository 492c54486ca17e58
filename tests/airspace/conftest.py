"""`both` calls a function in Python and in SQL, and returns the result once the two are seen to be the same."""

import psycopg
import pytest
import shapely

from gridsql import beidou3d


class Both:
    def __init__(self, db):
        self.db = db

    def sql(self, name, *args, **named):
        marks = ", ".join(["%s"] * len(args) + [f"{key} => %s" for key in named])
        values = [_for_sql(value) for value in (*args, *named.values())]
        rows = self.db.execute(f"SELECT * FROM gridsql.beidou3d_{name}({marks})", values)
        return [row if len(row) > 1 else row[0] for row in rows]

    def __getattr__(self, name):
        def call(*args, **named):
            result, rows = getattr(beidou3d, name)(*args, **named), self.sql(name, *args, **named)
            if name == "trace":
                assert [row[0] for row in rows] == [cell.code for cell in result]
                shares = [share for cell in result for share in cell[1:]]
                assert [share for row in rows for share in row[1:]] == pytest.approx(shares, abs=1e-12)
            else:
                assert rows == (result if isinstance(result, list) else [result])
            return result

        return call

    def refuse(self, error, message, name, *args, **named):
        """Both raise the same message, which is returned."""
        with pytest.raises(error, match=message) as python:
            getattr(beidou3d, name)(*args, **named)
        with pytest.raises(psycopg.DataError) as sql:
            self.sql(name, *args, **named)
        assert sql.value.diag.message_primary == str(python.value)
        return str(python.value)


def _for_sql(value):
    if isinstance(value, shapely.Geometry):
        return value.wkb_hex
    if isinstance(value, list) and value and isinstance(value[0], tuple):
        return [[float(number) for number in point] for point in value]
    return value


@pytest.fixture(scope="session")
def both(db):
    return Both(db)
