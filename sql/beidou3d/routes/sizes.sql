-- needs: beidou3d/routes/strips.sql beidou3d/tiers.sql
-- Refuses a route with too many cells, from a sample of its rows. Mirrors gridsql/beidou3d/routes/sizes.py.

-- `ground` is the 2D cells to look at: each counts once for every leg that reaches it.
CREATE OR REPLACE FUNCTION gridsql._route_size(legs float8[], level integer, meters float8, vertical float8, heights text,
    OUT ground float8, OUT fewest float8, OUT most float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    units CONSTANT float8 := @gridsql.beidou.grid.UNITS@;
    radius CONSTANT float8 := @gridsql.beidou3d.layers.RADIUS@;
    measures bigint[] := (gridsql._beidou_lattice(level)).measures;
    sizes integer[] := gridsql._beidou3d_thickness(heights);
    radix float8 := coalesce(sizes[level - 1] / sizes[level], 64);
    growth float8 := sizes[level] * @gridsql.beidou3d.layers.GROWTH@::float8;
    leg float8[];
    reached record;
    s record;
    samples integer;
    own float8 := @gridsql.beidou3d.routes.sizes.ROUNDNESS@;  -- for the first leg alone
    weight float8; climb float8; thinnest float8; thickest float8; tiers float8; columns float8; height float8; stay float8;
BEGIN
    ground := 0;
    fewest := 0;
    most := 0;
    FOREACH leg SLICE 1 IN ARRAY legs LOOP
        reached := gridsql._route_rows(leg, measures, meters);
        samples := least(reached.stop - reached.start,
                         greatest(1, @gridsql.beidou3d.routes.sizes.SAMPLES@ / array_length(legs, 1)));
        weight := (reached.stop - reached.start)::float8 / samples;
        climb := abs(leg[6] - leg[3]);
        thinnest := growth * (radius + least(leg[3], leg[6]) - vertical);
        thickest := growth * (radius + greatest(leg[3], leg[6]) + vertical);
        tiers := 2 * vertical / thickest + 1;
        fewest := fewest + climb / thickest;
        FOR sample IN 0..samples - 1 LOOP
            s := gridsql._route_strip(
                leg, measures, reached.start + (2 * sample + 1) * (reached.stop - reached.start) / (2 * samples),
                level, meters);
            columns := s.stop - s.start;
            height := (s.north - s.south) / units;
            -- For how many lengths of the leg a cell stays within reach. The longer, the more the leg before had.
            stay := least((2 * s.outer_x + s.width / units) / abs(gridsql._route_nonzero(leg[4] - leg[1])),
                          (2 * s.outer_y + height) / abs(gridsql._route_nonzero(leg[5] - leg[2])));
            ground := ground + weight * columns;
            -- The inside may merge into coarser cells, but a roof and a wall do not.
            fewest := fewest + weight * greatest(1 / (1 + stay), own) * greatest(
                columns * least(tiers, radix / 2 + 1), tiers * greatest(1, columns * height / (2 * s.outer_y + height)));
            most := most + weight * columns
                * ((2 * vertical + climb * least(stay, 1)) / thinnest + 1 + (meters + vertical > 0)::integer);
        END LOOP;
        own := 0;
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION gridsql._route_refuse(legs float8[], level integer, meters float8, vertical float8, heights text)
RETURNS void LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    fitting integer := level - 1;
BEGIN
    WHILE fitting > 0 LOOP
        EXIT WHEN (gridsql._route_size(legs, fitting, meters, vertical, heights)).most
                  <= @gridsql.beidou3d.routes.sizes.SURE_TO_FIT@;
        fitting := fitting - 1;
    END LOOP;
    PERFORM gridsql._beidou3d_too_many(level, fitting,
        CASE WHEN bool_or(abs(legs[n][4] - legs[n][1]) > 180) THEN @gridsql.beidou3d.routes.sizes.LONG_WAY@ ELSE '' END)
    FROM generate_subscripts(legs, 1) AS n;
END $$;

-- Raises where the result is plainly past the limit. One that is near it must be counted once it is known.
CREATE OR REPLACE FUNCTION gridsql._route_check_size(legs float8[], level integer, meters float8, vertical float8,
    heights text) RETURNS void LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    size record := gridsql._route_size(legs, level, meters, vertical, heights);
BEGIN
    IF greatest(size.ground, size.fewest) > @gridsql.beidou.grid.MAX_CELLS@ THEN
        PERFORM gridsql._route_refuse(legs, level, meters, vertical, heights);
    END IF;
END $$;
