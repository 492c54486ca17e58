import mapbox_vector_tile
import pytest
from fastapi.testclient import TestClient

from examples.vector_tiles.tiles import create_app
from gridsql.cli import main

POINTS = "lng,lat\n116.3,39.9\n119,39.9\n179.99,-16.8\n0,84.5\n0,89\n"


@pytest.fixture
def client(installed_url, tmp_path, monkeypatch):
    monkeypatch.setenv("DATABASE_URL", installed_url)
    (tmp_path / "places.csv").write_text(POINTS)
    assert main(["load", str(tmp_path / "places.csv"), "--table", "place"]) == 0
    return TestClient(create_app())


@pytest.fixture
def cells(client):
    def cells(tile):
        response = client.get(f"/tiles/{tile}.mvt")
        if response.status_code != 200:
            return response.status_code
        features = mapbox_vector_tile.decode(response.content).get("cells", {"features": []})["features"]
        return {feature["properties"]["code"]: feature["properties"]["count"] for feature in features}

    return cells


def test_tiles_hold_the_counts_of_the_cells_that_they_show(cells):
    assert cells("0/0/0") == {"N50J": 2, "S60E": 1, "N31V": 1}
    assert cells("1/0/1") == {}
    assert cells("4/13/6") == {"N50J47": 1, "N50JA7": 1}
    assert cells("3/7/4") == {"S60EB1": 1}
    assert [cells(tile) for tile in ("1/2/0", "23/0/0", "-1/0/0")] == [404] * 3


def test_the_map_is_mounted_beside_them(client):
    assert "maplibre-gl.js" in client.get("/map").text
    assert client.get("/map/cells/4/13/6.mvt").content == client.get("/tiles/4/13/6.mvt").content
    assert client.get("/map/cells/N50J/rows/1.json").json()["columns"] == ["code"]
