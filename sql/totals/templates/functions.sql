-- What plain SQL calls. gridsql writes each query when it is asked, so an upgrade needs no change here.
CREATE OR REPLACE FUNCTION {clusters}(z integer, x integer, y integer, filter jsonb DEFAULT NULL)
RETURNS TABLE (cluster bigint, lng float8, lat float8, count bigint{results}) LANGUAGE sql STABLE ROWS 64
BEGIN ATOMIC
    SELECT * FROM gridsql._totals_of_tile({table_id}, {stem}, $1, $2, $3, $4)
        AS (cluster bigint, lng float8, lat float8, count bigint{results});
END;

CREATE OR REPLACE FUNCTION {totals}(
    west float8, south float8, east float8, north float8, level integer DEFAULT NULL, filter jsonb DEFAULT NULL)
RETURNS TABLE (code text, count bigint{results}) LANGUAGE sql STABLE ROWS 100
BEGIN ATOMIC
    SELECT * FROM gridsql._totals_of_box({table_id}, {stem}, $1, $2, $3, $4, $5, $6) AS (code text, count bigint{results});
END;

CREATE OR REPLACE FUNCTION {circle}(lng float8, lat float8, meters float8, level integer DEFAULT NULL, filter jsonb DEFAULT NULL)
RETURNS TABLE (code text, count bigint{results}) LANGUAGE sql STABLE ROWS 100
BEGIN ATOMIC
    SELECT * FROM gridsql._totals_of_circle({table_id}, {stem}, $1, $2, $3, $4, $5) AS (code text, count bigint{results});
END;
