"""Encoding, over a table and in Python."""

import h3
from sqlalchemy import text

from benchmarks.timing import Figure, race
from gridsql import f9


def over_a_table(connection, rows, repeats, has_h3):
    peers = {"h3-pg, resolution 10": ("h3_latlng_to_cell(point(lng, lat), 10)", 0.7)} if has_h3 else {}
    peers["`ST_GeoHash(geom, 8)`"] = "ST_GeoHash(geom, 8)", 1.0
    calls = {"ours": "gridsql.f9_encode(lng, lat)"} | {peer: call for peer, (call, _) in peers.items()}
    jobs = {
        name: lambda c=call: connection.scalar(text(f"SELECT count({c}) FROM spot")) for name, call in calls.items()
    }
    seconds, _ = race(jobs, repeats)
    ns = {name: value / rows * 1e9 for name, value in seconds.items()}
    for peer, (_, goal) in peers.items():
        yield Figure("`f9_encode` over a table", ns["ours"], peer, ns[peer], "ns", goal)


def in_python(lng, lat, repeats):
    lng, lat = lng[:300_000], lat[:300_000]
    pairs = list(zip(lng.tolist(), lat.tolist(), strict=True))
    jobs = {
        "many": lambda: f9.encode_many(lng, lat),
        "scalar": lambda: [f9.encode(x, y) for x, y in pairs],
        "h3": lambda: [h3.latlng_to_cell(y, x, 10) for x, y in pairs],
    }
    each = {name: seconds / len(pairs) * 1e9 for name, seconds in race(jobs, repeats, same=False)[0].items()}
    yield Figure("`f9.encode_many`, per point", each["many"], "h3-py", each["h3"], "ns", 0.2)
    yield Figure("`f9.encode`", each["scalar"], "h3-py", each["h3"], "ns", 1.5)
