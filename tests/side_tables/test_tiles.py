"""Tiles keep an index's contract, whatever happens to their table."""

import pytest

from tests.side_tables.happenings import HAPPENINGS
from tests.side_tables.scene import Kind

SPOTS = "generate_series(0, 110) AS i, LATERAL (SELECT i / 2.0::float8 + 0.01 AS lng, 1::float8 AS lat) AS p"
TILES = Kind(
    noun="tiles",
    column="geom",
    columns="geom geometry {generated}",
    source="geom",
    value="ST_Buffer(ST_Point({n}, 1, 4326), 0.05 + {n} % 2 * 0.6, 3)",
    answer=f"SELECT i, z.id FROM {SPOTS}, thing_geom_at(p.lng, p.lat) AS z",
    plain=f"SELECT i, z.id FROM {SPOTS}, thing AS z WHERE ST_Intersects(z.geom, ST_Point(p.lng, p.lat, 4326))",
)


@pytest.fixture
def kind(postgis):
    return TILES


@pytest.mark.parametrize("happening", HAPPENINGS)
def test_after(scene, happening):
    HAPPENINGS[happening](scene)


def test_after_a_restore_without_the_tables_rows(scene):
    scene.make()
    target = scene.elsewhere()
    target.sql.execute(f"DROP SCHEMA {scene.schema}")
    target.restore(scene.tool("pg_dump", f"--schema={scene.schema}", f"--exclude-table-data={scene.schema}.thing"))
    target.agrees_or_raises("rows that it lacks")
    target.sql.execute(target.insert(1, shift=9))
    assert target.is_sound()
