"""`gridsql encode` on a CSV file beside `csv`, and on a workbook beside pandas. Each side is a process of its own."""

import csv
import subprocess
import sys
import tempfile
from functools import partial
from itertools import zip_longest
from pathlib import Path

from benchmarks import data
from benchmarks.timing import Figure, race
from gridsql import beidou, f9

MAX_ROWS = 1_000_000
MAX_SHEET_ROWS = 200_000

COPY = """
import csv, sys
with open(sys.argv[1], encoding="utf-8", newline="") as a, open(sys.argv[2], "w", encoding="utf-8", newline="") as b:
    csv.writer(b).writerows(csv.reader(a))
"""
# It only copies the rows, and adds two columns as wide as ours.
PANDAS = """
import sys, pandas as pd
rows = pd.read_excel(sys.argv[1], dtype={"postcode": str}, engine=sys.argv[3])
rows = rows.assign(cell=rows.id + 53_464_398_905, code=rows.postcode * 4)
rows.to_excel(sys.argv[2], index=False, engine=sys.argv[4])
"""
# A child's peak starts at its parent's size, so a small process stands between.
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def python(*arguments):
    return subprocess.run([sys.executable, *map(str, arguments)], check=True, stdout=subprocess.PIPE).stdout


def write(path, rows, quotes):
    """Five columns. With `quotes`, every tenth name has a comma and quotes, so that no block can be merely split."""
    lng, lat = data.points(rows, "clustered", seed=1)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["id", "name", "postcode", "lng", "lat"])
        for n, (x, y) in enumerate(zip(lng.tolist(), lat.tolist(), strict=True)):
            name = f'Shop "{n}", east' if quotes and n % 10 == 0 else f"门店 {n}"
            writer.writerow([n, name, f"{n % 99_999:05}", f"{x:.6f}", f"{y:.6f}"])


def check(ours, theirs):
    """Ours has the peer's rows, and every hundredth has the cell and code that the scalar encoders give."""
    with ours.open(encoding="utf-8-sig", newline="") as a, theirs.open(encoding="utf-8", newline="") as b:
        for n, (row, copied) in enumerate(zip_longest(csv.reader(a), csv.reader(b), fillvalue=[])):
            added = [str(f9.encode(*copied[3:])), beidou.encode(*copied[3:])] if n % 100 == 1 else row[-2:]
            if row != copied + added:
                raise AssertionError(f"row {n} is {row}, and should be {copied + added}")


def workbook_figures(rows, repeats):
    import pandas as pd

    with tempfile.TemporaryDirectory() as folder:
        given, ours, theirs = (Path(folder, f"{name}.xlsx") for name in ("given", "ours", "theirs"))
        write(text := Path(folder, "given.csv"), rows, quotes=False)
        table = pd.read_csv(text, dtype={"postcode": str})
        table.to_excel(given, index=False, engine="xlsxwriter")
        peers = {"calamine and XlsxWriter": ("calamine", "xlsxwriter"), "openpyxl": ("openpyxl", "openpyxl")}
        jobs = {name: partial(python, "-c", PANDAS, given, theirs, *engines) for name, engines in peers.items()}
        jobs["ours"] = partial(python, "-m", "gridsql", "encode", "--input", given, "-o", ours)
        seconds, _ = race(jobs, min(repeats, 3), warm_up=False, same=False)
        lng, lat = table.lng.to_numpy(), table.lat.to_numpy()
        expected = table.assign(cell=f9.encode_many(lng, lat), code=beidou.encode_many(lng, lat).tolist())
        found = pd.read_excel(ours, dtype={"postcode": str}, engine="calamine")
        pd.testing.assert_frame_equal(found, expected, check_exact=True)
    for name in peers:
        work = f"`encode --input`, a workbook of {rows:,} rows"
        yield Figure(work, seconds["ours"], f"pandas with {name}", seconds[name], "s", 0.5)


def figures(session, rows, repeats):
    yield from csv_figures(rows, repeats)
    yield from workbook_figures(min(rows, MAX_SHEET_ROWS), repeats)


def csv_figures(rows, repeats):
    rows = min(rows, MAX_ROWS)
    with tempfile.TemporaryDirectory() as folder:
        given, ours, theirs, longer = (Path(folder, f"{name}.csv") for name in ("given", "ours", "theirs", "longer"))
        encode = ["-m", "gridsql", "encode", "-o", ours, "--input"]
        for quotes in (True, False):
            write(given, rows, quotes)
            jobs = {"ours": lambda: python(*encode, given), "theirs": lambda: python("-c", COPY, given, theirs)}
            seconds, _ = race(jobs, min(repeats, 3), same=False)
            check(ours, theirs)
            work = f"`encode --input`, {rows:,} CSV rows{' with quotes' * quotes}"
            yield Figure(work, seconds["ours"], "Reading and writing with `csv`", seconds["theirs"], "s", 2.0)

        header, _, body = given.read_bytes().partition(b"\n")
        with longer.open("wb") as file:
            file.writelines([header + b"\n", *[body] * 10])
        few, many = (int(python("-c", PEAK, sys.executable, *encode, path)) / 1e6 for path in (given, longer))
        yield Figure(f"Its peak memory, {10 * rows:,} rows", many, f"The same, {rows:,} rows", few, "MB", 1.1)
