DECLARE
            start bigint := 0;
            level integer;
        BEGIN  -- The view's rows, by one probe for each level and one more.
            LOOP
                SELECT t.tile INTO start FROM {tiles} AS t WHERE t.tile >= start ORDER BY t.tile LIMIT 1;
                EXIT WHEN NOT FOUND;
                level := gridsql._tile_level(start);
                answer := answer || ROW(gridsql._tile_across(level), gridsql._tile_up(level), gridsql._tile_columns(level),
                                        level, {no_key})::{probes};
                start := 400 * gridsql._tile_up(level) * gridsql._tile_columns(level);  -- as in _tile_level
            END LOOP;
            IF answer IS NOT NULL THEN
                RETURN;
            END IF;
        END;
