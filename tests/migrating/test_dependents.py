"""Replacing a column keeps all that depends on it, or fails and names it. pg_dump says what there is."""

import subprocess
import uuid

import pytest
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import mapped_column

from gridsql import beidou
from gridsql.orm import BeiDouCode, beidou_column
from tests.harness.databases import client, engine_for, psql, run
from tests.harness.models import model

DEPENDENTS = """
    ALTER TABLE place ADD CONSTRAINT alone EXCLUDE USING btree (c WITH =)
        WHERE (x > 0.30000000000000004::float8) DEFERRABLE;
    ALTER TABLE place ADD CONSTRAINT lowered EXCLUDE USING btree (lower(c) WITH =);
    ALTER TABLE place ADD CONSTRAINT once UNIQUE (c, d) WITH (fillfactor = 70) DEFERRABLE INITIALLY DEFERRED;
    ALTER TABLE place ADD CONSTRAINT long CHECK (length(c) > 30) NOT VALID;
    CREATE UNIQUE INDEX "by code" ON place (c DESC NULLS LAST) INCLUDE (x);
    CREATE INDEX short ON place (left(c, 4) text_pattern_ops) WHERE c LIKE 'N%';
    ALTER INDEX short ALTER 1 SET STATISTICS 50;
    ALTER TABLE place CLUSTER ON once;
    CREATE STATISTICS together (ndistinct) ON c, x FROM place;
    ALTER STATISTICS together SET STATISTICS 30;
    ALTER STATISTICS together OWNER TO {role};
    ALTER TABLE place ALTER c SET STATISTICS 400, ALTER c SET (n_distinct = -0.5), ALTER c SET STORAGE MAIN,
        ALTER c SET COMPRESSION pglz;
    GRANT SELECT (c), REFERENCES (d) ON place TO {role} WITH GRANT OPTION;
    SET ROLE {role}; GRANT SELECT (c) ON place TO PUBLIC; RESET ROLE;
    CREATE SCHEMA other;
    CREATE TABLE other.note (c text COLLATE "C" REFERENCES place (c) ON UPDATE CASCADE DEFERRABLE);
    CREATE VIEW other.coded WITH (security_barrier) AS SELECT * FROM place WHERE c > 'N' WITH CHECK OPTION;
    CREATE VIEW upon AS SELECT c FROM other.coded;
    GRANT SELECT ON other.coded TO {role};
    ALTER TABLE place ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
    CREATE POLICY north ON place AS RESTRICTIVE FOR UPDATE TO {role} USING (c LIKE 'N%') WITH CHECK (d <> '');
    CREATE POLICY known ON other.note USING (c IN (SELECT c FROM place));
    CREATE TRIGGER moved AFTER UPDATE ON place FOR EACH ROW WHEN (old.c <> new.c)
        EXECUTE FUNCTION suppress_redundant_updates_trigger();
    ALTER TABLE place DISABLE TRIGGER moved;
    COMMENT ON CONSTRAINT once ON place IS 'it''s 100%'; COMMENT ON INDEX once IS 'its index';
    COMMENT ON INDEX short IS 'a'; COMMENT ON STATISTICS together IS 'b'; COMMENT ON POLICY north ON place IS 'c';
    COMMENT ON TRIGGER moved ON place IS 'd'; COMMENT ON VIEW other.coded IS 'e';
"""


@pytest.fixture
def empty_url(core_url):
    return core_url


@pytest.fixture
def role(server_url):
    """Ask for it before `app`, so that it outlives the database."""
    name = f"gridsql_test_{uuid.uuid4().hex[:12]}"
    run(server_url, f"CREATE ROLE {name}")
    yield name
    run(server_url, f"DROP ROLE {name}")


def places(level, key=False, **options):
    columns = {name: beidou_column("lng", "lat", level=level, key=key) for name in "cd"}
    return model(**columns, **options).metadata


def dump(url, level):
    """The lines of a database's definition, in no order, as a new column comes last. `level` is blanked."""
    command = [client("pg_dump", url), "--schema-only", "--exclude-schema=gridsql", url]
    lines = subprocess.run(command, capture_output=True, check=True, text=True).stdout.splitlines()
    return sorted(line.rstrip(",").replace(f"lat, {level})", "lat, _)") for line in lines if not line.startswith("\\"))


def prepare(app, before, after, sql):
    """The revision is written first: it must keep what only another database has, such as production's grants."""
    app.migrate(before)
    run(app.url, "INSERT INTO place (id, lng, lat) VALUES (1, 121.49, 31.24)")
    app.autogenerate(after)
    run(app.url, sql)


def test_all_that_depends_on_a_column_is_kept(role, app):
    prepare(app, places(8), places(5), DEPENDENTS.format(role=role))
    before, first = dump(app.url, 8), run(app.url, "TABLE alembic_version")[0][0]
    app.upgrade()
    assert dump(app.url, 5) == before
    assert run(app.url, "TABLE upon") == [(beidou.encode(121.49, 31.24, 5),)]
    app.downgrade()
    assert dump(app.url, 8) == before
    settings = "SET standard_conforming_strings = off; SET extra_float_digits = 0;"
    result = psql(app.url, settings + app.offline("upgrade", f"{first}:head"))
    assert result.returncode == 0, result.stderr
    assert dump(app.url, 5) == before


def test_what_partitions_have_of_their_own_is_kept(role, app):
    options = {"__table_args__": {"postgresql_partition_by": "RANGE (id)"}}
    app.migrate(places(8, **options))
    app.autogenerate(places(5, **options))
    run(
        app.url,
        f"""CREATE TABLE low PARTITION OF place FOR VALUES FROM (0) TO (10) PARTITION BY RANGE (id);
        CREATE TABLE lowest PARTITION OF low DEFAULT;
        INSERT INTO place (id, lng, lat) VALUES (1, 121.49, 31.24);
        ALTER INDEX lowest_c_idx RENAME TO renamed;
        ALTER TABLE place ADD UNIQUE (id, c), ADD CHECK (c <> '');
        ALTER TABLE lowest ALTER c SET NOT NULL, ADD CHECK (c > 'A');
        CREATE UNIQUE INDEX own ON lowest (c);
        ALTER TABLE lowest REPLICA IDENTITY USING INDEX own;
        CREATE TABLE note (id integer, c text COLLATE "C", FOREIGN KEY (id, c) REFERENCES place (id, c));
        CREATE TRIGGER moved AFTER UPDATE OF c ON place FOR EACH ROW
            EXECUTE FUNCTION suppress_redundant_updates_trigger();
        ALTER TABLE lowest DISABLE TRIGGER moved;
        COMMENT ON COLUMN lowest.c IS 'low';
        GRANT SELECT (c) ON lowest TO {role}""",
    )
    before = dump(app.url, 8)
    app.upgrade()
    assert dump(app.url, 5) == before


@pytest.mark.parametrize(
    ("key", "sql", "named"),
    [
        (
            False,
            """CREATE MATERIALIZED VIEW saved AS SELECT c FROM place;
            CREATE FUNCTION first() RETURNS text RETURN (SELECT min(d) FROM place);
            CREATE RULE quiet AS ON DELETE TO place WHERE old.c = '' DO INSTEAD NOTHING""",
            r"function public\.first\(\), materialized view public\.saved, rule quiet on table public\.place",
        ),
        (True, "CREATE VIEW coded AS SELECT c FROM place", r"view public\.coded: cannot change data type"),
        (True, "CREATE POLICY north ON place USING (c LIKE 'N%')", "policy north on table public.place: operator"),
        (
            False,
            """ALTER TABLE place ADD UNIQUE (c); CREATE TABLE note (c text COLLATE "C" REFERENCES place (c));
            INSERT INTO note SELECT c FROM place""",
            r"constraint note_c_fkey on table public\.note: .* violates",
        ),
    ],
    ids=["other kinds", "view", "policy", "foreign key"],
)
def test_what_cannot_be_kept_is_named_and_nothing_changes(app, key, sql, named):
    prepare(app, places(8), places(5, key), sql)
    before = dump(app.url, None)
    with pytest.raises(DBAPIError, match=f"cannot keep {named}"):
        app.upgrade()
    assert dump(app.url, None) == before


def test_two_tables_change_together_under_a_foreign_key(app):
    def tables(level):
        metadata = model(c=beidou_column("lng", "lat", level=level, unique=True, index=False)).metadata
        return model(metadata=metadata, name="a $set_aside$ 'b\\", c=beidou_column("lng", "lat", level=level)).metadata

    app.options.update(render_as_batch=True)
    other = '"a $set_aside$ \'b\\"'
    sql = f"""INSERT INTO {other} (id, lng, lat) SELECT id, lng, lat FROM place;
        ALTER TABLE {other} ADD FOREIGN KEY (c) REFERENCES place (c)"""
    prepare(app, tables(8), tables(5), sql)
    before = dump(app.url, 8)
    app.upgrade()
    assert dump(app.url, 5) == before


def test_an_owner_under_forced_row_security_fills_every_row(role, app):
    before, after = (model(c=column).metadata for column in (beidou_column("lng", "lat"), mapped_column(BeiDouCode)))
    sql = f"""ALTER TABLE place ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY, OWNER TO {role};
        GRANT ALL ON alembic_version TO {role}; GRANT CREATE ON SCHEMA public TO {role}"""
    prepare(app, before, after, sql)
    app.config.attributes["engine"] = engine_for(app.url, connect_args={"options": f"-crole={role}"})
    app.upgrade()
    assert run(app.url, "SELECT c FROM place") == [(beidou.encode(121.49, 31.24),)]


def test_outside_a_transaction_nothing_is_set_aside(app):
    prepare(app, places(8), places(5), "GRANT SELECT (c) ON place TO PUBLIC")
    before = dump(app.url, None)
    app.config.attributes["engine"] = engine_for(app.url, isolation_level="AUTOCOMMIT")
    with pytest.raises(DBAPIError, match="only be used in transaction blocks"):
        app.upgrade()
    assert dump(app.url, None) == before
