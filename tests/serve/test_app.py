import enum
from datetime import date
from uuid import UUID

import pytest
from fastapi import FastAPI, HTTPException
from fastapi.testclient import TestClient
from sqlalchemy import Column, Enum, MetaData, NullPool, Table, event, func, insert, select, text, types
from sqlalchemy.exc import InternalError
from sqlalchemy.ext.asyncio import async_sessionmaker, create_async_engine
from sqlalchemy.orm import DeclarativeBase, aliased, sessionmaker, with_loader_criteria

from gridsql import GridError, beidou
from gridsql.orm import beidou_column
from gridsql.serve import map_app
from tests.harness.databases import changed
from tests.serve.shops import MARKUP, PLACED, SHOPS, Shop, features, tile_at

TOWN = SHOPS[:130]


def mounted(database, statement=None, cell=Shop.cell, **options):
    options = {"sums": [Shop.amount], "by": [Shop.kind, Shop.tenant], **options}
    app = FastAPI()
    app.mount("/shops", map_app(database, select(Shop) if statement is None else statement, cell, **options))
    return TestClient(app, base_url="http://testserver/shops/")


@pytest.fixture(scope="module")
def client(shops):
    return mounted(shops, title="Shops", credit=MARKUP)


def clusters(client, query="", tile="0/0/0"):
    response = client.get(f"clusters/{tile}.mvt?{query}")
    assert response.status_code == 200, response.text
    return [feature["properties"] for feature in features(response.content)]


def count(client, query=""):
    return sum(cluster["count"] for cluster in clusters(client, query))


def listed(client, query=""):
    """The rows of the largest cluster, page by page."""
    largest, pages = max(clusters(client, query), key=lambda cluster: cluster["count"]), []
    while not pages or pages[-1]["more"]:
        pages.append(client.get(f"clusters/{largest['cluster']}/rows/{len(pages) + 1}.json?{query}").json())
    return [[dict(zip(page["columns"], row, strict=True)) for row in page["rows"]] for page in pages]


@pytest.mark.parametrize("layer", ["clusters", "cells"])
def test_tilejson_leads_to_tiles_with_its_fields_and_its_filter(client, layer):
    found = client.get(f"{layer}.json?tenant=3").json()
    assert found["tiles"] == [f"http://testserver/shops/{layer}/{{z}}/{{x}}/{{y}}.mvt?tenant=3"]
    assert "<" not in found["attribution"]
    response = client.get(found["tiles"][0].format(z=0, x=0, y=0))
    assert response.headers["content-type"] == "application/vnd.mapbox-vector-tile"
    assert response.headers["cache-control"] == "no-store"
    properties = [feature["properties"] for feature in features(response.content)]
    assert sum(each["count"] for each in properties) == 3
    assert properties[0].keys() == found["vector_layers"][0]["fields"].keys()


@pytest.mark.parametrize(
    ("query", "kept"),
    [
        ("kind=cafe", lambda shop: shop["kind"] == "cafe"),
        ("kind=cafe&kind=bar&tenant=1", lambda shop: shop["kind"] and shop["tenant"] == 1),
        ("kind:null&kind=bar", lambda shop: shop["kind"] in (None, "bar")),
        ("kind=cafe' OR ''='", lambda shop: False),
        ("tenant=9999999999", lambda shop: False),
    ],
)
def test_filters_narrow_the_tiles(client, query, kept):
    assert count(client, query) == sum(bool(kept(shop)) for shop in PLACED)


def test_totals_serve_a_filtered_tile(client, shops):
    sent = []
    event.listen(shops, "before_cursor_execute", listener := lambda *given: sent.append(given[2]))
    for layer in ("clusters", "cells"):
        assert client.get(f"{layer}/3/6/3.mvt?kind=bar&kind:null&tenant=1").content
    event.remove(shops, "before_cursor_execute", listener)
    assert ["shop_cell_cells" in sql for sql in sent] == [True, True]


def test_the_pages_of_a_cluster_hold_each_of_its_rows_once(client):
    pages = listed(client)
    assert [len(page) for page in pages] == [50, 50, 30]
    assert [row["name"] for page in pages for row in page] == [shop["name"] for shop in TOWN]
    assert {row["kind"] for page in listed(client, "kind:null") for row in page} == {None}


def test_a_list_has_the_columns_and_the_order_of_the_statement(shops):
    client = mounted(shops, select(Shop.name.label("shop"), Shop.amount).order_by(Shop.amount.desc()))
    assert listed(client)[0][:2] == [{"shop": "Shop 129", "amount": "32.25"}, {"shop": "Shop 128", "amount": "32.00"}]
    assert count(client, "kind=cafe") == sum(shop["kind"] == "cafe" for shop in PLACED)


def test_a_subquery_keeps_its_limit(shops):
    first = aliased(Shop, select(Shop).order_by(Shop.id).limit(7).subquery())
    client = mounted(shops, select(first), first.cell, sums=[first.amount], by=[first.kind])
    assert count(client, "kind=cafe") == 3
    assert sorted(row["id"] for row in listed(client)[0]) == list("0123456")


def test_a_cell_lists_the_rows_that_it_counts(client):
    for cell in features(client.get(f"cells/{tile_at(116.4, 39.9, 9)}.mvt").content):
        code = cell["properties"]["code"]
        names = [shop["name"] for shop in PLACED if beidou.encode(shop["lng"], shop["lat"], 4) == code]
        assert [row[1] for row in client.get(f"cells/{code}/rows/1.json").json()["rows"]] == names


@pytest.mark.parametrize(
    ("path", "status", "detail"),
    [
        ("clusters/1/2/0.mvt", 404, "there is no tile 1/2/0"),
        ("cells/23/0/0.mvt", 404, "there is no tile 23/0/0"),
        ("cells/-1/0/0.mvt", 404, "no tile"),
        ("cells/٣/0/0.mvt", 404, "no tile"),
        pytest.param(f"cells/0/0/{'9' * 5000}.mvt", 404, "no tile", id="long"),
        ("heat/0/0/0.mvt", 404, "Not Found"),
        ("clusters/0/0/0.mvt?name=x", 400, "no filter 'name'; this map has 'kind', 'tenant'"),
        ("cells.json?tenant=one", 400, "the filter 'tenant' cannot be 'one': it is a whole number"),
        (f"cells/0/0/0.mvt?tenant={2**63}", 400, "whole number"),
        ("cells/0/0/0.mvt?kind=%00", 400, "NUL"),
        pytest.param("cells/0/0/0.mvt?" + "&".join(["kind=a"] * 301), 400, "the limit is 300", id="many"),
        ("clusters/seven/rows/1.json", 404, "'seven' is not a cluster"),
        ("cells/N99/rows/1.json", 404, "N99"),
        ("clusters/64/rows/0.json", 404, "no page 0"),
    ],
)
def test_a_bad_request_is_told_why(client, path, status, detail):
    response = client.get(path)
    assert response.status_code == status and detail in response.json()["detail"]


def test_it_only_reads(client, shops):
    assert client.post("clusters/0/0/0.mvt").status_code == 405
    with shops.begin() as connection:
        connection.execute(text("CREATE SEQUENCE counter"))
    automatic = shops.execution_options(isolation_level="AUTOCOMMIT")
    with pytest.raises(InternalError, match="read-only transaction"):
        count(mounted(automatic, select(Shop).where(func.nextval("counter") > 0)))
    with shops.begin() as connection:  # The pool's connections can write again.
        assert connection.scalar(select(func.nextval("counter"))) == 1


def assert_shows_tenant_3_alone(client):
    assert count(client) == 3
    assert sum(cell["properties"]["count"] for cell in features(client.get("cells/0/0/0.mvt").content)) == 3
    assert client.get("filters.json").json() == [["kind", ["cafe"]], ["tenant", ["3"]]]
    assert client.get("cells/N50J/rows/1.json").json()["rows"] == []
    assert count(client, "tenant=1") == 0
    # The view crosses ±180, and does not go round the world.
    assert client.get("map.json").json()["view"] == pytest.approx([179.9, -16.9, 180.1, -16.8], abs=1e-4)


def test_a_function_gives_each_request_its_statement(shops):
    async def statement(request):
        if "x-tenant" not in request.headers:
            raise HTTPException(401, "who are you?")
        return select(Shop).where(Shop.tenant == int(request.headers["x-tenant"]))

    client = mounted(shops, statement)
    paths = ["map.json", "filters.json", "cells.json", "cells/0/0/0.mvt", "cells/N50J/rows/1.json"]
    assert {client.get(path).status_code for path in paths} == {401}
    client.headers["x-tenant"] = "3"
    assert_shows_tenant_3_alone(client)


def test_loader_criteria_hide_rows_everywhere(shops):
    criteria, sessions = with_loader_criteria(Shop, Shop.tenant == 3), sessionmaker(shops)
    assert_shows_tenant_3_alone(mounted(shops, select(Shop).options(criteria)))

    @event.listens_for(sessions, "do_orm_execute")
    def hide(state):
        if any(column["entity"] is Shop for column in state.statement.column_descriptions):
            state.statement = state.statement.options(criteria)

    assert_shows_tenant_3_alone(mounted(sessions))


def test_a_subclass_shows_its_own_rows(shops):
    class Base(DeclarativeBase):
        pass

    class Owned(Base):
        __table__ = Shop.__table__
        __mapper_args__ = {"polymorphic_on": "tenant"}  # noqa: RUF012

    class Third(Owned):
        __mapper_args__ = {"polymorphic_identity": 3}  # noqa: RUF012

    assert_shows_tenant_3_alone(mounted(shops, select(Third), Owned.cell, sums=[], by=[Owned.kind, Owned.tenant]))


@pytest.mark.parametrize(("driver", "wrap"), [("asyncpg", async_sessionmaker), ("psycopg", lambda engine: engine)])
def test_an_async_database_serves(shops, shops_url, driver, wrap):
    engine = create_async_engine(changed(shops_url, drivername=f"postgresql+{driver}"), poolclass=NullPool)
    client = mounted(wrap(engine), select(Shop).where(Shop.tenant == 3))
    assert_shows_tenant_3_alone(client)
    assert listed(client, "kind=cafe")[0][0]["name"] == "East of the line"


def test_the_first_view_is_of_the_town_and_not_of_a_stray(shops):
    view = mounted(shops, select(Shop).where(Shop.id.in_([*range(130), 133]))).get("map.json").json()["view"]
    assert view == pytest.approx([116.38, 39.89, 116.42, 39.92], abs=0.015)
    assert mounted(shops, select(Shop).where(Shop.id < 0)).get("map.json").json()["view"] is None


class Size(enum.Enum):
    small, large = 1, 2


def test_every_value_that_is_offered_filters_whatever_its_type(shops):
    kinds = {
        "flag": (types.Boolean, True, False),
        "size": (Enum(Size), Size.small, Size.large),
        "day": (types.Date, date(2024, 2, 29), date(1, 1, 1)),
        "price": (types.Numeric(5, 2), 1.5, -2),
        "ratio": (types.REAL, 0.1, 1e30),
        "owner": (types.Uuid, UUID(int=1), UUID(int=2)),
        "a b/%:c": (types.CHAR(3), "x", ""),
        "seen": (types.DateTime(timezone=True), date(2024, 1, 1), date(2024, 1, 2)),
    }
    columns = [Column(name, kind) for name, (kind, *_) in kinds.items()]
    point = Column("x", types.Numeric(9, 6)), Column("y", types.Numeric(9, 6))
    key = beidou_column("x", "y", key=True, level=3, name="key").column
    table = Table("every 100%", MetaData(), *columns, *point, Column("long", types.Text), key)
    with shops.begin() as connection:
        table.create(connection)
        rows = [{name: kind[n] for name, kind in kinds.items()} for n in (1, 2)] + [dict.fromkeys(kinds)]
        connection.execute(insert(table), [{**row, "x": 116.35, "y": 39.9, "long": "字" * 600} for row in rows])
    client = mounted(shops, select(table), key, sums=[], by=columns)
    offered = dict(client.get("filters.json").json())
    assert offered.keys() == kinds.keys()
    for name, values in offered.items():
        assert len(values) == 3
        for value in values:
            chosen = {f"{name}:null": ""} if value is None else {name: value}
            [cluster] = features(client.get("clusters/0/0/0.mvt", params=chosen).content)
            assert cluster["properties"]["count"] == 1
    for query in ("flag=yes", "size=huge", "day=2023-02-29", "day=to infinity", "price=1e999999", "owner=me"):
        assert client.get(f"cells/0/0/0.mvt?{query}").status_code == 400
    [rows] = listed(client)
    assert [(row["key"], row["long"]) for row in rows] == [(beidou.encode(116.35, 39.9, 3), "字" * 500 + "…")] * 3


def test_a_geometry_is_listed_as_text(postgis, shops):
    with shops.begin() as connection:
        connection.exec_driver_sql("""
            CREATE TABLE spot (geom geometry(Point, 4326),
                cell bigint GENERATED ALWAYS AS (gridsql.f9_encode_point(geom)) STORED);
            INSERT INTO spot VALUES ('SRID=4326;POINT(116.5 39.25)')
        """)
    spot = Table("spot", MetaData(), autoload_with=shops)
    client = mounted(shops, select(spot), spot.c.cell, sums=[], by=[])
    assert listed(client)[0][0]["geom"] == "POINT (116.5 39.25)"
    assert len(client.get("cells/N50J/rows/1.json").json()["rows"]) == 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"database": "postgresql://"}, "needs an engine or a sessionmaker"),
        ({"statement": Shop}, "needs a select"),
        ({"statement": select(Shop).limit(5)}, "LIMIT"),
        ({"statement": select(Shop.name).distinct()}, "DISTINCT"),
        ({"cell": Shop.lng}, "not an F9Grid or BeiDou column"),
        ({"by": ["kind"]}, "kind is not a column"),
        ({"sums": [Shop.name]}, "name"),
    ],
)
def test_a_map_that_cannot_work_is_refused_when_it_is_made(shops, given, message):
    with pytest.raises(GridError, match=message):
        mounted(**{"database": shops, **given})
