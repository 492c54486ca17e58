-- A part of the answer, from whole cells. The filter sees the `by` columns under the names that the table gives them.
WITH gridsql_cells AS (
    SELECT gridsql_cell.*
    FROM @cells@(@plan@) AS gridsql_cell, LATERAL (SELECT FROM (SELECT @by@) AS @alias@ WHERE @filter@) AS gridsql_kept
    WHERE @served@)
SELECT @key@ AS key, sum(n) AS n@sums@ FROM gridsql_cells WHERE NOT edge GROUP BY 1
