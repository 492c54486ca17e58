"""In SQL a key stands wherever a code can. The Python codec gives the expected values."""

import pytest
import shapely
from sqlalchemy import select

from gridsql import beidou
from gridsql.orm import func

CODES = ["N50J475491E", "S31A", "N00002"]


def test_every_function_of_one_code_takes_a_key(db):
    forms = db.execute(
        """SELECT proname FROM pg_proc WHERE pronamespace = 'gridsql'::regnamespace AND proname ~ '^beidou_'
           AND proargnames[1] IN ('code', 'key', 'outer', 'target') AND proname !~ '_key$'
           GROUP BY 1 HAVING NOT bool_or(proargtypes[0] = 'bigint'::regtype)"""
    )
    assert forms.fetchall() == []


@pytest.mark.parametrize("code", CODES)
def test_a_key_gives_what_its_code_gives(db, code):
    def rows(call):
        return db.execute(f"SELECT * FROM gridsql.beidou_{call}".replace("KEY", f"{beidou.to_key(code)}::bigint"))

    assert rows("level(KEY)").fetchone() == (beidou.level(code),)
    assert rows("is_valid(KEY)").fetchone() == (True,)
    assert rows("area(KEY)").fetchone() == pytest.approx([beidou.area(code)])
    for name in ("bounds", "center", "key_range"):
        assert rows(f"{name}(KEY)").fetchone() == getattr(beidou, name)(code)
    for name in ("children", "neighbors"):
        assert [beidou.from_key(key) for (key,) in rows(f"{name}(KEY)")] == getattr(beidou, name)(code)
    assert [(beidou.from_key(key), steps) for key, steps in rows("disk(KEY, 1)")] == [
        (code, 0),
        *((each, 1) for each in beidou.neighbors(code)),
    ]
    for arguments in ("KEY, KEY", f"'{beidou.parent(code, 1)}', KEY", f"KEY, '{beidou.children(code)[0]}'"):
        assert rows(f"contains({arguments})").fetchone() == (True,)
    assert rows("contains('N50K', KEY)").fetchone() == (False,)


def test_keys_in_references_and_shapes(db, engine, postgis):
    code, near = "N50J475491E", "N50J475492D"
    key = beidou.to_key(code)
    query = "SELECT gridsql.beidou_refer(%s, %s), gridsql.beidou_to_geosot(%s), gridsql.beidou_polygon(%s)"
    reference, geosot, polygon = db.execute(query, [near, key, key, key]).fetchone()
    assert (reference, geosot) == (beidou.refer(near, code), beidou.to_geosot(code))
    assert shapely.from_wkb(polygon).equals(beidou.polygon(code))
    with engine.connect() as connection:
        assert connection.scalars(select(func.beidou_neighbors(key))).all() == beidou.neighbors(code)
