"""The sizes of the cells that totals are kept for. They are part of the stored format."""

from gridsql.beidou.grid import UNITS
from gridsql.beidou3d.ranges import slabs

# In BeiDou's units, coarsest first: 2° by 2°, 15′ by 10′ and 2.5′ by 2.5′. Each divides the one before, the first
# divides level 1, and the second is level 3. A finer step would have nearly a row for each of the table's, and each
# further step is one more row to write. Step n is at [n - 1] in Python, and at [n] in SQL.
WIDTHS = (2 * UNITS, UNITS // 4, UNITS // 24)
HEIGHTS = (2 * UNITS, UNITS // 6, UNITS // 24)

FINEST = len(WIDTHS)
SIDE = WIDTHS[-1]
PER_DEGREE = UNITS // SIDE

LEVEL_STEPS = (1, 2, 2)
"""The coarsest step that divides each BeiDou level, below 88°. The table answers for finer levels."""

SLABS = tuple(slabs(None, heights, 10) for heights in ("standard", "bitfield"))
"""All heights, for the index of a three-dimensional code."""
