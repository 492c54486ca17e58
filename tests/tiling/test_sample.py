"""zone_geom.sql shows a newcomer what the templates come to."""

import os
from pathlib import Path

SAMPLE = Path(__file__).with_name("zone_geom.sql")
HEAD = """-- What sql/postgis/tiles/templates makes of: CREATE TABLE zone (id integer PRIMARY KEY, geom geometry).
-- After a change to those, write it again with: GRIDSQL_WRITE_SAMPLE=1 pytest tests/tiling/test_sample.py
"""
RENDER = """SELECT gridsql._side_fill(%s, gridsql._tiles_at_marks(
    gridsql._tiles_marks('public.zone', 'geom', NULL, NULL, '{id}', 'public', 'zone_geom', '{id}'), false)
    || '{"or_replace": "OR REPLACE"}')"""


def test_the_sample_is_current(sql):
    templates = Path(__file__).parents[2] / "sql/postgis/tiles/templates"
    with sql.transaction(force_rollback=True):
        sql.execute("CREATE TABLE public.zone (id integer PRIMARY KEY, geom geometry); SET LOCAL search_path = ''")
        texts = [
            sql.execute(RENDER, [(templates / name).read_text()]).fetchone()[0] for name in ("at.sql", "writing.sql")
        ]
    text = "".join(line.rstrip() + "\n" for line in "\n".join([HEAD, *texts]).splitlines())
    if os.environ.get("GRIDSQL_WRITE_SAMPLE"):
        SAMPLE.write_text(text)
    assert SAMPLE.read_text() == text
