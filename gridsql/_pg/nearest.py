"""The search for the nearest rows, as a condition on their cells. See sql/orm/nearest.sql.

A framework writes the probe: the user's statement with `in_round` in place of the search, and with the columns
`gridsql_cell` and `gridsql_angle` added. It is a sample of at most `CAP` rows, or the nearest that are wanted.
"""

from numbers import Integral

from gridsql._pg.kinds import F9, Kind
from gridsql._pg.query import Cell, Put
from gridsql.coordinates import show
from gridsql.errors import GridError

MOST_ROWS = 2**31 - 1  # SQLAlchemy sends a limit as an integer
CAP = "gridsql_round.cap"
ANY_DISTANCE = "CAST(NULL AS float8)"
_RADIUS = "gridsql_round.radius"

# The planner prices eleven rounds that each read 0.5% of an index, and would spend longer on JIT than a lateral join
# spends searching. Taking the first of a thousand copies, which are never made, divides that price by a thousand.
# Where half a full sample is at one distance, that is a crowd which no radius can part. Its cell is kept, and later
# rounds pass over it, and stop at the radius that was known to hold enough.
_SEARCH = """{cell} = ANY(CAST((SELECT cells FROM (SELECT generate_series(1, 1000), (
WITH RECURSIVE gridsql_rounds AS (
  SELECT gridsql_start.*, CAST(NULL AS {type}[]){collation} AS cells
  UNION ALL
  SELECT step.*, gridsql_round.cells || CASE WHEN step.radius IS NULL THEN found.cells[1:step.kept]
    WHEN coalesce(cardinality(found.angles), 0) < {cap} THEN NULL
    WHEN found.angles[{cap} / 2] IN (found.angles[1], found.angles[{cap}])
    THEN found.cells[{cap} / 2:{cap} / 2] END
  FROM (SELECT * FROM gridsql_rounds WHERE radius IS NOT NULL LIMIT 1) AS gridsql_round, LATERAL (
    SELECT array_agg(gridsql_cell{collation} ORDER BY gridsql_angle) AS cells,
           array_agg(gridsql_angle ORDER BY gridsql_angle) AS angles
    FROM (SELECT gridsql_cell, gridsql_angle FROM {slices}({probe}) AS probe LIMIT {cap}) AS sample) AS found,
  gridsql._nearest_step({wanted},
    least({farthest}, CASE WHEN gridsql_round.cells IS NOT NULL THEN gridsql_round.high END),
    gridsql_round.radius, gridsql_round.low, gridsql_round.high, {cap}, found.angles) AS step)
SELECT cells FROM gridsql_rounds WHERE radius IS NULL) AS cells
FROM gridsql._nearest_start({wanted}, {farthest}) AS gridsql_start) AS copies LIMIT 1) AS {type}[]))"""


def checked_count(k: object) -> int:
    if isinstance(k, bool) or not isinstance(k, Integral) or int(k) < 1:
        raise GridError(f"k {repr(k) if isinstance(k, str | float) else show(k)} is not a positive integer")
    return min(int(k), MOST_ROWS)


def measure(put: Put, cell: Cell, function: str, *arguments: str) -> str:
    """A call on the row's point, and then on some marks."""
    point = cell.point(put, "select_nearest")
    return f"gridsql.{function}({point.lng}, {point.lat}, {', '.join(arguments)})"


def order(put: Put, cell: Cell, lng: str, lat: str) -> str:
    """The distance to sort by. It saves the call for a row at the very point, of which there may be thousands."""
    point, distance = cell.point(put, "select_nearest"), measure(put, cell, "distance", lng, lat)
    return f"CASE WHEN {point.lat} = {lat} AND {point.lng} = {lng} THEN 0 ELSE {distance} END"


def in_circle(put: Put, cell: Cell, lng: str, lat: str, radius: str) -> list[str]:
    """The index ranges, and then the exact test."""
    ranges = cell.kind.circle_ranges(cell.level, lng, lat, radius)
    wrapped = cell.point(put, "select_nearest").wrapped
    return [ranges.test(cell.sql(put), wrapped), measure(put, cell, "_dwithin", lng, lat, radius)]


def in_round(put: Put, cell: Cell, lng: str, lat: str, *, sampled: bool) -> list[str]:
    """The same for a round's circle, or for the slice of it that is being read."""
    unseen = f"({cell.sql(put)} = ANY(gridsql_round.cells)) IS NOT TRUE"
    if not _is_sliced(cell.kind, sampled):
        return [unseen, *in_circle(put, cell, lng, lat, _RADIUS)]
    point = cell.point(put, "select_nearest")
    return [
        unseen,
        cell.kind.box_ranges(cell.level, "gridsql_slice.box", None).test(cell.sql(put), point.wrapped),
        f"{point.wrapped} >= gridsql_slice.box[1] AND {point.wrapped} < gridsql_slice.box[3]",
        f"{point.lat} >= gridsql_slice.box[2] AND {point.lat} < gridsql_slice.box[4]",
        measure(put, cell, "_dwithin", lng, lat, _RADIUS),
    ]


def search(kind: Kind, cell: str, probe: str, lng: str, lat: str, wanted: str, farthest: str, *, sampled: bool) -> str:
    """A condition that the nearest rows meet, and few others. The arguments are SQL, or marks."""
    slices = f"gridsql._slices({lng}, {lat}, {_RADIUS}) AS gridsql_slice (box), LATERAL "
    collation = ' COLLATE "C"' if kind.is_text else ""
    return _SEARCH.format(
        cell=f"({cell}{collation})",
        collation=collation,
        type="text" if collation else "bigint",
        wanted=wanted,
        farthest=farthest,
        cap=CAP if sampled else "CAST(NULL AS bigint)",
        slices=slices if _is_sliced(kind, sampled) else "",
        probe=probe,
    )


def _is_sliced(kind: Kind, sampled: bool) -> bool:
    return sampled and kind is F9
