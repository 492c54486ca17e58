import psycopg
import pytest

from gridsql import beidou, beidou3d

CODE, SOLID = "N50J475493E", "N050J0047050490"


@pytest.fixture(scope="module")
def odd(database_url):
    """Codes in a column whose collation ignores case and sorts digits as numbers, beside a column that is "C"."""
    with psycopg.connect(database_url) as connection:
        try:
            connection.execute("""
                CREATE COLLATION public.odd
                (provider = icu, locale = 'da-u-kn-true-ks-level1', deterministic = false)""")
        except psycopg.errors.FeatureNotSupported:
            pytest.skip("needs ICU")
        connection.execute(f"""
            CREATE TEMP TABLE t (code text COLLATE public.odd, solid text COLLATE public.odd, c text COLLATE "C");
            INSERT INTO t VALUES (lower('{CODE}'), lower('{SOLID}'), '{CODE}');
            INSERT INTO gridsql.beidou_place VALUES ('n50j475493e', '{CODE}')""")
        yield connection
        connection.rollback()


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("beidou_is_valid(code)", [True]),
        ("beidou_parent(code, 2)", ["N50J47"]),
        ("beidou_to_key(code)", [beidou.to_key(CODE)]),
        ("beidou_contains(c, code)", [True]),
        ("beidou_neighbors(left(code, 6))", beidou.neighbors("N50J47")),
        ("beidou_children(left(code, 7))", beidou.children("N50J475")),
        ("beidou_compact(ARRAY[code, 'N50JA0', 'N50J90', 'N50J470'])", ["N50J470", CODE, "N50J90", "N50JA0"]),
        ("beidou_uncompact(ARRAY[left(code, 4)], 3)", beidou.uncompact(["N50J"], 3)),
        ("beidou_refer(c, code)", [CODE + "-00"]),
        ("beidou_resolve(code || '-a0')", ["N50J475492E"]),
        ("beidou_shorten(code)", ["n50j475493e-00"]),
        ("beidou_expand(code || '-a0')", ["N50J475492E"]),
        ("beidou_sheet_cells(substr(code, 4, 1) || '50')", ["N50J"]),
        ("beidou3d_above(solid)", [beidou3d.above(SOLID)]),
        ("beidou3d_children(left(solid, 10))", beidou3d.children(SOLID[:10])),
    ],
    ids=lambda value: value.split("(")[0] if isinstance(value, str) else "",
)
def test_the_callers_collation_changes_no_answer(odd, call, expected):
    with odd.transaction():
        assert [value for (value,) in odd.execute(f"SELECT gridsql.{call} FROM t")] == expected


def test_results_compare_with_a_c_column(odd):
    query = """
        SELECT c = gridsql.beidou_encode(116.3206, 39.9989, 5), c > gridsql.beidou_parent(c, 2),
               c < gridsql.beidou_from_key(gridsql.beidou_to_key('N50JA0')), c = ANY (gridsql.beidou_ancestors(c))
        FROM t"""
    assert odd.execute(query).fetchone() == (True, True, True, True)
