"""What a database holds, in a form that two databases can be compared by."""

import time

from tests.harness.databases import run


def gridsql_state(url):
    """Every function, table, grant and row of the schema gridsql."""
    return [
        run(url, f"SET search_path = ''; {query} ORDER BY 1")
        for query in (
            """SELECT pg_get_functiondef(oid), coalesce(proacl, acldefault('f', proowner))::text,
                      obj_description(oid, 'pg_proc')
               FROM pg_proc WHERE pronamespace = 'gridsql'::regnamespace""",
            "SELECT relname, relacl::text FROM pg_class WHERE relnamespace = 'gridsql'::regnamespace",
            "SELECT nspacl::text FROM pg_namespace WHERE nspname = 'gridsql'",
            "SELECT version_num FROM gridsql.gridsql_version",
            "SELECT band::text FROM gridsql.f9_band band",
        )
    ]


def has_schema(url):
    return run(url, "SELECT to_regnamespace('gridsql') IS NOT NULL")[0][0]


def definitions(url, table):
    """A table's columns, indexes and constraints, as PostgreSQL prints them."""
    query = """
        SELECT concat_ws(' ', attname, format_type(atttypid, atttypmod), nullif(attcollation, 0)::regcollation,
                         attnotnull, attstorage, pg_get_expr(adbin, adrelid))
        FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
        WHERE attrelid = %(table)s::regclass AND attnum > 0 AND NOT attisdropped
        UNION ALL SELECT pg_get_indexdef(indexrelid) || ' ' || indisvalid
        FROM pg_index WHERE indrelid = %(table)s::regclass
        UNION ALL SELECT conname || ' ' || pg_get_constraintdef(oid) FROM pg_constraint
        WHERE conrelid = %(table)s::regclass AND contype <> 'n'"""
    return sorted(text for (text,) in run(url, query, {"table": table}))


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited a minute in vain"
        time.sleep(0.02)
    return result


def waiting_sessions(url):
    """How many sessions of this database wait for a lock."""
    query = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
    return run(url, query)[0][0]
