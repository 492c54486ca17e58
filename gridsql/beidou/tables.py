"""Lookup tables for the encoders' fast paths.

Below 88° a digit depends on one axis only. So a code or a key, read as a number, is the longitude's share plus the
latitude's, and the share of several levels can be looked up at once.
"""

from collections.abc import Sequence


def shares(sides: Sequence[int], places: Sequence[int], first: int, last: int) -> list[int]:
    """What levels `first` to `last` add, for each cell of level `last` along one side of a cell of level `first - 1`.

    `sides` is the cells' size along the axis, and `places` is what one step along it is worth, both by level.
    """
    table = [0]
    for index in range(first - 1, last):
        steps = range(sides[index - 1] // sides[index])
        table = [share + step * places[index] for share in table for step in steps]
    return table
