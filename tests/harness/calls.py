"""Calls every public SQL function of a database, in each of its forms."""

import psycopg

TRIANGLE = "SRID=4326;POLYGON((116.3 39.9, 116.302 39.9, 116.301 39.902, 116.3 39.9))"
ARGUMENTS = {
    **{"lng": "116.30000000000001", "lat": "39.9", "height": "-12.5", "meters": "90", "level": "4", "scale": "50000"},
    **{"west": "116.3", "south": "39.9", "east": "116.301", "north": "39.901", "heights": "standard"},
    **{"geometry": TRIANGLE, "geom": "SRID=4326;POINT Z (116.3 39.9 50)", "cell": "53832950713", "direction": "ne"},
    **{"code": " n50j475491e\t", "key": "0", "codes": "{N50J475,N50J474}", "outer": "N50J", "inner": "N50J475491E"},
    **{"target": "N50J475492D", "reference": "N50J475491E", "reference_code": "N50J475491E-20", "sheet": "J50D001001"},
    **{"x": "3", "y": "-2", "projection": "hao_east", "step": "45", "lng1": "1", "lat1": "2", "lng2": "3", "lat2": "4"},
    **{"position_code": "3", "short_code": "Gate-20", "datum": "bd09", "k": "1", "bottom": "0", "top": "120"},
    **{"route": "SRID=4326;LINESTRING Z (116.3 39.9 0, 116.32 39.91 100)", "center_lng": "116.3", "center_lat": "39.9"},
}
_SPECIAL = {"f9_from_pluscode": {"code": "8pfr w822+22\t"}, "beidou3d_": {"code": "N050J004705039DB8920557347"}}
_FUNCTIONS = """
    SELECT proname, proargnames[:pronargs], proargtypes::regtype[]::text[], pronargs - pronargdefaults
    FROM pg_proc WHERE pronamespace = 'gridsql'::regnamespace AND proname !~ '^_' AND provolatile <> 'v'"""


def calls(url):
    """A query for each function whose arguments have samples."""
    found = []
    with psycopg.connect(url) as connection:
        for function, names, types, required in connection.execute(_FUNCTIONS):
            samples = ARGUMENTS | next((more for start, more in _SPECIAL.items() if function.startswith(start)), {})
            types = ["float8" if type_.startswith("any") else type_ for type_ in types]
            given = [(name, type_) for name, type_ in zip(names or (), types, strict=True) if name in samples]
            if {name for name, _ in given} >= set((names or ())[:required]):
                arguments = ", ".join(f"\"{name}\" => '{samples[name]}'::{type_}" for name, type_ in given)
                found.append(f"SELECT * FROM gridsql.{function}({arguments})")
    return sorted(found)


def results(url, queries, **settings):
    """What each query gives in a new session with these settings: its rows in binary, or the code of its error."""
    found = {}
    options = " ".join(f"-c{name}={value}" for name, value in settings.items())
    with psycopg.connect(url, autocommit=True, options=options) as connection:
        for query in queries:
            try:
                rows = connection.execute(query, binary=True).pgresult
                found[query] = [[rows.get_value(i, j) for j in range(rows.nfields)] for i in range(rows.ntuples)]
            except psycopg.DataError as error:
                found[query] = error.sqlstate
    return found
