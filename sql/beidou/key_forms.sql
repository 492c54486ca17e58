-- A key stands wherever a code can. The functions of arrays have no such form: beside text[], a bigint[] would make
-- the call with a literal, such as '{N50J}', ambiguous.
-- needs: beidou/keys.sql beidou/cells.sql beidou/hierarchy.sql beidou/adjacency.sql beidou/geosot.sql
-- needs: beidou/references.sql beidou/short_codes.sql

CREATE OR REPLACE FUNCTION gridsql.beidou_level(key bigint) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_level(gridsql.beidou_from_key(key));
COMMENT ON FUNCTION gridsql.beidou_level(bigint) IS 'The same for a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_area(key bigint) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_area(gridsql.beidou_from_key(key));
COMMENT ON FUNCTION gridsql.beidou_area(bigint) IS 'The same for a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_to_geosot(key bigint) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_to_geosot(gridsql.beidou_from_key(key));
COMMENT ON FUNCTION gridsql.beidou_to_geosot(bigint) IS 'The same for a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_to_geosot_integer(key bigint) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_to_geosot_integer(gridsql.beidou_from_key(key));
COMMENT ON FUNCTION gridsql.beidou_to_geosot_integer(bigint) IS 'The same for a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_shorten(key bigint) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE RETURN gridsql.beidou_shorten(gridsql.beidou_from_key(key));
COMMENT ON FUNCTION gridsql.beidou_shorten(bigint) IS 'The same for a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_is_valid(key bigint) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_is_valid_key(key);
COMMENT ON FUNCTION gridsql.beidou_is_valid(bigint) IS 'The same for a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_bounds(key bigint, OUT west float8, OUT south float8, OUT east float8, OUT north float8)
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE BEGIN ATOMIC SELECT * FROM gridsql.beidou_bounds(gridsql.beidou_from_key(key)); END;
COMMENT ON FUNCTION gridsql.beidou_bounds(bigint) IS 'The same for a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_center(key bigint, OUT lng float8, OUT lat float8)
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE BEGIN ATOMIC SELECT * FROM gridsql.beidou_center(gridsql.beidou_from_key(key)); END;
COMMENT ON FUNCTION gridsql.beidou_center(bigint) IS 'The same for a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_key_range(key bigint, OUT lo bigint, OUT hi bigint)
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE BEGIN ATOMIC SELECT * FROM gridsql.beidou_key_range(gridsql.beidou_from_key(key)); END;
COMMENT ON FUNCTION gridsql.beidou_key_range(bigint) IS 'The same for a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_children(key bigint) RETURNS SETOF bigint
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE ROWS 64
BEGIN ATOMIC SELECT gridsql.beidou_to_key(code) FROM gridsql.beidou_children(gridsql.beidou_from_key(key)) AS code; END;
COMMENT ON FUNCTION gridsql.beidou_children(bigint) IS 'Keys for a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_neighbors(key bigint) RETURNS SETOF bigint
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE ROWS 8
BEGIN ATOMIC SELECT gridsql.beidou_to_key(code) FROM gridsql.beidou_neighbors(gridsql.beidou_from_key(key)) AS code; END;
COMMENT ON FUNCTION gridsql.beidou_neighbors(bigint) IS 'Keys for a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_disk(key bigint, k integer) RETURNS TABLE (key bigint, distance integer)
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE ROWS 25
BEGIN ATOMIC SELECT gridsql.beidou_to_key(code), distance FROM gridsql.beidou_disk(gridsql.beidou_from_key(key), k); END;
COMMENT ON FUNCTION gridsql.beidou_disk(bigint, integer) IS 'Keys for a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_contains("outer" bigint, "inner" bigint) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_contains(gridsql.beidou_from_key("outer"), gridsql.beidou_from_key("inner"));
COMMENT ON FUNCTION gridsql.beidou_contains(bigint, bigint) IS 'Either cell may be a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_contains("outer" bigint, "inner" text) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_contains(gridsql.beidou_from_key("outer"), "inner");
COMMENT ON FUNCTION gridsql.beidou_contains(bigint, text) IS 'Either cell may be a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_contains("outer" text, "inner" bigint) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_contains("outer", gridsql.beidou_from_key("inner"));
COMMENT ON FUNCTION gridsql.beidou_contains(text, bigint) IS 'Either cell may be a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_refer(target bigint, reference bigint) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_refer(gridsql.beidou_from_key(target), gridsql.beidou_from_key(reference));
COMMENT ON FUNCTION gridsql.beidou_refer(bigint, bigint) IS 'Either cell may be a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_refer(target bigint, reference text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_refer(gridsql.beidou_from_key(target), reference);
COMMENT ON FUNCTION gridsql.beidou_refer(bigint, text) IS 'Either cell may be a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_refer(target text, reference bigint) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_refer(target, gridsql.beidou_from_key(reference));
COMMENT ON FUNCTION gridsql.beidou_refer(text, bigint) IS 'Either cell may be a key.';
