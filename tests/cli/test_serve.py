import importlib.util
import re
import signal
import socket

import httpx
import pytest
from sqlalchemy import MetaData, Table, select

from gridsql.orm import select_clusters
from gridsql.serve._choices import add_totals, choose
from tests.cli.test_demo import scratch  # noqa: F401
from tests.serve.shops import features

SHOPS = """Shop ID;Name;Kind;Takings (EUR);count;Year;lon;lat
1;Café Ü;cafe;10.5;1;2020;13.40;52.52
2;Bar;bar;4;2;2021;13.41;52.52
3;Kiosk;cafe;;3;2021;13.42;52.53
"""


def test_a_file_is_served_to_this_machine_alone_until_a_signal(spawn, tmp_path, scratch):  # noqa: F811
    (tmp_path / "shops.csv").write_text(SHOPS, "utf-16")
    site = "http://localhost:5173"
    process = spawn("serve", "shops.csv", "--port", 0, "--allow-origin", site, env={"TMPDIR": str(scratch)})
    assert "Loaded 3 rows" in process.stdout.readline()
    address, port = re.search(r"http://127\.0\.0\.1:(\d+)/", process.stdout.readline()).group(0, 1)
    with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
        assert client.get("map.json").json()["title"] == "shops.csv"
        assert client.get("filters.json").json() == [["Kind", ["bar", "cafe"]], ["Year", ["2020", "2021"]]]
        [cell] = features(client.get("cells/0/0/0.mvt?Kind=cafe").content)
        assert cell["properties"] == {"code": "N33N", "count": 2, "Takings (EUR)": 10.5, "count_sum": 4}
        assert client.get("cells/N33N/rows/1.json?Year=2020").json()["rows"][0][1] == "Café Ü"

        hosts = {f"localhost:{port}": 200, f"maps.example:{port}": 400, "localhost.example": 400, "": 400}
        assert {host: client.get("map.json", headers={"Host": host}).status_code for host in hosts} == hosts
        for origin, allowed in ((site, site), ("http://localhost:5174", None)):
            headers = client.get("cells.json", headers={"Origin": origin}).headers
            assert headers.get("access-control-allow-origin") == allowed
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate()[1] and process.returncode == 130
    assert list(scratch.iterdir()) == []


@pytest.fixture
def shop(run, tmp_path, space):
    (tmp_path / "shops.csv").write_text(SHOPS, "utf-8")
    assert run("load", "shops.csv", "--table", f"{space}.shop").status == 0
    return f"{space}.shop"


def test_columns_are_named_in_any_letter_case(shop, space, engine):
    with engine.connect() as connection:
        cell = Table("shop", MetaData(), schema=space, autoload_with=connection).c.cell
        chosen = choose(connection, cell, ["Takings (EUR)", "takings (eur)"], ["NAME"])
    assert [[column.name for column in columns] for columns in chosen] == [["Takings (EUR)"], ["Name"]]


def test_totals_made_for_a_file_serve_it_and_give_a_table_its_choices(shop, space, engine):
    with engine.connect() as connection:
        table = Table("shop", MetaData(), schema=space, autoload_with=connection)
        chosen = choose(connection, table.c.cell, ["Year"], ["Name"])
        add_totals(connection, table.c.cell, chosen)
        bar = select_clusters(select(table).where(table.c.Name == "Bar"), table.c.cell, 0, 0, 0, sums=chosen.sums)
        assert "shop_cell_cells" in str(bar.compile(connection))
        assert connection.execute(bar).one()[3:] == (1, 2021)
        again = choose(connection, Table("shop", MetaData(), schema=space, autoload_with=connection).c.cell, None, None)
    assert [[column.name for column in columns] for columns in again] == [["Year"], ["Name"]]


def test_a_wrong_column_is_refused(run, shop):
    assert (
        "no column 'price'; there are 'Shop ID'," in run("serve", "--table", shop, "--port", 0, "--by", "price").error
    )
    assert "is not a number" in run("serve", "--table", shop, "--port", 0, "--sum", "name").error


def test_cells_with_no_point_are_refused(run, db, space):
    db.execute(f"CREATE TABLE {space}.bare (cell bigint CHECK (gridsql.f9_is_valid(cell)))")
    assert "'cell' is not made from one" in run("serve", "--table", f"{space}.bare", "--port", 0).error


def test_a_file_of_shapes_is_refused(offline, tmp_path):
    (tmp_path / "roads.csv").write_text('name,wkt\nA1,"LINESTRING(0 0, 1 1)"\n')
    assert "this map shows points" in offline("serve", "roads.csv", "--port", 0).error


def test_a_port_that_is_taken_is_named(offline):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port}: it is in use" in offline("serve", "--table", "shop", "--port", port).error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give a FILE or --table"),
        (["shops.csv", "--table", "shop"], "not both"),
        (["missing.csv"], "missing.csv: No such file"),
        (["--table", "shop", "--lng", "x"], "give a FILE too"),
        (["--table", "shop", "--port", "0"], "no database"),
        (["--table", "shop", "--allow-origin", "*"], "takes a site"),
    ],
)
def test_a_wrong_command_is_refused_at_once(offline, arguments, message):
    assert message in offline("serve", *arguments).error


def test_a_missing_extra_is_named(offline, monkeypatch):
    find_spec = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name == "maplibre" else find_spec(name))
    assert "needs maplibre; install the extra: pip install 'gridsql[serve]'" in offline("serve", "--table", "t").error
