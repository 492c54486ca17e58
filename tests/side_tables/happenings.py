"""Things that happen to a table. After each, its side tables give its rows, or an error that names the cause.

A kind runs them all with `@pytest.mark.parametrize("happening", HAPPENINGS)` and `HAPPENINGS[happening](scene)`.
"""

import os
import signal
import threading

import psycopg
import pytest
from psycopg import errors

from tests.harness.catalog import wait_for
from tests.harness.databases import run

HAPPENINGS = {}


def happening(function):
    HAPPENINGS[function.__name__] = function
    return function


# Writes


@happening
def every_kind_of_write(s):
    s.make()
    source = s.kind.source
    for statement in [
        s.move("id = 1"),
        "UPDATE thing SET id = id + 10",
        "UPDATE thing SET name = 'x'",
        f"UPDATE thing SET {source} = NULL WHERE id = 12",
        f"{s.insert(12, 14)} ON CONFLICT (id) DO UPDATE SET {source} = excluded.{source}",
        f"{s.insert(14, 15, shift=9)} ON CONFLICT DO NOTHING",
        f"WITH d AS (DELETE FROM thing WHERE id = 11 RETURNING id) {s.insert('(SELECT id FROM d)', shift=20)}",
        f"BEGIN; {s.move()}; SAVEPOINT s; DELETE FROM thing; ROLLBACK TO s; COMMIT",
        "BEGIN; TRUNCATE thing; ROLLBACK",
        "DELETE FROM thing WHERE id = 13",
        "MERGE INTO thing USING (VALUES (14)) AS v (id) ON thing.id = v.id WHEN MATCHED THEN DELETE" * (s.version > 14),
        f"SET session_replication_role = replica; {s.insert(1)}; RESET session_replication_role",
    ]:
        s.sql.execute(statement)
        assert s.is_sound(), statement


def _watch(s, when, name):
    """A trigger that compares the two queries, and notes how it went."""
    s.sql.execute(f"""
        CREATE TABLE IF NOT EXISTS seen (outcome text); GRANT ALL ON seen TO PUBLIC;
        CREATE OR REPLACE FUNCTION watch() RETURNS trigger LANGUAGE plpgsql AS $body$
        DECLARE outcome text;
        BEGIN
            BEGIN
                outcome := CASE WHEN {s.differs()} THEN 'wrong' ELSE 'right' END;
            EXCEPTION WHEN object_not_in_prerequisite_state THEN outcome := 'raised';
            END;
            INSERT INTO seen VALUES (TG_WHEN || ' ' || outcome);
            RETURN coalesce(NEW, OLD);
        END $body$;
        CREATE TRIGGER "{name}" {when} INSERT OR UPDATE OR DELETE ON thing FOR EACH ROW EXECUTE FUNCTION watch();
        CREATE TRIGGER "{name}s" {when} INSERT OR UPDATE OR DELETE OR TRUNCATE ON thing EXECUTE FUNCTION watch()""")


def _write_many_rows(s, connection):
    for statement in s.insert(4, 7), s.move(), "DELETE FROM thing WHERE id > 2", "TRUNCATE thing":
        connection.execute(statement)
    return {outcome for (outcome,) in s.sql.execute("TABLE seen")}


@happening
def its_own_after_triggers_read(s):
    s.make()
    for name in "!first", "zz last":
        _watch(s, "AFTER", name)
    assert _write_many_rows(s, s.sql) == {"AFTER right"}


@happening
def its_own_before_triggers_read(s):
    s.make()
    for name in "!first", "zz last":
        _watch(s, "BEFORE", name)
    assert _write_many_rows(s, s.sql) - {"BEFORE raised"} == {"BEFORE right"}


def _correct(s, connection):
    """Triggers that change each new row before it is written, and again afterwards."""
    connection.execute(f"""
        CREATE FUNCTION correct() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            IF TG_WHEN = 'AFTER' THEN {s.move("id = NEW.id", 10)}; END IF;
            NEW.{s.kind.source} := {s.value("NEW.n + 1")};
            RETURN NEW;
        END $$;
        CREATE TRIGGER a AFTER INSERT ON thing FOR EACH ROW EXECUTE FUNCTION correct();
        CREATE TRIGGER zz BEFORE INSERT OR UPDATE ON thing FOR EACH ROW EXECUTE FUNCTION correct()""")


@happening
def its_own_triggers_correct_a_row(s):
    s.make()
    _correct(s, s.sql)
    for statement in s.insert(4, 6), "UPDATE thing SET n = n + 7":
        s.sql.execute(statement)
        assert s.is_sound()


@happening
def a_foreign_key_cascades(s):
    s.make()
    s.sql.execute("""CREATE TABLE parent AS SELECT id FROM thing; ALTER TABLE parent ADD PRIMARY KEY (id);
                     ALTER TABLE thing ADD FOREIGN KEY (id) REFERENCES parent ON DELETE CASCADE ON UPDATE CASCADE""")
    writer = s.role()
    s.sql.execute(f"GRANT ALL ON parent TO {writer}")
    s.connect(writer).execute("DELETE FROM parent WHERE id = 1; UPDATE parent SET id = 9 WHERE id = 2")
    assert s.is_sound()
    s.sql.execute("TRUNCATE parent CASCADE")
    s.is_sound()


# Isolation


@happening
def a_repeatable_read_writer_reuses_a_key(s):
    s.make()
    late = s.connect()
    late.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    s.sql.execute("DELETE FROM thing WHERE id = 1")
    late.execute(s.insert(1, shift=20))
    s.agrees(late)
    late.execute("COMMIT")
    assert s.is_sound()


@happening
def serializable_writers_insert_at_once(s):
    s.make(rows=0)
    role = s.role()
    s.sql.execute(f"GRANT INSERT ON thing TO {role}")
    writers = [s.connect(), s.connect(role), s.connect(), s.connect(role)]
    for turn in range(3):
        for each in writers:
            each.execute("BEGIN ISOLATION LEVEL SERIALIZABLE; SET LOCAL lock_timeout = '5s'")
        for n, each in enumerate(writers * 2):
            each.execute(s.insert(8 * turn + n))
        for each in writers:
            each.execute("COMMIT")
    assert s.is_sound()


@happening
def a_snapshot_is_older_than_they_are(s):
    s.sql.execute(f"{s.table()}; {s.insert(1, 3)}")
    for verb in "create", "refresh":
        late = s.connect()
        late.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1; SAVEPOINT s")
        s.sql.execute(s.call(verb))
        s.agrees_or_raises("after this transaction began", late)
        late.execute("ROLLBACK TO s")
        try:
            late.execute(f"{s.move('id = 1', 5)}; COMMIT")
        except errors.SerializationFailure:
            late.execute("ROLLBACK")
        assert s.is_sound()


# TRUNCATE


@happening
def every_table_is_truncated(s):
    s.make()
    tables = ["thing", *s.side_tables()]
    for statement in [
        f"TRUNCATE {', '.join(tables)} RESTART IDENTITY CASCADE",
        f"TRUNCATE {', '.join(tables[::-1])}",
        *("; ".join(f"{verb} {table}" for table in order) for verb in ("TRUNCATE", "DELETE FROM")
          for order in (tables, tables[::-1])),
    ]:  # fmt: skip
        s.sql.execute(statement)
        s.is_sound()
        s.sql.execute(f"BEGIN; {s.insert(7)}; ROLLBACK")
        s.agrees()
        s.sql.execute(s.insert(1, 3))
        assert s.is_sound(), statement


@happening
def a_side_table_alone_is_emptied(s):
    s.make()
    for table in s.side_tables():
        s.sql.execute(f"TRUNCATE {table}")
        s.agrees_or_raises("emptied")
        s.is_mended_by_refresh("emptied")


@happening
def it_is_reloaded_beside_readers(s):
    s.make()
    holder, failures, done = s.connect(), [], threading.Event()

    def read(connection, query):
        try:
            while not done.wait(0.005):
                assert connection.execute(query, prepare=True).fetchone() == (False,)
        except (psycopg.Error, AssertionError) as error:
            failures.append(error)

    queries = f"SELECT {s.differs()}", f"SELECT NOT EXISTS ({s.kind.answer}) OR NOT EXISTS (SELECT FROM thing)"
    readers = [threading.Thread(target=read, args=(s.connect(), query)) for query in queries]
    for reader in readers:
        reader.start()
    try:
        for turn in range(5):
            s.sql.execute(f"BEGIN; TRUNCATE thing; {s.insert(1, 3, shift=turn)}; SELECT pg_sleep(0.02); COMMIT")
        s.sql.execute(s.call("refresh"))
    finally:
        done.set()
        for reader in readers:
            reader.join()
    assert not failures
    # A reader that has the side tables, and will ask for the table next.
    holder.execute(f"BEGIN; LOCK {', '.join(s.side_tables())} IN ACCESS SHARE MODE")
    s.sql.execute(f"TRUNCATE thing; {s.insert(5, 6)}")
    assert s.agrees(holder) == s.is_sound() != []


# ALTER TABLE


@happening
def it_is_rewritten_or_renamed(s):
    s.make()
    for n, statement in enumerate([
        "VACUUM FULL", "CLUSTER thing USING thing_pkey", "REINDEX TABLE CONCURRENTLY thing",
        "ALTER TABLE thing ALTER name TYPE varchar(9), ADD luck float8 DEFAULT random()",
        "ALTER TABLE thing DROP name", "ALTER TABLE thing REPLICA IDENTITY FULL",
        f"ALTER TABLE thing RENAME TO other; {s.insert(30, table='other')}; ALTER TABLE other RENAME TO thing",
        f"ALTER TABLE thing RENAME {s.kind.source} TO other; DELETE FROM thing WHERE id = 1; "
        f"ALTER TABLE thing RENAME other TO {s.kind.source}",
        "CREATE TABLE alike (LIKE thing INCLUDING ALL)",
    ]):  # fmt: skip
        s.sql.execute(statement + f" {', '.join(['thing', *s.side_tables()])}" * (statement == "VACUUM FULL"))
        s.sql.execute(s.insert(10 + n))
        assert s.is_sound(), statement


@happening
def the_sources_type_is_changed(s):
    s.make()
    [(type_,)] = s.sql.execute(f"SELECT DISTINCT pg_typeof({s.kind.source})::text FROM thing")
    with pytest.raises(errors.FeatureNotSupported):
        s.sql.execute(f"ALTER TABLE thing ALTER {s.kind.source} TYPE {type_} USING {s.value('n + 20')}")


@happening
def it_becomes_a_partition(s):
    s.make()
    s.sql.execute("""CREATE TABLE whole (LIKE thing INCLUDING GENERATED) PARTITION BY RANGE (id);
                     ALTER TABLE whole ATTACH PARTITION thing FOR VALUES FROM (0) TO (10);
                     CREATE TABLE rest PARTITION OF whole DEFAULT""")
    for statement in s.insert(8, 11, "whole"), "UPDATE whole SET id = 15 - id WHERE id IN (1, 11)":
        s.sql.execute(statement)
        s.agrees_or_raises("partition")
    s.sql.execute("TRUNCATE whole")
    s.agrees_or_raises("partition")


@happening
def a_child_table_is_added(s):
    s.make()
    s.sql.execute(f"CREATE TABLE child () INHERITS (thing); {s.insert(9, table='child')}")
    s.agrees_or_raises("child")
    assert any("NO INHERIT" in cure for _, cure in s.rows(s.call("check")))
    s.sql.execute("ALTER TABLE child NO INHERIT thing")
    assert s.is_sound()


@happening
def its_triggers_are_disabled(s):
    s.make()
    s.sql.execute(f"ALTER TABLE thing DISABLE TRIGGER USER; {s.insert(4)}; {s.move('id = 1')}")
    s.sql.execute("DELETE FROM thing WHERE id = 2")
    s.agrees_or_raises("disabled")
    s.sql.execute("ALTER TABLE thing ENABLE TRIGGER USER")
    s.is_mended_by_refresh()


@happening
def a_trigger_is_dropped(s):
    s.make()
    [(trigger,)] = s.sql.execute("SELECT min(tgname::text) FROM pg_trigger WHERE tgrelid = 'thing'::regclass")
    s.sql.execute(f"DROP TRIGGER {trigger} ON thing; {s.insert(4)}; {s.move('id = 1')}")
    s.agrees_or_raises("lost a trigger")
    assert s.rows(s.call("check"))


@happening
def the_column_is_dropped(s):
    before = s.rows(objects := f"SELECT count(*) FROM pg_depend WHERE refobjid = '{s.schema}'::regnamespace")
    s.make()
    s.sql.execute(f"ALTER TABLE thing DROP {s.kind.column} CASCADE; INSERT INTO thing (id) VALUES (9)")
    s.sql.execute("UPDATE thing SET id = id + 10; DELETE FROM thing WHERE id = 11")
    with pytest.raises(psycopg.Error):
        s.rows(s.kind.answer)
    assert s.rows(s.call("check"))
    s.sql.execute(f"TRUNCATE thing; {s.call('drop')}; DROP TABLE thing")
    assert s.rows(objects) == before


@happening
def a_generated_source_gets_another_expression(s):
    s.needs(17)
    try:
        s.sql.execute(s.table(generated=f"GENERATED ALWAYS AS ({s.value('n')}) STORED"))
    except errors.InvalidObjectDefinition:
        pytest.skip("the column is made from another, which cannot be generated too")
    s.sql.execute(f"{s.call('create')}; INSERT INTO thing (id, n) VALUES (1, 1); ALTER TABLE thing RENAME n TO m")
    assert s.is_sound()
    s.sql.execute(f"ALTER TABLE thing ALTER {s.kind.source} SET EXPRESSION AS ({s.value('m + 20')})")
    s.agrees_or_raises("expression")
    s.is_mended_by_refresh("expression")


def _crash(s):
    """The server of this test's own sees a backend die, and recovers."""
    s.sql.execute("CHECKPOINT")
    os.kill(s.sql.info.backend_pid, signal.SIGKILL)

    def recovered():
        try:
            return run(s.url, "SELECT to_regclass('canary') IS NOT NULL AND NOT EXISTS (TABLE canary)") == [(True,)]
        except psycopg.OperationalError:
            return False

    wait_for(recovered)
    s.sql = s.connect()


@happening
def the_server_crashes(s):
    server = s.request.getfixturevalue("own_server")
    scenes = [s.elsewhere(server) for _ in range(3)]
    changes = [("", "UNLOGGED"), ("UNLOGGED", "LOGGED"), ("UNLOGGED", "UNLOGGED")]
    for each, (before, after) in zip(scenes, changes, strict=True):
        each.make(prefix=before)
        each.sql.execute(f"ALTER TABLE thing SET {after}; CREATE UNLOGGED TABLE public.canary AS SELECT 1")
    _crash(scenes[0])
    for each, (before, after) in zip(scenes, changes, strict=True):
        each.sql = each.connect()
        if before != after:
            each.agrees_or_raises(f"SET {after}")
            each.is_mended_by_refresh(f"SET {after}")
        each.agrees()
        each.sql.execute(each.insert(7, 8))
        assert each.is_sound()


# Roles


def _owned(s):
    owner = s.role()
    s.make(connection := s.connect(owner))
    return owner, connection


@happening
def row_security_is_forced(s):
    _, owner = _owned(s)
    tenant = s.role()
    owner.execute(f"""
        GRANT ALL ON thing TO {tenant}; ALTER TABLE thing ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
        CREATE POLICY even ON thing TO {tenant} USING (id % 2 = 0) WITH CHECK (true)""")
    _correct(s, owner)
    _watch(s, "AFTER", "!first")
    as_tenant = s.connect(tenant)
    as_tenant.execute(f"BEGIN; SET CONSTRAINTS ALL IMMEDIATE; {s.insert(4, 7)}; {s.move()}; COMMIT")
    as_tenant.execute("DELETE FROM thing WHERE id = 2")
    assert s.rows("SELECT DISTINCT outcome FROM seen") == [("AFTER right",)]
    assert s.is_sound() != s.agrees(as_tenant) != s.agrees(owner)
    assert s.rows(s.call("check"), owner) == []
    owner.execute(s.call("refresh"))
    assert s.is_sound() != s.agrees(as_tenant) != s.agrees(owner)


@happening
def one_connection_changes_its_role(s):
    s.make()
    reader = s.role()
    s.sql.execute(f"""GRANT SELECT ON thing TO {reader}; ALTER TABLE thing ENABLE ROW LEVEL SECURITY;
                      CREATE POLICY odd ON thing USING (id % 2 = 1)""")
    everything = s.agrees()
    s.sql.execute(f"SET ROLE {reader}")
    assert s.agrees() != everything
    s.sql.execute("RESET ROLE")
    assert s.agrees() == everything


@happening
def a_policy_is_not_parallel_safe(s):
    s.make()
    reader = s.role()
    s.sql.execute(f"""
        CREATE FUNCTION allowed(id integer) RETURNS boolean LANGUAGE plpgsql STABLE AS
            'BEGIN RETURN id % 2 = 1 AND (SELECT count(*) FROM pg_temp.session) = 1; EXCEPTION WHEN others THEN RETURN false; END';
        GRANT SELECT ON ALL TABLES IN SCHEMA {s.schema} TO {reader}; CREATE TABLE many AS SELECT generate_series(1, 9);
        GRANT SELECT ON many TO {reader};
        ALTER TABLE thing ENABLE ROW LEVEL SECURITY; CREATE POLICY odd ON thing USING (allowed(id))""")  # noqa: E501
    connection = s.connect(reader)
    connection.execute("""CREATE TEMP TABLE session AS SELECT 1; SET parallel_setup_cost = 0;
                          SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0""")
    beside_a_scan = f"SELECT a.* FROM ({s.kind.answer}) AS a, (SELECT count(*) FROM many) AS m"
    assert s.rows(beside_a_scan, connection) == s.agrees(connection) != []


@happening
def a_view_is_granted_alone(s):
    _, owner = _owned(s)
    reader, stranger = s.role(), s.role()
    owner.execute(f"CREATE VIEW inner_view AS {s.kind.answer}; CREATE VIEW mine AS TABLE inner_view")
    owner.execute(f"GRANT SELECT ON mine TO {reader}")
    connection = s.connect(reader)
    for statement in "SELECT", s.call("refresh"):
        owner.execute(statement)
        assert s.rows("TABLE mine", connection) == s.agrees()
    for role, first in (reader, "SELECT"), (reader, "TABLE mine"), (stranger, "PREPARE p AS TABLE mine"):
        with pytest.raises(errors.InsufficientPrivilege), (other := s.connect(role)).transaction():
            other.execute(first)
            other.execute(s.kind.answer)


@happening
def every_table_is_granted_before_row_security(s):
    s.make()
    reader = s.role()
    s.sql.execute(f"GRANT SELECT ON ALL TABLES IN SCHEMA {s.schema} TO {reader}")
    s.sql.execute("ALTER TABLE thing ENABLE ROW LEVEL SECURITY")
    assert any("row-level security" in problem for problem, _ in s.rows(s.call("check")))
    s.sql.execute(s.insert(4))
    connection = s.connect(reader)
    assert s.is_sound() != s.agrees(connection)
    assert [row for table in s.side_tables() for row in s.rows(f"TABLE {table}", connection)] == []


@happening
def all_in_the_schema_is_revoked_from_public(s):
    s.make()
    app = s.role()
    s.sql.execute(f"""REVOKE ALL ON ALL TABLES IN SCHEMA {s.schema} FROM PUBLIC; GRANT ALL ON thing TO {app};
                      REVOKE ALL ON ALL FUNCTIONS IN SCHEMA {s.schema} FROM PUBLIC""")
    s.is_mended_by_refresh("PUBLIC")
    (connection := s.connect(app)).execute(s.insert(4))
    s.sql.execute(f"GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA {s.schema} TO {app}")
    assert s.agrees(connection) == s.is_sound()
    # Its trigger function, which this role may now call, serves no other table.
    stem, noun = f"thing_{s.kind.column}", s.kind.noun
    connection.execute(f"""CREATE TABLE own (); CREATE TRIGGER t AFTER TRUNCATE ON own
                           EXECUTE FUNCTION {stem}_{noun}_keep('gridsql {noun}', 'x', '{{}}', '{stem}')""")
    with pytest.raises(errors.InsufficientPrivilege, match="not for triggers on"):
        connection.execute("TRUNCATE own")


@happening
def the_owner_changes(s):
    old, as_old = _owned(s)
    new = s.role()
    as_new = s.connect(new)
    s.sql.execute(f"ALTER TABLE thing OWNER TO {new}")
    with pytest.raises(errors.ObjectNotInPrerequisiteState, match=f"still belong to {old}.*refresh_"):
        as_new.execute(s.insert(4))
    s.agrees_or_raises("still belong", as_new)
    s.is_mended_by_refresh("still belong", as_new)
    as_new.execute(s.insert(4))
    assert s.agrees(as_new)
    for query in s.kind.answer, *(f"TABLE {table}" for table in s.side_tables()):
        with pytest.raises(errors.InsufficientPrivilege):
            as_old.execute(query)
    s.sql.execute(f"REASSIGN OWNED BY {new} TO {old}")
    as_old.execute(s.insert(5))
    assert s.is_sound()
    s.sql.execute(f"ALTER TABLE thing OWNER TO {new}")
    as_new.execute(f"{s.call('drop')}; DROP TABLE thing")


@happening
def a_superuser_gives_the_table_away(s):
    s.make()
    new = s.role()
    s.sql.execute(f"CREATE VIEW mine AS {s.kind.answer}; ALTER TABLE thing OWNER TO {new}")
    (as_new := s.connect(new)).execute(s.insert(4))
    s.is_mended_by_refresh("owner", as_new)
    assert s.rows("TABLE mine") == s.agrees(as_new)


# Copies


def _keeps_working(s, like):
    assert s.is_sound() == like.agrees()
    s.sql.execute(f"{s.insert(8, 9)}; {s.move('id = 1')}; DELETE FROM thing WHERE id = 2")
    assert s.is_sound()


@happening
def data_alone_is_restored_into_a_migrated_database(s):
    source = s.elsewhere()
    source.make()
    for options in [], ["--inserts"], ["--disable-triggers", "-T", "gridsql.(f9_band|gridsql_version)"]:
        target = s.elsewhere()
        target.make(rows=0)
        target.restore(source.tool("pg_dump", "--data-only", *options))
        _keeps_working(target, source)


@happening
def a_reader_of_all_data_backs_it_up_without_comments(s):
    # Such a role changes what check_ says in every database of its server, so it stays away from the other workers.
    s = s.elsewhere(s.request.getfixturevalue("own_server"))
    backup = s.role("IN ROLE pg_read_all_data")
    s.make()
    target = s.elsewhere()
    target.sql.execute(f"DROP SCHEMA {s.schema}")
    target.restore(s.tool("pg_dump", "--no-comments", f"--role={backup}", f"--schema={s.schema}"))
    _keeps_working(target, s)
    target.sql.execute("DROP TABLE thing CASCADE")
    target.make()
    assert target.is_sound()


@happening
def the_schema_alone_is_restored(s):
    s.make()
    target = s.elsewhere()
    target.sql.execute(f"DROP SCHEMA {s.schema}")
    target.restore(s.tool("pg_dump", "--schema-only", f"--schema={s.schema}"))
    target.is_sound()
    target.sql.execute(s.insert(1, 3))
    _keeps_working(target, s)


@happening
def it_is_replicated(s):
    server = s.request.getfixturevalue("own_server")
    source, early, late = (s.elsewhere(server) for _ in range(3))
    source.make()
    early.make(rows=0)
    late.sql.execute(late.table())
    everything = ", ".join(["thing", *source.side_tables(), "gridsql.f9_band", "gridsql.gridsql_version"])
    for name, replica, tables in ("early", early, everything), ("late", late, "thing"):
        source.sql.execute(f"CREATE PUBLICATION {name} FOR TABLE {tables}")
        # Within one server, CREATE SUBSCRIPTION would wait for itself if it made the slot.
        source.sql.execute(f"SELECT pg_create_logical_replication_slot('{name}', 'pgoutput')")
        replica.sql.execute(
            f"CREATE SUBSCRIPTION {name} CONNECTION '{source.url}' PUBLICATION {name} WITH (create_slot = off)"
        )
        s.cleanup.callback(run, replica.url, f"DROP SUBSCRIPTION {name}")

    def caught_up(replica):
        synced = replica.rows("SELECT bool_and(srsubstate = 'r') FROM pg_subscription_rel") == [(True,)]
        return synced and replica.rows(s.kind.plain) == source.rows(s.kind.plain)

    wait_for(lambda: caught_up(late))
    late.sql.execute(late.call("create"))
    for statement in (
        s.insert(4, 5),
        s.move("id = 1"),
        "DELETE FROM thing WHERE id = 2",
        f"TRUNCATE thing; {s.insert(9)}",
    ):
        source.sql.execute(statement)
        for replica in early, late:
            wait_for(lambda replica=replica: caught_up(replica))
            assert replica.is_sound(), statement
    late.sql.execute("ALTER TABLE thing ENABLE TRIGGER USER")
    source.sql.execute(s.insert(10))
    wait_for(lambda: caught_up(late))
    late.agrees_or_raises("subscription")
    late.is_mended_by_refresh("subscription")
