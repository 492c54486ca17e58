"""`gridsql serve --table`, in Chromium."""

import io
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright
from sqlalchemy import delete, insert, text

from tests.serve.shops import MARKUP, SHOPS, Shop

PATIENCE = 60_000  # milliseconds
TOWN = (116.4, 39.905)


@pytest.fixture(scope="module")
def address(chromium, shops, shops_url):
    options = ["--url", shops_url, "--port", "0", "--sum", "amount", "--by", "kind", "--credit", MARKUP]
    start = [sys.executable, "-m", "gridsql", "serve", "--table", "shop", *options]
    with subprocess.Popen(start, cwd=Path(__file__).parents[2], stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.send_signal(signal.SIGTERM)


@pytest.fixture(scope="module")
def opened(address, chromium):
    """The page, and what it has asked of other hosts. Those requests are answered here, and go nowhere."""
    with sync_playwright() as playwright:
        flags = ["--disable-quic", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page, outside, problems = browser.new_page(viewport={"width": 760, "height": 440}), [], []
        page.set_default_timeout(PATIENCE)
        expect.set_options(timeout=PATIENCE)
        Image.new("RGB", (256, 256), "black").save(black := io.BytesIO(), "PNG")

        def answer(route):
            outside.append(route.request.url)
            route.fulfill(body=black.getvalue(), content_type="image/png", headers={"Access-Control-Allow-Origin": "*"})

        page.context.route(lambda url: url.startswith("http") and not url.startswith(address), answer)
        page.on("pageerror", problems.append)
        page.on("console", lambda line: re.search("Security Policy|layers", line.text) and problems.append(line.text))
        page.goto(address)
        yield page, outside
        assert problems == []


@pytest.fixture
def page(opened):
    page, outside = opened
    page.keyboard.press("Escape")
    page.get_by_label("Clusters").check()
    page.get_by_label("Colour by").select_option("count")
    if page.get_by_label("kind", exact=True).input_value() != "(all)":
        page.get_by_label("kind", exact=True).select_option("(all)")
    yield page
    assert outside == []


def settle(page):
    page.wait_for_selector("#map[aria-busy=false]")


def go(page, lng, lat, zoom):
    page.evaluate("([lng, lat, zoom]) => void map.jumpTo({ center: [lng, lat], zoom })", [lng, lat, zoom])
    settle(page)


def drawn(page):
    """The properties of the clusters and cells on the screen."""
    settle(page)
    found = page.evaluate("map.queryRenderedFeatures().filter((f) => f.properties.count).map((f) => f.properties)")
    return list({each.get("cluster") or each["code"]: each for each in found}.values())


def count(page):
    return sum(each["count"] for each in drawn(page))


def pixel(page, lng, lat):
    return page.evaluate("(at) => Object.values(map.project(at))", [lng, lat])


def colour(page, lng, lat):
    x, y = pixel(page, lng, lat)
    shot = page.screenshot(clip={"x": x, "y": y, "width": 1, "height": 1})
    return Image.open(io.BytesIO(shot)).convert("RGB").getpixel((0, 0))


def test_a_click_zooms_into_a_large_cluster_and_its_rows_come_in_pages(page):
    go(page, *TOWN, 3)
    [town] = drawn(page)
    page.mouse.click(*pixel(page, town["lng"], town["lat"]))
    expect(page.locator("#summary")).to_have_text(f"130 rows · amount {sum(range(130)) / 4:,}")
    page.wait_for_function("() => map.getZoom() === 5")
    page.get_by_role("button", name="List rows").click()
    for first, last in ((1, 50), (51, 100), (101, 130)):
        expect(page.locator("#range")).to_have_text(f"Rows {first} to {last}")
        assert page.locator("td:nth-child(2)").all_inner_texts() == [shop["name"] for shop in SHOPS[first - 1 : last]]
        if last < 130:
            page.get_by_role("button", name="Next").click()
    expect(page.get_by_role("button", name="Next")).to_be_disabled()


def test_a_filter_narrows_clusters_and_cells(page):
    go(page, *TOWN, 6)
    page.get_by_label("kind", exact=True).select_option("cafe")
    assert count(page) == 44
    page.get_by_label("Cells").check()
    page.get_by_label("kind", exact=True).select_option("(NULL)")
    assert [(each["code"], each["count"]) for each in drawn(page)] == [("N50J475", 43)]
    page.mouse.click(*pixel(page, *TOWN))
    expect(page.locator("tbody tr")).to_have_count(43)


def test_both_sides_of_the_antimeridian_show_and_take_their_colour_from_a_sum(page):
    go(page, 180, -16.8, 9)
    assert count(page) == 3
    assert colour(page, 179.9, -16.8) == colour(page, 180.1, -16.8)
    page.get_by_label("Colour by").select_option("amount")
    expect(page.locator("#legend")).to_have_text("02")
    go(page, 180, -16.8, 9)
    assert sum(colour(page, 179.9, -16.8)) > sum(colour(page, 180.1, -16.8)) + 50
    page.mouse.click(*pixel(page, 180.1, -16.8))
    expect(page.locator("td:nth-child(2)")).to_have_text("East of the line")


def test_a_cluster_that_is_past_its_tile_is_drawn_at_its_row(page):
    go(page, 22.1, 10.5, 4)
    assert colour(page, 22.1, 10.5)[2] < 150  # The paper is nearly white.


def test_text_stays_text(page):
    go(page, 2.35, 48.85, 17)
    page.get_by_label("kind", exact=True).select_option(MARKUP)
    assert count(page) == 1
    page.mouse.click(*pixel(page, 2.35, 48.85))
    expect(page.locator("td:nth-child(2)")).to_have_text(MARKUP)
    expect(page.locator(".maplibregl-ctrl-attrib-inner")).to_have_text(MARKUP)
    assert (page.locator("img, b").count(), page.title()) == (0, "shop")


def test_a_new_row_shows_on_the_next_move(page, shops):
    go(page, -30, 30, 12)
    expect(page.locator("#status")).to_have_text("No rows here.")
    with shops.begin() as connection:
        connection.execute(insert(Shop).values(id=-1, name="New", tenant=1, amount="NaN", lng=-30, lat=30))
    page.mouse.move(500, 300)
    page.mouse.down()
    page.mouse.move(490, 300, steps=2)
    page.mouse.up()
    expect(page.locator("#status")).to_have_text("Click a cluster for its rows.")
    page.get_by_label("Colour by").select_option("amount")
    assert [(each["count"], each["amount"]) for each in drawn(page)] == [(1, "NaN")]
    with shops.begin() as connection:
        connection.execute(delete(Shop).where(Shop.id == -1))


def test_an_error_of_the_database_is_shown_and_the_next_move_tries_again(page, shops):
    go(page, *TOWN, 5)
    with shops.begin() as connection:
        connection.execute(text("ALTER TABLE shop RENAME TO away"))
    try:
        go(page, *TOWN, 5)
        expect(page.locator("#status")).to_contain_text("does not exist")
        assert drawn(page) == []
    finally:
        with shops.begin() as connection:
            connection.execute(text("ALTER TABLE away RENAME TO shop"))
    go(page, *TOWN, 5)
    assert count(page) == 130


def test_another_host_is_asked_only_while_the_background_is_on(page, opened):
    _, outside = opened
    go(page, -30, 30, 2)
    assert outside == [] and min(colour(page, -20, 20)) > 200
    page.get_by_label("Background map").check()
    go(page, -30, 30, 2)
    assert outside and all(re.fullmatch(r"https://tile\.openstreetmap\.org/\d/\d/\d\.png", url) for url in outside)
    assert max(colour(page, -20, 20)) < 100
    expect(page.get_by_role("link", name="OpenStreetMap")).to_be_visible()
    page.get_by_label("Background map").uncheck()
    outside.clear()
    go(page, 60, 0, 4)
