-- Geodesic distance on the WGS 84 ellipsoid. Mirrors gridsql/geodesy.py.
-- needs: coordinates.sql

-- True for a distance in metres, and otherwise an error.
CREATE OR REPLACE FUNCTION gridsql._check_radius(meters float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
BEGIN
    IF meters IN ('NaN', 'Infinity', '-Infinity') THEN
        RAISE numeric_value_out_of_range USING MESSAGE = format('radius %s is not a finite number', meters);
    ELSIF meters < 0 THEN
        RAISE numeric_value_out_of_range USING MESSAGE = format('radius %s is negative', meters);
    END IF;
    RETURN true;
END $$;

-- The length of any geodesic, from two reduced latitudes and a difference of longitude in [0, π], in radians.
-- The method and the series are those of C. F. F. Karney, Algorithms for geodesics (2013): on the auxiliary sphere,
-- find the azimuth at which the geodesic from the first point meets the second. The longitude reached rises with
-- that azimuth, so bisection can take over wherever Newton's method strays, and antipodal points converge too.
CREATE OR REPLACE FUNCTION gridsql._geodesic(beta1 float8, beta2 float8, lambda float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    a CONSTANT float8 := @gridsql.ellipsoid.RADIUS@;
    f CONSTANT float8 := @gridsql.ellipsoid.FLATTENING@;
    n CONSTANT float8 := f / (2 - f);
    -- By symmetry, start from the point further from the equator, and put it in the south.
    far float8 := greatest(abs(beta1), abs(beta2));
    near float8 := -sign(beta1) * sign(beta2) * least(abs(beta1), abs(beta2));
    sin1 float8 := sin(far);
    cos1 float8 := cos(far);
    sin2 float8 := sin(near);
    gap float8 := abs(sin(far - near) * sin(far + near));  -- cos²(near) - cos²(far), without cancellation
    -- The azimuth is counted from due east, where it needs the most digits, and starts at the sphere's answer.
    turn float8 := atan2(-cos1 * sin2 - sin1 * cos(near) * cos(lambda), cos(near) * sin(lambda));
    low float8 := -pi() / 2;
    high float8 := pi() / 2;
    clairaut float8; north1 float8; north2 float8; sigma1 float8; sigma2 float8;
    k2 float8; eps float8; wave float8; miss float8; reduced float8;
BEGIN
    IF far = 0 THEN
        IF lambda <= (1 - f) * pi() THEN
            RETURN a * lambda;
        END IF;
        low := 0;  -- The equator is no longer the shortest way.
        turn := high / 2;
    END IF;
    FOR attempt IN 1..120 LOOP
        clairaut := cos(turn) * cos1;
        north1 := -sin(turn) * cos1;
        north2 := sqrt(north1 * north1 + gap);
        sigma1 := -atan2(sin1, north1);
        sigma2 := atan2(sin2, north2);
        k2 := f * (2 - f) / ((1 - f) * (1 - f)) * (north1 * north1 + sin1 * sin1);
        eps := k2 / (2 * (1 + sqrt(1 + k2)) + k2);
        wave := sin(2 * sigma2) - sin(2 * sigma1);
        miss := atan2(clairaut * sin2, north2) + atan2(clairaut * sin1, north1) - lambda
            - f * clairaut
            * (1 - eps * ((1 - n) / 2 + eps * ((2 + n - 3 * n * n) / 8 + eps * ((1 + 3 * n) / 16 + eps * 3 / 64))))
            * (sigma2 - sigma1 + eps * (
                wave * ((1 - n) / 4 + eps * ((1 - n * n) / 8 + eps * 3 / 64))
                + eps * (sin(4 * sigma2) - sin(4 * sigma1)) * ((2 - 3 * n) / 32 + eps * 3 / 64)
                + eps * eps * (sin(6 * sigma2) - sin(6 * sigma1)) * 5 / 192));
        EXIT WHEN abs(miss) < 1e-13::float8;
        IF miss > 0 THEN high := turn; ELSE low := turn; END IF;
        -- The reduced length gives the slope. Its first order in k2 is enough to steer by.
        reduced := sqrt(1 + k2 * sin(sigma2) ^ 2) * cos(sigma1) * sin(sigma2)
            - sqrt(1 + k2 * sin(sigma1) ^ 2) * sin(sigma1) * cos(sigma2)
            - cos(sigma1) * cos(sigma2) * k2 / 2 * (sigma2 - sigma1 - wave / 2);
        IF reduced > 0 AND attempt <= 16 THEN
            turn := turn - miss * north2 / ((1 - f) * reduced);
        END IF;
        IF turn <= low OR turn >= high THEN
            turn := (low + high) / 2;
        END IF;
    END LOOP;
    -- The last term takes off what the remaining miss in longitude adds to the length.
    RETURN a * (1 - f) * (1 + eps * eps * (16 + eps * eps) / 64) / (1 - eps)
        * (sigma2 - sigma1 - eps * (
            wave * (8 - 3 * eps * eps) / 16
            + eps * (sin(4 * sigma2) - sin(4 * sigma1)) * (2 - eps * eps) / 32
            + eps * eps * (sin(6 * sigma2) - sin(6 * sigma1)) / 48
            + eps * eps * eps * (sin(8 * sigma2) - sin(8 * sigma1)) * 5 / 512))
        - a * clairaut * miss;
END $$;

CREATE OR REPLACE FUNCTION gridsql.distance(lng1 float8, lat1 float8, lng2 float8, lat2 float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 50 AS $$
DECLARE
    a CONSTANT float8 := @gridsql.ellipsoid.RADIUS@;
    b CONSTANT float8 := a * (1 - @gridsql.ellipsoid.FLATTENING@::float8);
    lambda float8; beta1 float8; beta2 float8; w2 float8; along float8; across float8; diameter float8;
BEGIN
    IF greatest(abs(lng1), abs(lng2)) > 360 OR greatest(abs(lat1), abs(lat2)) > 90 THEN
        PERFORM gridsql._check_point(lng1, lat1), gridsql._check_point(lng2, lat2);
    END IF;
    -- Adding and taking away 1 drops what is under 1e-16°, whose square PostgreSQL would refuse as an underflow.
    lambda := abs(gridsql.wrap_longitude(lng1) - gridsql.wrap_longitude(lng2)) + 1 - 1;
    lambda := radians(least(lambda, 360 - lambda));
    IF lat1 = lat2 AND (lambda = 0 OR abs(lat1) = 90) THEN
        RETURN 0;
    END IF;
    beta1 := sign(lat1) * atan(b / a * tan(radians(abs(lat1) + 1 - 1)));
    beta2 := sign(lat2) * atan(b / a * tan(radians(abs(lat2) + 1 - 1)));
    -- The square of the chord, as its parts along and across the meridian.
    w2 := b * b + (a * a - b * b) * sin((beta1 + beta2) / 2) ^ 2;
    along := 4 * w2 * sin((beta1 - beta2) / 2) ^ 2;
    across := 4 * a * a * cos(beta1) * cos(beta2) * sin(lambda / 2) ^ 2;
    IF along + across > 9e8::float8 THEN
        RETURN gridsql._geodesic(beta1, beta2, lambda);
    ELSIF along + across = 0 THEN
        RETURN 0;
    END IF;
    -- Up to 30 km, an arc of the ellipsoid's curvature in that direction is right to nanometres, with no iteration.
    diameter := 2 * sqrt(w2) * (along + across) / (along * a * b / w2 + across * b / a);
    RETURN diameter * asin(sqrt(along + across) / diameter);
END $$;
COMMENT ON FUNCTION gridsql.distance(float8, float8, float8, float8) IS
'The length in metres of the shortest path between two points on the WGS 84 ellipsoid.';

-- The angle on a sphere bounds the distance to 1% (see LEAST_RADIUS), which saves the geodesic for all but a thin
-- ring. acos loses up to 0.3 m near 0 and π. Whole and quarter turns are added so that no product underflows.
CREATE OR REPLACE FUNCTION gridsql._dwithin(lng1 float8, lat1 float8, lng2 float8, lat2 float8, meters float8)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
    angle float8 := CASE
        WHEN abs(lng1) <= 360::float8 AND abs(lng2) <= 360::float8 AND abs(lat1) <= 90::float8
            AND abs(lat2) <= 90::float8 AND meters >= 0::float8 AND meters < 'Infinity'::float8
        THEN acos(greatest(-1::float8, cos(radians(lat1 - lat2 + 360::float8))
            - sin(radians(lat1 + 90::float8)) * sin(radians(lat2 + 90::float8))
            * (1::float8 - cos(radians(lng1 - lng2 + 360::float8))))) END;
BEGIN
    RETURN CASE
        WHEN angle * @gridsql.geodesy.GREATEST_RADIUS@::float8 + 0.3::float8 < meters THEN true
        WHEN angle * @gridsql.geodesy.LEAST_RADIUS@::float8 - 0.3::float8 > meters THEN false
        ELSE (angle IS NOT NULL OR gridsql._check_radius(meters)) AND gridsql.distance(lng1, lat1, lng2, lat2) <= meters
    END;
END $$;

-- Inlined, a flat map settles most rows at a quarter of the cost of calling _dwithin. Within the latitude tested here,
-- a circle's parallels differ in length from its centre's by under 1.14%, and a degree is 110,574 to 111,695 m: hence
-- the two bounds, in degrees per metre. A second point that is constant folds away. The constants are quoted because
-- a cast would be run at each planning, and 1e-99 keeps the product from underflowing.
CREATE OR REPLACE FUNCTION gridsql.dwithin(lng1 float8, lat1 float8, lng2 float8, lat2 float8, meters float8)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE COST 25
RETURN CASE CASE
        WHEN meters > '0.001' AND abs(lat2) + meters / '800' <= '90' AND abs(lng2) <= '180'
            AND abs(lat1) <= '90' AND abs(lng1 - lng2) <= '180'
        THEN width_bucket((point((lng1 - lng2 + '1e-99') * cosd(lat2), lat1) <-> point('0', lat2)) / meters,
                          '{8.85e-6, 9.15e-6}'::float8[]) END
    WHEN 0 THEN true WHEN 2 THEN false ELSE gridsql._dwithin(lng1, lat1, lng2, lat2, meters) END;
COMMENT ON FUNCTION gridsql.dwithin(float8, float8, float8, float8, float8) IS
'Whether two points are at most that many metres apart on the WGS 84 ellipsoid. It is faster than comparing distance().';
