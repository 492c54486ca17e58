-- The rows of those cells on a region's edge that have any. The planner takes a range for 0.5% of the table, and would
-- use JIT. A LIMIT that it cannot work out, which here is none, makes it expect a tenth as many. It also keeps the
-- region's own ranges from the index.
gridsql._totals_probes(
    @form@, @level@, ARRAY(SELECT gridsql._totals_position(x, y) FROM gridsql_cells WHERE edge)) AS edge,
LATERAL (SELECT * FROM (SELECT * FROM @rows@ AS gridsql_rows WHERE @ranges@ LIMIT nullif(edge.x0, edge.x0)) AS ranged
         LIMIT nullif(edge.x0, edge.x0)) AS gridsql_rows
