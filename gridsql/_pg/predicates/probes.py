"""The index condition of a join, where the ends of the ranges are worked out for each row of the other table."""

from gridsql._pg.query import Cell, Put, Ranges, any_of

# The planner guesses that each inequality between two tables keeps a third of the rows. For a bare range it expects a
# ninth of the table for each outer row, and then scans the table, or spends longer on JIT than on the join. With this
# many more it expects two rows in a million. Six were enough for 300,000 rows, and each one more serves three times
# as many. No other form of condition gives a B-tree scan a low estimate.
PADDING = 10
_STABLE_NULL = "CAST(NULLIF(now(), now()) AS text)"


def joined(put: Put, cell: Cell, sql: str, wrapped: str, ranges: Ranges, given: str) -> str:
    """The condition, where the ends come from another table's row.

    The padding is true of every cell, and an index scan drops it. It is a CASE on `given`, because JIT would copy a
    function's body into each. `given` is any cheap test that names the tables that the ends name, and is leakproof
    only if they are: otherwise a plan could probe the index with the padding alone.

    A last range is empty, and takes the padding out of the estimate of the join's rows. Its ends are a NULL that is
    STABLE, so the planner sees it when it costs the index scan, but guesses a ninth when it sizes the join. That
    estimate is a fixed share of all pairs: for `near`, 1 in 16,000.
    """
    ends = [(put.outer(lo), put.outer(hi)) for lo, hi in ranges.ends]
    window = ranges.window and (put.outer(ranges.window[0]), put.outer(ranges.window[1]))
    ranges = Ranges(ends, window, ranges.coarser and put.outer(ranges.coarser))
    is_text = cell.kind.is_text
    floor = put.outer(f"CASE WHEN {given} THEN " + ("'' ELSE ' ' END" if is_text else "-2 ELSE -1 END"))
    alternatives = ranges.alternatives(sql, wrapped, f" AND {sql} > {floor}" * PADDING)
    if len(alternatives) == 1 and cell.prefixed:
        # An index scan for one arm of an OR cannot take a join's equality on the index's first column.
        return alternatives[0]
    # This is no CASE, since Citus refuses a STABLE call inside one in an UPDATE.
    nothing = f"NULLIF({_STABLE_NULL if is_text else f'CAST({_STABLE_NULL} AS integer)'}, {floor})"
    return any_of([*alternatives, f"{sql} BETWEEN {nothing} AND {nothing}"])
