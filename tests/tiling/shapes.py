"""Seeded shapes that are awkward for tiles, and the points that would find a fault in them."""

import numpy as np
import shapely
from shapely import affinity

# The width and the height of BeiDou's cells in degrees, from GB/T 39409.
SIZES = {1: (6, 4), 2: (1 / 2, 1 / 2), 3: (1 / 4, 1 / 6), 4: (1 / 60, 1 / 60), 5: (1 / 900, 1 / 900)}
SIZES |= {7: (1 / 14400, 1 / 14400), 10: (1 / 7372800, 1 / 7372800)}
WORLD = shapely.box(-180, -90, 180, 90)


def star(rng, vertices, radius):
    turn = np.sort(rng.uniform(0, 2 * np.pi, vertices))
    reach = radius * rng.uniform(0.2, 1, vertices)
    return shapely.make_valid(shapely.Polygon(np.column_stack([reach * np.cos(turn), reach * np.sin(turn)])))


def _spiral(rng):
    turn = np.linspace(0, 7 * np.pi, 90)
    return shapely.LineString(np.column_stack([turn * np.cos(turn), turn * np.sin(turn)]) / 7).buffer(0.2, 1)


def _lattice(rng):
    """Its edges lie on the lines of tiles and of their squares, and pass through their corners."""
    step = rng.choice([1, 1 / 2, 1 / 16])
    corners = rng.integers(-3, 4, (3, 3, 2)) * step
    return shapely.union_all([shapely.MultiPoint(each).convex_hull for each in corners] + [shapely.box(0, 0, 2, 1)])


KINDS = [
    lambda rng: star(rng, 5, 6),
    lambda rng: star(rng, 40, 3),
    lambda rng: star(rng, 300, 0.9),
    lambda rng: star(rng, 6, 0.1),
    lambda rng: shapely.box(-5, -4, 5, 4) - star(rng, 12, 3) | star(rng, 5, 0.4),
    lambda rng: shapely.box(-3, -3, 3, 3) - shapely.MultiPoint(rng.uniform(-3, 3, (9, 2))).buffer(0.2, 2),
    _spiral,
    _lattice,
    lambda rng: shapely.LineString(rng.uniform(-3, 3, (6, 2))),
    lambda rng: shapely.LineString(rng.integers(-3, 4, (6, 2))),
    lambda rng: shapely.MultiPoint(rng.integers(-4, 5, (4, 2)) / 2),
    lambda rng: shapely.GeometryCollection(
        [star(rng, 9, 2), shapely.LineString([(3, 0), (4, 4)]), shapely.Point(-3, 1)]
    ),
]


def shapes(level, seed, each=1):
    """Valid shapes of a few tiles, which overlap around Shanghai, (0, 0), ±180 and both poles. Rings run both ways."""
    rng, (width, height) = np.random.default_rng(seed), SIZES[level]
    made = []
    for lng, lat in [(120, 32), (0, 0), (180, -16), (-180, -16), (-72, 90), (180, -90), (6, -88)]:
        for kind in KINDS * each:
            east, north = rng.integers(-1, 2, 2)
            shape = affinity.affine_transform(
                affinity.translate(kind(rng), east, north), [width, 0, 0, height, lng, lat]
            )
            for part in [shapely.make_valid(shape)]:
                part = part if WORLD.covers(part) else part & WORLD
                made += [] if part.is_empty else [part.reverse() if rng.random() < 0.5 else part]
    return made


def points(shapes, level, seed, each=20):
    """On and beside vertices, along edges, on grid lines and their crossings, and anywhere nearby."""
    rng, size = np.random.default_rng(seed), np.array(SIZES[level])
    found = []
    for shape in shapes:
        vertices = shapely.get_coordinates(shape)
        n = rng.integers(0, len(vertices), each)
        a, b = vertices[n], vertices[(n + 1) % len(vertices)]
        near = rng.uniform(vertices.min(0) - size / 2, vertices.max(0) + size / 2, (2 * each, 2))
        lines = np.round(near / size * 2) / 2 * size
        found += [
            a,
            np.nextafter(a, rng.choice([-999, 999], a.shape)),
            (a + b) / 2,
            a + (b - a) * rng.random((each, 1)),
        ]
        found += [
            near,
            lines[:each],
            np.column_stack([lines[each:, 0], near[each:, 1]]),
            a + rng.normal(0, size / 20, a.shape),
        ]
    found = np.clip(np.concatenate(found), (-180, -90), (180, 90))
    return np.unique(np.where(abs(found) < 1e-300, 0, found), axis=0)


def load_shapes(sql, table, shapes):
    sql.execute(f"CREATE TABLE {table} (id integer PRIMARY KEY, geom geometry)")
    add_shapes(sql, table, shapes)


def add_shapes(sql, table, shapes, first=0):
    with sql.cursor().copy(f"COPY {table} (id, geom) FROM STDIN") as copy:
        for row in enumerate(shapely.to_wkb(shapely.set_srid(list(shapes), 4326), hex=True, include_srid=True), first):
            copy.write_row(row)


def load_points(sql, points):
    sql.execute("CREATE TABLE place (id integer PRIMARY KEY, lng float8, lat float8)")
    with sql.cursor().copy("COPY place FROM STDIN") as copy:
        for n, (lng, lat) in enumerate(np.asarray(points).tolist()):
            copy.write_row((n, lng, lat))
    sql.execute("ANALYZE place")


def by_postgis(sql):
    """The pairs of place and zone that ST_Intersects gives, with ±180 as one meridian."""
    sql.execute("""CREATE TABLE spot AS SELECT id, ST_Point(lng, lat, 4326) AS geom FROM place
                   UNION ALL SELECT id, ST_Point(-lng, lat, 4326) FROM place WHERE abs(lng) = 180;
                   CREATE INDEX ON spot USING gist (geom)""")
    pairs = sql.execute("""SELECT DISTINCT s.id, z.id FROM zone AS z, ST_Dump(z.geom) AS part,
                           LATERAL (SELECT id FROM spot WHERE ST_Intersects(part.geom, spot.geom) OFFSET 0) AS s""")
    pairs = sorted(pairs)
    sql.execute("DROP TABLE spot")
    return pairs


def by_tiles(sql):
    return sorted(sql.execute("SELECT p.id, z.id FROM place AS p, zone_geom_at(p.lng, p.lat) AS z"))
