-- needs: beidou3d/routes/legs.sql beidou/cover_shapes.sql
-- The ground that a widened leg reaches, row by row. Mirrors gridsql/beidou3d/routes/strips.py.
-- Within one row of cells, a geodesic circle lies between two ellipses in degrees. The outer one comes from the chord,
-- which is never longer than the geodesic, and the inner one from the path that is straight in degrees, never shorter.

-- The degrees that a chord spans on a circle. Past the diameter it goes on growing, as an ellipse's axis must.
CREATE OR REPLACE FUNCTION gridsql._route_angle(meters float8, radius float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    sine float8 := greatest(meters, @gridsql.beidou3d.routes.legs.TINY@) / (2 * radius);
BEGIN
    RETURN degrees(2 * asin(least(sine, 1)) * greatest(sine, 1));
END $$;

CREATE OR REPLACE FUNCTION gridsql._route_nonzero(step float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(step) < @gridsql.beidou3d.routes.legs.TINY@::float8
            THEN @gridsql.beidou3d.routes.legs.TINY@ ELSE step END;

CREATE OR REPLACE FUNCTION gridsql._route_clip(value float8, low float8, high float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(greatest(value, low), high);

-- The first row of a lattice that a leg may reach, and the row after its last.
CREATE OR REPLACE FUNCTION gridsql._route_rows(leg float8[], measures bigint[], meters float8,
    OUT start bigint, OUT stop bigint)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    units CONSTANT float8 := @gridsql.beidou.grid.UNITS@;
    pole CONSTANT float8 := @gridsql.beidou.grid.POLE@;
    reach float8 := gridsql._route_angle(meters, @gridsql.geodesy.LEAST_RADIUS@);
BEGIN
    start := gridsql._lattice_row(
        measures, gridsql._route_clip(floor((least(leg[2], leg[5]) - reach) * units), -pole, pole - 1)::bigint);
    stop := 1 + gridsql._lattice_row(
        measures, gridsql._route_clip(floor((greatest(leg[2], leg[5]) + reach) * units), -pole, pole - 1)::bigint);
END $$;

-- For a leg and a row: the row's cells in units, its columns that may be reached, and the ellipses' half axes. The outer
-- ones are in degrees, and the inner ones in degrees for each metre.
CREATE OR REPLACE FUNCTION gridsql._route_strip(leg float8[], measures bigint[], r bigint, level integer, meters float8,
    OUT south bigint, OUT north bigint, OUT width bigint, OUT start bigint, OUT stop bigint,
    OUT outer_x float8, OUT outer_y float8, OUT inner_x float8, OUT inner_y float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    units CONSTANT float8 := @gridsql.beidou.grid.UNITS@;
    reach float8 := gridsql._route_angle(meters, @gridsql.geodesy.LEAST_RADIUS@);
    dy float8 := leg[5] - leg[2];
    low float8;
    high float8;
    -- The radii at the latitude nearest the equator, and at the row's and the leg's farthest.
    nearest record; own record; flown record;
    -- The longitudes of the leg where it comes within reach of the row, and where it leaves.
    enters float8 := leg[1];
    leaves float8 := leg[4];
BEGIN
    south := gridsql._lattice_south(measures, r);
    north := gridsql._lattice_south(measures, r + 1);
    width := gridsql._beidou_width(south, level);
    low := greatest(south / units - reach, -90);
    high := least(north / units + reach, 90);
    nearest := gridsql._radii(greatest(low, -high, 0));
    own := gridsql._radii(greatest(-south, north) / units);
    flown := gridsql._radii(
        greatest(abs(gridsql._route_clip(leg[2], low, high)), abs(gridsql._route_clip(leg[5], low, high))));
    outer_x := gridsql._route_angle(meters, sqrt(own.parallel * flown.parallel));
    outer_y := gridsql._route_angle(meters, nearest.meridian);
    IF dy <> 0 THEN
        enters := leg[1] + (leg[4] - leg[1]) * gridsql._route_clip((low - leg[2]) / gridsql._route_nonzero(dy), 0, 1);
        leaves := leg[1] + (leg[4] - leg[1]) * gridsql._route_clip((high - leg[2]) / gridsql._route_nonzero(dy), 0, 1);
    END IF;
    start := floor((least(enters, leaves) - least(outer_x, 180)) * units / width);
    stop := floor((greatest(enters, leaves) + least(outer_x, 180)) * units / width) + 1;
    inner_x := degrees(1 / nearest.parallel);
    inner_y := degrees(1 / (gridsql._radii(greatest(-low, high))).meridian);
END $$;
