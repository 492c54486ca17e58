"""No setting of a connection changes a result."""

import re

from gridsql.schema import sources
from tests.harness.calls import calls, results
from tests.harness.databases import has_postgis

ODD = {
    "standard_conforming_strings": "off",
    "backslash_quote": "off",
    "array_nulls": "off",
    "transform_null_equals": "on",
    "extra_float_digits": "-14",
    "bytea_output": "escape",
    "quote_all_identifiers": "on",
    "DateStyle": "German",
}


def test_every_function_gives_the_same_under_odd_settings(database_url):
    queries = calls(database_url)
    queries += [f"SELECT gridsql.f9_from_pluscode('{code}')" for code in ("W822+22", "8PFRW8222+2", "8PFRW82222")]
    usual, odd = results(database_url, queries), results(database_url, queries, **ODD)
    assert sum(isinstance(rows, list) for rows in usual.values()) > (100 if has_postgis(database_url) else 80)
    assert [query for query in queries if odd[query] != usual[query]] == []


def test_no_body_has_a_string_that_a_setting_would_read_otherwise():
    """A body in quotes is read by each session that calls it, and a call reaches few of its branches."""
    sql = re.sub(r"(?m)(^| )-- .*", "", "".join(sources.files(postgis=False) + sources.files(postgis=True)))
    strings = [each for body in re.findall(r"(?s)\$\$(.*?)\$\$", sql) for each in re.findall(r"E?'(?:[^']|'')*'", body)]
    assert len(strings) > 100
    assert [each for each in strings if (each[0] == "'" and "\\" in each) or re.match(r"'\{.*\bNULL\b", each)] == []
