"""Totals through all that happens to a table. Where they cannot serve, the table answers, and check_totals says why."""

import pytest
from psycopg import errors

from tests.side_tables.happenings import HAPPENINGS
from tests.side_tables.scene import Kind


@pytest.fixture
def kind():
    return Kind(
        noun="totals",
        column="cell",
        columns="lng float8 {generated}, lat float8 DEFAULT 31.2, sort text DEFAULT 'cafe', "
        "cell bigint GENERATED ALWAYS AS (gridsql.f9_encode_stored(lng, lat)) STORED",
        source="lng",
        value="{n} + 0.2",
        answer="SELECT * FROM thing_cell_totals(-180, -90, 180, 90, level => 2)",
        plain="SELECT gridsql.beidou_encode(lng, lat, 2), count(*), coalesce(sum(n), 0) FROM thing "
        "WHERE lng IS NOT NULL GROUP BY 1",
        options=", sums => '{n}', by => '{sort}'",
    )


def it_becomes_a_partition(s):
    s.make()
    s.sql.execute("CREATE TABLE whole (LIKE thing INCLUDING GENERATED) PARTITION BY RANGE (id); CREATE TABLE parent ()")
    for statement in "ALTER TABLE whole ATTACH PARTITION thing DEFAULT", "ALTER TABLE thing INHERIT parent":
        with pytest.raises(errors.FeatureNotSupported, match='"thing_cell_totals_alone" prevents table "thing"'):
            s.sql.execute(statement)


def the_sources_type_is_changed(s):
    s.make()
    for change in "n TYPE bigint USING 7", "sort TYPE text USING 'bar'":
        with pytest.raises(errors.FeatureNotSupported):
            s.sql.execute(f"ALTER TABLE thing ALTER {change}")


def a_view_is_granted_alone(s):
    """To lend the rows of a region's edge would show their points. A function of the owner's lends the totals alone."""
    s.make()
    reader = s.role()
    s.sql.execute(f"""
        CREATE VIEW mine AS {s.kind.answer}; GRANT SELECT ON mine TO {reader};
        CREATE FUNCTION lent() RETURNS SETOF mine LANGUAGE sql SECURITY DEFINER BEGIN ATOMIC TABLE mine; END""")
    with pytest.raises(errors.InsufficientPrivilege, match="permission denied for table thing"):
        s.rows("TABLE mine", s.connect(reader))
    assert s.rows("SELECT * FROM lent()", s.connect(reader)) == s.agrees()


def its_schema_changes(s):
    s.make()
    other = f"{s.schema}_other"
    s.sql.execute(f"ALTER SCHEMA {s.schema} RENAME TO {other}; SET search_path = {other}")
    s.sql.execute(f"{s.insert(4, 5)}; {s.move('id = 1')}; {s.insert('100', '700', shift=-390).replace('+ 0.2', '% 7')}")
    s.is_sound()
    s.sql.execute(f"ALTER SCHEMA {other} RENAME TO {s.schema}; RESET search_path; CREATE SCHEMA {other}")
    s.sql.execute(f"ALTER TABLE thing SET SCHEMA {other}; DELETE FROM {other}.thing WHERE id = 2")
    s.sql.execute(f"ALTER TABLE {other}.thing SET SCHEMA {s.schema}; DROP SCHEMA {other}")
    assert s.is_sound()


def all_but_its_rows_are_restored(s):
    s.make()
    s.sql.execute(s.insert("100", "700").replace("+ 0.2", "% 7"))
    target = s.elsewhere()
    target.sql.execute(f"DROP SCHEMA {s.schema}")
    target.restore(s.tool("pg_dump", f"--schema={s.schema}", f"--exclude-table-data={s.schema}.thing"))
    assert target.agrees() == []
    target.sql.execute(target.insert(1, 2))
    assert len(target.is_sound()) == 2


OWN = it_becomes_a_partition, the_sources_type_is_changed, a_view_is_granted_alone
OURS = HAPPENINGS | {each.__name__: each for each in (*OWN, its_schema_changes, all_but_its_rows_are_restored)}


@pytest.mark.parametrize("happening", OURS)
def test_totals_give_the_tables_rows(scene, happening):
    OURS[happening](scene)
