import pytest
from sqlalchemy import BigInteger, Column, Double, Integer, MetaData, Table, Text

from gridsql import orm
from tests.harness.databases import run


def shops(*totals, amount=Integer, cell=orm.f9_column):
    metadata = MetaData()
    columns = Column("lng", Double), Column("lat", Double), Column("amount", amount), Column("kind", Text)
    Table("shop", metadata, *columns, cell("lng", "lat", name="cell").column, *totals)
    return metadata


@pytest.fixture
def empty_url(core_url):
    return core_url


def test_totals_are_added_changed_and_removed(app):
    def totals():
        return orm.Totals("cell", sums=["amount"], by=["kind"])

    def total():
        return run(app.url, """SELECT count, amount FROM shop_cell_totals(0, 0, 9, 9, filter => '{"kind": "bar"}')""")

    assert "op.create_totals('shop', 'cell')" in app.migrate(shops(orm.Totals("cell")))
    run(app.url, "INSERT INTO shop VALUES (1, 2, 3, 'bar'), (1, 2, 4, 'cafe')")
    upgrade = app.migrate(shops(totals()))
    assert upgrade.index("op.drop_totals('shop', 'cell')") < upgrade.index("sums=('amount',), by=('kind',))")
    assert total() == [(1, 3)]

    assert "drop_totals" in app.migrate(shops(totals(), amount=BigInteger))
    assert "drop_totals" in app.migrate(shops(totals(), amount=BigInteger, cell=orm.beidou_column))
    assert total() == [(1, 3)]
    assert "drop_table" not in app.migrate(shops(amount=BigInteger, cell=orm.beidou_column))
    assert run(app.url, "SELECT * FROM gridsql.list_totals()") == []
    app.downgrade("-3")
    assert total() == [(1, 3)]
    app.downgrade("base")
    assert run(app.url, "SELECT relname FROM pg_class WHERE relname ~ '^shop'") == []
