"""Each change of a model, by the migration that Django writes for it, leaves what the new model would make afresh."""

from itertools import pairwise

import pytest
from django.db import connections, migrations, models
from django.db.migrations.autodetector import MigrationAutodetector
from django.db.migrations.questioner import MigrationQuestioner
from django.db.migrations.state import ModelState, ProjectState
from django.db.migrations.writer import MigrationWriter
from django.db.models import Q
from django.test.utils import isolate_apps
from geoalchemy2 import Geometry
from sqlalchemy import BigInteger, Identity
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from gridsql import beidou, f9, orm
from gridsql.django import BeiDou3DField, BeiDouField, Covers, Distance, F9Field, ShapeField, Tiles, Totals, totals
from gridsql.regions import Box
from tests.django.conftest import connect
from tests.harness.databases import engine_for, scratch_database

LNG, LAT = 121.5, 31.25
CATALOG = """
SELECT concat_ws(' ', attrelid::regclass, attname, format_type(atttypid, atttypmod), attcollation::regcollation,
                 attnotnull, pg_get_expr(adbin, adrelid), col_description(attrelid, attnum))
FROM pg_attribute JOIN pg_class c ON c.oid = attrelid LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
WHERE relnamespace = current_schema()::regnamespace AND relkind IN ('r', 'v') AND attnum > 0 AND NOT attisdropped
UNION ALL  -- Django's own names do not follow a rename.
SELECT CASE WHEN indexname ~ '^ix_' THEN indexdef ELSE replace(indexdef, quote_ident(indexname), '') END
FROM pg_indexes WHERE schemaname = current_schema()
UNION ALL SELECT oid::regprocedure::text FROM pg_proc WHERE pronamespace = current_schema()::regnamespace
UNION ALL SELECT concat(tgname, tgargs) FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid
WHERE NOT tgisinternal AND relnamespace = current_schema()::regnamespace ORDER BY 1"""


@pytest.fixture(scope="module")
def scratch_url(server_url, installed_template):
    with scratch_database(server_url, installed_template) as url:
        connect("scratch", url, options="-c search_path=work,public")
        yield url
        connections["scratch"].close()


@pytest.fixture
def sql(scratch_url):
    """Runs SQL where the migrations run, which is an empty schema."""

    def sql(statement):
        with connections["scratch"].cursor() as cursor:
            cursor.execute(statement)
            return cursor.description and [row[0] for row in cursor.fetchall()]

    sql("DROP SCHEMA IF EXISTS work CASCADE; CREATE SCHEMA work")
    return sql


def state(*tables):
    """The state of some models, each given as a dict of its fields, with its name and its indexes."""
    project = ProjectState()
    with isolate_apps("tests.django.town"):
        made = []
        for table in tables:
            fields = {name: field.clone() for name, field in table.items() if isinstance(field, models.Field)}
            options = {"app_label": "town", "indexes": [index.clone() for index in table.get("indexes", [])]}
            meta = type("Meta", (), options | table.get("meta", {}))
            made.append(
                type(table.get("name", "Place"), (models.Model,), {"__module__": "town", "Meta": meta, **fields})
            )
        for model in made:
            project.add_model(ModelState.from_model(model))
    return project


def written(before, after):
    """The migrations between two states, read back from the files that `makemigrations` would write."""
    answers = MigrationQuestioner({"ask_rename": True, "ask_rename_model": True, "ask_initial": True})
    found = []
    for migration in MigrationAutodetector(before.clone(), after, answers)._detect_changes().get("town", []):
        text, namespace = MigrationWriter(migration).as_string(), {}
        assert "gridsql.django._" not in text
        exec(text, namespace)
        found.append(namespace["Migration"]("step", "town"))
    return found


def apply(steps, before, **options):
    now = before.clone()
    for step in steps:
        with connections["scratch"].schema_editor(**options) as editor:
            now = step.apply(now, editor)
    return now


def unapply(steps, before):
    states = [before]
    for step in steps:
        states.append(step.mutate_state(states[-1]))
    for step, start in reversed(list(zip(steps, states, strict=False))):
        with connections["scratch"].schema_editor() as editor:
            step.unapply(start, editor)


def create(*tables):
    return apply(written(state(), state(*tables)), state())


def number(**options):
    return models.FloatField(**{"default": 0} | options)


def point(**more):
    table = {"lng": number(default=LNG), "lat": number(default=LAT), "cell": F9Field("lng", "lat")} | more
    return {name: value for name, value in table.items() if value is not None}


def zone(**more):
    shape = ShapeField(default="POLYGON((121 31, 122 31, 121.5 32, 121 31))")
    table = {"shape": shape, "indexes": [Tiles("shape")]} | more
    return {name: value for name, value in table.items() if value is not None}


def code(level, **options):
    return BeiDouField("lng", "lat", level=level, **options)


DECIMAL = models.DecimalField(max_digits=9, decimal_places=6, default=LNG)
RECIPE = {
    "cell": models.GeneratedField(
        expression=models.Func("lng", "lat", function="gridsql.f9_encode_stored"),
        output_field=models.BigIntegerField(),
        db_persist=True,
    ),
    "indexes": [models.Index("cell", models.Func("lng", function="gridsql.wrap_longitude"), name="place_cell")],
}
OWN = {
    "indexes": [models.Index(fields=["cell", "lat"], name="own")],
    "meta": {"constraints": [models.UniqueConstraint(fields=["cell"], name="one")]},
}
SUMMED = {"amount": number(), "indexes": [Totals("cell", sums=["amount"])]}
SMALL_KEY = {"name": "Owner", "id": models.AutoField(primary_key=True)}
OWNED = {"owner": models.ForeignKey("town.Owner", models.CASCADE, null=True), "indexes": [Totals("cell", by=["owner"])]}
RENAMED_SOURCE = point(lng=None, x=number(default=LNG), cell=F9Field("x", "lat"))

CHANGES = {
    "add a cell": (point(cell=None), point()),
    "add a cell that sorts before its new sources": (
        {"n": models.IntegerField(default=0)},
        point(n=models.IntegerField(default=0)),
    ),
    "remove a cell that sorts after its sources": (point(cell=None, z=F9Field("lng", "lat")), {}),
    "level": (point(cell=code(5), **OWN), point(cell=code(8), **OWN)),
    "code to key": (point(cell=code(5, unique=True)), point(cell=code(5, key=True, unique=True))),
    "grid": (point(**OWN), point(cell=code(5), **OWN)),
    "three dimensions": (point(), point(up=number(), cell=BeiDou3DField("lng", "lat", "up", heights="bitfield"))),
    "no index": (point(), point(cell=F9Field("lng", "lat", index=False))),
    "prefix": (point(), point(n=number(), cell=F9Field("lng", "lat", index_prefix="n"))),
    "unique and a comment": (point(), point(cell=F9Field("lng", "lat", unique=True, db_comment="it's"))),
    "index a distance": (
        point(cell=code(5)),
        point(
            cell=code(5), indexes=[models.Index(Distance("cell", 1, 2), name="far", condition=Q(cell__inside="N51H"))]
        ),
    ),
    "rename the cell": (point(), point(cell=None, square=F9Field("lng", "lat"))),
    "rename a source": (point(), RENAMED_SOURCE),
    "rename a source's column": (point(), point(lng=number(default=LNG, db_column="x y"))),
    "replace a source": (point(**OWN), point(lng=None, x=DECIMAL, cell=F9Field("x", "lat"), **OWN)),
    "retype a source": (point(**OWN), point(lng=DECIMAL, **OWN)),
    "let a source be null": (point(), point(lng=number(default=LNG, null=True))),
    "rename the model": (point(), point(name="Spot")),
    "rename the table": (point(), point(meta={"db_table": "A " + "long " * 11})),
    "delete the model": (point(), None),
    "from the recipe": (point(**RECIPE), point()),
    "to a plain column": (point(), point(cell=models.BigIntegerField(null=True))),
    "add tiles": (zone(indexes=[]), zone()),
    "tiles' level": (zone(), zone(indexes=[Tiles("shape", level=2)])),
    "tiles' heights": (zone(), zone(a=number(), b=number(), indexes=[Tiles("shape", heights=["a", "b"])])),
    "rename the tiles' field": (zone(), zone(shape=None, outline=zone()["shape"], indexes=[Tiles("outline")])),
    "retype the tiles' field": (
        zone(),
        zone(shape=ShapeField(geometry_type="Polygon", default=zone()["shape"].default)),
    ),
    "retype the tiles' key": (zone(id=models.AutoField(primary_key=True)), zone()),
    "remove the tiles' field": (zone(), {}),
    "rename the tiles' model": (zone(), zone(name="Region")),
    "delete the tiles' model": (zone(), None),
    "add totals": (point(amount=number()), point(**SUMMED)),
    "level under totals": (point(cell=code(9), **SUMMED), point(cell=code(10, key=True), **SUMMED)),
    "rename a source under totals": (point(**SUMMED), RENAMED_SOURCE | SUMMED),
    "retype a sum of totals": (point(**SUMMED), point(**SUMMED | {"amount": DECIMAL})),
    "rename the totals' model": (point(**SUMMED), point(name="Spot", **SUMMED)),
    "delete the totals' model": (point(**SUMMED), None),
    "retype the key that totals are by": ([SMALL_KEY, point(**OWNED)], [{"name": "Owner"}, point(**OWNED)]),
}


def check_rows(now):
    """Every cell, tile and total knows of the table's row."""
    for model in now.apps.get_models():
        rows = model.objects.using("scratch")
        for row in rows:
            for field in model._meta.fields:
                if isinstance(field, F9Field):
                    assert getattr(row, field.name) == f9.encode(LNG, LAT)
                elif isinstance(field, BeiDouField):
                    assert getattr(row, field.name) == beidou.encode(LNG, LAT, field.level)
        for index in model._meta.indexes:
            if isinstance(index, Tiles):
                assert rows.filter(Covers(index.field, LNG, LAT)).count() == rows.count()
            elif isinstance(index, Totals):
                assert totals(rows, index.field, Box(100, 20, 140, 40))["count"] == rows.count()


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_forwards_and_back(request, sql, change):
    if "tiles" in change:
        request.getfixturevalue("postgis")
    old, new = ([] if each is None else each if isinstance(each, list) else [each] for each in CHANGES[change])
    create(*new)
    afresh = sql(CATALOG)
    sql("DROP SCHEMA work CASCADE; CREATE SCHEMA work")
    before = create(*old)
    before.apps.get_model("town", "Place").objects.using("scratch").create()
    at_first, steps = sql(CATALOG), written(before, state(*new))

    after = apply(steps, before)
    assert sql(CATALOG) == afresh != at_first
    assert written(after, state(*new)) == []
    check_rows(after)
    unapply(steps, before)
    assert sql(CATALOG) == at_first
    check_rows(before)


@pytest.mark.parametrize("change", ["rename a source", "rename the cell", "rename the model", "let a source be null"])
def test_a_rename_rewrites_neither_the_table_nor_its_index(sql, change):
    files = "SELECT relfilenode FROM pg_class WHERE relnamespace = 'work'::regnamespace ORDER BY 1"
    before = create(CHANGES[change][0])
    at_first, steps = sql(files), written(before, state(CHANGES[change][1]))
    apply(steps, before)
    unapply(steps, before)
    assert sql(files) == at_first


def test_sources_that_swap_names_are_computed_again(sql):
    before = create(point(lng=number(default=20), lat=number(default=10)))
    before.apps.get_model("town", "Place").objects.using("scratch").create()
    step = migrations.Migration("step", "town")
    step.operations = [migrations.RenameField("Place", *pair) for pair in [("lng", "x"), ("lat", "lng"), ("x", "lat")]]
    apply([step], before)
    assert sql("SELECT cell FROM town_place") == [f9.encode(10, 20)]


def test_a_new_level_keeps_a_view_even_outside_a_transaction(sql):
    before = create(point(cell=code(5)))
    before.apps.get_model("town", "Place").objects.using("scratch").create()
    sql("CREATE VIEW codes AS SELECT cell FROM town_place")
    apply(written(before, state(point(cell=code(8)))), before, atomic=False)
    assert sql("SELECT cell FROM codes") == [beidou.encode(LNG, LAT, 8)]


def test_one_migration_may_create_change_and_rename_a_model(sql, postgis):
    first, second = point(**zone()), point(**zone(), cell=code(4))
    step = migrations.Migration("squashed", "town")
    tables = [[], [first], [second], [second | {"name": "Spot"}]]
    pairs = pairwise(tables)
    step.operations = [op for old, new in pairs for each in written(state(*old), state(*new)) for op in each.operations]
    apply([step], state())
    found = sql(CATALOG)
    unapply([step], state())
    assert sql(CATALOG) == []
    create(*tables[-1])
    assert sql(CATALOG) == found


def test_sqlmigrate_writes_what_migrate_runs(sql, postgis):
    table = point(**zone())
    with connections["scratch"].schema_editor(collect_sql=True) as editor:
        written(state(), state(table))[0].apply(state(), editor, collect_sql=True)
    assert sql(CATALOG) == []
    sql("\n".join(editor.collected_sql))
    found = sql(CATALOG)
    sql("DROP SCHEMA work CASCADE; CREATE SCHEMA work")
    create(table)
    assert sql(CATALOG) == found


def test_columns_and_indexes_are_those_of_a_sqlalchemy_model(sql, scratch_url, postgis):
    class Base(DeclarativeBase):
        pass

    class Place(Base):
        __tablename__ = "town_place"
        __table_args__ = (orm.Tiles("shape"),)
        id: Mapped[int] = mapped_column(BigInteger, Identity(), primary_key=True)
        lng: Mapped[float]
        lat: Mapped[float]
        up: Mapped[float | None]
        shape = mapped_column(Geometry(srid=4326, spatial_index=False), nullable=False)
        cell: Mapped[int] = orm.f9_column("lng", "lat")
        code: Mapped[str] = orm.beidou_column("lng", "lat", level=5, index_prefix="up")
        key: Mapped[str] = orm.beidou_column("lng", "lat", key=True)
        high: Mapped[str | None] = orm.beidou3d_column("lng", "lat", "up")
        spot: Mapped[int | None] = orm.f9_column("shape")

    Base.metadata.create_all(engine_for(scratch_url, connect_args={"options": "-c search_path=work,public"}))
    theirs = sql(CATALOG)
    sql("DROP SCHEMA work CASCADE; CREATE SCHEMA work")
    more = {"code": code(5, index_prefix="up"), "key": code(10, key=True), "high": BeiDou3DField("lng", "lat", "up")}
    create(point(**zone(), up=number(null=True), spot=F9Field("shape"), **more))
    assert sql(CATALOG) == theirs
