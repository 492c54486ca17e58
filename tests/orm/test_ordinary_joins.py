"""Statements on `within` and `covers` give the rows of the same statement on ST_Intersects."""

import random
import time
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import delete, exists, func, literal_column, select, text, union_all, update
from sqlalchemy.orm import (
    Session,
    aliased,
    joinedload,
    lazyload,
    selectinload,
    subqueryload,
    with_loader_criteria,
    with_polymorphic,
)

from gridsql.orm import covers, index_join, select_nearest, tile_join
from tests.harness.databases import engine_for
from tests.orm.deliveries import Depot, Express, Letter, Parcel, Region, fill
from tests.orm.world import plan_nodes

# From Python 3.13, another test's SQLite connection warns whenever it happens to be collected.
pytestmark = pytest.mark.filterwarnings("error", "ignore:unclosed database:ResourceWarning")

CELLS = ["cell", "key", "code", "of_globe", "unstored"]
OURS = {
    **{name: lambda p, z, name=name: getattr(p, name).within(z.geom) for name in CELLS},
    "coordinates": lambda p, z: covers(z.geom, p.lng, p.lat),
    "spot": lambda p, z: covers(z.geom, p.spot),
    "globe": lambda p, z: covers(z.geom, p.globe),
}


def postgis_meets(p, z):
    return func.ST_Intersects(z.geom, p.spot).as_comparison(1, 2)


@pytest.fixture(scope="module")
def company(engine, postgis):
    with engine.connect() as connection:
        connection.begin()
        fill(connection)
        yield connection


@pytest.fixture
def session(company):
    with Session(company, join_transaction_mode="create_savepoint") as session:
        yield session


def rows(session, statement):
    return Counter(map(tuple, session.execute(statement)))


def disguised(rng, model, *, again=False):
    """A model, or an alias of it or of a subquery. `again` says that the statement has its table already."""
    forms = [
        lambda: aliased(model, flat=True),
        lambda: aliased(model),
        lambda: aliased(model, select(model).where(model.id % 5 != 2).subquery()),
        lambda: aliased(model, select(model).where(model.id != 3).cte()),
    ]
    return rng.choice(forms + [lambda: model] * (0 if again else 4))()


def criteria(rng):
    options = [
        with_loader_criteria(Region, lambda model: ~model.deleted, include_aliases=True),
        with_loader_criteria(Parcel, lambda model: model.id % 4 != 1, include_aliases=True),
    ]
    return [each for each in options if rng.random() < 0.4]


def further(rng, p, z):
    terms = [z.tenant == p.tenant, ~z.deleted, ~p.deleted, z.id == rng.randrange(14), p.id < 9, z.id.in_([3, 4, 5])]
    return [each for each in terms if rng.random() < 0.17]


def statement_of(seed, *, ours):
    """A seed gives the same statement with our predicates as with PostGIS's."""
    rng = random.Random(seed)
    p, z = disguised(rng, rng.choice([Parcel, Letter])), disguised(rng, rng.choice([Region, Express, Depot]))

    def meets(p, z):
        name = rng.choice(list(OURS))
        return OURS[name](p, z) if ours else postgis_meets(p, z)

    def joined(statement, target, test, others, isouter):
        terms = [test, *others]
        rng.shuffle(terms)
        on = terms[0]
        for term in terms[1:]:
            on = on & term
        return statement.join(target, on, isouter=isouter)

    first, second = (p, z) if rng.random() < 0.5 else (z, p)
    columns = rng.choice([[p.id, z.id], [p.id, z.id], [first.id], [func.count()]])
    form, isouter, on = (
        rng.choice(["on"] * 4 + ["ready"] * 3 + ["where", "or", "not", "exists"]),
        rng.random() < 0.5,
        further(rng, p, z),
    )
    statement = select(*columns).select_from(first)
    if form == "ready":
        point = getattr(p, rng.choice([*CELLS, "spot", "globe"]))
        on = on[0] if on else None
        if ours:
            ends = (point, z.geom) if first is p else (z.geom, point)
            statement = select(*columns).select_from(tile_join(*ends, isouter=isouter, on=on))
        else:
            test = postgis_meets(p, z)
            statement = statement.join(second, test if on is None else test & on, isouter=isouter)
    elif form == "where":
        statement = statement.select_from(second).where(meets(p, z), *on)
    elif form == "exists":
        found = exists(select(second.id).where(meets(p, z), *on).correlate(first))
        statement = select(first.id).where(~found if isouter else found)
    else:
        test = meets(p, z)
        test = {"on": test, "or": test | (p.id == z.id), "not": ~test}[form]
        statement = joined(statement, second, test, on, isouter)
    if form not in ("exists", "where") and rng.random() < 0.3:
        layer = disguised(rng, rng.choice([Region, Express, Depot]), again=True)
        statement = joined(statement, layer, meets(p, layer), further(rng, p, layer), rng.random() < 0.5)
    if form != "exists":
        statement = statement.where(*further(rng, p, z))
    if rng.random() < 0.2:
        statement = select(statement.subquery())
    return statement.options(*criteria(rng))


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_features_in_combination_give_the_rows_of_st_intersects(session, first):
    found = 0
    for seed in range(first, first + 50):
        expected = rows(session, statement_of(seed, ours=False))
        assert rows(session, statement_of(seed, ours=True)) == expected, f"seed {seed}"
        found += len(expected) > 1
    assert found > 15


@pytest.mark.parametrize("name", OURS)
def test_writes_locks_and_other_places_give_them_too(session, name):
    def results(meets):
        test, some = meets(Parcel, Region), with_polymorphic(Region, "*", flat=True)
        both = aliased(Region, union_all(select(Region), select(Region).where(Region.id > 6)).subquery())
        bare = select(Region.geom).subquery().c
        pairs = select(Parcel.id, Region.id)
        reads = [
            pairs.join(Region, test).with_for_update(),
            pairs.join(Region, test).where(Region.id == 5).with_for_update(of=Parcel),
            select(Parcel.id, Region.id, test).join(Region, Region.id < 6),
            select(Parcel.id, some.id).outerjoin(some, meets(Parcel, some)),
            select(Parcel.id, both.id).join(both, meets(Parcel, both)),
            select(Parcel.id).where(meets(Parcel, bare)),
            select(literal_column("*")).select_from(Parcel).join(Region, test).where(text("lng > 0")),
            pairs.select_from(Parcel).join(Region, Region.id < 6).where(text("lng > 0.4 OR lat > 0"), test),
            select(Region.id, select(func.count()).where(test).correlate(Region).scalar_subquery()),
            select(Parcel.id, select(func.min(Region.id)).where(test).scalar_subquery()),
            select(Parcel.id, some.id).join_from(Parcel, Region, Region.id < 9).outerjoin(some, test & (some.id == 4)),
            select_nearest(pairs.join(Region, test).order_by(Region.id), Parcel.cell, 0.1, 0.1, k=5),
        ]
        found = [rows(session, each) for each in reads]
        for write in (
            update(Parcel)
            .values(region_id=Region.id)
            .where(test, Region.id == 5)
            .returning(Parcel.id, Parcel.region_id),
            update(Parcel).values(region_id=0).where(test).returning(Parcel.id),
            update(Region).values(deleted=True).where(test, Parcel.id < 20).returning(Region.id),
            delete(Parcel).where(test, Region.tenant == Parcel.tenant).returning(Parcel.id),
        ):
            found.append(rows(session, write))
        session.rollback()
        return found

    expected = results(postgis_meets)
    assert all(expected)
    for number, (ours, theirs) in enumerate(zip(results(OURS[name]), expected, strict=True)):
        assert ours == theirs, number


@pytest.mark.parametrize("name", ["by_within", "by_covers", "by_tiles"])
@pytest.mark.parametrize("model", [Region, Parcel])
def test_relationships_give_them_too(session, model, name):
    other = Parcel if model is Region else Region

    def results(attribute):
        target, hidden = aliased(other), with_loader_criteria(other, lambda each: ~each.deleted, include_aliases=True)
        found = [
            rows(session, select(model.id, other.id).outerjoin(attribute).options(hidden)),
            rows(session, select(model.id, target.id).join(attribute.of_type(target).and_(target.tenant == 1))),
            rows(session, select(model.id).where(attribute.any(other.tenant == 0))),
        ]
        for load in lazyload, selectinload, joinedload, subqueryload:
            session.expunge_all()
            some = select(model).options(load(attribute), hidden).order_by(model.id).offset(2).limit(8)
            parents = session.scalars(some).unique()
            found.append(sorted((each.id, child.id) for each in parents for child in getattr(each, attribute.key)))
        return found

    expected = results(model.by_postgis)
    assert all(expected)
    assert results(getattr(model, name)) == expected


def test_index_join_takes_a_tiled_column(session):
    pairs = select(Parcel.id, Region.id)
    ours = pairs.select_from(index_join(Region, Parcel, Parcel.key.within(Region.geom)))
    assert rows(session, ours) == rows(session, pairs.join(Region, postgis_meets(Parcel, Region)))


@pytest.mark.parametrize("name", ["cell", "key", "coordinates", "spot", "globe"])
def test_each_question_gets_its_plan_in_either_order(session, name):
    session.execute(
        text("""INSERT INTO parcel (id, tenant, deleted, kind, lng, lat, spot, globe)
                SELECT n, 0, false, 'parcel', x, y, ST_Point(x, y), ST_Point(x, y)
                FROM generate_series(100, 4000) n, float8(n / 200.0) x, float8(n % 97 / 10.0) y;
                ANALYZE parcel""")
    )

    def read(statement):
        """The rows that a statement takes from the points, and whether it reads tiles."""
        nodes = plan_nodes(session.connection(), statement)
        scans = [each for each in nodes if each.get("Relation Name") == "parcel"]
        count = sum(
            (each["Actual Rows"] + each.get("Rows Removed by Filter", 0)) * each["Actual Loops"] for each in scans
        )
        return count, any(each.get("Relation Name") == "region_geom_tiles" for each in nodes)

    test = OURS[name](Parcel, Region)
    for first, second in (Parcel, Region), (Region, Parcel):
        pairs = select(Parcel.id, Region.id).join_from(first, second, test)
        assert read(pairs) == (3962, True)
        for few in pairs.where(Region.id == 5), pairs.where(Parcel.id < 9):
            count, tiled = read(few)
            assert count < 400
            assert tiled
    assert read(select(Parcel.id).outerjoin_from(Region, Parcel, test).where(Region.id == 5))[0] < 400
    assert read(update(Parcel).values(region_id=Region.id).where(test, Region.id == 5))[0] < 400


@pytest.mark.parametrize("name", ["cell", "key", "coordinates"])
def test_policies_on_both_tables_apply_and_one_zone_still_reads_the_index(session, name):
    role = f"gridsql_test_{uuid.uuid4().hex[:12]}"
    session.execute(
        text(f"""CREATE ROLE {role}; GRANT SELECT ON region, parcel TO {role};
                 ALTER TABLE region ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON region USING (id % 2 = 1);
                 ALTER TABLE parcel ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON parcel USING (tenant = 1);
                 SET LOCAL ROLE {role}; SET LOCAL enable_seqscan = off""")
    )
    for first, second in (Parcel, Region), (Region, Parcel):
        for isouter in False, True:
            ours, theirs = (
                select(Parcel.id, Region.id).join_from(first, second, meets(Parcel, Region), isouter=isouter)
                for meets in (OURS[name], postgis_meets)
            )
            assert rows(session, ours) == rows(session, theirs)
    nodes = plan_nodes(session.connection(), ours.where(Region.id == 5))
    assert any("ix_parcel" in each.get("Index Name", "") and "Index Cond" in each for each in nodes)


def test_a_row_that_changes_while_it_is_waited_for_is_tested_again(installed_url, postgis):
    engine = engine_for(installed_url)
    with engine.begin() as connection:
        fill(connection)
    pairs = select(Parcel.id, Region.id).join(Region, Parcel.cell.within(Region.geom)).where(Region.id == 5)
    waiting = text("SELECT count(*) FROM pg_locks WHERE NOT granted")
    with engine.connect() as writer, engine.connect() as reader, ThreadPoolExecutor() as pool:
        assert reader.execute(pairs).all()
        writer.execute(update(Region).where(Region.id == 5).values(geom=func.ST_Translate(Region.geom, 9, 9)))
        locked = pool.submit(lambda: reader.execute(pairs.with_for_update()).all())
        while not (writer.scalar(waiting) or locked.done()):
            time.sleep(0.01)
        writer.commit()
        assert locked.result() == []
