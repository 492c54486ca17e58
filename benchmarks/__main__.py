"""Runs the benchmarks in a scratch database, and prints Markdown tables."""

import argparse
import importlib
import os
import uuid
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import create_engine, make_url, text
from sqlalchemy.orm import Session

from benchmarks import chart, data, encoding, models, queries, scaling, writing
from benchmarks.models import Spot
from benchmarks.timing import HEADER
from gridsql.schema import install
from gridsql.schema.cluster import Account, cluster, exit_on_signals
from gridsql.schema.local import local_binaries
from tests.harness.servers import install_postgis

PARTS = ["encoding", "writing", "regions", "joins", "clients", "even", "scale"]
# A module with a function `figures(session, rows, repeats)` is a part too, and makes its own tables.
MODULES = [
    path.stem for path in sorted(Path(__file__).parent.glob("[a-z]*.py")) if "\ndef figures(" in path.read_text()
]


@contextmanager
def server():
    """GRIDSQL_TEST_URL, or else a temporary cluster that, unlike the tests' own, keeps every default setting."""
    if url := os.environ.get("GRIDSQL_TEST_URL"):
        yield url
        return
    binaries, account = local_binaries() or install_postgis(), Account()
    if not binaries:
        raise SystemExit("The peers need PostGIS: install it, or set GRIDSQL_TEST_URL to a server that has it.")
    with exit_on_signals(), account.scratch() as scratch, cluster(binaries, account, scratch, scratch / "kept") as url:
        yield url


@contextmanager
def scratch_database(server_url):
    url = make_url(server_url).set(drivername="postgresql+psycopg")
    name = f"gridsql_bench_{uuid.uuid4().hex[:12]}"
    with create_engine(url, isolation_level="AUTOCOMMIT").connect() as admin:
        admin.execute(text(f"CREATE DATABASE {name}"))
        try:
            yield url.set(database=name)
        finally:
            admin.execute(text(f"DROP DATABASE {name} WITH (FORCE)"))


def beside_the_peers(session, spread, parts, rows, repeats, has_h3):
    connection = session.connection()
    lng, lat = data.points(rows, spread, seed=1)
    models.fill(connection, Spot, lng, lat)
    if "encoding" in parts:
        yield from encoding.over_a_table(connection, rows, repeats, has_h3)
        yield from encoding.in_python(lng, lat, repeats)
    if "writing" in parts:
        writing.make_tables(connection, has_h3)
        yield from writing.single_inserts(connection, lng, lat, repeats) if has_h3 else ()
        yield from writing.copying(connection, lng, lat, repeats)
        yield from writing.indexes(connection, repeats)
    if parts & {"regions", "joins", "clients"}:
        models.index(connection, "spot", *models.INDEXES)
        connection.execute(text("ANALYZE spot"))
    if "regions" in parts:
        yield from queries.regions(session, spread, repeats)
    if "joins" in parts:
        yield from queries.near_join(session, spread, repeats)
        yield from queries.polygon_join(session, spread, repeats)


def table(title, figures):
    print(f"\n## {title}\n\n{HEADER}")
    kept = []
    for figure in figures:
        print(figure, flush=True)
        kept.append(figure)
    return kept


def run(session, url, options):
    parts, rows, repeats = set(options.parts or PARTS + MODULES), options.rows, options.repeats
    has_h3 = session.scalar(text("SELECT count(*) FROM pg_available_extensions WHERE name = 'h3'"))
    for extension in ["postgis"] + ["h3"] * has_h3:
        session.execute(text(f"CREATE EXTENSION {extension}"))
    install(session.connection())
    versions = "SELECT string_agg(extname || ' ' || extversion, ', ') FROM pg_extension WHERE extname <> 'plpgsql'"
    print(f"PostgreSQL {session.scalar(text('SHOW server_version'))} with {session.scalar(text(versions))}.")
    if not has_h3:
        print("The server has no h3-pg, so its rows are left out.")

    for name in sorted(parts - set(PARTS)):
        table(name.capitalize(), importlib.import_module(f"benchmarks.{name}").figures(session, rows, repeats))
    if parts - {"even", "scale", *MODULES}:
        figures = table(
            f"{rows:,} clustered points", beside_the_peers(session, "clustered", parts, rows, repeats, has_h3)
        )
        if options.chart:
            chart.draw(figures, options.chart)
    if "clients" in parts:
        seconds = scaling.clients(session, url)
        print(f"\n{scaling.CLIENTS} clients inserted and queried for {seconds:.0f} s, with no error and no lost row.")
    if "even" in parts:
        table(f"{rows:,} even points", beside_the_peers(session, "even", {"regions", "joins"}, rows, repeats, has_h3))
    if "scale" in parts:
        for size in rows // 10, rows, rows * 10:
            print(f"\n## Costs at {size:,} rows\n\n| Work | Cost |\n|---|--:|", flush=True)
            for work, cost in scaling.costs(session, size, repeats):
                print(f"| {work} | {cost:.3g} |", flush=True)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS + MODULES, help="what to run (default: all)")
    parser.add_argument("--rows", type=int, default=3_000_000, help="scale also runs a tenth of this, and ten times")
    parser.add_argument("--repeats", type=int, default=5, help="the longest jobs are repeated at most 3 times")
    parser.add_argument("--chart", metavar="FILE", help="draw the clustered ratios here")
    options = parser.parse_args()
    with server() as server_url, scratch_database(server_url) as url:
        engine = create_engine(url, isolation_level="AUTOCOMMIT")
        with Session(engine) as session:
            run(session, url, options)


if __name__ == "__main__":
    main()
