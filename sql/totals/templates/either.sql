-- The planner calls the function once, and keeps either the quick parts or the plain one.
SELECT parts.* FROM gridsql._totals_serve(@table@, @column@, @names@) AS gridsql_served, LATERAL (
@quick@
UNION ALL
@plain@) AS parts
