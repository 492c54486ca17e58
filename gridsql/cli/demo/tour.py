"""The demo's steps. Every figure that they print comes from the database or from a clock."""

import inspect
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyproj import Geod
from rich import box
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.syntax import Syntax
from rich.table import Table
from rich.text import Text
from sqlalchemy import Connection, Executable, MetaData, func, select
from sqlalchemy import Table as SqlTable
from sqlalchemy.orm import aliased

from gridsql import Box, Circle, f9, orm, schema
from gridsql.cli.demo.places import CREDIT, Place, copy_places, index_places, read_places, total_places
from gridsql.cli.demo.zones import POPULATION, Zone, add_zones
from gridsql.cli.progress import progress

BEIJING = Box(116.2, 39.8, 116.6, 40.1)
# The antimeridian crosses Fiji, and this circle has towns on both sides.
FIJI = Circle(180, -17.8, meters=150_000)
JOIN_METERS = 20_000
JOIN_POPULATION = 5_000_000
DRIFT_METERS = 11
MAP_LEVEL = 2
SHOWN_ROWS = 4


class Tour:
    def __init__(self, connection: Connection, *, postgis: bool, serving: bool) -> None:
        self.connection, self.postgis, self.serving = connection, postgis, serving
        self.console = Console(highlight=False, markup=False)
        self.steps = 0

    def run(self, picture: Path) -> None:
        self.load()
        self.codes()
        self.zones()
        self.box()
        self.circle()
        self.join()
        self.drift()
        self.clusters()
        self.map(picture)

    def load(self) -> None:
        self.heading("One line in a model for each grid")
        self.code(inspect.getsource(Place))
        with progress("Reading places", rows=False):
            if self.postgis:
                self.connection.exec_driver_sql("CREATE EXTENSION postgis")
            revision = schema.install(self.connection).revision
            places = read_places()
        start = time.perf_counter()
        with progress("Loading", len(places)) as advance:
            copy_places(self.connection, places, advance)
            index_places(self.connection)
        seconds = time.perf_counter() - start
        count = self.connection.scalar(select(func.count()).select_from(Place))
        version = self.connection.scalar(select(func.current_setting("server_version")))
        self.show(
            f"A temporary PostgreSQL {version}, migrated to gridsql revision {revision}: plain SQL, no extension."
        )
        self.show(f"{count:,} places loaded, encoded and indexed in {seconds:.1f} s.")

    def codes(self) -> None:
        self.heading("Codes that the database made")
        east, north = Place.lng >= 0, Place.lat >= 0
        largest = select(Place.name, Place.lng, Place.lat, Place.cell.label("F9Grid"), Place.code.label("BeiDou"))
        largest = largest.order_by(Place.population.desc()).limit(1)
        quadrants = [self.connection.execute(largest.where(x, y)).one() for x in (east, ~east) for y in (north, ~north)]
        self.table(quadrants)

    def zones(self) -> None:
        self.heading("Each place's zone, with no GiST index")
        if not self.postgis:
            self.show("Left out: polygons need PostGIS, and this machine has no PostgreSQL with it.")
            return
        self.code(inspect.getsource(Zone))
        with progress("Adding zones", rows=False):
            added = add_zones(self.connection)
        self.show(
            f"{added:,} polygons, one around each city of {POPULATION:,} or more. The database keeps their tiles."
        )
        self.code("select(Zone.city, func.count()).join(Place, Place.cell.within(Zone.geom))")
        count = func.count().label("places")
        found = select(Zone.city, count).join(Place, Place.cell.within(Zone.geom))
        self.results(found.group_by(Zone.id).order_by(count.desc(), Zone.city), "zones")

    def box(self) -> None:
        self.heading("A box around Beijing, answered by a B-tree")
        edges = ", ".join(f"{edge:g}" for edge in (BEIJING.west, BEIJING.south, BEIJING.east, BEIJING.north))
        self.code(f"select(Place).where(Place.cell.within(Box({edges})))")
        found = select(Place.name, Place.population, Place.lng, Place.lat).where(Place.cell.within(BEIJING))
        self.results(found.order_by(Place.population.desc(), Place.name), "places")
        statement = found.compile(self.connection, compile_kwargs={"literal_binds": True})
        for (line,) in self.connection.exec_driver_sql(f"EXPLAIN (COSTS OFF) {statement}"):
            text = Text(line, style="green" if "Index" in line and "Scan" in line else "dim", no_wrap=True)
            text.truncate(self.console.width - 3, overflow="ellipsis")
            self.show(text)

    def circle(self) -> None:
        self.heading("A circle in Fiji, across the antimeridian")
        self.code(f"Place.cell.within(Circle({FIJI.lng:g}, {FIJI.lat:g}, meters={FIJI.meters:_.0f}))")
        meters = Place.cell.distance_to(FIJI.lng, FIJI.lat)
        found = select(Place.name, Place.lng, Place.lat, (meters / 1000).label("km")).where(Place.cell.within(FIJI))
        self.results(found.order_by(meters), "places")

    def join(self) -> None:
        self.heading(f"A join: places within {JOIN_METERS / 1000:g} km of each city of {JOIN_POPULATION:,} or more")
        self.code(f"select(City).join(Place, Place.cell.near(City.cell, meters={JOIN_METERS:_}))")
        city, count = aliased(Place), func.count().label("places")
        found = select(city.name, city.country, count).select_from(city)
        found = found.join(Place, Place.cell.near(city.cell, meters=JOIN_METERS))
        found = found.where(city.population >= JOIN_POPULATION, Place.id != city.id)
        self.results(found.group_by(city.id).order_by(count.desc(), city.name), "cities")

    def drift(self) -> None:
        self.heading("A drifted GPS fix, recovered")
        position = orm.func.f9_position(Place.lng, Place.lat)
        places = select(Place.name, Place.lng, Place.lat, Place.cell, position).order_by(Place.population.desc())
        # The first city and direction in which the drift leaves the cell, as there is nothing to recover otherwise.
        name, cell, code, lng, lat = next(
            (name, cell, code, *fix)
            for name, lng, lat, cell, code in self.connection.execute(places.limit(100))
            for fix in (Geod(ellps="WGS84").fwd(lng, lat, bearing, DRIFT_METERS)[:2] for bearing in (0, 90, 180, 270))
            if f9.encode(*fix) != cell
        )
        lng, lat = round(lng, 7), round(lat, 7)
        both = select(orm.func.f9_encode(lng, lat), orm.func.f9_recover(lng, lat, code))
        wrong, recovered = self.connection.execute(both).one()
        self.show(f"A check-in in {name} is in cell {cell}, with position code {code}.")
        self.show(f"The next fix is {DRIFT_METERS} m off:")
        calls = {f"f9_encode({lng}, {lat})": wrong, f"f9_recover({lng}, {lat}, {code})": recovered}
        for call, result in calls.items():
            verdict = ("the same cell", "green") if result == cell else ("another cell", "red")
            self.show(Text.assemble(f"  {call:<{max(map(len, calls))}} = {result}  ", verdict))

    def clusters(self) -> None:
        self.heading("A web map's clusters, without reading the rows")
        self.code("select_clusters(select(Place), Place.cell, z=0, x=0, y=0, sums=[Place.population])")
        bare = SqlTable("place", MetaData(), autoload_with=self.connection)  # It has no totals yet.
        counted, before = self.timed(orm.select_clusters(select(bare), bare.c.cell, 0, 0, 0, sums=[bare.c.population]))
        with progress("Adding up", rows=False):
            total_places(self.connection)
        rows, after = self.timed(orm.select_clusters(select(Place), Place.cell, 0, 0, 0, sums=[Place.population]))
        self.table(sorted(rows, key=lambda row: -row.population)[:SHOWN_ROWS])
        self.show(f"{len(rows):,} clusters of the world in {after:.1f} ms, from totals that each write keeps right.")
        same = "the same" if sorted(rows) == sorted(counted) else "other"
        self.show(f"Reading the rows gave {same} clusters, in {before:.1f} ms.")
        if not self.serving:
            self.show("To pan and zoom through them in your browser: gridsql demo --serve")

    def map(self, picture: Path) -> None:
        self.heading("A map in Hao Xiaoguang's projection")
        with progress("Drawing", rows=False):
            from gridsql.plot import save_map

            cell = orm.func.beidou_parent(Place.code, MAP_LEVEL).label("parent")
            counts = {row[0]: row[1] for row in self.connection.execute(select(cell, func.count()).group_by(cell))}
            label = f"Places in each BeiDou cell of level {MAP_LEVEL}"
            save_map(picture, "hao_east", counts=counts, label=label, credit=CREDIT)
        self.show(f"{sum(counts.values()):,} places in {len(counts):,} BeiDou cells, counted by the database.")
        self.console.print(Text.assemble("   Written to ", (str(picture.resolve()), "bold")), soft_wrap=True)
        self.show(Text(CREDIT, style="dim"))

    def finish(self) -> None:
        self.console.print("\nThe server has stopped, and its folder is gone. To try your own data:")
        self.code("gridsql serve FILE")
        self.code("gridsql load FILE --table NAME --url URL")

    def heading(self, title: str) -> None:
        self.steps += 1
        self.console.print(Text.assemble("\n", (f"{self.steps}. ", "bold cyan"), (title, "bold")))

    def show(self, what: RenderableType) -> None:
        self.console.print(Padding(what, (0, 0, 0, 3), expand=False))

    def code(self, source: str) -> None:
        highlighted = Syntax("", "python", theme="ansi_dark").highlight(source)
        highlighted.rstrip()
        self.show(highlighted)

    def timed(self, statement: Executable) -> tuple[Sequence[Any], float]:
        """The rows and the milliseconds of the second run, when SQLAlchemy has compiled the statement."""
        self.connection.execute(statement)
        start = time.perf_counter()
        rows = self.connection.execute(statement).all()
        return rows, 1000 * (time.perf_counter() - start)

    def results(self, statement: Executable, noun: str) -> None:
        rows, milliseconds = self.timed(statement)
        self.table(rows[:SHOWN_ROWS])
        self.show(f"{len(rows):,} {noun} in {milliseconds:.1f} ms.")

    def table(self, rows: Sequence[Any]) -> None:
        table = Table(box=box.ROUNDED, border_style="dim")
        for name, value in rows[0]._mapping.items():
            table.add_column(name, justify="left" if isinstance(value, str) else "right", no_wrap=name != "name")
        formats = {"count": ",", "population": ",", "places": ",", "km": ".1f", "lng": ".4f", "lat": ".4f"}
        for row in rows:
            table.add_row(*(format(value, formats.get(name, "")) for name, value in row._mapping.items()))
        self.show(table)
