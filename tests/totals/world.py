"""Shops, with and without totals, and what Python makes of the same rows."""

import math
import random
from decimal import Decimal, localcontext

from sqlalchemy import BigInteger, Double, Integer, MetaData, Numeric, Text, insert, select, text
from sqlalchemy.orm import DeclarativeBase, mapped_column

from gridsql import orm

CITIES = [(121.47, 31.23), (-58.38, -34.6), (179.99, -16.8), (0.0, 51.5), (-0.01, 0.01), (18.96, 69.65)]
KINDS = ["cafe", "bar", "it's 100%", None]
SUMS = ["amount", "weight", "price"]


def shop_model(name="shop", *, totals=True, schema=None, table_options=None, **attributes):
    base = type("Base", (DeclarativeBase,), {"metadata": MetaData(schema=schema)})
    given = {
        "id": mapped_column(Integer, primary_key=True),
        "lng": mapped_column(Double),
        "lat": mapped_column(Double),
        "cell": orm.f9_column("lng", "lat"),
        "tenant": mapped_column(Integer),
        "kind": mapped_column(Text),
        "amount": mapped_column(BigInteger),
        "weight": mapped_column(Double),
        "price": mapped_column(Numeric),
        "note": mapped_column(Text),
        "__table_args__": (*[orm.Totals("cell", sums=SUMS, by=["tenant", "kind"])] * totals, table_options or {}),
    }
    return type("Shop", (base,), {"__tablename__": name, **given, **attributes})


def point(rng):
    """Mostly in a city, and often on a line of the grid, at a pole, or past ±180."""
    lng, lat = rng.choice(CITIES)
    lng, lat = lng + rng.gauss(0, 0.3), lat + rng.gauss(0, 0.2)
    match rng.randrange(12):
        case 0:
            return round(lng * 24) / 24, round(lat * 24) / 24
        case 1:
            return (round(lng * 24) + 8640 * (lng < 0)) / 24, lat
        case 2:
            return rng.choice([-360, -180, -90, 0, 45, 180, 360]), rng.choice([-90, -88, -85.2, 0, 30, 88.25, 90])
        case 3:
            return rng.uniform(-180, 180), rng.choice([-1, 1]) * rng.uniform(84, 90)
        case 4:
            return rng.choice([(None, lat), (lng, None), (rng.uniform(-360, 360), rng.uniform(-90, 90))])
    return lng, lat


def shops(rng, count, *, odd=False):
    def number(*usual):
        return rng.choice([math.nan, math.inf, -math.inf]) if odd and rng.random() < 0.003 else rng.choice(usual)

    return [
        dict(
            zip(("lng", "lat"), point(rng), strict=True),
            tenant=rng.randrange(3),
            kind=rng.choice(KINDS),
            amount=rng.choice([None, rng.randrange(100), -7, 2**63 - 1]),
            weight=number(None, 0.1, rng.random(), 1e16, -1e16, 5e-324, *[1.7e308] * odd),
            price=number(None, Decimal("12.50"), Decimal(rng.randrange(10**40)).scaleb(-rng.randrange(30))),
        )
        for _ in range(count)
    ]


def add(connection, table, rows):
    """One statement for them all, as a loader sends it."""
    connection.execute(insert(table).returning(table.c.id).execution_options(insertmanyvalues_page_size=3000), rows)


def fill(connection, model, count=300, seed=1):
    model.metadata.create_all(connection)
    add(connection, model.__table__, shops(random.Random(seed), count))


def total(values, kind):
    """The exact sum, where a float stands for the decimal that prints it."""
    with localcontext(prec=1000, traps=[]):
        exact = sum((Decimal(str(value)) for value in values if value is not None), Decimal(0))
    return kind(exact)


def totals_of(rows):
    kinds = {"amount": int, "weight": float, "price": Decimal}
    return (len(rows), *(total([getattr(row, name) for row in rows], kind) for name, kind in kinds.items()))


def comparable(rows):
    """NaN is not equal to itself."""
    return [tuple("NaN" if value != value else value for value in row) for row in rows]


def sums(model):
    return [getattr(model, name) for name in SUMS]


def world_tile(model, statement=None):
    return orm.select_clusters(select(model) if statement is None else statement, model.cell, 0, 0, 0, sums=sums(model))


def tile_of(lng, lat, z):
    """The tile that a web map shows a point in."""
    x = ((lng + 180) % 360) / 360
    y = (1 - math.asinh(math.tan(math.radians(max(-89, min(lat, 89))))) / math.pi) / 2
    return z, min(int(x * 2**z), 2**z - 1), max(0, min(int(y * 2**z), 2**z - 1))


def scans(connection, table):
    """How often this session has lately read a table or its partitions. Compare two values in one transaction."""
    query = """SELECT sum(seq_scan + coalesce(idx_scan, 0)) FROM pg_stat_xact_user_tables
               WHERE relid = CAST(:t AS regclass) OR relid IN (SELECT relid FROM pg_partition_tree(:t))"""
    return connection.execute(text(query), {"t": table}).scalar()


def answer(connection, statement, table="shop"):
    """A statement's rows, and whether it got them without reading the table."""
    before = scans(connection, table)
    rows = comparable(connection.execute(statement))
    return rows, scans(connection, table) == before


def problems(connection, table="shop"):
    return connection.scalars(text("SELECT problem FROM gridsql.check_totals(:t, 'cell')"), {"t": table}).all()
