-- From a cell to its place and size (section 5.2). Mirrors gridsql/f9/cells.py.
-- needs: ellipsoid.sql f9/bands.sql

CREATE OR REPLACE FUNCTION gridsql.f9_is_valid(cell bigint) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN cell BETWEEN 0 AND @gridsql.f9.bands.SOUTH_POLE@;
COMMENT ON FUNCTION gridsql.f9_is_valid(bigint) IS 'Whether a number is the index of an F9Grid cell.';

CREATE OR REPLACE FUNCTION gridsql.f9_band(
    cell bigint, OUT k integer, OUT step_start integer, OUT step_end integer, OUT idx_start bigint, OUT idx_end bigint)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    bands CONSTANT bigint[] := @gridsql.f9.bands.BANDS@;
    n integer := width_bucket((gridsql._f9_locate(cell)).step, @gridsql.f9.bands.STEP_STARTS@::integer[]);
BEGIN
    k := bands[n][1];
    step_start := bands[n][2];
    step_end := bands[n][3];
    idx_start := bands[n][4];
    idx_end := bands[n][5];
END $$;
COMMENT ON FUNCTION gridsql.f9_band(bigint) IS 'The band that a cell is in: its row of the table f9_band.';

-- The edges, in degrees within [-180, 180], of a stretch of longitude that starts at x >= 0, in 1 / scale degree.
CREATE OR REPLACE FUNCTION gridsql._f9_span(x integer, width integer, scale integer, OUT west float8, OUT east float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    half CONSTANT integer := 180 * scale;
BEGIN
    IF width = 2 * half THEN
        x := half;
    END IF;
    west := ((x + half) % (2 * half) - half)::float8 / scale;
    east := (half - (5 * half - x - width) % (2 * half))::float8 / scale;
END $$;

-- The edges, in degrees, of the cell at a place.
CREATE OR REPLACE FUNCTION gridsql._f9_west(place bigint) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ((place + 1440000) % 2880000 - 1440000)::float8 / 8000;

CREATE OR REPLACE FUNCTION gridsql._f9_east(place bigint, k integer) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ((place + k + 1439999) % 2880000 - 1439999)::float8 / 8000;

CREATE OR REPLACE FUNCTION gridsql._f9_south(place bigint) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (720000 - place / 2880000 * 3)::float8 / 8000;

CREATE OR REPLACE FUNCTION gridsql.f9_bounds(
    cell bigint, OUT west float8, OUT south float8, OUT east float8, OUT north float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    band integer := gridsql._f9_band_of(cell);
    k integer := gridsql._f9_band_width(band);
    place bigint := gridsql._f9_place(cell, band, k);
BEGIN
    IF band IS NULL THEN  -- a pole, which spans from -180
        k := 2880000;
        place := (gridsql._f9_locate(cell)).step * 2880000::bigint + 1440000;
    END IF;
    west := gridsql._f9_west(place);
    south := gridsql._f9_south(place);
    east := gridsql._f9_east(place, k);
    north := gridsql._f9_south(place - 2880000);
END $$;
COMMENT ON FUNCTION gridsql.f9_bounds(bigint) IS
'A cell''s edges. It owns the western and the southern one; west > east where it straddles ±180.';

-- The middle of the cell at a place, unless it is a pole.
CREATE OR REPLACE FUNCTION gridsql._f9_middle_lng(place bigint, k integer) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ((place % 2880000 * 2 + k + 2880000) % 5760000 - 2880000)::float8 / 16000;

CREATE OR REPLACE FUNCTION gridsql._f9_middle_lat(place bigint) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (1440003 - place / 2880000 * 6)::float8 / 16000;

CREATE OR REPLACE FUNCTION gridsql.f9_center(cell bigint, OUT lng float8, OUT lat float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    band integer := gridsql._f9_band_of(cell);
    k integer := gridsql._f9_band_width(band);
    place bigint := gridsql._f9_place(cell, band, k);
BEGIN
    lng := coalesce(gridsql._f9_middle_lng(place, k), '0');
    lat := coalesce(gridsql._f9_middle_lat(place), CASE (gridsql._f9_locate(cell)).step WHEN 1 THEN 90 ELSE -90 END);
END $$;
COMMENT ON FUNCTION gridsql.f9_center(bigint) IS 'The middle of a cell. That of a polar cell is the pole, at longitude 0.';

CREATE OR REPLACE FUNCTION gridsql.f9_area(cell bigint) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    c record := gridsql._f9_locate(cell);
BEGIN
    RETURN gridsql._rectangle_area(c.k::float8 / 8000, (720000 - 3 * c.step)::float8 / 8000, 3::float8 / 8000);
END $$;
COMMENT ON FUNCTION gridsql.f9_area(bigint) IS 'A cell''s area on the WGS 84 ellipsoid, in square metres.';
