"""A cell column's predicates, as SQL text: conditions that its index serves, and then the exact test.

A region is a value, or `Shapes`. On a three-dimensional column it may be a route, whose heights count.
"""

from gridsql._pg.predicates import filters, joins, routes
from gridsql._pg.query import Cell, Put, Shapes
from gridsql.coordinates import Number
from gridsql.errors import GridError

Heights = tuple[Number, Number] | None


def within(
    put: Put, cell: Cell, region: object, heights: Heights = None, meters: object = None, vertical: object = None
) -> str:
    """The rows whose point is in a region, or at most `meters` from it."""
    if cell.kind.dimensions == 3:
        return routes.within(put, cell, region, cell.block(heights), meters, vertical)
    if vertical is not None:
        raise GridError(f"vertical needs a three-dimensional code, and {cell.expression} has two dimensions")
    if isinstance(region, Shapes):
        return joins.within(put, cell, region, cell.block(heights), meters)
    return filters.within(put, cell, region, cell.block(heights), meters)


def intersects(put: Put, cell: Cell, region: object, heights: Heights = None) -> str:
    """The rows whose cell is one that some point of a region encodes to."""
    if cell.kind.dimensions == 3:
        return routes.intersects(put, cell, region, cell.block(heights))
    if isinstance(region, Shapes):
        return joins.intersects(put, cell, region, cell.block(heights))
    return filters.intersects(put, cell, region, cell.block(heights))
