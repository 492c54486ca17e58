-- needs: beidou/lookups.sql
-- The 3D encoder's fast path, for a point below 88 degrees and within 27 km of the ellipsoid, where the height digits
-- of levels 1 to 3 are zeros. The tables are explained in gridsql/beidou3d/sql_tables.py.

CREATE OR REPLACE FUNCTION gridsql._beidou3d_shares(name text) RETURNS bigint[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE name
        WHEN 'columns_0' THEN @gridsql.beidou3d.sql_tables.COLUMNS_0@::bigint[]
        WHEN 'rows_0' THEN @gridsql.beidou3d.sql_tables.ROWS_0@::bigint[]
        WHEN 'columns_8' THEN @gridsql.beidou3d.sql_tables.COLUMNS_8@::bigint[]
        WHEN 'rows_8' THEN @gridsql.beidou3d.sql_tables.ROWS_8@::bigint[]
        WHEN 'columns_12' THEN @gridsql.beidou3d.sql_tables.COLUMNS_12@::bigint[]
        WHEN 'rows_12' THEN @gridsql.beidou3d.sql_tables.ROWS_12@::bigint[]
        WHEN 'standard_12' THEN @gridsql.beidou3d.sql_tables.STANDARD_12@::bigint[]
        WHEN 'bitfield_12' THEN @gridsql.beidou3d.sql_tables.BITFIELD_12@::bigint[]
        WHEN 'columns_20' THEN @gridsql.beidou3d.sql_tables.COLUMNS_20@::bigint[]
        WHEN 'rows_20' THEN @gridsql.beidou3d.sql_tables.ROWS_20@::bigint[]
        WHEN 'layers_20' THEN @gridsql.beidou3d.sql_tables.LAYERS_20@::bigint[]
    END;
END $$;

-- The unit of a coordinate, counted away from 0. It is NULL from the limit on, and one too many a hair short of a line.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_unit(degrees float8, "limit" float8) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(degrees) < "limit" THEN floor(abs(degrees) * @gridsql.beidou.sql_tables.GUARD@)::integer END;

-- The level-10 code of the units x and y, which lie in that column and row of level 3, and of a layer. It is NULL for
-- an unknown convention. Levels 7 to 10 take three bits of each axis.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_look_up(
    col integer, line integer, x integer, y integer, layer integer, heights text) RETURNS bytea
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN int8send((gridsql._beidou3d_shares('columns_0'))[col] + (gridsql._beidou3d_shares('rows_0'))[line]
        + CASE WHEN layer < 0 THEN 1::bigint << 48 ELSE 0 END)
    || int4send(((gridsql._beidou3d_shares('columns_8'))[col] + (gridsql._beidou3d_shares('rows_8'))[line])::integer)
    || int8send((gridsql._beidou3d_shares('columns_12'))[(x >> 12) % 450] + (gridsql._beidou3d_shares('rows_12'))[(y >> 12) % 300]
        + CASE heights COLLATE "C" WHEN 'standard' THEN (gridsql._beidou3d_shares('standard_12'))[abs(layer) >> 12]
                                   WHEN 'bitfield' THEN (gridsql._beidou3d_shares('bitfield_12'))[abs(layer) >> 12] END)
    || int8send((gridsql._beidou3d_shares('columns_20'))[x >> 3 & 511] + (gridsql._beidou3d_shares('rows_20'))[y >> 3 & 511]
        + (gridsql._beidou3d_shares('layers_20'))[abs(layer) >> 6 & 63])
    || int4send(((abs(layer) & 56) << 21) + ((x & 7) << 16) + ((y & 7) << 8) + (abs(layer) & 7) + x'30303030'::integer);
