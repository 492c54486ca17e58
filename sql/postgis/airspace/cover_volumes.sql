-- The cells of a geometry between two heights. Mirrors gridsql/beidou3d/cover_volumes.py.
-- needs: beidou3d/cover_volumes.sql postgis/beidou/cover_shapes.sql

CREATE OR REPLACE FUNCTION gridsql._beidou3d_ground(region @postgis@.geometry, level integer,
    OUT codes text[], OUT interiors boolean[]) LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE AS $$
    SELECT array_agg(code), array_agg(interior) FROM gridsql.beidou_cover(region, level)
$$;

CREATE OR REPLACE FUNCTION gridsql.beidou3d_cover(region @postgis@.geometry,
    bottom float8, top float8, level integer, heights text DEFAULT 'standard')
RETURNS TABLE (code text, interior boolean) LANGUAGE sql IMMUTABLE PARALLEL UNSAFE
BEGIN ATOMIC SELECT * FROM gridsql._beidou3d_cover($1, bottom, top, level, heights); END;
COMMENT ON FUNCTION gridsql.beidou3d_cover(@postgis@.geometry, float8, float8, integer, text) IS
'The 3D cells of a geometry from a bottom to a top, in order. Those on its surface are of the given level.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_cover(region @postgis@.geography,
    bottom float8, top float8, level integer, heights text DEFAULT 'standard')
RETURNS TABLE (code text, interior boolean) LANGUAGE sql IMMUTABLE PARALLEL UNSAFE
BEGIN ATOMIC SELECT * FROM gridsql._beidou3d_cover(gridsql._region($1), bottom, top, level, heights); END;
COMMENT ON FUNCTION gridsql.beidou3d_cover(@postgis@.geography, float8, float8, integer, text) IS
'The same for a geography, whose edges go the short way round.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_cover(region text,
    bottom float8, top float8, level integer, heights text DEFAULT 'standard')
RETURNS TABLE (code text, interior boolean) LANGUAGE sql IMMUTABLE PARALLEL UNSAFE
BEGIN ATOMIC SELECT * FROM gridsql.beidou3d_cover($1::@postgis@.geometry, bottom, top, level, heights); END;
COMMENT ON FUNCTION gridsql.beidou3d_cover(text, float8, float8, integer, text) IS
'The same for a geometry written as WKT or hexadecimal WKB.';
