-- needs: beidou/grid.sql
-- The encoders' fast path: six lookups in place of a loop over ten levels. Below 88 degrees a digit depends on one
-- axis only, so a key, or a code's bytes, is the longitude's share plus the latitude's. The tables and the raised
-- scales are explained in gridsql/beidou/sql_tables.py.

-- The planner calls these once and keeps the result, so the tables are not part of an expression that it must parse.
CREATE OR REPLACE FUNCTION gridsql._beidou_key_shares(axis "char", first_level integer) RETURNS bigint[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE WHEN axis = 'x' THEN CASE first_level
        WHEN 1 THEN @gridsql.beidou.sql_tables.KEY_COLUMNS_1@::bigint[]
        WHEN 4 THEN @gridsql.beidou.sql_tables.KEY_COLUMNS_4@::bigint[]
        WHEN 7 THEN @gridsql.beidou.sql_tables.KEY_COLUMNS_7@::bigint[] END
    ELSE CASE first_level
        WHEN 1 THEN @gridsql.beidou.sql_tables.KEY_ROWS_1@::bigint[]
        WHEN 4 THEN @gridsql.beidou.sql_tables.KEY_ROWS_4@::bigint[]
        WHEN 7 THEN @gridsql.beidou.sql_tables.KEY_ROWS_7@::bigint[] END
    END;
END $$;

CREATE OR REPLACE FUNCTION gridsql._beidou_code_shares(axis "char", first_level integer) RETURNS bigint[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE WHEN axis = 'x' THEN CASE first_level
        WHEN 1 THEN @gridsql.beidou.sql_tables.CODE_COLUMNS_1@::bigint[]
        WHEN 4 THEN @gridsql.beidou.sql_tables.CODE_COLUMNS_4@::bigint[]
        WHEN 7 THEN @gridsql.beidou.sql_tables.CODE_COLUMNS_7@::bigint[] END
    ELSE CASE first_level
        WHEN 1 THEN @gridsql.beidou.sql_tables.CODE_ROWS_1@::bigint[]
        WHEN 4 THEN @gridsql.beidou.sql_tables.CODE_ROWS_4@::bigint[]
        WHEN 7 THEN @gridsql.beidou.sql_tables.CODE_ROWS_7@::bigint[] END
    END;
END $$;

-- Whether the lookups can take a point: it is not polar, needs no wrapping, and is not a hair short of a grid line.
CREATE OR REPLACE FUNCTION gridsql._beidou_can_look_up(lng float8, lat float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN abs(lng) < '180' AND abs(lat) < '88'
   AND abs(lng) >= floor(abs(lng) * @gridsql.beidou.sql_tables.GUARD@) / '@gridsql.beidou.grid.UNITS@'
   AND abs(lat) >= floor(abs(lat) * @gridsql.beidou.sql_tables.GUARD@) / '@gridsql.beidou.grid.UNITS@';

-- The level-10 key. A level-3 cell is 450 by 300 cells of level 6, and each of those is 4096 units square.
CREATE OR REPLACE FUNCTION gridsql._beidou_look_up_key(lng float8, lat float8) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (gridsql._beidou_key_shares('x', 1))[floor(lng * @gridsql.beidou.sql_tables.LEVEL_3_COLUMNS@)::integer]
     + (gridsql._beidou_key_shares('y', 1))[floor(lat * @gridsql.beidou.sql_tables.LEVEL_3_ROWS@)::integer]
     + (gridsql._beidou_key_shares('x', 4))[floor(abs(lng) * @gridsql.beidou.sql_tables.LEVEL_6_CELLS@)::integer % 450]
     + (gridsql._beidou_key_shares('y', 4))[floor(abs(lat) * @gridsql.beidou.sql_tables.LEVEL_6_CELLS@)::integer % 300]
     + (gridsql._beidou_key_shares('x', 7))[floor(abs(lng) * @gridsql.beidou.sql_tables.LEVEL_10_CELLS@)::integer & 4095]
     + (gridsql._beidou_key_shares('y', 7))[floor(abs(lat) * @gridsql.beidou.sql_tables.LEVEL_10_CELLS@)::integer & 4095];

-- The first cell of level `finer` along one side of the cell of a level that holds this one, both counted away from 0.
CREATE OR REPLACE FUNCTION gridsql._beidou_first_of(cell integer, sides integer[], finer integer, level integer)
RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN cell / (sides[level] / sides[finer]) * (sides[level] / sides[finer]);

-- The key at a level up to 9, whose first descendant of level 10 is one key further for each level. With a constant
-- level, only the lookups down to it are left.
CREATE OR REPLACE FUNCTION gridsql._beidou_look_up_key(lng float8, lat float8, level integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN level - 10 + CASE WHEN level < 3 THEN
      (gridsql._beidou_key_shares('x', 1))[gridsql._beidou_first_of(
          trunc(lng * @gridsql.beidou.sql_tables.LEVEL_3_COLUMNS@)::integer, @gridsql.beidou.grid.WIDTHS@, 3, level) - (lng < '0')::integer]
    + (gridsql._beidou_key_shares('y', 1))[gridsql._beidou_first_of(
          trunc(lat * @gridsql.beidou.sql_tables.LEVEL_3_ROWS@)::integer, @gridsql.beidou.grid.HEIGHTS@, 3, level) - (lat < '0')::integer]
ELSE  (gridsql._beidou_key_shares('x', 1))[floor(lng * @gridsql.beidou.sql_tables.LEVEL_3_COLUMNS@)::integer]
    + (gridsql._beidou_key_shares('y', 1))[floor(lat * @gridsql.beidou.sql_tables.LEVEL_3_ROWS@)::integer]
    + CASE WHEN level = 3 THEN 0 WHEN level < 6 THEN
          (gridsql._beidou_key_shares('x', 4))[gridsql._beidou_first_of(
              floor(abs(lng) * @gridsql.beidou.sql_tables.LEVEL_6_CELLS@)::integer % 450, @gridsql.beidou.grid.WIDTHS@, 6, level)]
        + (gridsql._beidou_key_shares('y', 4))[gridsql._beidou_first_of(
              floor(abs(lat) * @gridsql.beidou.sql_tables.LEVEL_6_CELLS@)::integer % 300, @gridsql.beidou.grid.HEIGHTS@, 6, level)]
    ELSE  (gridsql._beidou_key_shares('x', 4))[floor(abs(lng) * @gridsql.beidou.sql_tables.LEVEL_6_CELLS@)::integer % 450]
        + (gridsql._beidou_key_shares('y', 4))[floor(abs(lat) * @gridsql.beidou.sql_tables.LEVEL_6_CELLS@)::integer % 300]
        + CASE WHEN level = 6 THEN 0 ELSE  -- Each of the last four levels takes three bits.
              (gridsql._beidou_key_shares('x', 7))[
                  floor(abs(lng) * @gridsql.beidou.sql_tables.LEVEL_10_CELLS@)::integer & (4096 - (1 << 30 - 3 * level))]
            + (gridsql._beidou_key_shares('y', 7))[
                  floor(abs(lat) * @gridsql.beidou.sql_tables.LEVEL_10_CELLS@)::integer & (4096 - (1 << 30 - 3 * level))]
END END END;

-- A code's characters, as numbers that hold 7, 5 and 8 of them.
CREATE OR REPLACE FUNCTION gridsql._beidou_characters_1(lng float8, lat float8) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (gridsql._beidou_code_shares('x', 1))[floor(lng * @gridsql.beidou.sql_tables.LEVEL_3_COLUMNS@)::integer]
     + (gridsql._beidou_code_shares('y', 1))[floor(lat * @gridsql.beidou.sql_tables.LEVEL_3_ROWS@)::integer];

CREATE OR REPLACE FUNCTION gridsql._beidou_characters_4(lng float8, lat float8) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (gridsql._beidou_code_shares('x', 4))[floor(abs(lng) * @gridsql.beidou.sql_tables.LEVEL_6_CELLS@)::integer % 450]
     + (gridsql._beidou_code_shares('y', 4))[floor(abs(lat) * @gridsql.beidou.sql_tables.LEVEL_6_CELLS@)::integer % 300];

CREATE OR REPLACE FUNCTION gridsql._beidou_characters_7(lng float8, lat float8) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (gridsql._beidou_code_shares('x', 7))[floor(abs(lng) * @gridsql.beidou.sql_tables.LEVEL_10_CELLS@)::integer & 4095]
     + (gridsql._beidou_code_shares('y', 7))[floor(abs(lat) * @gridsql.beidou.sql_tables.LEVEL_10_CELLS@)::integer & 4095];

-- The code, from as many of those numbers as its level needs.
CREATE OR REPLACE FUNCTION gridsql._beidou_look_up_code(lng float8, lat float8, level integer) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN encode(substr(CASE
    WHEN level > 6 THEN int8send(gridsql._beidou_characters_1(lng, lat))
        || substr(int8send(gridsql._beidou_characters_4(lng, lat)), 4) || int8send(gridsql._beidou_characters_7(lng, lat))
    WHEN level > 3 THEN int8send(gridsql._beidou_characters_1(lng, lat))
        || int8send(gridsql._beidou_characters_4(lng, lat) << 24)
    ELSE int8send(gridsql._beidou_characters_1(lng, lat)) END, 2, gridsql._beidou_length(level)), 'escape');

-- The middle of a unit, in degrees. Unless it is polar, the lookups can take it.
CREATE OR REPLACE FUNCTION gridsql._beidou_middle(unit bigint) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (unit::float8 + '0.5') / '@gridsql.beidou.grid.UNITS@';
