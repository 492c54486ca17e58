"""`grid` and `grid3d` run a test twice: against the Python codec, and against its SQL mirror under the same names."""

import random
from contextlib import contextmanager
from decimal import Decimal

import psycopg
import pytest

from gridsql import beidou, beidou3d

SETS = {"children", "neighbors", "compact", "uncompact", "cover_box", "sheet_cells"}


class Python:
    def __init__(self, module):
        self.module = module

    def __getattr__(self, name):
        return getattr(self.module, name)

    def each(self, name, *columns):
        """Call a function once for each row of arguments."""
        return [getattr(self, name)(*row) for row in zip(*columns, strict=True)]

    @contextmanager
    def refuses(self, error, message):
        with pytest.raises(error) as caught:
            yield
        assert message in str(caught.value)


class Sql:
    def __init__(self, db, prefix):
        self.db, self.prefix = db, prefix

    def __getattr__(self, name):
        def call(*args, **named):
            marks = ["%s"] * len(args) + [f"{key} => %s" for key in named]
            query = f"SELECT * FROM gridsql.{self.prefix}_{name}({', '.join(marks)})"
            rows = [row if len(row) > 1 else row[0] for row in self.db.execute(query, [*args, *named.values()])]
            return rows if name in SETS else rows[0]

        return call

    def each(self, name, *columns):
        if name in SETS:
            return [getattr(self, name)(*row) for row in zip(*columns, strict=True)]
        types = {str: "text", float: "float8", Decimal: "numeric", int: "integer"}
        kinds = [types[type(column[0])] for column in columns]
        if name.endswith("key") or name in ("parent", "ancestors"):
            kinds[0] = kinds[0].replace("integer", "bigint")
        names = ", ".join(f"a{index}" for index in range(len(columns)))
        arrays = ", ".join(f"%s::{kind}[]" for kind in kinds)
        query = (
            f"SELECT f.* FROM unnest({arrays}) WITH ORDINALITY AS t({names}, n),"
            f" gridsql.{self.prefix}_{name}({names}) AS f ORDER BY t.n"
        )
        return [row if len(row) > 1 else row[0] for row in self.db.execute(query, [list(c) for c in columns])]

    @contextmanager
    def refuses(self, error, message):
        with pytest.raises(psycopg.DataError) as caught:  # class 22
            yield
        assert message in caught.value.diag.message_primary


@pytest.fixture(scope="session")
def sql(db):
    return Sql(db, "beidou")


@pytest.fixture(params=["python", "sql"])
def grid(request):
    return Python(beidou) if request.param == "python" else request.getfixturevalue("sql")


@pytest.fixture(params=["python", "sql"])
def grid3d(request):
    return Python(beidou3d) if request.param == "python" else Sql(request.getfixturevalue("db"), "beidou3d")


@pytest.fixture(scope="session")
def points():
    """Seeded points that favour the hard places: grid lines, the axes, the antimeridian, 88° and every polar ring."""
    rng = random.Random(39409)

    def lng():
        return rng.choice(
            [
                rng.uniform(-180, 180),
                rng.uniform(-360, 360),
                round(rng.uniform(-360, 360), 2),
                rng.choice([0, 24, 60, 120, 180, 360]) * rng.choice([-1, 1]) + rng.choice([0.0, 1e-8, -1e-8, 1e-3]),
            ]
        )

    def lat():
        return rng.choice([-1, 1]) * rng.choice(
            [
                rng.uniform(0, 88),
                round(rng.uniform(0, 90), 2),
                90 - 10 ** rng.uniform(-7.5, 0.3),
                rng.choice([0, 88, 89, 89.5, 89.75, 90]) + rng.choice([0.0, 1e-8, -1e-8]),
            ]
        )

    return [(max(-360.0, min(360.0, lng())), max(-90.0, min(90.0, lat()))) for _ in range(2000)]


@pytest.fixture(scope="session")
def codes(points):
    """Cells of every level around those points, and every cap."""
    caps = [pole + "0" * (length - 1) for pole in "NS" for length in (4, 6, 7, 9, 11, 12, 14, 16, 18, 20)]
    return caps + [beidou.encode(lng, lat, 1 + index % 10) for index, (lng, lat) in enumerate(points[:600])]
